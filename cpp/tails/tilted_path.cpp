#include "tails/tilted_path.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hawkesfield {
namespace {

// No probability that a double can hold needs more in one step.
float bounded_shift(double shift) { return static_cast<float>(std::clamp(shift, -20.0, 20.0)); }

double log_ratio_of(double shift, double normal) { return shift * (normal - 0.5 * shift); }

}  // namespace

TiltedPath::TiltedPath(const TailPlan& plan, bool learns, CancellationToken& cancellation)
    : block_(plan.euler, cancellation),
      plan_(plan),
      model_(plan.euler.model),
      learns_(learns),
      pending_(model_.banks()) {
  const ShockWindow window{plan.euler.settings.horizon, plan.shocks.max_events};
  if (plan.shocks.process) sampler_ = plan.shocks.process->sampler(window, cancellation);
  for (const MixtureComponent& route : plan.mixture.routes)
    routes_.emplace_back(plan.mixture, route, window.horizon);
}

void TiltedPath::simulate(std::uint64_t path) {
  const std::uint64_t seed = plan_.euler.settings.seed;
  block_.start(path, 1);
  stream_ = Stream(seed, path, Purpose::shock_marks);
  own_ = &routes_[plan_.route_chances.draw(0, stream_)];
  for (ComponentState& state : routes_) state.start();
  closest_.assign(plan_.defaults > 0 ? model_.banks() : 1, infinity);
  statistics_.assign(learns_ ? plan_.mixture.stages : 0, {});
  draws_ = {};
  proposals_.clear();
  events_.clear();
  step_ = 0;
  hit_ = false;
  idle_ = own_->route().log_credit;
  if (model_.factor.kind == Factor::Kind::supplied)
    block_.follow_factor(static_cast<std::size_t>(draw(factor_row)));
  check_event();
  if (sampler_) {
    sampler_->simulate_filtered(Stream(seed, path, Purpose::shock_times), events_, *this);
  } else {
    while (next_span()) {
    }
  }
}

double TiltedPath::log_weight() const {
  double highest = -infinity;
  for (const ComponentState& state : routes_) highest = std::max(highest, state.log_ratio);
  double total = 0;
  for (const ComponentState& state : routes_)
    total += state.route().share * portable_exp(state.log_ratio - highest);
  return idle_ - highest - portable_log(total);
}

std::size_t TiltedPath::importance_row(const ImportanceFunction& guide) const {
  const std::size_t steps = plan_.euler.settings.steps;
  return std::min(step_, steps - 1) * guide.rows / steps;
}

// At a step's start: has the event happened, and which way do the guides point?
void TiltedPath::check_event() {
  const std::size_t steps = plan_.euler.settings.steps;
  stage_ = std::min(step_, steps - 1) * plan_.mixture.stages / steps;
  for (ComponentState& state : routes_) state.enter(stage_);
  if (hit_) return;
  before_hit_ = events_.size();
  if (plan_.defaults == 0) {
    hit_ = block_.systemic_event(0);
    closest_[0] = std::min(closest_[0], block_.mean(0) - plan_.euler.layout.mean.level[0]);
    return;
  }
  std::size_t defaults = 0;
  std::int64_t by_rise = 0;
  std::int64_t by_fall = 0;
  for (std::size_t bank = 0; bank < closest_.size(); ++bank) {
    const bool defaulted = block_.defaulted(bank, 0);
    const double distance = defaulted ? 0 : block_.reserve(bank, 0) - model_.default_levels[bank];
    closest_[bank] = std::min(closest_[bank], distance);
    defaults += static_cast<std::size_t>(defaulted);
    if (defaulted && bank < model_.factor_loadings.size()) {
      by_rise += static_cast<std::int64_t>(model_.factor_loadings[bank] < 0);
      by_fall += static_cast<std::int64_t>(model_.factor_loadings[bank] > 0);
    }
  }
  hit_ = defaults >= plan_.defaults;
  for (ComponentState& state : routes_) {
    state.observe_defaults(by_rise, by_fall);
    const ImportanceFunction& guide = state.route().guide;
    const std::size_t row = importance_row(guide);
    for (std::size_t bank = 0; bank < state.slopes.size(); ++bank) {
      const double distance = block_.reserve(bank, 0) - model_.default_levels[bank];
      state.slopes[bank] =
          closest_[bank] > 0 ? guide.read(guide.slopes, plan_.mixture.classes[bank], row, distance)
                             : 0;
    }
  }
}

