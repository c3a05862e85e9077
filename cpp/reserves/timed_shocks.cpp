#include "reserves/timed_shocks.hpp"

#include <algorithm>
#include <cmath>

namespace hawkesfield {
namespace {

// Beyond this, exp(-exponent) is below what a survival in single precision can hold.
constexpr double harmless_exponent = 17.4;

double time_of(const ShockSchedule::Hit& hit) { return std::clamp<double>(hit.elapsed, 0, 1); }

// The chance that a bridge with the variance v stays positive between the gaps a and b:
//
//   1 - exp(-2 a b / v * max(1 + bow / sqrt(v) * R(z), 1 / 4)),   z = (a + b) / sqrt(v)
//
// R(z) = (1 + 0.56 z) / (0.8 + z (1 + 0.56 z)) stands for Mills' ratio, as in
// bridge_drift_correction. `rise` and `below` are its two parts times sqrt(v) and v, which saves a
// division.
double survival_chance(double from, double to, double variance, double bow) {
  if (from * to >= 2 * harmless_exponent * variance) return 1;
  const double rise = std::sqrt(variance) + 0.56 * (from + to);
  const double below = 0.8 * variance + (from + to) * rise;
  const double exponent =
      2 * from * to * std::max(below + bow * rise, 0.25 * below) / (below * variance);
  return exponent < harmless_exponent ? 1 - portable_exp(-exponent) : 1;
}

}  // namespace

TimedShocks::TimedShocks(const BankModel& model, const ReserveSettings& settings,
                         const Kernels& kernels)
    : model_(model),
      kernels_(kernels),
      continuous_(settings.continuous),
      inverse_banks_(1 / static_cast<double>(model.banks())),
      sign_(settings.noise_sign()),
      mean_loading_(average(model.factor_loadings)) {
  for (ShockedCell& mean : means_) mean.first_hit = none;
}

void TimedShocks::enter_period(const Layout& layout) {
  layout_ = &layout;
  shift_ = __builtin_ctzll(layout.slots);
  const double strength = layout.mean_strength;
  pull_per_loss_ = strength > 1e-100 ? inverse_banks_ / MeanReversion(strength).follow : 0;
}

void TimedShocks::start(const BlockPaths& paths) {
  for (std::size_t slot = 0; continuous_ && slot < paths.count; ++slot) {
    keys_[slot] = PathId{paths.seed, paths.first + slot}.key(Purpose::shock_bridges);
  }
}

// Each bank has its own numbers in each step, so that models on the same paths stay paired where
// their other shocks differ.
Stream TimedShocks::stream_for(std::size_t slot, std::size_t index, std::size_t member) const {
  return keyed_stream(keys_[slot], (index << 32) + member);
}

void TimedShocks::open(const Step& step, ShockSchedule::Hits hits) {
  hits_ = hits;
  if (!continuous_) return;
  if (places_.empty()) places_.assign(layout_->rows * lanes, none);
  for (const ShockedCell& bank : banks_) places_[bank.cell] = none;
  for (const std::size_t slot : slots_) means_[slot].first_hit = none;
  banks_.clear();
  slots_.clear();
  notes_.clear();
  for (const ShockSchedule::Hit& hit : hits) {
    const auto at = static_cast<std::int32_t>(notes_.size());
    const std::int32_t slot = hit.cell & static_cast<std::int32_t>(step.slots - 1);
    const double left =
        hit.amount *
        MeanReversion(layout_->strength(hit.cell >> shift_) * (1 - time_of(hit))).kept();
    notes_.push_back({{none, none}, left, 0});
    if (places_[hit.cell] == none) {
      places_[hit.cell] = static_cast<std::int32_t>(banks_.size());
      banks_.push_back(
          {hit.cell, at, at, step.banks.survival[hit.cell], step.reserve[hit.cell], 0, 0, 0});
    }
    if (means_[slot].first_hit == none) {
      slots_.push_back(slot);
      targets_[slot] = step.target[slot];
      means_[slot] = {slot, at, at, step.mean.survival[slot], step.state->mean[slot], 0, 0, 0};
    }
    const auto add = [&](ShockedCell& struck, std::size_t chain) {
      notes_[struck.last_hit].next[chain] = at;
      notes_[at].next[chain] = none;
      struck.last_hit = at;
      struck.total += hit.amount;
      struck.losses += std::min(hit.amount, 0.0);
      struck.left += left;
    };
    add(banks_[places_[hit.cell]], 0);
    add(means_[slot], 1);
  }
}

// A shock moves the mean at once, and the banks follow for the rest of the step. With one lending
// rate that is exact.
void TimedShocks::land(const Step& step) {
  LaneState& state = *step.state;
  const double followed = layout_->mean_follow * static_cast<double>(model_.banks());
  for (const ShockSchedule::Hit& hit : hits_) {
    const double rest = 1 - time_of(hit);
    const double strength = layout_->strength(hit.cell >> shift_);
    const double lost = MeanReversion(strength * rest).lost;
    const double pull = hit.amount * pull_per_loss_ *
                        (layout_->alike ? lost : MeanReversion(layout_->mean_strength * rest).lost);
    const std::size_t lane = static_cast<std::size_t>(hit.cell) % lanes;
    step.reserve[hit.cell] += hit.amount * (1 - lost);
    state.sum[lane] += followed * pull - hit.amount * lost;
    state.jumps[lane] += hit.amount * inverse_banks_;
    state.pulls[lane] += pull;
  }
}

void TimedShocks::draw_shared_bridges(std::size_t index) {
  for (const std::size_t slot : slots_) {
    Stream stream = stream_for(slot, index, model_.banks() + 1);
    double time = 0;
    double bridge = 0;
    for (std::int32_t at = means_[slot].first_hit; at != none; at = notes_[at].next[1]) {
      const double next = time_of(hits_.first[at]);
      if (next > time) {
        const double rest = (1 - next) / (1 - time);
        bridge = bridge * rest + std::sqrt((next - time) * rest) * stream.normal();
        time = next;
      }
      notes_[at].shared = bridge;
    }
  }
}

// Draws the reserve at each of its shocks, given both ends of the step, and bridges the pieces.
//
// The offset Y from the mean is an Ornstein-Uhlenbeck process. Over the stretches before and after
// a shock it keeps the shares k1 and k2, and gains the variances v1 (`early`) and v2 (`late`) per
// unit of its pulled variance rate. Given Y0 at the last shock and Y1 at the step's end, it is
// normal at this shock, with
//
//   mean = (k1 v2 Y0 + k2 v1 Y1) / (v2 + k2^2 v1),   variance = v1 v2 / (v2 + k2^2 v1).
//
// Y1 is `last_offset`, which leaves out the shocks still to come. The noise that lending does not
// pull adds a Brownian bridge's t1 t2 / (t1 + t2), for stretches of the lengths t1 and t2.
TimedShocks::Crossing TimedShocks::crossing_of(const ShockedCell& struck,
                                               const BridgeParameters& course, double mean_end,
                                               Stream stream) const {
  double mean = course.chain == 0 ? targets_[struck.cell & (layout_->slots - 1)] : struck.start;
  const double slope = mean_end - struck.total * inverse_banks_ - mean;
  double offset = struck.start - mean;
  double last_offset = course.end - mean_end - course.apart * struck.left;
  double gap = struck.start - course.level;
  double time = 0;
  double shared = 0;
  double stays = 1;
  const double variance = course.pulled_variance + course.free_variance;
  const double unpulled = variance > 0 ? course.free_variance / variance : 1;
  const auto bridge_to = [&](double next_gap, double length, const MeanReversion& pull) {
    const double room = mean - course.level - unpulled * (gap + next_gap) / 2;
    const double spread = course.free_variance + course.pulled_variance * pull.bridge_variance();
    stays *= survival_chance(gap, next_gap, spread * length, pull.bend() * room * course.apart);
  };
  MeanReversion after(course.strength);
  for (std::int32_t at = struck.first_hit; at != none; at = notes_[at].next[course.chain]) {
    const ShockSchedule::Hit& hit = hits_.first[at];
    const double length = time_of(hit) - time;
    if (length > 0) {
      const double rest = 1 - time_of(hit);
      const MeanReversion before(course.strength * length);
      after = MeanReversion(course.strength * rest);
      const double early = before.variance() * length;
      const double late = after.variance() * rest;
      const double weight = 1 / (late + after.kept() * after.kept() * early);
      const double straight = rest / (1 - time);
      double normal = stream.normal();
      if (course.crossing_correlation != 0 && rest > 0) {
        normal = std::sqrt(1 - course.crossing_correlation * course.crossing_correlation) * normal +
                 course.crossing_correlation * (notes_[at].shared - shared * straight) /
                     std::sqrt(length * straight);
      }
      offset = (before.kept() * late * offset + after.kept() * early * last_offset) * weight +
               sign_ * normal *
                   std::sqrt(course.pulled_variance * early * late * weight +
                             course.free_variance * length * straight);
      mean += slope * length;
      const double next_gap = mean + offset - course.level;
      if (next_gap <= 0) return {1};
      bridge_to(next_gap, length, before);
      time = time_of(hit);
      shared = notes_[at].shared;
    }
    offset += course.apart * hit.amount;
    last_offset += course.apart * notes_[at].left;
    mean += hit.amount * inverse_banks_;
    gap = mean + offset - course.level;
    // Shocks of one instant act together.
    const std::int32_t next = notes_[at].next[course.chain];
    if (gap <= 0 && (next == none || time_of(hits_.first[next]) > time)) return {1, stays, gap};
  }
  if (course.end <= course.level) return {1};
  bridge_to(course.end - course.level, 1 - time, after);
  return {1 - stays};
}

// In place of what the kernel found, which knows nothing of the shocks.
void TimedShocks::note_chance(const ShockedCell& struck, float* survival, double chance,
                              double crossing_correlation, float shared) {
  *survival = struck.survival;
  if (crossing_correlation == 0) {
    *survival *= static_cast<float>(1 - chance);
    return;
  }
  survivals_.push_back(survival);
  chances_.push_back(static_cast<float>(chance));
  correlations_.push_back(static_cast<float>(crossing_correlation));
  shared_.push_back(shared);
}

// Most reserves stay far from their level even if all their losses come first.
bool TimedShocks::is_safe(const ShockedCell& struck, double scale, double end, double level,
                          float bridge_precision) {
  if (struck.total == 0 && struck.losses == 0) return true;
  const double gap =
      std::min(struck.start, end - struck.total * scale) + struck.losses * scale - level;
  return gap > 0 && gap * gap * bridge_precision * detail::ln2 > harmless_exponent;
}

void TimedShocks::cross_banks(const Step& step, std::size_t index, const float* factor_variances,
                              FailureLog* failures) {
  const bool is_correlated = step.banks.crossing_correlation != nullptr;
  for (const ShockedCell& struck : banks_) {
    const auto cell = static_cast<std::size_t>(struck.cell);
    const std::size_t bank = cell >> shift_;
    const std::size_t slot = cell & (step.slots - 1);
    const std::size_t place = step.alike ? slot : cell;
    const double level = layout_->banks.level_of(cell);
    const double mean = step.target[slot];
    // A mean below the level could pull a bank through it.
    const double lowest = std::min(step.reserve[cell], mean + struck.total);
    if (struck.survival == 0 ||
        is_safe(struck, 1, lowest, level, step.banks.bridge_precision[place]))
      continue;
    const double sigma = layout_->coefficients.volatilities[bank];
    const double loading = step.loading == nullptr ? 0 : model_.factor_loadings[bank];
    const double pulled = pulled_variance_rate(model_, layout_->coefficients, bank) * layout_->dt;
    const double free = std::max(sigma * sigma * layout_->dt - pulled, 0.0) +
                        loading * loading * factor_variances[slot];
    const double crossing_correlation = is_correlated ? step.banks.crossing_correlation[place] : 0;
    const double strength = model_.banks() > 1 ? layout_->strength(bank) : 0;
    const BridgeParameters course{0,
                                  step.reserve[cell],
                                  level,
                                  strength,
                                  pulled,
                                  free,
                                  crossing_correlation,
                                  1 - inverse_banks_};
    const Crossing crossing = crossing_of(struck, course, mean, stream_for(slot, index, bank));
    if (failures != nullptr &&
        struck.survival * crossing.reaches_shock >= step.banks.threshold[cell] && crossing.gap < 0)
      failures->note(cell, level + crossing.gap);
    note_chance(struck, step.banks.survival + cell, crossing.chance, crossing_correlation,
                is_correlated ? step.crossing_normals[slot] : 0);
  }
}

void TimedShocks::cross_means(const Step& step, std::size_t index, const float* factor_variances) {
  const bool is_correlated = step.banks.crossing_correlation != nullptr;
  for (const std::size_t slot : slots_) {
    const ShockedCell& struck = means_[slot];
    const double mean = step.state->mean[slot];
    const double level = layout_->mean.level[0];
    if (struck.survival == 0 ||
        is_safe(struck, inverse_banks_, mean, level, step.mean.bridge_precision[slot])) {
      continue;
    }
    const double free =
        layout_->mean_variance + mean_loading_ * mean_loading_ * factor_variances[slot];
    const double crossing_correlation = is_correlated ? step.mean.crossing_correlation[slot] : 0;
    const BridgeParameters course{1, mean, level, 0, 0, free, crossing_correlation, 0};
    note_chance(struck, step.mean.survival + slot,
                crossing_of(struck, course, mean, stream_for(slot, index, model_.banks())).chance,
                crossing_correlation, is_correlated ? step.crossing_normals[slot] : 0);
  }
}

void TimedShocks::cross(const Step& step, std::size_t index, const float* factor_variances,
                        FailureLog* failures) {
  if (!continuous_) return;
  if (step.banks.crossing_correlation != nullptr) draw_shared_bridges(index);
  cross_banks(step, index, factor_variances, failures);
  cross_means(step, index, factor_variances);
  if (survivals_.empty()) return;
  for (std::vector<float>* list : {&chances_, &correlations_, &shared_})
    list->resize(survivals_.size() + lanes);
  kernels_.conditional_crossing_chances(chances_.data(), correlations_.data(), shared_.data(),
                                        survivals_.size());
  for (std::size_t at = 0; at < survivals_.size(); ++at) *survivals_[at] *= 1 - chances_[at];
  survivals_.clear();
  for (std::vector<float>* list : {&chances_, &correlations_, &shared_}) list->clear();
}

}  // namespace hawkesfield
