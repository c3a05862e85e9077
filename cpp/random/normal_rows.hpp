// Normal numbers for a block of paths, handed out in rows from a buffer that stays in the fastest
// cache.
#pragma once

#include <algorithm>
#include <array>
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

inline LaneGenerator lane_generator(const BlockPaths& paths, Purpose purpose, LaneUse use) {
  LaneGenerator generator{};
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const std::size_t substream = use == LaneUse::independent ? lane / paths.count : 0;
    const Words words = starting_state(paths.seed, paths.first + lane % paths.count, purpose,
                                       static_cast<std::uint32_t>(substream));
    for (std::size_t word = 0; word < words.size(); ++word)
      generator.state[word][lane] = words[word];
  }
  return generator;
}

class NormalRows {
 public:
  struct Rows {
    float* values;
    std::size_t count;
  };

  // `expected` only saves work at the end: the numbers do not depend on it.
  void restart(const Kernels& kernels, const LaneGenerator& generator, std::size_t expected) {
    kernels_ = &kernels;
    generator_ = generator;
    expected_ = expected;
    next_ = filled_ = 0;
  }

  // At least one row and at most `wanted`.
  Rows take(std::size_t wanted) {
    if (next_ == filled_) {
      const std::size_t pairs = std::clamp<std::size_t>((expected_ + 1) / 2, 2, capacity / 2);
      kernels_->fill_normals(generator_, buffer_.data(), pairs);
      next_ = 0;
      filled_ = 2 * pairs;
      expected_ -= std::min(expected_, filled_);
    }
    const Rows rows{buffer_.data() + next_ * lanes, std::min(wanted, filled_ - next_)};
    next_ += rows.count;
    return rows;
  }

 private:
  static constexpr std::size_t capacity = 96;

  alignas(64) std::array<float, capacity * lanes> buffer_{};
  LaneGenerator generator_{};
  const Kernels* kernels_ = nullptr;
  std::size_t expected_ = 0;
  std::size_t next_ = 0;
  std::size_t filled_ = 0;
};

}  // namespace hawkesfield
