// The mean that pulls the banks, where that is not their plain mean: it has weights, or banks leave
// it on default. Once none is left, it is the mean of all again.
#pragma once

#include <array>

#include "reserves/layout.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

class LendingMean {
 public:
  LendingMean(const BankModel& model, const Layout& layout, const Kernels& kernels);

  // By lane.
  [[nodiscard]] const double* means() const { return means_.data(); }
  void start(const Layout& layout);
  void enter_period(const Layout& layout);
  void remove(std::size_t cell);
  // Between steps, once the reserves have settled.
  void update(const Step& step);
  // In place of landing the shocks and of `close_exponential_step`.
  void close_exponential_step(const Step& step, ShockSchedule::Hits hits, Moments& moments);

 private:
  void weigh(std::size_t slot);
  [[nodiscard]] double follow_of(std::size_t cell) const {
    return layout_->follow.empty() ? 0 : layout_->follow[layout_->alike ? 0 : cell];
  }

  std::size_t banks_;
  const Layout* layout_;
  const Kernels& kernels_;
  // By cell. A bank that has left has no weight.
  Aligned<double> weights_;
  std::vector<std::uint8_t> has_left_;
  // Whether the weights are those of the first period, with every bank.
  bool is_fresh_ = false;
  std::array<double, lanes> means_{};
  // By slot: the banks that stay, their total weight, that total when it was last added up, and the
  // weighted sum of their shares in following the mean.
  std::array<std::size_t, lanes> counts_{};
  std::array<double, lanes> totals_{};
  std::array<double, lanes> summed_totals_{};
  std::array<double, lanes> following_{};
};

}  // namespace hawkesfield
