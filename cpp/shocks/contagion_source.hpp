// Dynamic contagion for all banks at once and in the order of time, as FilteredThinning needs it.
#pragma once

#include <algorithm>
#include <vector>

#include "shocks/contagion.hpp"
#include "shocks/filter.hpp"

namespace hawkesfield {

// All jumps fade at one rate, so their running total picks a bank without a visit to each.
class ContagionSource {
 public:
  ContagionSource(const ContagionParameters& parameters, const AliasRows& baselines,
                  ShockFilter& filter)
      : parameters_(parameters), baselines_(baselines), filter_(filter) {
    for (std::size_t bank = 0; bank < parameters.baselines.size(); ++bank)
      raise(bank, first_excess(bank));
    first_causes_ = banks_.size();
  }

  [[nodiscard]] double total() const { return baselines_.total(0) + excess(); }

  double pass(double elapsed) {
    const double events =
        baselines_.total(0) * elapsed + excess() * faded_area(parameters_.decay, elapsed);
    const double kept = portable_exp(-parameters_.decay * elapsed);
    start_left_ *= kept;
    unit_ *= kept;
    if (unit_ < 1e-50) {
      for (double& total : totals_) total *= unit_;
      unit_ = 1;
    }
    return events;
  }

  PickedBank pick(double position, double /*time*/, Stream& stream) const {
    if (position < baselines_.total(0)) {
      const auto bank = static_cast<std::int32_t>(baselines_.draw(0, stream));
      const bool is_real = stream.uniform() * parameters_.baselines[bank] < immigration(bank);
      return {is_real ? bank : discarded, true};
    }
    const double within = (position - baselines_.total(0)) / unit_;
    const auto cause = static_cast<std::size_t>(
        std::upper_bound(totals_.begin(), totals_.end(), within) - totals_.begin());
    return {cause < banks_.size() ? banks_[cause] : rejected, cause < first_causes_};
  }

  [[nodiscard]] double immigration(std::int32_t bank) const {
    return parameters_.baselines[bank] + first_excess(bank) * start_left_;
  }

  void add(std::int32_t bank) { raise(bank, filter_.jump(false)); }
  void arrive() {
    for (std::size_t bank = 0; bank < parameters_.baselines.size(); ++bank)
      raise(bank, filter_.jump(true));
  }
  static double period_end() { return infinity; }
  static void next_period() {}

 private:
  [[nodiscard]] double excess() const { return totals_.empty() ? 0 : totals_.back() * unit_; }
  [[nodiscard]] double first_excess(std::size_t bank) const {
    return parameters_.initial_intensities[bank] - parameters_.baselines[bank];
  }

  void raise(std::size_t bank, double size) {
    if (size <= 0) return;
    banks_.push_back(static_cast<std::int32_t>(bank));
    totals_.push_back((totals_.empty() ? 0 : totals_.back()) + size / unit_);
  }

  const ContagionParameters& parameters_;
  const AliasRows& baselines_;
  ShockFilter& filter_;
  // By jump: its bank, and the total so far in units of `unit_`. The starting excesses come first.
  std::vector<std::int32_t> banks_;
  std::vector<double> totals_;
  std::size_t first_causes_ = 0;
  double unit_ = 1;
  double start_left_ = 1;
};

}  // namespace hawkesfield
