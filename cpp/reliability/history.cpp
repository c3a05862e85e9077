#include "reliability/history.hpp"

#include <cmath>
#include <string>

#include "runtime/errors.hpp"

namespace hawkesfield {

History::History(const Plant& plant, const PlantSettings& settings, const Kernels& kernels,
                 CancellationToken& cancellation)
    : plant_(plant),
      settings_(settings),
      cancellation_(cancellation),
      turn_(0.5 / static_cast<double>(plant.components.size())),
      structure_(plant.components.size(), plant.blocks),
      sampler_(plant.shocks
                   ? plant.shocks->sampler({settings.horizon, settings.max_events}, cancellation)
                   : nullptr),
      states_(plant.components.size()),
      draws_(plant, settings, kernels),
      calendar_(plant.components.size()) {
  for (std::size_t index = 0; index < plant.components.size(); ++index) {
    const Component& model = plant.components[index];
    if (model.shock_probability > 0) susceptible_.push_back(static_cast<std::int32_t>(index));
    const bool is_maintained = model.maintenance_interval() < infinity;
    has_maintenance_ |= is_maintained;
    State& state = states_[index];
    state.is_simple = !is_maintained && model.renews() && model.lifetime->known_until == infinity;
    state.costs = {model.repair_cost, 0};
    state.leads = {lead(index, Next::restart), lead(index, Next::failure)};
  }
}

// A factor just beyond rounding, which orders an instant's events by kind and then by component.
double History::lead(std::size_t component, Next next) const {
  return 1 -
         same_instant * (static_cast<double>(next) - turn_ * static_cast<std::int32_t>(component));
}

inline History::Entry History::plan(std::size_t component, double time, Next next) {
  states_[component].due = time;
  states_[component].next = next;
  return {bits_of(time * lead(component, next)),
          next == Next::restart ? start_of(component) : stop_of(component)};
}

History::Entry History::start(std::size_t component, double now) {
  const Component& model = plant_.components[component];
  State& state = states_[component];
  state.since = now;
  state.age = model.lifetime->rounded(state.age, now);
  // A component that is older than any life can be has an infinite hazard.
  const double end = draws_.age_at_failure(component, state.age);
  const double failure = now + std::max(end - state.age, 0.0);
  double service = now + std::max(model.maintenance_age - state.age, 0.0);
  if (model.maintenance_period < infinity)
    service = (std::floor(now / model.maintenance_period + 1e-9) + 1) * model.maintenance_period;
  const double known = model.lifetime->known_until;
  if (end > known && now + known - state.age < std::min(service, settings_.horizon)) {
    throw LimitError("component " + std::to_string(component) + " (from 0) passed the age of " +
                     std::to_string(known) +
                     ", beyond which its lifetime's hazard cannot be computed; give a "
                     "distribution with an accurate logsf or logpdf there, or keep it younger");
  }
  const bool fails = failure < service * (1 - same_instant);
  return plan(component, fails ? failure : service, fails ? Next::failure : Next::maintenance);
}

inline History::Entry History::stop(std::size_t component, double now, bool has_failed) {
  const Component& model = plant_.components[component];
  State& state = states_[component];
  const double duration =
      has_failed ? draws_.next(stop_of(component)) : draws_.maintenance_time(component);
  state.age = has_failed ? (state.age + now - state.since) * (1 - model.age_reduction) : 0;
  state.since = now;
  outcome_.cost += has_failed ? model.repair_cost : model.maintenance_cost;
  return plan(component, now + duration, Next::restart);
}

// Any event of a plant without maintenance. The CPU cannot guess whether a stop or a start comes
// next, so a simple component takes both without a branch.
[[gnu::always_inline]] inline History::Entry History::toggle(std::size_t event, double now) {
  const std::size_t component = event / 2;
  const std::size_t starts = event % 2;
  State& state = states_[component];
  Entry next{};
  if (state.is_simple) {
    state.due = now + draws_.next(event);
    next = {bits_of(state.due * state.leads[starts]), event ^ 1};
    outcome_.cost += state.costs[starts];
  } else {
    next = starts != 0 ? start(component, now) : stop(component, now, true);
  }
  structure_.shift(component, 2 * static_cast<std::int32_t>(starts) - 1);
  note_switch(now, structure_.works() == (outcome_.switch_count % 2 != 0));
  if (wants_sequence_ && starts == 0) {
    note_stop(component, now);
    if (outcome_.switch_count > 0) note_sequence();
  }
  return next;
}

History::Entry History::stop_with_maintenance(std::size_t component, double now, bool has_failed) {
  const Entry next = stop(component, now, has_failed);
  note_stop(component, now);
  const double end = states_[component].due;
  const bool worked = structure_.works();
  const double planned = has_failed ? expected_restart(now) : now;
  structure_.shift(component, -1);
  if (end < infinity) {
    const auto is_later = [&](const Return& other) { return other.time > end; };
    returning_.insert(std::find_if(returning_.begin(), returning_.end(), is_later),
                      {end, component});
    cancellation_.spend(returning_.size() / 8);
  }
  if (structure_.works()) return next;
  note_switch(now, worked);
  if (!has_failed) return next;
  if (worked) count_failure(now);
  // A plant that is stopped for maintenance fails if this repair puts off its restart.
  const double delayed = expected_restart(now);
  if (!worked && delayed <= planned * (1 + same_instant)) return next;
  if (!worked && now * (1 + same_instant) >= failed_until_) count_failure(now);
  failed_until_ = delayed;
  return next;
}

History::Entry History::restart_with_maintenance(std::size_t component, double now) {
  const auto is_it = [&](const Return& other) { return other.component == component; };
  returning_.erase(std::find_if(returning_.begin(), returning_.end(), is_it));
  const bool worked = structure_.works();
  structure_.shift(component, 1);
  note_switch(now, structure_.works() != worked);
  return start(component, now);
}

inline void History::note_stop(std::size_t component, double now) {
  if (now > instant_ends_) {
    ++instants_;
    instant_ends_ = now * (1 + same_instant);
  }
  states_[component].stopped_in = instants_;
}

// Writes in either case, which is cheaper than a branch.
inline void History::note_switch(double now, bool has_switched) {
  std::vector<double>& times = outcome_.switches;
  if (outcome_.switch_count + 1 >= times.size()) times.resize(times.size() + 256);
  // Rounding can put the horizon's own events just after it.
  times[outcome_.switch_count] = std::min(now, settings_.horizon);
  outcome_.switch_count += static_cast<std::size_t>(has_switched);
}

// When the plant would work, if nothing else stopped.
double History::expected_restart(double now) {
  std::size_t back = 0;
  for (; back < returning_.size() && !structure_.works(); ++back) {
    structure_.shift(returning_[back].component, 1);
    now = returning_[back].time;
  }
  const bool works = structure_.works();
  cancellation_.spend(back);
  while (back > 0) structure_.shift(returning_[--back].component, -1);
  if (!works) return infinity;
  return now;
}

void History::count_failure(double now) {
  if (++outcome_.failures > 1) return;
  outcome_.first_failure = now;
  if (wants_sequence_) note_sequence();
}

void History::note_sequence() {
  wants_sequence_ = false;
  structure_.find_culprits(outcome_.sequence);
  const auto order = [&](std::int32_t one) { return std::tuple(states_[one].stopped_in, one); };
  std::sort(outcome_.sequence.begin(), outcome_.sequence.end(),
            [&](std::int32_t a, std::int32_t b) { return order(a) < order(b); });
}

History::Entry History::strike(std::int32_t bank, double now, Stream& coins, Entry earliest) {
  const auto hit = [&](std::int32_t component) {
    const bool fails = coins.uniform() < plant_.components[component].shock_probability;
    if (!fails || !structure_.works(component)) return;
    earliest =
        calendar_.replace(component, has_maintenance_ ? stop_with_maintenance(component, now, true)
                                                      : toggle(stop_of(component), now));
  };
  if (plant_.shocks->banks() > 1) {
    hit(bank);
  } else {
    std::for_each(susceptible_.begin(), susceptible_.end(), hit);
    cancellation_.spend(susceptible_.size());
  }
  return earliest;
}

void History::refuse_more_events(std::size_t component, double now) const {
  throw LimitError("a path passed max_events=" + std::to_string(settings_.max_events) +
                   " at time " + std::to_string(now) + "; component " + std::to_string(component) +
                   " (from 0) may have cycles of no length, so lengthen its lifetime or repair "
                   "time, or raise max_events");
}

History::Entry History::begin(std::uint64_t path) {
  outcome_.first_failure = infinity;
  outcome_.failures = outcome_.cost = 0;
  outcome_.sequence.clear();
  outcome_.switch_count = 0;
  structure_.restore();
  returning_.clear();
  failed_until_ = instant_ends_ = 0;
  shocks_.clear();
  draws_.begin(path);
  cancellation_.spend(states_.size());
  return calendar_.fill([&](std::size_t component) {
    State& state = states_[component];
    state.age = plant_.components[component].initial_age;
    if (!state.is_simple || state.age > 0) return start(component, 0);
    state.since = 0;
    return plan(component, draws_.next(start_of(component)), Next::failure);
  });
}

void History::finish() {
  std::vector<double>& times = outcome_.switches;
  const std::size_t stops = (outcome_.switch_count + 1) / 2;
  times[outcome_.switch_count] = settings_.horizon;
  double downtime = 0;
  for (std::size_t at = 0; at < stops; ++at) downtime += times[2 * at + 1] - times[2 * at];
  outcome_.downtime = downtime;
  outcome_.cost += plant_.downtime_cost * downtime;
  if (has_maintenance_ || stops == 0) return;
  outcome_.failures = static_cast<double>(stops);
  outcome_.first_failure = times[0];
}

const Outcome& History::simulate(std::uint64_t path, bool wants_sequence) {
  const std::uint64_t seed = settings_.seed;
  wants_sequence_ = wants_sequence;
  Entry earliest = begin(path);
  if (sampler_) sampler_->simulate({seed, path}, shocks_);
  Stream coins = sampler_ ? Stream(seed, path, Purpose::shock_marks) : Stream({});
  const std::uint64_t last_place = bits_of(settings_.horizon * (1 + same_instant));
  const std::size_t shocks = shocks_.size();
  double now = 0;
  for (std::size_t events = 0, shock = 0;; cancellation_.spend(1)) {
    if (shock < shocks && shocks_.times[shock] < double_of(earliest.place)) {
      now = std::max(now, shocks_.times[shock]);
      earliest = strike(shocks_.banks[shock++], now, coins, earliest);
      continue;
    }
    if (earliest.place > last_place) break;
    const std::size_t component = earliest.event / 2;
    const State& state = states_[component];
    now = std::max(now, state.due);
    if (++events > settings_.max_events) refuse_more_events(component, now);
    Entry next{};
    if (!has_maintenance_) {
      next = toggle(earliest.event, now);
    } else if (state.next == Next::restart) {
      next = restart_with_maintenance(component, now);
    } else {
      next = stop_with_maintenance(component, now, state.next == Next::failure);
    }
    earliest = calendar_.replace(component, next);
  }
  finish();
  return outcome_;
}

}  // namespace hawkesfield
