#include "tails/tilted_path.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace hawkesfield {
namespace {

// No probability that a double can hold needs more in one step.
float bounded_shift(double shift) { return static_cast<float>(std::clamp(shift, -20.0, 20.0)); }

// So that a bank's number is its index in every array of the layout.
EulerSettings one_at_a_time(EulerSettings settings) {
  settings.most_slots = 1;
  settings.condenses = false;
  return settings;
}

}  // namespace

TailPlan::TailPlan(BankModel system, const EulerSettings& run, const Kernels& code,
                   std::size_t wanted, Tilt change)
    : shocks(std::exchange(system.shocks, MarkedShocks())),
      euler(std::make_shared<BankModel>(std::move(system)), one_at_a_time(run), code),
      defaults(wanted),
      tilt(std::move(change)) {
  const std::size_t banks = euler.model.banks();
  const std::size_t classes = tilt.influence.size() / run.steps;
  const auto unknown = [&](std::int32_t kind) { return static_cast<std::size_t>(kind) >= classes; };
  const Guide& guide = tilt.guide;
  const std::size_t table = classes * guide.rows * guide.nodes;
  if (defaults > banks || tilt.classes.size() != banks ||
      tilt.contagiousness.size() != tilt.stages() * classes ||
      std::any_of(tilt.classes.begin(), tilt.classes.end(), unknown) || tilt.stages() == 0 ||
      tilt.typical.size() != tilt.stages() ||
      tilt.weights.size() != tilt.stages() * channels * features || guide.values.size() != table ||
      guide.slopes.size() != table ||
      (defaults > 0 && (guide.nodes < 2 || guide.rows == 0 || guide.spacings.size() != classes))) {
    throw std::invalid_argument("a tilt does not match its system");
  }
}

TiltedPath::TiltedPath(const TailPlan& plan, bool learns, Pulse& pulse)
    : block_(plan.euler, pulse),
      plan_(plan),
      model_(plan.euler.model),
      learns_(learns),
      classes_(plan.tilt.influence.size() / plan.euler.settings.steps),
      pending_(model_.banks()),
      slopes_(model_.banks()) {
  const ShockWindow window{plan.euler.settings.horizon, plan.shocks.max_events};
  if (plan.shocks.process) sampler_ = plan.shocks.process->sampler(window, pulse);
}

void TiltedPath::simulate(std::uint64_t path) {
  const std::uint64_t seed = plan_.euler.settings.seed;
  block_.start(path, 1);
  draws_ = Stream(seed, path, Purpose::shock_marks);
  closest_.assign(plan_.defaults > 0 ? model_.banks() : 1, infinity);
  statistics_.assign(learns_ ? plan_.tilt.stages() : 0, {});
  proposals_.clear();
  events_.clear();
  step_ = 0;
  proposed_ = 0;
  hit_ = false;
  log_weight_ = 0;
  look();
  if (sampler_) {
    sampler_->simulate_filtered(Stream(seed, path, Purpose::shock_times), events_, *this);
  } else {
    while (next_span()) {
    }
  }
}

// At a step's start: has the event happened, and which way does the guide point?
void TiltedPath::look() {
  const Guide& guide = plan_.tilt.guide;
  const std::size_t steps = plan_.euler.settings.steps;
  stage_ = std::min(step_, steps - 1) * plan_.tilt.stages() / steps;
  row_ = std::min(step_, steps - 1) * guide.rows / steps;
  boost_ = hit_ || proposed_ > plan_.tilt.most_proposals ? 1 : plan_.tilt.boosts[stage_];
  if (hit_) return;
  if (plan_.defaults == 0) {
    hit_ = block_.systemic_event(0);
    closest_[0] = std::min(closest_[0], block_.mean(0) - plan_.euler.layout.mean.level[0]);
    return;
  }
  std::size_t defaults = 0;
  for (std::size_t bank = 0; bank < slopes_.size(); ++bank) {
    const bool defaulted = block_.defaulted(bank, 0);
    const double distance = defaulted ? 0 : block_.reserve(bank, 0) - model_.default_levels[bank];
    slopes_[bank] =
        defaulted ? 0 : guide.read(guide.slopes, plan_.tilt.classes[bank], row_, distance);
    closest_[bank] = std::min(closest_[bank], distance);
    defaults += static_cast<std::size_t>(defaulted);
  }
  hit_ = defaults >= plan_.defaults;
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

double TiltedPath::weighted(Channel channel, const Features& values) const {
  const double* weights = &plan_.tilt.weights[(stage_ * channels + channel) * features];
  return weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2];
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
  const Aligned<float>& deviations = plan_.euler.layout.own_noise;
  double log_weight = 0;
  for (std::size_t bank = first_bank; bank < std::min(first_bank + count, slopes_.size()); ++bank) {
    const Features values{deviations[bank] * influence(bank), 0, deviations[bank] * slopes_[bank]};
    const float shift = bounded_shift(weighted(own_noise, values));
    const double normal = normals[bank - first_bank];
    if (learns_) learn(own_noise, values, normal, 1);
    log_weight -= shift * (normal + 0.5 * shift);
    normals[bank - first_bank] += shift;
  }
  log_weight_ += log_weight;
}

