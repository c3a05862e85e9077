// One route's view of a path, whichever route drew it: what it would do next, and how much likelier
// than the untilted law it has made the path so far. All of this depends only on what really
// happened, and never on proposals that were turned down.
#pragma once

#include <vector>

#include "shocks/filter.hpp"
#include "tails/mixture_component.hpp"

namespace hawkesfield {

class ComponentState {
 public:
  // By trigger, for the search.
  struct TriggerOutcome {
    double bin = -1;
    double bank = -1;
    // The integral of its rate.
    double exposure = 0;
  };

  ComponentState(const Mixture& mixture, const MixtureComponent& route, double horizon);

  void start();
  void enter(std::size_t stage) { stage_ = stage; }
  // Sets the rates of proposals. `end` is left to the caller.
  const ShockFilter::Span& refresh(double intensity, std::size_t events);
  void expose(double events, double elapsed);

  [[nodiscard]] const MixtureComponent& route() const { return route_; }
  [[nodiscard]] bool tilts_shocks() const { return tilts_; }
  [[nodiscard]] bool has_turned() const { return has_turned_; }
  [[nodiscard]] double boost() const { return span_.boost; }
  [[nodiscard]] double typical() const { return typical_; }
  [[nodiscard]] const std::vector<TriggerOutcome>& trigger_outcomes() const {
    return trigger_outcomes_;
  }
  [[nodiscard]] const double* weights(Channel channel) const {
    return &route_.weights[(stage_ * channels + channel) * features];
  }
  [[nodiscard]] double weighted(Channel channel, const Features& values) const {
    const double* by = weights(channel);
    return by[0] * values[0] + by[1] * values[1] + by[2] * values[2];
  }
  // That a boosted proposal is kept.
  [[nodiscard]] double keep_chance(const Features& values, std::size_t bin) const;
  // The trigger that it waits for, if that is of this kind.
  [[nodiscard]] const Trigger* pending_trigger(Draw kind) const;
  [[nodiscard]] std::int32_t injected_bank(double uniform) const;
  std::size_t draw_bin(Draw law, Stream& stream) const;

  // What happened.
  void observe_shock(const ShockFilter::Proposal& shock, const Features& values, std::size_t bin);
  void observe_arrival();
  // So far, among the banks that a rise of the factor hurts, and among those that a fall does.
  void observe_defaults(std::int64_t by_rise, std::int64_t by_fall) {
    has_turned_ =
        route_.turn > 0 ? by_rise >= route_.turn : route_.turn < 0 && by_fall >= -route_.turn;
  }
  void observe_bin(Draw law, std::size_t bin);

  double log_ratio = 0;
  // Of the guide, by bank. Empty without one.
  std::vector<double> slopes;

 private:
  void fire_trigger(std::size_t bin, std::int32_t bank);
  void update_injection_weights();

  const Mixture& mixture_;
  const MixtureComponent& route_;
  double horizon_;
  std::size_t stage_ = 0;
  bool tilts_ = false;
  bool has_turned_ = false;
  double typical_ = 1;
  ShockFilter::Span span_{};
  // The part of the arrivals' rate that a trigger adds.
  double trigger_rate_ = 0;
  std::size_t next_ = 0;
  std::vector<TriggerOutcome> trigger_outcomes_;
  // By bank: its triggers so far, and its share of the injected shocks.
  std::vector<std::size_t> counts_;
  std::vector<double> injection_weights_;
  bool has_injection_weights_ = false;
};

}  // namespace hawkesfield