double TiltedPath::shortfall() {
  if (hit_) return 0;
  const WatchedCells& cells =
      plan_.defaults > 0 ? plan_.euler.layout.banks : plan_.euler.layout.mean;
  std::vector<double> shares(closest_.size());
  for (std::size_t index = 0; index < shares.size(); ++index) {
    shares[index] =
        closest_[index] > 0 ? closest_[index] / (cells.start[index] - cells.level[index]) : 0;
  }
  // The average over the banks that are nearest, so that each of them counts.
  const auto last =
      shares.begin() + static_cast<std::ptrdiff_t>(std::max<std::size_t>(plan_.defaults, 1));
  std::partial_sort(shares.begin(), last, shares.end());
  return std::accumulate(shares.begin(), last, 0.0) / static_cast<double>(last - shares.begin());
}

void TiltedPath::learn(Channel channel, const Features& values, double surprise,
                       double information) {
  StageStatistics::Score& score = statistics_[stage_].scores[channel];
  for (std::size_t row = 0; row < features; ++row) {
    score.gradient[row] += values[row] * surprise;
    for (std::size_t column = 0; column < features; ++column) {
      score.curvature[row][column] += values[row] * values[column] * information;
    }
  }
}

void TiltedPath::shift_own(std::size_t first_bank, std::size_t count, float* normals) {
  if (hit_) return;
  const std::size_t last = std::min(first_bank + count, model_.banks());
  const auto features_at = [&](const ComponentState& state, std::size_t bank) {
    const double deviation = plan_.euler.layout.own_noise[bank];
    return Features{deviation * influence(bank), 0,
                    state.slopes.empty() ? 0 : deviation * state.slopes[bank]};
  };
  for (std::size_t bank = first_bank; bank < last; ++bank) {
    const Features values = features_at(*own_, bank);
    const float shift = bounded_shift(own_->weighted(own_noise, values));
    float& normal = normals[bank - first_bank];
    if (learns_) learn(own_noise, values, normal, 1);
    normal += shift;
    own_->log_ratio += log_ratio_of(shift, normal);
  }
  for (ComponentState& state : routes_) {
    const double* weights = state.weights(own_noise);
    if (&state == own_ || (weights[0] == 0 && weights[2] == 0)) continue;
    double total = 0;
    for (std::size_t bank = first_bank; bank < last; ++bank) {
      const float shift = bounded_shift(state.weighted(own_noise, features_at(state, bank)));
      total += log_ratio_of(shift, normals[bank - first_bank]);
    }
    state.log_ratio += total;
  }
}

template <typename Effects>
void TiltedPath::shift_row(Channel channel, const Effects& effects, float* normals) {
  if (hit_) return;
  const auto features_at = [&](const ComponentState& state) {
    const std::vector<double>& slopes = state.slopes;
    const double turned = channel == factor_noise && state.has_turned() ? 1 : 0;
    return Features{1 - turned, turned,
                    std::inner_product(slopes.begin(), slopes.end(), effects.begin(), 0.0)};
  };
  const Features values = features_at(*own_);
  if (learns_) learn(channel, values, normals[0], 1);
  std::fill_n(normals, lanes, normals[0] + bounded_shift(own_->weighted(channel, values)));
  for (ComponentState& state : routes_) {
    const float shift = bounded_shift(state.weighted(channel, features_at(state)));
    state.log_ratio += log_ratio_of(shift, normals[0]);
  }
}

void TiltedPath::shift_common(float* normals) {
  shift_row(common_noise, plan_.euler.layout.common_noise, normals);
  if (learns_) statistics_[stage_].common_normals += normals[0];
}

void TiltedPath::shift_factor(float* normals) {
  shift_row(factor_noise, model_.factor_loadings, normals);
}

ShockFilter::Span TiltedPath::span(double intensity) {
  const ReserveSettings& settings = plan_.euler.settings;
  const double end =
      static_cast<double>(step_ + 1) / static_cast<double>(settings.steps) * settings.horizon;
  if (hit_) {
    return {end, is_truncated() ? 0.0 : 1.0, 0, 0, plan_.mixture.external_rate};
  }
  Span own{};
  for (ComponentState& state : routes_) {
    const Span& rates = state.refresh(intensity, events_.size());
    if (&state == own_) own = rates;
  }
  own.end = end;
  return own;
}

void TiltedPath::expose(double events, double elapsed) {
  if (learns_ && !is_truncated()) statistics_[stage_].exposure += events;
  if (hit_) return;
  draws_.time += elapsed;
  for (ComponentState& state : routes_) state.expose(events, elapsed);
}

