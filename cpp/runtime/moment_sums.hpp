// Sums of some quantities and of their squares: plain within a batch, and exact between batches.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "runtime/tally.hpp"

namespace hawkesfield {

// The tally's array `name` holds a sum and a sum of squares for each quantity.
class MomentSums {
 public:
  MomentSums(Tally& tally, const std::string& name, std::size_t size)
      : total_(size > 0 ? tally.sum_array(name, 2 * size) : SumArray()), batch_(2 * size) {}

  void add(std::size_t index, double value) { add(index, value, value * value); }
  void add(std::size_t index, double sum, double squares) {
    batch_[2 * index] += sum;
    batch_[2 * index + 1] += squares;
  }
  void end_batch() {
    for (std::size_t at = 0; at < batch_.size(); ++at) total_.add(at, std::exchange(batch_[at], 0));
  }

 private:
  SumArray total_;
  std::vector<double> batch_;
};

}  // namespace hawkesfield
