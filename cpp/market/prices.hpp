// Paths of banks' log prices from a day on. The intensities stand still within a day, so its jumps
// are drawn exactly, and no proposal is ever thinned away.
#pragma once

#include <algorithm>
#include <vector>

#include "market/law.hpp"
#include "random/distribution.hpp"
#include "random/normal_rows.hpp"
#include "runtime/cancellation_token.hpp"

namespace hawkesfield {

// A day's moves are scaled by exp(-power * trend), up to exp(most) either way. The trend is a
// fading sum of the log returns.
struct Gearing {
  double power, most, kept;

  [[nodiscard]] double log_at(double trend) const {
    return std::clamp(-power * trend, -most, most);
  }
};

// By series: the sector first, and then each bank's own moves.
struct MarketModel {
  MarketModel(const SeriesLaw& of_sector, const SeriesLaw& of_banks,
              const std::vector<double>& belief_rows, std::vector<double> scale_by_series,
              std::vector<double> loading_by_bank, std::vector<double> trend_by_series,
              Gearing by_trend, bool has_independent_jumps = false);

  [[nodiscard]] std::size_t banks() const { return loadings.size(); }

  SeriesLaw sector;
  SeriesLaw own;
  std::vector<Belief<double>> beliefs;
  // The filter's law of the first day's intensity.
  std::vector<Distribution> starts;
  // Without the gearing.
  std::vector<double> scales;
  std::vector<double> loadings;
  std::vector<double> trends;
  Gearing gearing;
  // Whether an intensity follows its mean path, whatever jumps come.
  bool independent_jumps;
};

// One thread's scratch space. The sector does not depend on the banks, so it is drawn first.
class PricePaths {
 public:
  PricePaths(const MarketModel& model, std::size_t days, const Kernels& kernels,
             CancellationToken& cancellation);

  void start(std::uint64_t seed, std::uint64_t path);
  // Returns the sector's move over all days. Each call draws a new path of it.
  double draw_sector();
  // By day and bank, given the last path of the sector.
  const std::vector<double>& draw_banks();

 private:
  struct Steps {
    explicit Steps(const SeriesLaw& given);

    const SeriesLaw& law;
    double base, per_mean, per_weight;
    std::array<double, 2> kept, gain;
  };
  struct State {
    double fast, slow, weight, trend;
  };

  double normal();
  State first_state(std::size_t series, const Steps& steps);
  double draw_day(const Steps& steps, State& state);

  NormalRows normals_;
  const MarketModel& model_;
  const Kernels& kernels_;
  CancellationToken& cancellation_;
  Steps sector_steps_;
  Steps own_steps_;
  Stream stream_{0, 0, Purpose::shock_times};
  const float* next_ = nullptr;
  const float* end_ = nullptr;
  // By day: the sector's move, and the weight of its jumps over their mean.
  std::vector<double> sector_;
  std::vector<double> weights_;
  std::vector<State> states_;
  std::vector<double> moves_;
};

}  // namespace hawkesfield