Features TiltedPath::features_of(const ComponentState& state, std::int32_t bank,
                                 double size) const {
  const MixtureComponent& route = state.route();
  const std::size_t kind = plan_.mixture.classes[bank];
  const double unit = plan_.shocks.sizes[bank];
  Features values{influence(bank) * unit * std::clamp(size, route.reach[0], route.reach[1]),
                  route.contagiousness[stage_ * plan_.classes + kind], 0};
  if (route.guide.rows > 0 && closest_[bank] > 0) {
    const double distance = block_.reserve(bank, 0) + pending_[bank] - model_.default_levels[bank];
    const std::size_t row = importance_row(route.guide);
    values[2] = route.guide.value(kind, row, distance + unit * size) -
                route.guide.value(kind, row, distance);
  }
  return values;
}

// Shocks are proposed at `boost` times their intensity, and one with factor k is kept with chance
// k / boost. The untilted law is given idle proposals too, at (boost - typical) times the
// intensity. The ratio of the two laws then needs only the total intensity's integral, and not each
// bank's.
bool TiltedPath::keeps(const Features& values, std::size_t bin) {
  const double chance = own_->keep_chance(values, bin);
  const bool kept = stream_.uniform() < chance;
  if (!kept) idle_ += portable_log((1 - own_->typical() / own_->boost()) / (1 - chance));
  if (learns_) {
    // Half the seen and half the expected curvature, which keeps a Newton step from overshooting.
    learn(shock_arrivals, values, static_cast<double>(kept) - chance,
          (static_cast<double>(kept) + chance) / 2);
    proposals_.insert(proposals_.end(), {static_cast<double>(stage_), values[0], values[1],
                                         values[2], own_->route().loadings[mark].ratio(bin)});
  }
  return kept;
}

bool TiltedPath::accept(const Proposal& proposal) {
  const bool is_boosted = proposal.origin == Origin::boosted;
  const bool is_thinned = !hit_ && is_boosted && own_->tilts_shocks();
  const bool is_real =
      proposal.bank >= 0 && (proposal.origin != Origin::injected || proposal.immigration > 0);
  if (!is_real) {
    if (is_thinned) idle_ += portable_log(1 + (1 - own_->typical()) / own_->boost());
    // The untilted law has no such proposal.
    if (!is_boosted) idle_ = -infinity;
    return false;
  }
  const BinProposal& usual = is_thinned ? own_->route().loadings[mark] : plan_.untilted[mark];
  const std::size_t bin = (is_boosted ? usual : own_->pending_trigger(mark)->loading).draw(stream_);
  const double size = plan_.mixture.tables[mark].bins[bin].draw(stream_);
  if (is_thinned && !keeps(features_of(*own_, proposal.bank, size), bin)) return false;
  for (ComponentState& state : routes_) {
    if (!hit_) state.observe_shock(proposal, features_of(state, proposal.bank, size), bin);
  }
  const double amount = plan_.shocks.sizes[proposal.bank] * size;
  const ReserveSettings& settings = plan_.euler.settings;
  const double elapsed = proposal.time / settings.horizon * static_cast<double>(settings.steps) -
                         static_cast<double>(step_);
  hits_.push_back({proposal.bank, static_cast<float>(elapsed), amount});
  pending_[proposal.bank] += amount;
  return true;
}

void TiltedPath::arrive() {
  if (hit_) return;
  ++draws_.arrivals;
  for (ComponentState& state : routes_) state.observe_arrival();
}

double TiltedPath::draw(Draw law) {
  const BinnedLaw& table = plan_.mixture.tables[law];
  const std::size_t bin = hit_ ? plan_.untilted[law].draw(stream_) : own_->draw_bin(law, stream_);
  if (!hit_) {
    // A trigger's draw says nothing about the usual ones.
    const bool is_awaited = own_->pending_trigger(law) != nullptr;
    for (ComponentState& state : routes_) state.observe_bin(law, bin);
    if (!is_awaited || own_->pending_trigger(law) != nullptr) {
      ++draws_.counts[law];
      draws_.totals[law] += table.values[bin];
    }
    if (law == factor_row) draws_.row_bin = static_cast<double>(bin);
  }
  return table.bins[bin].draw(stream_);
}

bool TiltedPath::next_span() {
  Moments unused{};
  block_.advance(step_, {hits_.data(), hits_.data() + hits_.size()}, unused, this);
  for (const ShockSchedule::Hit& hit : hits_) pending_[hit.cell] = 0;
  hits_.clear();
  if (learns_) {
    statistics_[stage_].mean = block_.mean(0);
    statistics_[stage_].factor_change += block_.factor().increments()[0];
  }
  ++step_;
  check_event();
  return step_ < plan_.euler.settings.steps && (learns_ || !hit_);
}

}  // namespace hawkesfield
