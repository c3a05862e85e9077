// Which paths share the lanes of a block, and where the lanes' generators start.
#pragma once

#include <cstdint>

#include "random/lanes.hpp"
#include "random/philox.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

// Lane l belongs to path first + l % count. The count is a power of two up to `lanes`.
struct BlockPaths {
  std::uint64_t seed = 0;
  std::uint64_t first = 0;
  std::size_t count = lanes;
};

// Whether the lanes of one path draw their own numbers or all repeat the same ones.
enum class LaneUse : std::uint8_t { independent, repeated };

// Each lane gets the `starting_state` of its path, counting substreams from `first_substream`.
inline LaneGenerator lane_generator(const Kernels& kernels, const BlockPaths& paths,
                                    Purpose purpose, LaneUse use,
                                    std::uint32_t first_substream = 0) {
  const int shift = __builtin_ctzll(use == LaneUse::independent ? paths.count : lanes);
  LaneGenerator generator{};
  for (std::uint32_t lane = 0; lane < lanes; ++lane) {
    const Words counter = counter_for(paths.first + (lane & (paths.count - 1)), purpose,
                                      first_substream + (lane >> shift));
    for (std::size_t word = 0; word < counter.size(); ++word)
      generator.state[word][lane] = counter[word];
  }
  kernels.philox_lanes(generator, paths.seed);
  return generator;
}

}  // namespace hawkesfield
