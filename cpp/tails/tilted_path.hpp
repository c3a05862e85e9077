// One path of a mixture of tilts, with its likelihood ratio. All tilts end as soon as the event has
// happened.
#pragma once

#include <vector>

#include "tails/component_state.hpp"
#include "tails/tail_plan.hpp"

namespace hawkesfield {

// What the search for a route learns from one stage of one path.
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

// And from the whole path, up to the event.
struct DrawStatistics {
  std::array<double, laws> counts;
  std::array<double, laws> totals;
  double arrivals;
  double time;
  double row_bin;
};

class TiltedPath : private NoiseTilt, private ShockFilter {
 public:
  // A path that `learns` runs on to the horizon, and keeps statistics.
  TiltedPath(const TailPlan& plan, bool learns, CancellationToken& cancellation);

  void simulate(std::uint64_t path);

  [[nodiscard]] bool hit() const { return hit_; }
  [[nodiscard]] std::ptrdiff_t route() const { return own_ - routes_.data(); }
  // Against the whole mixture.
  [[nodiscard]] double log_weight() const;
  [[nodiscard]] double idle() const { return idle_; }
  // The share of the way to the event that was left at best, or 0 after a hit.
  double shortfall();
  [[nodiscard]] const std::vector<ComponentState>& routes() const { return routes_; }
  [[nodiscard]] const std::vector<StageStatistics>& statistics() const { return statistics_; }
  [[nodiscard]] const DrawStatistics& draws() const { return draws_; }
  // Of each boosted proposal: its stage, its features, and the loading of its mark.
  [[nodiscard]] const std::vector<double>& proposals() const { return proposals_; }
  static constexpr std::size_t proposal_width = features + 2;

 private:
  void shift_own(std::size_t first_bank, std::size_t count, float* normals) override;
  void shift_common(float* normals) override;
  void shift_factor(float* normals) override;

  Span span(double intensity) override;
  void expose(double events, double elapsed) override;
  std::int32_t injected_bank() override { return own_->injected_bank(stream_.uniform()); }
  bool accept(const Proposal& proposal) override;
  void arrive() override;
  double jump(bool is_external) override { return draw(is_external ? external_jump : own_jump); }
  bool next_span() override;

  void check_event();
  template <typename Effects>
  void shift_row(Channel channel, const Effects& effects, float* normals);
  double draw(Draw law);
  bool keeps(const Features& values, std::size_t bin);
  [[nodiscard]] Features features_of(const ComponentState& state, std::int32_t bank,
                                     double size) const;
  [[nodiscard]] std::size_t importance_row(const ImportanceFunction& guide) const;
  void learn(Channel channel, const Features& values, double surprise, double information);
  // The rest of a pilot's path only shows the surroundings, and need not follow an explosion.
  [[nodiscard]] bool is_truncated() const { return hit_ && events_.size() > 2 * before_hit_ + 10; }
  [[nodiscard]] double influence(std::size_t bank) const {
    return plan_.mixture.influence[step_ * plan_.classes + plan_.mixture.classes[bank]];
  }

  Block block_;
  const TailPlan& plan_;
  const BankModel& model_;
  bool learns_;
  std::unique_ptr<ShockSampler> sampler_;
  std::vector<ComponentState> routes_;
  // The one that draws this path.
  ComponentState* own_ = nullptr;
  EventList events_;
  Stream stream_{{}};
  std::vector<ShockSchedule::Hit> hits_;
  // By bank.
  std::vector<double> pending_;
  std::vector<double> closest_;
  std::vector<StageStatistics> statistics_;
  DrawStatistics draws_{};
  std::vector<double> proposals_;
  std::size_t step_ = 0;
  std::size_t stage_ = 0;
  bool hit_ = false;
  std::size_t before_hit_ = 0;
  // What the proposals that came to nothing add to the logarithm of the weight. It also
  // takes the route's credit out again.
  double idle_ = 0;
};

}  // namespace hawkesfield
