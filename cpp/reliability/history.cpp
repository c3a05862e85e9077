#include "reliability/history.hpp"

#include <cmath>
#include <string>

#include "runtime/errors.hpp"

namespace hawkesfield {

History::History(const Plant& plant, const PlantSettings& settings, Pulse& pulse)
    : plant_(plant),
      settings_(settings),
      pulse_(pulse),
      structure_(plant.components.size(), plant.blocks),
      sampler_(plant.shocks ? plant.shocks->sampler({settings.horizon, settings.max_events}, pulse)
                            : nullptr) {
  for (std::size_t index = 0; index < plant.components.size(); ++index) {
    if (plant.components[index].shock_probability > 0)
      susceptible_.push_back(static_cast<std::int32_t>(index));
  }
}

void History::schedule(std::int32_t component, double time, Next next) {
  states_[component].next = next;
  std::size_t node = plant_.components.size() + component;
  Entry winner{time, component};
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
  // A component that is older than any life can be has an infinite hazard.
  const double end = model.lifetime->age_at_failure(state.age, state.lives.exponential());
  const double failure = now + std::max(end - state.age, 0.0);
  double service = now + std::max(model.maintenance_age - state.age, 0.0);
  if (model.maintenance_period < infinity)
    service = (std::floor(now / model.maintenance_period + 1e-9) + 1) * model.maintenance_period;
  schedule(component, std::min(failure, service),
           failure < service ? Next::failure : Next::maintenance);
}

void History::stop(std::int32_t component, double now, bool has_failed) {
  const Component& model = plant_.components[component];
  State& state = states_[component];
  const double duration =
      (has_failed ? model.repair_time : model.maintenance_time).draw(state.durations);
  state.age = has_failed ? (state.age + now - state.since) * (1 - model.age_reduction) : 0;
  state.since = now;
  outcome_.cost += has_failed ? model.repair_cost : model.maintenance_cost;
  const bool worked = structure_.works();
  structure_.shift(component, -1);
  if (worked && !structure_.works()) {
    outcome_.switches.push_back(now);
    outcome_.failures += has_failed ? 1 : 0;
    if (has_failed && outcome_.failures == 1) outcome_.first_failure = now;
    if (has_failed && outcome_.failures == 1 && wants_sequence_) {
      outcome_.sequence = structure_.culprits();
      const auto order = [&](std::int32_t one) { return std::tuple(states_[one].since, one); };
      std::sort(outcome_.sequence.begin(), outcome_.sequence.end(),
                [&](std::int32_t a, std::int32_t b) { return order(a) < order(b); });
    }
  }
  schedule(component, now + duration, Next::restart);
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
  states_.clear();
  shocks_.clear();
  calendar_.assign(2 * count, {infinity, 0});
  for (std::uint32_t index = 0; index < count; ++index) {
    states_.push_back({Stream(seed, path, Purpose::lifetimes, index),
                       Stream(seed, path, Purpose::durations, index),
                       plant_.components[index].initial_age, 0, Next::failure});
    start(static_cast<std::int32_t>(index), 0);
  }
  pulse_.spend(count);
  if (sampler_) sampler_->simulate(Stream(seed, path, Purpose::shock_times), shocks_);
  Stream coins = sampler_ ? Stream(seed, path, Purpose::shock_marks) : Stream({});
  for (std::size_t events = 0, shock = 0;; pulse_.spend(1)) {
    const auto [now, component] = calendar_[1];
    if (shock < shocks_.size() && shocks_.times[shock] < now) {
      strike(shocks_.banks[shock], shocks_.times[shock], coins);
      ++shock;
      continue;
    }
    if (now > settings_.horizon) break;
    if (++events > settings_.max_events) {
      throw LimitError("a path passed max_events=" + std::to_string(settings_.max_events) +
                       " at time " + std::to_string(now) + "; component " +
                       std::to_string(component) +
                       " (from 0) may have cycles of no length, so lengthen its lifetime or repair "
                       "time, or raise max_events");
    }
    if (states_[component].next != Next::restart) {
      stop(component, now, states_[component].next == Next::failure);
      continue;
    }
    const bool worked = structure_.works();
    structure_.shift(component, 1);
    if (!worked && structure_.works()) outcome_.switches.push_back(now);
    start(component, now);
  }
  const std::vector<double>& times = outcome_.switches;
  for (std::size_t at = 0; at < times.size(); at += 2)
    outcome_.downtime += (at + 1 < times.size() ? times[at + 1] : settings_.horizon) - times[at];
  outcome_.cost += plant_.downtime_cost * outcome_.downtime;
  return outcome_;
}

}  // namespace hawkesfield
