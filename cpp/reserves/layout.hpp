// A system's parameters spread over the cells of a block (see step.hpp). All threads share one
// layout.
#pragma once

#include "reserves/model.hpp"
#include "runtime/aligned.hpp"

namespace hawkesfield {

// How many paths share a block. Small systems put paths side by side in the lanes and large ones
// banks, so that lanes are full and a block fits the fastest cache for as long as possible.
std::size_t slots_for(std::size_t banks);

// Reserves that are watched against a level: the banks, or their mean.
struct WatchedCells {
  [[nodiscard]] double level_of(std::size_t cell) const { return level[cell & level_mask]; }

  Aligned<double> start;
  // See Barrier.
  std::size_t level_mask = SIZE_MAX;
  Aligned<double> level;
  Aligned<float> sharpness;
  // What a unit of the factor's variance adds to 1 / sharpness. Empty unless that variance changes.
  Aligned<float> softening;
};

struct Layout {
  Layout(const BankModel& model, const EulerSettings& settings);

  std::size_t slots;
  std::size_t rows;
  // See Step.
  bool alike = false;
  WatchedCells banks;
  WatchedCells mean;
  Aligned<double> pull;
  Aligned<float> own_noise;
  // Empty without common noise, and without a factor.
  Aligned<float> common_noise;
  Aligned<double> loading;
};

}  // namespace hawkesfield
