// Normal numbers for a block of paths, handed out in rows from a buffer that stays in the fastest
// cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "random/block_paths.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

class NormalRows {
 public:
  struct Rows {
    float* values;
    std::size_t count;
  };

  // The numbers depend on neither of the last two. `expected` saves work at the end, and with
  // `usual` the buffer tends to run out between two takes, and not within one.
  void restart(const Kernels& kernels, const LaneGenerator& generator, std::size_t expected,
               std::size_t usual = 1) {
    const std::size_t even = usual % 2 == 0 ? usual : 2 * usual;
    most_pairs_ =
        (even <= most_normal_rows ? most_normal_rows / even * even : most_normal_rows) / 2;
    kernels_ = &kernels;
    generator_.bits = generator;
    kernels.fill_normals(generator_, buffer_.data(), idle_pairs);
    expected_ = expected;
    next_ = filled_ = 0;
  }

  // At least one row and at most `wanted`.
  Rows take(std::size_t wanted, const Lookahead* ahead = nullptr) {
    if (next_ == filled_) {
      const std::size_t pairs = std::clamp<std::size_t>((expected_ + 1) / 2, 1, most_pairs_);
      if (ahead == nullptr) {
        kernels_->fill_normals(generator_, buffer_.data(), pairs);
      } else {
        kernels_->fill_normals_fetching(generator_, buffer_.data(), pairs, *ahead);
      }
      next_ = 0;
      filled_ = 2 * pairs;
      expected_ -= std::min(expected_, filled_);
    }
    const Rows rows{buffer_.data() + next_ * lanes, std::min(wanted, filled_ - next_)};
    next_ += rows.count;
    return rows;
  }

 private:
  alignas(64) std::array<float, most_normal_rows * lanes> buffer_{};
  NormalGenerator generator_{};
  const Kernels* kernels_ = nullptr;
  std::size_t most_pairs_ = 0;
  std::size_t expected_ = 0;
  std::size_t next_ = 0;
  std::size_t filled_ = 0;
};

}  // namespace hawkesfield
