// The generators' bits as the engine meets them, without end, for a battery such as dieharder:
//   random_bytes lanes|paths|seeds | dieharder -g 200 -a
#include <cstdio>
#include <string>
#include <vector>

#include "random/block_paths.hpp"
#include "runtime/dispatch.hpp"

int main(int count, char** arguments) {
  using namespace hawkesfield;
  const std::string order = count > 1 ? arguments[1] : "lanes";
  // One path's lanes for long, or the first rows of one block after another.
  const std::size_t rows = order == "lanes" ? 1 << 16 : 16;
  const Kernels& kernels = *usable_kernels()[0];
  std::vector<float> uniforms(rows * lanes);
  std::vector<unsigned char> bytes(3 * uniforms.size());
  for (std::uint64_t block = 0;; ++block) {
    const BlockPaths paths = order == "seeds"   ? BlockPaths{block, 0, lanes}
                             : order == "paths" ? BlockPaths{1, block * lanes, lanes}
                                                : BlockPaths{1, block, 1};
    LaneGenerator generator =
        lane_generator(kernels, paths, Purpose::bank_noise, LaneUse::independent);
    kernels.fill_uniforms(generator, uniforms.data(), rows);
    for (std::size_t at = 0; at < uniforms.size(); ++at) {
      const auto bits = static_cast<std::uint32_t>(uniforms[at] * 0x1p24F) - 1;
      for (std::size_t byte = 0; byte < 3; ++byte)
        bytes[3 * at + byte] = static_cast<unsigned char>(bits >> (8 * byte));
    }
    if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) < bytes.size()) return 0;
  }
}
