#include "reliability/history.hpp"

#include <cmath>
#include <string>

#include "runtime/errors.hpp"

namespace hawkesfield {

History::History(const Plant& plant, const PlantSettings& settings, Pulse& pulse)
    : plant_(plant),
      settings_(settings),
      pulse_(pulse),
      turn_(0.5 / static_cast<double>(plant.components.size())),
      structure_(plant.components.size(), plant.blocks),
      sampler_(plant.shocks ? plant.shocks->sampler({settings.horizon, settings.max_events}, pulse)
                            : nullptr) {
  for (std::size_t index = 0; index < plant.components.size(); ++index) {
    const Component& model = plant.components[index];
    if (model.shock_probability > 0) susceptible_.push_back(static_cast<std::int32_t>(index));
    has_maintenance_ |= std::min(model.maintenance_age, model.maintenance_period) < infinity;
  }
}

void History::schedule(std::int32_t component, double time, Next next) {
  states_[component].due = time;
  states_[component].next = next;
  std::size_t node = plant_.components.size() + component;
  // A shift beyond rounding orders an instant's events by kind, and then by component.
  const double lead = static_cast<double>(next) - turn_ * component;
  Entry winner{time * (1 - same_instant * lead), component};
  for (calendar_[node] = winner; node > 1; calendar_[node /= 2] = winner) {
    const Entry rival = calendar_[node ^ 1];
    const bool is_beaten = rival.time < winner.time;
    winner = {std::min(rival.time, winner.time), is_beaten ? rival.component : winner.component};
  }
}

void History::start(std::int32_t component, double now) {
  const Component& model = plant_.components[component];
  State& state = states_[component];
  state.since = now;
  state.age = model.lifetime->rounded(state.age, now);
  // A component that is older than any life can be has an infinite hazard.
  const double end = model.lifetime->age_at_failure(state.age, state.lives.exponential());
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
  schedule(component, fails ? failure : service, fails ? Next::failure : Next::maintenance);
}

void History::stop(std::int32_t component, double now, bool has_failed) {
  const Component& model = plant_.components[component];
  State& state = states_[component];
  const double duration =
      (has_failed ? model.repair_time : model.maintenance_time).draw(state.durations);
  state.age = has_failed ? (state.age + now - state.since) * (1 - model.age_reduction) : 0;
  state.since = now;
  outcome_.cost += has_failed ? model.repair_cost : model.maintenance_cost;
  if (now > instant_ends_) {
    ++instants_;
    instant_ends_ = now * (1 + same_instant);
  }
  state.stopped_in = instants_;
  const double end = now + duration;
  schedule(component, end, Next::restart);
  const bool worked = structure_.works();
  const bool looks_ahead = has_failed && has_maintenance_;
  const double planned = looks_ahead ? expected_restart(now) : now;
  structure_.shift(component, -1);
  if (has_maintenance_ && end < infinity) {
    const auto is_later = [&](const Entry& other) { return other.time > end; };
    returning_.insert(std::find_if(returning_.begin(), returning_.end(), is_later),
                      {end, component});
    pulse_.spend(returning_.size() / 8);
  }
  if (structure_.works()) return;
  if (worked) outcome_.switches.push_back(now);
  if (worked && has_failed) count_failure(now);
  if (!looks_ahead) return;
  // A plant that is stopped for maintenance fails if this repair puts off its restart.
  const double delayed = expected_restart(now);
  if (!worked && delayed <= planned * (1 + same_instant)) return;
  if (!worked && now * (1 + same_instant) >= failed_until_) count_failure(now);
  failed_until_ = delayed;
}

void History::restart(std::int32_t component, double now) {
  if (has_maintenance_) {
    const auto is_it = [&](const Entry& entry) { return entry.component == component; };
    returning_.erase(std::find_if(returning_.begin(), returning_.end(), is_it));
  }
  const bool worked = structure_.works();
  structure_.shift(component, 1);
  if (!worked && structure_.works()) outcome_.switches.push_back(now);
  start(component, now);
}

// When the plant would work, if nothing else stopped.
double History::expected_restart(double now) {
  std::size_t back = 0;
  for (; back < returning_.size() && !structure_.works(); ++back) {
    structure_.shift(returning_[back].component, 1);
    now = returning_[back].time;
  }
  const bool works = structure_.works();
  pulse_.spend(back);
  while (back > 0) structure_.shift(returning_[--back].component, -1);
  if (!works) return infinity;
  return now;
}

void History::count_failure(double now) {
  if (++outcome_.failures > 1) return;
  outcome_.first_failure = now;
  if (!wants_sequence_) return;
  outcome_.sequence = structure_.culprits();
  const auto order = [&](std::int32_t one) { return std::tuple(states_[one].stopped_in, one); };
  std::sort(outcome_.sequence.begin(), outcome_.sequence.end(),
            [&](std::int32_t a, std::int32_t b) { return order(a) < order(b); });
}

void History::strike(std::int32_t bank, double now, Stream& coins) {
  const auto hit = [&](std::int32_t component) {
    const bool fails = coins.uniform() < plant_.components[component].shock_probability;
    if (fails && is_up(component)) stop(component, now, true);
  };
  if (plant_.shocks->banks() > 1) {
    hit(bank);
    return;
  }
  std::for_each(susceptible_.begin(), susceptible_.end(), hit);
  pulse_.spend(susceptible_.size());
}

const Outcome& History::simulate(std::uint64_t path, bool wants_sequence) {
  const std::size_t count = plant_.components.size();
  const std::uint64_t seed = settings_.seed;
  wants_sequence_ = wants_sequence;
  outcome_.first_failure = infinity;
  outcome_.failures = outcome_.downtime = outcome_.cost = 0;
  outcome_.sequence.clear();
  outcome_.switches.clear();
  structure_.restore();
  returning_.clear();
  failed_until_ = instant_ends_ = 0;
  states_.clear();
  shocks_.clear();
  calendar_.assign(2 * count, {infinity, 0});
  for (std::uint32_t index = 0; index < count; ++index) {
    states_.push_back({Stream(seed, path, Purpose::lifetimes, index),
                       Stream(seed, path, Purpose::durations, index),
                       plant_.components[index].initial_age, 0});
    start(static_cast<std::int32_t>(index), 0);
  }
  pulse_.spend(count);
  if (sampler_) sampler_->simulate(Stream(seed, path, Purpose::shock_times), shocks_);
  Stream coins = sampler_ ? Stream(seed, path, Purpose::shock_marks) : Stream({});
  double now = 0;
  for (std::size_t events = 0, shock = 0;; pulse_.spend(1)) {
    const auto [place, component] = calendar_[1];
    if (shock < shocks_.size() && shocks_.times[shock] < place) {
      now = std::max(now, shocks_.times[shock]);
      strike(shocks_.banks[shock++], now, coins);
      continue;
    }
    if (place > settings_.horizon * (1 + same_instant)) break;
    now = std::max(now, states_[component].due);
    if (++events > settings_.max_events) {
      throw LimitError("a path passed max_events=" + std::to_string(settings_.max_events) +
                       " at time " + std::to_string(now) + "; component " +
                       std::to_string(component) +
                       " (from 0) may have cycles of no length, so lengthen its lifetime or repair "
                       "time, or raise max_events");
    }
    if (states_[component].next == Next::restart) {
      restart(component, now);
    } else {
      stop(component, now, states_[component].next == Next::failure);
    }
  }
  std::vector<double>& times = outcome_.switches;
  // Rounding can put the horizon's own events just after it.
  for (double& time : times) time = std::min(time, settings_.horizon);
  for (std::size_t at = 0; at < times.size(); at += 2)
    outcome_.downtime += (at + 1 < times.size() ? times[at + 1] : settings_.horizon) - times[at];
  outcome_.cost += plant_.downtime_cost * outcome_.downtime;
  return outcome_;
}

}  // namespace hawkesfield
