#include "reserves/block.hpp"

#include <stdexcept>
#include <utility>

namespace hawkesfield {
namespace {

std::shared_ptr<const BankModel> checked_model(std::shared_ptr<const BankModel> system,
                                               const ReserveSettings& settings) {
  const BankModel& model = *system;
  const std::size_t banks = model.banks();
  const MarkedShocks& shocks = model.shocks;
  const auto is_whole = [&](const Coefficients& period) {
    return period.lending_rates.size() == banks && period.volatilities.size() == banks &&
           (period.drifts.empty() || period.drifts.size() == banks) &&
           period.lending_weights.size() == model.lending_weights.size() &&
           (period.lending_weights.empty() || period.lending_weights.size() == banks);
  };
  if (banks == 0 || settings.steps == 0 || !is_whole(model) ||
      !std::all_of(model.later.begin(), model.later.end(), is_whole) ||
      model.later.size() != model.breaks.size() || model.default_levels.size() != banks ||
      model.factor_loadings.size() != (model.factor.kind == Factor::Kind::none ? 0 : banks) ||
      (shocks.process && (shocks.process->banks() != banks || shocks.sizes.size() != banks))) {
    throw std::invalid_argument("a system needs a step, a bank, and each parameter for every bank");
  }
  const auto fits = [&](const auto& part) { return part && part->fits(banks); };
  if (!std::all_of(model.spillovers.begin(), model.spillovers.end(), fits) ||
      !std::all_of(model.terms.begin(), model.terms.end(), fits) ||
      (model.capital && !fits(model.capital))) {
    throw std::invalid_argument(
        "spillovers, terms and balance sheets must be for the system's banks");
  }
  return system;
}

std::vector<Layout> layouts_of(const BankModel& model, const ReserveSettings& settings,
                               const TimeGrid& grid) {
  std::vector<Layout> layouts;
  layouts.reserve(grid.periods());
  for (std::size_t period = 0; period < grid.periods(); ++period)
    layouts.emplace_back(model, settings, grid, period, period == 0 ? nullptr : layouts.data());
  return layouts;
}

// Fewer rows stay in the cache from one step to the next.
constexpr std::size_t fewest_rows_to_fetch = 16384;

constexpr std::size_t most_steps_all_at_risk = 16;

Lookahead arrays_by_cell(const Step& step) {
  Lookahead arrays{};
  const auto add = [](auto* list, std::size_t& count, auto... values) {
    ((list[count] = values, count += values != nullptr), ...);
  };
  add(arrays.doubles, arrays.double_arrays, step.reserve);
  if (step.continuous) add(arrays.floats, arrays.float_arrays, step.banks.gap, step.banks.survival);
  if (step.alike) return arrays;
  if (step.banks.level_mask == SIZE_MAX)
    add(arrays.doubles, arrays.double_arrays, step.banks.level);
  add(arrays.doubles, arrays.double_arrays, step.pull, step.loading);
  add(arrays.floats, arrays.float_arrays, step.own_noise, step.common_noise,
      step.banks.bridge_precision);
  return arrays;
}

}  // namespace

ReservePlan::ReservePlan(std::shared_ptr<const BankModel> system, const ReserveSettings& run,
                         const Kernels& code)
    : owner(checked_model(std::move(system), run)),
      model(*owner),
      settings(run),
      grid(run.horizon, run.steps, model.breaks),
      layouts(layouts_of(model, run, grid)),
      layout(layouts.front()),
      kernels(code) {}

Block::Block(const ReservePlan& plan, CancellationToken& cancellation)
    : plan_(plan),
      cancellation_(cancellation),
      reserve_(plan.layout.rows * lanes),
      shifts_(plan.model.any_term(&ReserveTerm::has_shifts) ? reserve_.size() : 0),
      merged_(plan.settings.noise == Noise::coarsened ? reserve_.size() + 2 * lanes : 0),
      standing_((reserve_.size() + 63) / 64),
      banks_(plan.layout.banks, plan.settings.continuous, !plan.settings.continuous),
      mean_(plan.layout.mean, plan.settings.continuous, true),
      shocks_(plan.model.shocks, plan.grid, cancellation),
      factor_(plan.model.factor, plan.settings.steps),
      timed_(plan.model, plan.settings, plan.kernels) {
  const BankModel& model = plan.model;
  const Layout& layout = plan.layout;
  // Under a lending graph the rates here are 0, and the graph sees to the banks that leave.
  const bool leaves_mean = model.leaves && !model.any_term(&ReserveTerm::needs_full_rows);
  if (leaves_mean || !model.lending_weights.empty())
    lending_mean_ = std::make_unique<LendingMean>(model, layout, plan.kernels);
  if (model.leaves || !model.spillovers.empty()) {
    cascade_ = std::make_unique<Cascade>(
        model, layout, plan.kernels, model.leaves ? lending_mean_.get() : nullptr, cancellation);
  }
  if (model.capital) failures_ = std::make_unique<FailureLog>(model, layout.slots);
  has_feedback_ = cascade_ || model.any_term(&ReserveTerm::acts_between_steps);
  step_.target = lending_mean_ ? lending_mean_->means() : state_.mean;
  step_.continuous = plan.settings.continuous;
  step_.exponential = plan.settings.is_exponential();
  step_.slots = layout.slots;
  step_.rows = layout.rows;
  step_.inverse_banks = 1 / static_cast<double>(model.banks());
  step_.starting_mean = layout.mean.start[0];
  step_.reserve = reserve_.data();
  step_.all_at_risk =
      plan.settings.steps <= most_steps_all_at_risk && layout.banks.crossing_correlation.empty();
  step_.factor_increments = factor_.increments();
  step_.state = &state_;
  enter_period(0);
  for (const auto& term : model.terms) terms_.push_back(term->state(*this));
}

void Block::enter_period(std::size_t period) {
  period_ = period;
  const Layout& layout = plan_.layouts[period];
  step_.alike = layout.alike;
  step_.shift = data_or_null(shifts_.empty() ? layout.drift : shifts_);
  step_.shift_mask = layout.drift_mask;
  step_.pull = layout.pull.data();
  step_.own_noise = layout.own_noise.data();
  step_.common_noise = data_or_null(layout.common_noise);
  step_.loading = data_or_null(layout.loading);
  step_.follow = data_or_null(layout.follow);
  step_.amplification = 1 / (1 - layout.mean_follow);
  step_.inverse_strength = layout.inverse_strength;
  step_.bend = data_or_null(layout.bend);
  step_.unpulled = data_or_null(layout.unpulled);
  step_.banks = banks_.barrier(layout.banks);
  step_.mean = mean_.barrier(layout.mean);
  ahead_ = arrays_by_cell(step_);
  advance_rows_ = plan_.kernels.advance_for(step_);
  settle_rows_ = plan_.kernels.settle_for(step_);
  factor_.set_step_length(layout.dt);
  timed_.enter_period(layout);
}

void Block::start(std::uint64_t first_path, std::size_t paths) {
  const Layout& layout = plan_.layout;
  const Kernels& kernels = plan_.kernels;
  const std::size_t steps = plan_.settings.steps * (merged_.empty() ? 1 : 2);
  const BlockPaths block{plan_.settings.seed, first_path, layout.slots};
  first_path_ = first_path;
  paths_ = paths;
  steps_taken_ = 0;
  if (period_ != 0) enter_period(0);
  std::copy(layout.banks.start.begin(), layout.banks.start.end(), reserve_.begin());
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    state_.mean[lane] = step_.starting_mean;
    state_.wanted[lane] = lane < paths ? 1 : 0;
  }
  own_normals_.restart(kernels,
                       lane_generator(kernels, block, Purpose::bank_noise, LaneUse::independent),
                       layout.rows * steps, layout.rows);
  if (!layout.common_noise.empty()) {
    common_normals_.restart(
        kernels, lane_generator(kernels, block, Purpose::common_noise, LaneUse::repeated), steps);
  }
  if (plan_.model.factor.uses_normals()) {
    factor_normals_.restart(
        kernels, lane_generator(kernels, block, Purpose::factor_noise, LaneUse::repeated), steps);
  }
  if (!layout.banks.crossing_correlation.empty()) {
    crossing_normals_.restart(
        kernels, lane_generator(kernels, block, Purpose::shared_crossing, LaneUse::repeated),
        steps);
  }
  if (step_.exponential) timed_.start(block);
  if (!layout.loading.empty()) factor_.start(block);
  banks_.restart(kernels, block, Purpose::bank_crossing);
  mean_.restart(kernels, block, Purpose::mean_crossing);
  // The mean is otherwise looked at only after each step.
  if (step_.starting_mean <= layout.mean.level[0]) std::fill_n(step_.mean.standing, lanes / 8, 0);
  shocks_.draw(kernels, block, paths);
  if (lending_mean_) lending_mean_->start(layout);
  if (failures_) failures_->start();
  if (cascade_) cascade_->start(*this);
  for (const auto& term : terms_) term->start(*this);
  Moments unused{};
  between_steps(unused);
}

