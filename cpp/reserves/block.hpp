// A few paths of a banking system, moved forward together one step at a time.
#pragma once

#include <memory>

#include "random/normal_rows.hpp"
#include "reserves/barrier_monitor.hpp"
#include "reserves/cascade.hpp"
#include "reserves/failure_log.hpp"
#include "reserves/layout.hpp"
#include "reserves/timed_shocks.hpp"

namespace hawkesfield {

// Everything that the threads of a run share.
struct ReservePlan {
  ReservePlan(std::shared_ptr<const BankModel> system, const ReserveSettings& run,
              const Kernels& code);
  // Moving leaves the layouts where they are.
  ReservePlan(ReservePlan&&) = default;

  std::shared_ptr<const BankModel> owner;
  const BankModel& model;
  ReserveSettings settings;
  TimeGrid grid;
  // By period. All have the slots, the rows and the levels of the first, which is `layout`.
  std::vector<Layout> layouts;
  const Layout& layout;
  const Kernels& kernels;
};

// May change the normals of a block of one path before they are used.
class NoiseTilt {
 public:
  virtual ~NoiseTilt() = default;
  virtual void shift_own(std::size_t first_bank, std::size_t count, float* normals) = 0;
  // These two get a row that repeats one number.
  virtual void shift_common(float* normals) = 0;
  virtual void shift_factor(float* normals) = 0;
};

class Block {
 public:
  Block(const ReservePlan& plan, CancellationToken& cancellation);
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;

  void start(std::uint64_t first_path, std::size_t paths);
  void advance(std::size_t step, ShockSchedule::Hits hits, Moments& moments,
               NoiseTilt* steering = nullptr);

  // For spillovers and terms, between steps: a reserve has jumped, or the sum of a path's has.
  void note_jump(std::size_t cell) {
    if (step_.continuous) banks_.jump_to(cell, reserve_[cell]);
  }
  // A jump has taken a survivor to its level or below.
  void note_failure(std::size_t cell) {
    if (failures_) failures_->note(cell, reserve_[cell]);
    note_jump(cell);
  }
  void move_mean(std::size_t slot, double change_of_sum);

  [[nodiscard]] const ReservePlan& plan() const { return plan_; }
  // The period of the step that is being taken or has just ended, and its layout.
  [[nodiscard]] std::size_t period() const { return period_; }
  [[nodiscard]] const Layout& layout() const { return plan_.layouts[period_]; }
  // Between steps: those that have been taken.
  [[nodiscard]] std::size_t steps_taken() const { return steps_taken_; }
  [[nodiscard]] const std::vector<std::unique_ptr<TermState>>& terms() const { return terms_; }
  [[nodiscard]] const Step& step() const { return step_; }
  [[nodiscard]] std::uint64_t first_path() const { return first_path_; }
  [[nodiscard]] std::size_t paths() const { return paths_; }
  [[nodiscard]] const ShockSchedule& shocks() const { return shocks_; }
  [[nodiscard]] ShockSchedule& shocks() { return shocks_; }
  [[nodiscard]] const FactorPaths& factor() const { return factor_; }
  void follow_factor(std::size_t row) { factor_.follow(row); }
  [[nodiscard]] CancellationToken& cancellation() const { return cancellation_; }
  [[nodiscard]] double mean(std::size_t slot) const { return state_.mean[slot]; }
  // By slot.
  [[nodiscard]] std::array<std::int64_t, lanes> defaults() const;
  [[nodiscard]] double reserve(std::size_t bank, std::size_t slot) const {
    return reserve_[bank * step_.slots + slot];
  }
  [[nodiscard]] bool defaulted(std::size_t bank, std::size_t slot) const {
    return banks_.crossed(bank * step_.slots + slot, reserve(bank, slot));
  }
  // Given the ends of all steps. Where those depend on who has defaulted, they leave no doubt.
  [[nodiscard]] double default_chance(std::size_t bank, std::size_t slot) const {
    if (has_feedback_) return static_cast<double>(defaulted(bank, slot));
    return banks_.chance_crossed(bank * step_.slots + slot, reserve(bank, slot));
  }
  // Only with spillovers, or banks that leave.
  [[nodiscard]] const Cascade& cascade() const { return *cascade_; }
  // These two only on the ratio scale, and the second for a bank that has defaulted.
  [[nodiscard]] const FailureLog* failures() const { return failures_.get(); }
  [[nodiscard]] Waterfall resolve(std::size_t bank, std::size_t slot) const {
    return plan_.model.capital->resolve(bank, failures_->reserve(bank * step_.slots + slot),
                                        plan_.settings.seed, first_path_ + slot);
  }
  [[nodiscard]] bool systemic_event(std::size_t slot) const {
    return mean_.crossed(slot, state_.mean[slot]);
  }

  // Calls visit(bank, slot) for the paths that were asked for, in the order of the banks.
  template <typename Visit>
  void for_each_default(Visit visit) const {
    const std::size_t slots = step_.slots;
    const int shift = __builtin_ctzll(slots);
    const std::uint64_t wanted = UINT64_MAX / ((1U << slots) - 1) * ((1U << paths_) - 1);
    std::size_t first = 0;
    for (const std::uint64_t word : standing()) {
      for (std::uint64_t left = ~word & wanted; left != 0; left &= left - 1) {
        const std::size_t cell = first + __builtin_ctzll(left);
        visit(cell >> shift, cell & (slots - 1));
      }
      first += 64;
    }
  }

 private:
  // A bit for each cell, which is clear if its bank has defaulted.
  const std::vector<std::uint64_t>& standing() const;
  float* merge_normals(NormalRows& source, std::size_t first_row, std::size_t rows);
  float* shared_row(NormalRows& source, std::size_t place);
  void enter_period(std::size_t period);
  void shift_by_terms();
  void between_steps(Moments& moments);
  void move_banks(NoiseTilt* steering);
  void advance_factor(std::size_t step, NoiseTilt* steering);
  void apply_shocks(ShockSchedule::Hits hits);
  void settle(std::size_t step, ShockSchedule::Hits hits, Moments& moments);

  LaneState state_{};
  NormalRows own_normals_;
  NormalRows common_normals_;
  NormalRows factor_normals_;
  NormalRows crossing_normals_;
  const ReservePlan& plan_;
  CancellationToken& cancellation_;
  Aligned<double> reserve_;
  Aligned<double> shifts_;
  // For the coarse run of a coupled pair: the merge_normals normals of the banks, and two shared
  // rows.
  Aligned<float> merged_;
  mutable std::vector<std::uint64_t> standing_;
  BarrierMonitor banks_;
  BarrierMonitor mean_;
  ShockSchedule shocks_;
  FactorPaths factor_;
  TimedShocks timed_;
  std::unique_ptr<LendingMean> lending_mean_;
  std::unique_ptr<Cascade> cascade_;
  std::unique_ptr<FailureLog> failures_;
  bool has_feedback_ = false;
  std::vector<std::unique_ptr<TermState>> terms_;
  // Of the step that has just ended.
  Moments* moments_ = nullptr;
  Step step_{};
  Lookahead ahead_{};
  AdvanceRows advance_rows_ = nullptr;
  SettleRows settle_rows_ = nullptr;
  std::uint64_t first_path_ = 0;
  std::size_t paths_ = 0;
  std::size_t period_ = 0;
  std::size_t steps_taken_ = 0;
};

}  // namespace hawkesfield
