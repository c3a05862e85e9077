// One thread's record of which reserves have reached their level.
#pragma once

#include <algorithm>

#include "random/normal_rows.hpp"
#include "reserves/layout.hpp"
#include "reserves/step.hpp"

namespace hawkesfield {

// With continuous monitoring a cell draws one uniform threshold for the whole path, and has crossed
// once its chance of survival falls below it. That has the law of one coin for each step, and costs
// less.
class BarrierMonitor {
 public:
  BarrierMonitor(const WatchedCells& cells, bool continuous, bool on_grid)
      : cells_(&cells),
        standing_(on_grid ? cells.start.size() / 8 + spare_bytes : 0),
        gap_(continuous ? cells.start.size() : 0),
        survival_(gap_.size()),
        threshold_(gap_.size()) {}

  // For the period whose cells these are. `restart` needs those of the first.
  Barrier barrier(const WatchedCells& cells) {
    cells_ = &cells;
    precision_with_factor_.resize(cells.factor_variance_loading.size());
    const float* bridge_precision = precision_with_factor_.empty() ? cells_->bridge_precision.data()
                                                                   : precision_with_factor_.data();
    return {cells_->level.data(), cells_->level_mask,
            standing_.data(),     bridge_precision,
            gap_.data(),          survival_.data(),
            threshold_.data(),    data_or_null(cells_->crossing_correlation)};
  }

  void restart(const Kernels& kernels, const BlockPaths& paths, Purpose purpose) {
    std::fill(standing_.begin(), standing_.end(), 0xFF);
    if (gap_.empty()) return;
    LaneGenerator generator = lane_generator(kernels, paths, purpose, LaneUse::independent);
    kernels.fill_uniforms(generator, threshold_.data(), threshold_.size() / lanes);
    for (std::size_t row = 0; row < gap_.size(); row += lanes) {
      // The last row's own levels keep the cells that fill it up out of the reckoning.
      const double* level = row + lanes < gap_.size()
                                ? &cells_->level[row & cells_->level_mask]
                                : &cells_->level[cells_->level.size() - lanes];
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double gap = cells_->start[row + lane] - level[lane];
        gap_[row + lane] = static_cast<float>(gap);
        survival_[row + lane] = static_cast<float>(gap > 0 ? 1.0 : 0.0);
      }
    }
  }

  // Takes in the factor's variance in the coming step, by lane.
  void add_factor_variance(const float* variances) {
    for (std::size_t row = 0; row < precision_with_factor_.size(); row += lanes) {
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const float bridge_precision = cells_->bridge_precision[row + lane];
        precision_with_factor_[row + lane] =
            1 / (1 / std::max(bridge_precision, 1e-30F) +
                 cells_->factor_variance_loading[row + lane] * variances[lane]);
      }
    }
  }

  // Continuous monitoring only: the reserve has moved without passing the points between.
  void jump_to(std::size_t cell, double reserve) {
    const double gap = reserve - cells_->level_of(cell);
    gap_[cell] = static_cast<float>(gap);
    survival_[cell] *= static_cast<float>(gap > 0);
  }

  // Between steps, given the cell's present reserve.
  [[nodiscard]] bool crossed(std::size_t cell, double reserve) const {
    if (standing_.empty()) return survival_[cell] < threshold_[cell];
    const bool seen = ((standing_[cell / 8] >> cell % 8) &
                       static_cast<int>(reserve > cells_->level_of(cell))) == 0;
    return survival_.empty() ? seen : seen || survival_[cell] < threshold_[cell];
  }

  // The same given the ends of all steps, before the threshold decides.
  [[nodiscard]] double chance_crossed(std::size_t cell, double reserve) const {
    return standing_.empty() ? 1.0 - survival_[cell] : static_cast<double>(crossed(cell, reserve));
  }

 private:
  const WatchedCells* cells_;
  Aligned<std::uint8_t> standing_;
  Aligned<float> gap_;
  Aligned<float> survival_;
  Aligned<float> threshold_;
  Aligned<float> precision_with_factor_;
};

}  // namespace hawkesfield