void Block::between_steps(Moments& moments) {
  moments_ = &moments;
  if (cascade_) cascade_->spread(*this);
  for (const auto& term : terms_) term->between_steps(*this);
  if (lending_mean_) lending_mean_->update(step_);
  moments_ = nullptr;
}

// The moments already hold the mean as the step left it, and are corrected.
void Block::move_mean(std::size_t slot, double change_of_sum) {
  const double before = state_.mean[slot] - step_.starting_mean;
  const double now = state_.mean[slot] + change_of_sum * step_.inverse_banks;
  const double after = now - step_.starting_mean;
  moments_->sum[slot] += after - before;
  moments_->squares[slot] += after * after - before * before;
  for (std::size_t lane = slot; lane < lanes; lane += step_.slots) {
    state_.mean[lane] = now;
    if (step_.continuous) mean_.jump_to(lane, now);
    if (now <= step_.mean.level[lane]) step_.mean.standing[lane / 8] &= ~(1U << lane % 8);
  }
}

void Block::advance(std::size_t step, ShockSchedule::Hits hits, Moments& moments,
                    NoiseTilt* steering) {
  const Layout& layout = plan_.layout;
  if (step == plan_.grid.first_step(period_ + 1)) {
    enter_period(period_ + 1);
    if (lending_mean_) {
      lending_mean_->enter_period(plan_.layouts[period_]);
      lending_mean_->update(step_);
    }
  }
  if (!layout.common_noise.empty()) {
    float* normals = shared_row(common_normals_, 0);
    if (steering != nullptr) steering->shift_common(normals);
    step_.common_normals = normals;
  }
  if (!layout.loading.empty()) advance_factor(step, steering);
  if (step_.exponential && hits.first != hits.last) timed_.open(step_, hits);
  if (!shifts_.empty()) shift_by_terms();
  move_banks(steering);
  if (step_.exponential) {
    settle(step, hits, moments);
  } else {
    apply_shocks(hits);
    plan_.kernels.close_step(step_, moments);
  }
  steps_taken_ = step + 1;
  between_steps(moments);
  cancellation_.spend(layout.rows + (hits.end() - hits.begin()));
}

