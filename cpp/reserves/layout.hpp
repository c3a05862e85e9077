// A system's parameters in one period, spread over the cells of a block (see step.hpp). All threads
// share it.
#pragma once

#include "reserves/model.hpp"
#include "runtime/aligned.hpp"

namespace hawkesfield {

// How many paths share a block. Small systems put paths side by side in the lanes and large ones
// banks, so that lanes are full and a block fits the fastest cache for as long as possible.
std::size_t slots_for(std::size_t banks);

template <typename Value>
const Value* data_or_null(const Aligned<Value>& values) {
  return values.empty() ? nullptr : values.data();
}

// Per unit of time.
double variance_rate_of_mean(const BankModel& model, const Coefficients& period);
// The part of a bank's variance per unit of time that moves it away from the mean, so that lending
// acts on it.
double pulled_variance_rate(const BankModel& model, const Coefficients& period, std::size_t bank);

// Reserves that are watched against a level: the banks, or their mean.
struct WatchedCells {
  [[nodiscard]] double level_of(std::size_t cell) const { return level[cell & level_mask]; }

  Aligned<double> start;
  // See Barrier.
  std::size_t level_mask = SIZE_MAX;
  Aligned<double> level;
  Aligned<float> bridge_precision;
  // What a unit of the factor's variance adds to 1 / bridge_precision. Empty unless that variance
  // changes.
  Aligned<float> factor_variance_loading;
  // See Barrier. Empty unless the exponential scheme meets shared noise.
  Aligned<float> crossing_correlation;
};

struct Layout {
  // A later period takes its levels from the `first`.
  Layout(const BankModel& model, const ReserveSettings& settings, const TimeGrid& grid,
         std::size_t period = 0, const Layout* first = nullptr);

  // The lending rate times the step.
  [[nodiscard]] double strength(std::size_t bank) const {
    return coefficients.lending_rates[bank] * dt;
  }

  const Coefficients& coefficients;
  double dt;
  double mean_strength;
  // Of the mean reserve in a step, without the factor.
  double mean_variance;
  std::size_t slots;
  std::size_t rows;
  // See Step.
  bool alike = false;
  WatchedCells banks;
  WatchedCells mean;
  Aligned<double> pull;
  Aligned<float> own_noise;
  // See Step::shift. Empty without drift.
  Aligned<double> drift;
  std::size_t drift_mask = SIZE_MAX;
  // Empty without common noise, and without a factor.
  Aligned<float> common_noise;
  Aligned<double> loading;
  // For the exponential scheme; see Step.
  Aligned<double> follow;
  double mean_follow = 0;
  double inverse_strength = 0;
  Aligned<float> bend;
  Aligned<float> unpulled;

 private:
  // Gives each cell of `filled_rows` its bank's value.
  template <typename Cells, typename ValueOf>
  void spread_over(std::size_t filled_rows, Cells& cells, ValueOf value_of) const;
  template <typename Cells, typename ValueOf>
  void spread(Cells& cells, ValueOf value_of) const;
  void set_levels(const BankModel& model, const ReserveSettings& settings);
  void solve_pull();
  void spread_drift(const BankModel& model, const ReserveSettings& settings);
  void shape_bridges(const BankModel& model);

  std::size_t banks_;
};

}  // namespace hawkesfield
