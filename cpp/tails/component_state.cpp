#include "tails/component_state.hpp"

#include <algorithm>
#include <numeric>

namespace hawkesfield {

ComponentState::ComponentState(const Mixture& mixture, const MixtureComponent& route,
                               double horizon)
    : slopes(route.guide.rows > 0 ? mixture.classes.size() : 0),
      mixture_(mixture),
      route_(route),
      horizon_(horizon),
      injection_weights_(route.appeal.size()) {}

void ComponentState::start() {
  log_ratio = route_.log_credit;
  next_ = 0;
  trigger_outcomes_.assign(route_.triggers.size(), {});
  counts_.assign(injection_weights_.size(), 0);
  update_injection_weights();
}

// A bank that has some of its triggers gets the rest as readily as all fresh banks get a first one.
void ComponentState::update_injection_weights() {
  double fresh = 0;
  std::size_t begun = 0;
  std::size_t owed = 0;
  for (std::size_t bank = 0; bank < injection_weights_.size(); ++bank) {
    const std::size_t count = counts_[bank];
    fresh += count == 0 ? route_.appeal[bank] : 0;
    begun += static_cast<std::size_t>(count > 0 && count < route_.each);
    owed += count > 0 ? route_.each - count : 0;
  }
  const std::size_t left = route_.triggers.size() - next_;
  const std::size_t to_begin =
      (left - std::min(left, owed)) / std::max<std::size_t>(route_.each, 1);
  const double for_fresh = fresh > 0 ? static_cast<double>(to_begin) : 0;
  const double all = for_fresh + static_cast<double>(begun);
  has_injection_weights_ = all > 0;
  for (std::size_t bank = 0; has_injection_weights_ && bank < injection_weights_.size(); ++bank) {
    if (counts_[bank] == 0) {
      injection_weights_[bank] = fresh > 0 ? for_fresh / all * (route_.appeal[bank] / fresh) : 0;
    } else {
      injection_weights_[bank] = counts_[bank] < route_.each ? 1 / all : 0;
    }
  }
}

const Trigger* ComponentState::pending_trigger(Draw kind) const {
  const bool waits = next_ < route_.triggers.size() && route_.triggers[next_].kind == kind;
  return waits ? &route_.triggers[next_] : nullptr;
}

const ShockFilter::Span& ComponentState::refresh(double intensity, std::size_t events) {
  tilts_ = !route_.boosts.empty() && 10 * static_cast<double>(events) < mixture_.most_proposals;
  span_ = {0, 1, 0, 0, mixture_.external_rate * route_.arrival_factor};
  typical_ = 1;
  if (tilts_) {
    const double affordable = std::max(mixture_.most_proposals / (intensity * horizon_), 2.0);
    span_.boost = std::min(route_.boosts[stage_], affordable);
    typical_ = std::min(route_.typical[stage_], span_.boost / 1.5);
  }
  if (const Trigger* trigger = pending_trigger(mark)) {
    span_.forced = intensity > 1e-200 ? trigger->forced * route_.pace[stage_] : 0;
    span_.injected = has_injection_weights_ ? trigger->injected * route_.pace[stage_] : 0;
  }
  const Trigger* trigger = pending_trigger(arrival);
  trigger_rate_ = trigger != nullptr ? trigger->injected * route_.pace[stage_] : 0;
  span_.arrivals += trigger_rate_;
  return span_;
}

// For the boosted shocks this takes their typical factor in place of the true mean. That changes
// only how paths are shared out between the routes, and TiltedPath keeps the weight exact.
void ComponentState::expose(double events, double elapsed) {
  const double added = span_.forced + span_.injected;
  log_ratio -=
      (typical_ - 1) * events + (added + span_.arrivals - mixture_.external_rate) * elapsed;
  if (next_ < trigger_outcomes_.size())
    trigger_outcomes_[next_].exposure += (added + trigger_rate_) * elapsed;
}

double ComponentState::keep_chance(const Features& values, std::size_t bin) const {
  const double factor = portable_exp(weighted(shock_arrivals, values));
  return std::clamp(factor / (span_.boost * route_.loadings[mark].ratio(bin)), 1e-12, 0.8);
}

std::int32_t ComponentState::injected_bank(double uniform) const {
  std::size_t chosen = 0;
  for (std::size_t bank = 0; bank < injection_weights_.size() && uniform >= 0; ++bank) {
    if (injection_weights_[bank] > 0) chosen = bank;
    uniform -= injection_weights_[bank];
  }
  return static_cast<std::int32_t>(chosen);
}

std::size_t ComponentState::draw_bin(Draw law, Stream& stream) const {
  const Trigger* trigger = pending_trigger(law);
  const bool is_pulled = trigger != nullptr && stream.uniform() < trigger->injected;
  return (is_pulled ? trigger->loading : route_.loadings[law]).draw(stream);
}

// An event counts as the trigger if that is the likelier reason for it.
void ComponentState::observe_shock(const ShockFilter::Proposal& shock, const Features& values,
                                   std::size_t bin) {
  const double usual =
      tilts_ ? keep_chance(values, bin) * span_.boost * route_.loadings[mark].ratio(bin) : 1;
  double added = span_.forced > 0 ? span_.forced / std::max(shock.intensity, 1e-200) : 0;
  if (span_.injected > 0 && shock.immigration > 0)
    added += span_.injected * injection_weights_[shock.bank] / shock.immigration;
  if (added > 0) added = std::min(added * route_.triggers[next_].loading.ratio(bin), 1e300);
  log_ratio += portable_log(usual + added);
  if (added >= usual && (route_.each == 0 || counts_[shock.bank] < route_.each))
    fire_trigger(bin, shock.bank);
}

void ComponentState::observe_arrival() {
  log_ratio += portable_log(span_.arrivals / mixture_.external_rate);
  if (trigger_rate_ > 0) fire_trigger(0, -1);
}

void ComponentState::observe_bin(Draw law, std::size_t bin) {
  const Trigger* trigger = pending_trigger(law);
  const double chance = trigger != nullptr ? trigger->injected : 0;
  const double usual = (1 - chance) * route_.loadings[law].ratio(bin);
  const double added = trigger != nullptr ? chance * trigger->loading.ratio(bin) : 0;
  log_ratio += portable_log(usual + added);
  if (trigger != nullptr) trigger_outcomes_[next_].exposure += chance;
  if (added >= usual) fire_trigger(bin, -1);
}

void ComponentState::fire_trigger(std::size_t bin, std::int32_t bank) {
  trigger_outcomes_[next_].bin = static_cast<double>(bin);
  trigger_outcomes_[next_++].bank = bank;
  if (route_.each == 0 || bank < 0) return;
  ++counts_[bank];
  update_injection_weights();
}

}  // namespace hawkesfield
