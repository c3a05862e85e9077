// Where banks leave on default: the mean of those that are left, which pulls all banks. Once none
// is left, it is the mean of all again.
#pragma once

#include <array>

#include "reserves/layout.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

class LendingMean {
 public:
  LendingMean(const BankModel& model, const ReserveSettings& settings, const Layout& layout,
              const Kernels& kernels);

  // By lane.
  [[nodiscard]] const double* means() const { return means_.data(); }
  void start();
  void remove(std::size_t cell);
  // Between steps, once the reserves have settled.
  void update(const Step& step);
  // In place of landing the shocks and of `close_exponential_step`.
  void close_exponential_step(const Step& step, ShockSchedule::Hits hits, Moments& moments);

 private:
  void fill(std::size_t slot);

  const BankModel& model_;
  const Layout& layout_;
  const Kernels& kernels_;
  double dt_;
  double mean_strength_;
  // By cell: 1 for a member.
  Aligned<float> members_;
  std::array<double, lanes> means_{};
  // By slot: the members, and the sum of their shares in following the mean.
  std::array<std::size_t, lanes> counts_{};
  std::array<double, lanes> following_{};
};

}  // namespace hawkesfield