void Block::shift_by_terms() {
  const double* so_far = data_or_null(layout().drift);
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (!plan_.model.terms[term]->has_shifts()) continue;
    terms_[term]->add_shifts(*this, so_far, shifts_.data());
    so_far = shifts_.data();
  }
}

void Block::move_banks(NoiseTilt* steering) {
  const Layout& layout = plan_.layout;
  if (!merged_.empty()) {
    float* normals = merge_normals(own_normals_, 2, layout.rows);
    for (std::size_t row = 0; row < layout.rows; row += most_normal_rows) {
      advance_rows_(step_, row, std::min(most_normal_rows, layout.rows - row),
                    normals + row * lanes);
    }
    return;
  }
  for (std::size_t row = 0; row < layout.rows;) {
    const bool fetches =
        layout.rows >= fewest_rows_to_fetch && row + most_normal_rows <= layout.rows;
    ahead_.first_cell = row * lanes;
    const NormalRows::Rows normals =
        own_normals_.take(layout.rows - row, fetches ? &ahead_ : nullptr);
    if (steering != nullptr)
      steering->shift_own(row * lanes, normals.count * lanes, normals.values);
    advance_rows_(step_, row, normals.count, normals.values);
    row += normals.count;
  }
}

// The noise of two steps of a run with twice as many, as that of one step.
float* Block::merge_normals(NormalRows& source, std::size_t first_row, std::size_t rows) {
  constexpr float root_of_half = 0.70710678F;
  float* merge_normals = merged_.data() + first_row * lanes;
  std::fill_n(merge_normals, rows * lanes, 0);
  for (std::size_t done = 0; done < 2 * rows;) {
    const std::size_t row = done % rows;
    const NormalRows::Rows normals = source.take(rows - row);
    for (std::size_t at = 0; at < normals.count * lanes; ++at)
      merge_normals[row * lanes + at] += root_of_half * normals.values[at];
    done += normals.count;
  }
  return merge_normals;
}

