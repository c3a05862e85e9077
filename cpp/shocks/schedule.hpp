// The marked shocks of a few paths, sorted into the steps of a time grid.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "random/distribution.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

// A shock moves its bank by the bank's size times an independent mark.
struct MarkedShocks {
  std::shared_ptr<const ShockProcess> process;
  std::vector<double> sizes;
  Distribution marks;
  std::size_t max_events = SIZE_MAX;
};

class ShockSchedule {
 public:
  struct Hit {
    // bank * slots + the slot of its path
    std::size_t cell;
    double amount;
  };
  struct Hits {
    const Hit* first;
    const Hit* last;
    [[nodiscard]] const Hit* begin() const { return first; }
    [[nodiscard]] const Hit* end() const { return last; }
  };

  ShockSchedule(const MarkedShocks& shocks, double horizon, std::size_t steps, std::size_t slots,
                Pulse& pulse);

  void draw(std::uint64_t seed, std::uint64_t first_path, std::size_t paths);

  [[nodiscard]] Hits in_step(std::size_t step) const {
    return {hits_.data() + step_starts_[step], hits_.data() + step_starts_[step + 1]};
  }
  // The events of the path in slot s run from path_start(s) to path_start(s + 1).
  [[nodiscard]] std::size_t path_start(std::size_t slot) const { return path_starts_[slot]; }
  [[nodiscard]] const EventList& events() const { return events_; }
  [[nodiscard]] const std::vector<double>& amounts() const { return amounts_; }

 private:
  [[nodiscard]] std::size_t step_of(double time) const;
  void sort_into_steps(std::size_t paths);

  const MarkedShocks& shocks_;
  Pulse& pulse_;
  std::unique_ptr<ShockSampler> sampler_;
  std::size_t steps_;
  double steps_per_time_;
  std::size_t slots_;
  EventList events_;
  std::vector<double> amounts_;
  std::vector<std::size_t> path_starts_;
  std::vector<std::size_t> step_starts_;
  std::vector<Hit> hits_;
};

}  // namespace hawkesfield
