// One path under a tilt, with its likelihood ratio. The tilt ends as soon as the event has
// happened.
#pragma once

#include <vector>

#include "reserves/block.hpp"
#include "tails/tilt.hpp"

namespace hawkesfield {

struct TailPlan {
  TailPlan(BankModel system, const EulerSettings& run, const Kernels& code, std::size_t wanted,
           Tilt change);

  // The shocks stand apart, because they are drawn as the path unfolds.
  MarkedShocks shocks;
  EulerPlan euler;
  // At least this many defaults, or 0 for the systemic event.
  std::size_t defaults;
  Tilt tilt;
};

// What the search for a tilt learns from one stage of one path.
struct StageStatistics {
  // The gradient of the path's log-likelihood in the weights, and its curvature.
  struct Score {
    Features gradient;
    std::array<Features, features> curvature;
  };
  std::array<Score, channels> scores;
  // The mean reserve at the stage's end, and totals over the stage.
  double mean;
  double common_normals;
  double factor_change;
  double exposure;
};

class TiltedPath : private Steering, private ShockFilter {
 public:
  // A path that `learns` runs on to the horizon, and keeps statistics.
  TiltedPath(const TailPlan& plan, bool learns, Pulse& pulse);

  void simulate(std::uint64_t path);

  [[nodiscard]] bool hit() const { return hit_; }
  [[nodiscard]] double log_weight() const { return log_weight_; }
  // The share of the way to the event that was left at best, or 0 after a hit.
  double shortfall();
  [[nodiscard]] const std::vector<StageStatistics>& statistics() const { return statistics_; }
  // The stage and the features of each proposed shock.
  [[nodiscard]] const std::vector<double>& proposals() const { return proposals_; }

 private:
  void shift_own(std::size_t first_bank, std::size_t count, float* normals) override;
  void shift_common(float* normals) override;
  void shift_factor(float* normals) override;

  [[nodiscard]] Span span() const override;
  void expose(double events) override;
  bool accept(std::int32_t bank) override;
  void discard() override;
  bool next_span() override;

  void look();
  void shift_row(Channel channel, double guide, float* normals);
  [[nodiscard]] double weighted(Channel channel, const Features& values) const;
  void learn(Channel channel, const Features& values, double surprise, double information);
  [[nodiscard]] bool tilts_shocks() const { return !hit_ && boost_ != 1; }
  [[nodiscard]] double influence(std::size_t bank) const {
    return plan_.tilt.influence[step_ * classes_ + plan_.tilt.classes[bank]];
  }

  Block block_;
  const TailPlan& plan_;
  const BankModel& model_;
  bool learns_;
  std::size_t classes_;
  std::unique_ptr<ShockSampler> sampler_;
  EventList events_;
  Stream draws_{{}};
  std::vector<ShockSchedule::Hit> hits_;
  // By bank.
  std::vector<double> pending_;
  std::vector<double> slopes_;
  std::vector<double> closest_;
  std::vector<StageStatistics> statistics_;
  std::vector<double> proposals_;
  std::size_t step_ = 0;
  std::size_t stage_ = 0;
  std::size_t row_ = 0;
  std::size_t proposed_ = 0;
  double boost_ = 1;
  bool hit_ = false;
  double log_weight_ = 0;
};

}  // namespace hawkesfield