void TiltedPath::shift_row(Channel channel, double guide, float* normals) {
  if (hit_) return;
  const Features values{1, 0, guide};
  const float shift = bounded_shift(weighted(channel, values));
  if (learns_) learn(channel, values, normals[0], 1);
  log_weight_ -= shift * (normals[0] + 0.5 * shift);
  std::fill_n(normals, lanes, normals[0] + shift);
}

void TiltedPath::shift_common(float* normals) {
  const Aligned<float>& deviations = plan_.euler.layout.common_noise;
  shift_row(common_noise,
            std::inner_product(slopes_.begin(), slopes_.end(), deviations.begin(), 0.0), normals);
  if (learns_) statistics_[stage_].common_normals += normals[0];
}

void TiltedPath::shift_factor(float* normals) {
  const std::vector<double>& loadings = model_.factor_loadings;
  shift_row(factor_noise, std::inner_product(slopes_.begin(), slopes_.end(), loadings.begin(), 0.0),
            normals);
}

ShockFilter::Span TiltedPath::span() const {
  const EulerSettings& settings = plan_.euler.settings;
  const double share = static_cast<double>(step_ + 1) / static_cast<double>(settings.steps);
  return {share * settings.horizon, tilts_shocks() ? boost_ : 1};
}

// Shocks are proposed at `boost` times their intensity, and one with factor k is kept with chance
// k / boost. The untilted law is given idle proposals too, at (boost - typical) times the
// intensity. The ratio of the two laws then needs only the total intensity's integral, and not each
// bank's.
void TiltedPath::expose(double events) {
  if (learns_) statistics_[stage_].exposure += events;
  if (tilts_shocks()) log_weight_ += (plan_.tilt.typical[stage_] - 1) * events;
}

void TiltedPath::discard() {
  if (tilts_shocks()) {
    log_weight_ += portable_log(1 + (1 - plan_.tilt.typical[stage_]) / boost_);
  }
}

bool TiltedPath::accept(std::int32_t bank) {
  const Tilt& tilt = plan_.tilt;
  const double amount = plan_.shocks.sizes[bank] * plan_.shocks.marks.draw(draws_);
  if (tilts_shocks()) {
    Features values{influence(bank) * amount,
                    tilt.contagiousness[stage_ * classes_ + tilt.classes[bank]], 0};
    if (plan_.defaults > 0 && !block_.defaulted(bank, 0)) {
      const double distance =
          block_.reserve(bank, 0) + pending_[bank] - model_.default_levels[bank];
      values[2] = tilt.guide.value(tilt.classes[bank], row_, distance + amount) -
                  tilt.guide.value(tilt.classes[bank], row_, distance);
    }
    const bool is_runaway = ++proposed_ > tilt.most_proposals;
    const double factor = is_runaway ? 1 : portable_exp(weighted(shock_arrivals, values));
    const double chance = std::clamp(factor / boost_, 1e-12, 0.8);
    const bool kept = draws_.uniform() < chance;
    log_weight_ +=
        portable_log((kept ? 1 / chance : (boost_ - tilt.typical[stage_]) / (1 - chance)) / boost_);
    if (learns_) {
      // Half the seen and half the expected curvature, which keeps a Newton step from overshooting.
      learn(shock_arrivals, values, static_cast<double>(kept) - chance,
            (static_cast<double>(kept) + chance) / 2);
      if (!is_runaway)
        proposals_.insert(proposals_.end(),
                          {static_cast<double>(stage_), values[0], values[1], values[2]});
    }
    if (!kept) return false;
  }
  hits_.push_back({bank, amount});
  pending_[bank] += amount;
  return true;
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
  look();
  return step_ < plan_.euler.settings.steps && (learns_ || !hit_);
}

}  // namespace hawkesfield
