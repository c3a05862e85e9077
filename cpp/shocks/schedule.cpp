#include "shocks/schedule.hpp"

#include <algorithm>
#include <numeric>

namespace hawkesfield {

ShockSchedule::ShockSchedule(const MarkedShocks& shocks, double horizon, std::size_t steps,
                             std::size_t slots, Pulse& pulse)
    : shocks_(shocks),
      pulse_(pulse),
      sampler_(shocks.process ? shocks.process->sampler({horizon, shocks.max_events}, pulse)
                              : nullptr),
      steps_(steps),
      steps_per_time_(static_cast<double>(steps) / horizon),
      slots_(slots),
      path_starts_(slots + 1),
      step_starts_(steps + 2) {}

void ShockSchedule::draw(std::uint64_t seed, std::uint64_t first_path, std::size_t paths) {
  if (!sampler_) return;
  events_.clear();
  amounts_.clear();
  for (std::size_t slot = 0; slot < paths; ++slot) {
    sampler_->simulate(Stream(seed, first_path + slot, Purpose::shock_times), events_);
    path_starts_[slot + 1] = events_.size();
    Stream marks = shocks_.marks.is_constant()
                       ? Stream({})
                       : Stream(seed, first_path + slot, Purpose::shock_marks);
    for (std::size_t event = path_starts_[slot]; event < events_.size(); ++event) {
      amounts_.push_back(shocks_.sizes[events_.banks[event]] * shocks_.marks.draw(marks));
      pulse_.spend(1);
    }
  }
  sort_into_steps(paths);
}

std::size_t ShockSchedule::step_of(double time) const {
  const auto step = static_cast<std::int64_t>(time * steps_per_time_);
  return std::min(static_cast<std::size_t>(step), steps_ - 1);
}

// A counting sort. Each step's cursor sits one place on, where it ends as the next step's start.
void ShockSchedule::sort_into_steps(std::size_t paths) {
  std::fill(step_starts_.begin(), step_starts_.end(), 0);
  for (const double time : events_.times) ++step_starts_[step_of(time) + 2];
  std::partial_sum(step_starts_.begin(), step_starts_.end(), step_starts_.begin());
  hits_.resize(events_.size());
  for (std::size_t slot = 0; slot < paths; ++slot) {
    for (std::size_t event = path_starts_[slot]; event < path_starts_[slot + 1]; ++event) {
      const std::size_t cell = static_cast<std::size_t>(events_.banks[event]) * slots_ + slot;
      hits_[step_starts_[step_of(events_.times[event]) + 1]++] = {cell, amounts_[event]};
    }
    pulse_.spend(path_starts_[slot + 1] - path_starts_[slot]);
  }
}

}  // namespace hawkesfield