float* Block::shared_row(NormalRows& source, std::size_t place) {
  return merged_.empty() ? source.take(1).values : merge_normals(source, place, 1);
}

void Block::settle(std::size_t step, ShockSchedule::Hits hits, Moments& moments) {
  const bool is_hit = hits.first != hits.last;
  if (step_.banks.crossing_correlation != nullptr)
    step_.crossing_normals = crossing_normals_.take(1).values;
  if (lending_mean_) {
    lending_mean_->close_exponential_step(step_, hits, moments);
  } else {
    if (is_hit) timed_.land(step_);
    for (const auto& term : terms_) term->correct_step(*this);
    plan_.kernels.close_exponential_step(step_, moments);
  }
  settle_rows_(step_);
  if (is_hit) timed_.cross(step_, step, factor_.variances(), failures_.get());
  if (failures_ && !step_.continuous)
    failures_->note_shocks(hits, reserve_.data(), banks_, plan_.layout.banks);
}

void Block::advance_factor(std::size_t step, NoiseTilt* steering) {
  float* normals = plan_.model.factor.uses_normals() ? shared_row(factor_normals_, 1) : nullptr;
  if (steering != nullptr && normals != nullptr) steering->shift_factor(normals);
  factor_.advance(step, normals);
  banks_.add_factor_variance(factor_.variances());
  mean_.add_factor_variance(factor_.variances());
}

const std::vector<std::uint64_t>& Block::standing() const {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bytes of bits are read as words");
  std::fill(standing_.begin(), standing_.end(), UINT64_MAX);
  auto* bits = reinterpret_cast<std::uint8_t*>(standing_.data());
  if (!step_.continuous) std::copy_n(step_.banks.standing, reserve_.size() / 8, bits);
  plan_.kernels.clear_defaulted(step_, bits);
  const std::size_t cells = plan_.model.banks() * step_.slots;
  if (cells % 64 != 0) standing_.back() |= UINT64_MAX << cells % 64;
  return standing_;
}

std::array<std::int64_t, lanes> Block::defaults() const {
  std::array<std::int64_t, lanes> defaults{};
  for_each_default([&](std::size_t /*bank*/, std::size_t slot) { ++defaults[slot]; });
  return defaults;
}

void Block::apply_shocks(ShockSchedule::Hits hits) {
  for (const ShockSchedule::Hit& hit : hits) {
    reserve_[hit.cell] += hit.amount;
    state_.shocks[hit.cell % lanes] += hit.amount;
  }
  if (failures_) failures_->note_shocks(hits, reserve_.data(), banks_, plan_.layout.banks);
  if (!step_.continuous) return;
  // A second pass, because a bank's shocks of one step act together.
  for (const ShockSchedule::Hit& hit : hits) banks_.jump_to(hit.cell, reserve_[hit.cell]);
}

}  // namespace hawkesfield
