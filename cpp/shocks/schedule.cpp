#include "shocks/schedule.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>

namespace hawkesfield {

ShockSchedule::ShockSchedule(const MarkedShocks& shocks, const TimeGrid& grid,
                             CancellationToken& cancellation)
    : shocks_(shocks),
      cancellation_(cancellation),
      sampler_(shocks.process
                   ? shocks.process->sampler({grid.horizon(), shocks.max_events}, cancellation)
                   : nullptr),
      grid_(grid),
      step_starts_(grid.steps() + 2) {}

void ShockSchedule::draw(const Kernels& kernels, const BlockPaths& block, std::size_t paths) {
  if (!sampler_) return;
  slots_ = block.count;
  events_.clear();
  // Their memory goes too, or each step would keep that of its busiest block.
  if (!added_.empty()) added_hits_.clear();
  added_.clear();
  sampler_->simulate_block(kernels, block, paths, events_);
  if (!shocks_.marks.is_constant()) draw_marks(block, paths);
  sort_into_steps();
}

std::array<std::int32_t, lanes> ShockSchedule::counts() const {
  std::array<std::int32_t, lanes> counts{};
  for (const std::int32_t cell : events_.banks) ++counts[cell & (slots_ - 1)];
  for (const Shock& shock : added_) ++counts[shock.cell & (slots_ - 1)];
  return counts;
}

void ShockSchedule::copy_path(std::size_t slot, EventList& events,
                              std::vector<double>& amounts) const {
  std::vector<Shock> own;
  for (std::size_t event = 0; event < events_.size(); ++event) {
    const std::int32_t cell = events_.banks[event];
    if ((cell & (slots_ - 1)) == slot) own.push_back({events_.times[event], cell, amount(event)});
  }
  if (!added_.empty()) {
    std::copy_if(added_.begin(), added_.end(), std::back_inserter(own),
                 [&](const Shock& shock) { return (shock.cell & (slots_ - 1)) == slot; });
    std::stable_sort(own.begin(), own.end(),
                     [](const Shock& one, const Shock& other) { return one.time < other.time; });
  }
  for (const Shock& shock : own) {
    events.add(shock.time, shock.cell / static_cast<std::int32_t>(slots_));
    amounts.push_back(shock.amount);
  }
  cancellation_.spend((events_.size() + added_.size()) / 16);
}

double ShockSchedule::keyed_mark(std::uint64_t key) const {
  Stream stream = keyed_stream(key, mark_use);
  return shocks_.marks.draw(stream);
}

void ShockSchedule::add(std::size_t first_step, std::size_t slot, double time, std::int32_t bank,
                        std::uint64_t key) {
  const double position = std::max(grid_.position(time), static_cast<double>(first_step));
  const std::size_t step = std::min(static_cast<std::size_t>(position), grid_.steps() - 1);
  const auto cell = static_cast<std::int32_t>(bank * slots_ + slot);
  const double jump = shocks_.sizes[bank] * keyed_mark(key);
  added_hits_.resize(grid_.steps());
  added_hits_[step].push_back(
      {cell, static_cast<float>(position - static_cast<double>(step)), jump});
  added_.push_back({time, cell, jump});
  cancellation_.spend(1);
}

// Stable sorts keep each path's order the same, whichever paths share its block.
void ShockSchedule::merge_added(std::size_t step) {
  if (added_.empty() || added_hits_[step].empty()) return;
  const auto is_earlier = [](const Hit& one, const Hit& other) {
    return one.elapsed < other.elapsed;
  };
  std::vector<Hit>& hits = added_hits_[step];
  std::stable_sort(hits.begin(), hits.end(), is_earlier);
  const Hits drawn = drawn_in_step(step);
  const auto middle = hits.insert(hits.end(), drawn.begin(), drawn.end());
  // The hits of several paths are mingled.
  if (slots_ > 1) std::stable_sort(middle, hits.end(), is_earlier);
  std::inplace_merge(hits.begin(), middle, hits.end(), is_earlier);
  cancellation_.spend(hits.size());
}

void ShockSchedule::draw_marks(const BlockPaths& block, std::size_t paths) {
  mark_streams_.clear();
  for (std::size_t slot = 0; slot < paths; ++slot)
    mark_streams_.emplace_back(block.seed, block.first + slot, Purpose::shock_marks);
  marks_.clear();
  for (std::size_t event = 0; event < events_.size(); ++event) {
    const std::uint64_t key = events_.keys.empty() ? no_key : events_.keys[event];
    Stream& of_path = mark_streams_[events_.banks[event] & (slots_ - 1)];
    marks_.push_back(key == no_key ? shocks_.marks.draw(of_path) : keyed_mark(key));
    cancellation_.spend(1);
  }
}

inline double ShockSchedule::amount(std::size_t event) const {
  const double mark = marks_.empty() ? shocks_.marks.location() : marks_[event];
  return shocks_.sizes[events_.banks[event] >> __builtin_ctzll(slots_)] * mark;
}

// A counting sort. Each step's cursor sits one place on, where it ends as the next step's start.
void ShockSchedule::sort_into_steps() {
  const std::size_t count = events_.size();
  event_steps_.resize(count);
  positions_.resize(count);
  const std::vector<double>& times = events_.times;
  if (grid_.periods() == 1) {
    const double scale = static_cast<double>(grid_.steps()) / grid_.horizon();
    for (std::size_t event = 0; event < count; ++event) positions_[event] = times[event] * scale;
  } else {
    for (std::size_t event = 0; event < count; ++event)
      positions_[event] = grid_.position(times[event]);
  }
  std::transform(positions_.begin(), positions_.end(), event_steps_.begin(),
                 [last = static_cast<std::int32_t>(grid_.steps() - 1)](double position) {
                   return std::min(static_cast<std::int32_t>(position), last);
                 });
  std::fill(step_starts_.begin(), step_starts_.end(), 0);
  for (const std::int32_t step : event_steps_) ++step_starts_[step + 2];
  std::partial_sum(step_starts_.begin(), step_starts_.end(), step_starts_.begin());
  if (hits_.size() < count) hits_.resize(count);
  constexpr std::size_t stretch = 4096;
  for (std::size_t first = 0; first < count; first += stretch) {
    const std::size_t last = std::min(first + stretch, count);
    for (std::size_t event = first; event < last; ++event) {
      const std::int32_t step = event_steps_[event];
      const auto elapsed = static_cast<float>(positions_[event] - step);
      hits_[step_starts_[step + 1]++] = {events_.banks[event], elapsed, amount(event)};
    }
    cancellation_.spend(last - first);
  }
}

}  // namespace hawkesfield
