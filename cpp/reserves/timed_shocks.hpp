// The shocks of an exponential step, each at its own time. A bank that is hit is watched from shock
// to shock, so that it has defaulted even if it recovers before the step ends.
#pragma once

#include <array>
#include <vector>

#include "reserves/failure_log.hpp"
#include "reserves/layout.hpp"
#include "reserves/mean_reversion.hpp"

namespace hawkesfield {

class TimedShocks {
 public:
  TimedShocks(const BankModel& model, const ReserveSettings& settings, const Kernels& kernels);

  void enter_period(const Layout& layout);
  void start(const BlockPaths& paths);
  // The three are called in turn: before the banks move, before the mean does, and at the end.
  void open(const Step& step, ShockSchedule::Hits hits);
  void land(const Step& step);
  void cross(const Step& step, std::size_t index, const float* factor_variances,
             FailureLog* failures);

 private:
  static constexpr std::int32_t none = -1;

  // A bank on one path, or the path's mean, that is hit in this step.
  struct ShockedCell {
    std::int32_t cell;
    std::int32_t first_hit;
    std::int32_t last_hit;
    float survival;
    double start;
    // Of its shocks: the total, the losses alone, and what lending has left of them by the end.
    double total;
    double losses;
    double left;
  };
  struct Note {
    // The next hit of its bank, and of its path.
    std::array<std::int32_t, 2> next;
    double left;
    // The standard Brownian bridge of the path's shared noise.
    double shared;
  };
  // What a reserve does between its shocks. Time counts in steps.
  struct BridgeParameters {
    std::size_t chain;
    double end;
    double level;
    double strength;
    double pulled_variance;
    double free_variance;
    double crossing_correlation;
    // The share of a shock that sets it apart from the mean.
    double apart;
  };

  struct Crossing {
    double chance;
    // If a shock took it through: the chance that noise had not done so before, and the gap left.
    double reaches_shock = 0;
    double gap = 0;
  };

  static bool is_safe(const ShockedCell& struck, double scale, double end, double level,
                      float bridge_precision);
  void cross_banks(const Step& step, std::size_t index, const float* factor_variances,
                   FailureLog* failures);
  void cross_means(const Step& step, std::size_t index, const float* factor_variances);
  void draw_shared_bridges(std::size_t index);
  [[nodiscard]] Stream stream_for(std::size_t slot, std::size_t index, std::size_t member) const;
  [[nodiscard]] Crossing crossing_of(const ShockedCell& struck, const BridgeParameters& course,
                                     double mean_end, Stream stream) const;
  void note_chance(const ShockedCell& struck, float* survival, double chance,
                   double crossing_correlation, float shared);

  const BankModel& model_;
  const Layout* layout_ = nullptr;
  const Kernels& kernels_;
  bool continuous_;
  double inverse_banks_;
  double sign_;
  double pull_per_loss_ = 0;
  double mean_loading_;
  int shift_ = 0;
  ShockSchedule::Hits hits_{};
  std::array<std::uint64_t, lanes> keys_{};
  // By cell, its place in `banks_`.
  std::vector<std::int32_t> places_;
  std::vector<ShockedCell> banks_;
  std::array<ShockedCell, lanes> means_{};
  // By slot: the mean that pulled the banks at the step's start.
  std::array<double, lanes> targets_{};
  std::vector<std::size_t> slots_;
  std::vector<Note> notes_;
  // Crossings that wait for their shared normal.
  std::vector<float*> survivals_;
  std::vector<float> chances_;
  std::vector<float> correlations_;
  std::vector<float> shared_;
};

}  // namespace hawkesfield
