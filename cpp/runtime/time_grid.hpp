// The steps of a run. They are equal within each period, and a step ends on each break.
#pragma once

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <vector>

namespace hawkesfield {

// The step that starts a period, and its time.
struct GridBreak {
  std::size_t step = 0;
  double time = 0;
};

class TimeGrid {
 public:
  TimeGrid(double horizon, std::size_t steps, const std::vector<GridBreak>& breaks = {}) {
    edges_.reserve(breaks.size() + 2);
    edges_.emplace_back();
    edges_.insert(edges_.end(), breaks.begin(), breaks.end());
    edges_.push_back({steps, horizon});
    for (std::size_t period = 0; period < periods(); ++period) {
      if (first_step(period + 1) <= first_step(period) || start(period + 1) <= start(period))
        throw std::invalid_argument("each period needs a step and some time");
    }
  }

  [[nodiscard]] std::size_t periods() const { return edges_.size() - 1; }
  [[nodiscard]] std::size_t steps() const { return edges_.back().step; }
  [[nodiscard]] double horizon() const { return edges_.back().time; }
  // These two also take the period after the last.
  [[nodiscard]] std::size_t first_step(std::size_t period) const { return edges_[period].step; }
  [[nodiscard]] double start(std::size_t period) const { return edges_[period].time; }
  [[nodiscard]] double step_length(std::size_t period) const {
    return (start(period + 1) - start(period)) /
           static_cast<double>(first_step(period + 1) - first_step(period));
  }

  // At which this step starts.
  [[nodiscard]] double time(std::size_t step) const {
    if (step >= steps()) return horizon();
    const std::size_t period = period_where([&](GridBreak edge) { return edge.step <= step; });
    return start(period) + static_cast<double>(step - first_step(period)) * step_length(period);
  }

  // The steps before this time, with the fraction of the one that it falls in.
  [[nodiscard]] double position(double time) const {
    const std::size_t period = period_where([&](GridBreak edge) { return edge.time <= time; });
    return static_cast<double>(first_step(period)) + (time - start(period)) / step_length(period);
  }

 private:
  template <typename HasBegun>
  [[nodiscard]] std::size_t period_where(HasBegun has_begun) const {
    const auto first = edges_.begin() + 1;
    return std::partition_point(first, edges_.end() - 1, has_begun) - first;
  }

  std::vector<GridBreak> edges_;
};

}  // namespace hawkesfield
