// A few paths of a banking system, moved forward together one step at a time.
#pragma once

#include "random/normal_rows.hpp"
#include "reserves/layout.hpp"
#include "reserves/watch.hpp"

namespace hawkesfield {

// Everything that the threads of a run share.
struct EulerPlan {
  EulerPlan(BankModel system, const EulerSettings& run, const Kernels& code);

  BankModel model;
  EulerSettings settings;
  Layout layout;
  const Kernels& kernels;
};

class Block {
 public:
  Block(const EulerPlan& plan, Pulse& pulse);
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;

  void start(std::uint64_t first_path, std::size_t paths);
  void advance(std::size_t step, Moments& moments);

  [[nodiscard]] std::uint64_t first_path() const { return first_path_; }
  [[nodiscard]] std::size_t paths() const { return paths_; }
  [[nodiscard]] const ShockSchedule& shocks() const { return shocks_; }
  [[nodiscard]] double reserve(std::size_t bank, std::size_t slot) const {
    return reserve_[bank * step_.slots + slot];
  }
  [[nodiscard]] bool defaulted(std::size_t bank, std::size_t slot) const {
    return banks_.crossed(bank * step_.slots + slot, reserve(bank, slot));
  }
  [[nodiscard]] bool systemic_event(std::size_t slot) const {
    return mean_.crossed(slot, state_.mean[slot]);
  }

 private:
  void apply_shocks(std::size_t step);

  LaneState state_{};
  NormalRows own_normals_;
  NormalRows common_normals_;
  const EulerPlan& plan_;
  Pulse& pulse_;
  Aligned<double> reserve_;
  Watch banks_;
  Watch mean_;
  ShockSchedule shocks_;
  Step step_{};
  std::uint64_t first_path_ = 0;
  std::size_t paths_ = 0;
};

}  // namespace hawkesfield
