// The dynamic contagion process of Dassios and Zhao. All banks share the external arrival times,
// and each draws its own jumps.
#pragma once

#include <vector>

#include "random/distribution.hpp"
#include "shocks/hawkes.hpp"

namespace hawkesfield {

struct ContagionParameters {
  // One for each bank.
  std::vector<double> baselines;
  std::vector<double> initial_intensities;
  double decay = 1;
  double external_rate = 0;
  Distribution external_jump;
  Distribution self_jump;
};

class ContagionProcess : public ShockProcess {
 public:
  explicit ContagionProcess(ContagionParameters parameters);

  [[nodiscard]] std::size_t banks() const override { return parameters_.baselines.size(); }
  [[nodiscard]] const Offspring& offspring() const override { return offspring_; }
  std::unique_ptr<ShockSampler> sampler(const ShockWindow& window,
                                        CancellationToken& cancellation) const override;

 private:
  ContagionParameters parameters_;
  Offspring offspring_;
};

}  // namespace hawkesfield
