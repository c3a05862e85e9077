// A banking system and how to simulate it. Python has checked_model the values.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "reserves/capital.hpp"
#include "reserves/factor.hpp"
#include "reserves/spillover.hpp"
#include "reserves/term.hpp"
#include "runtime/time_grid.hpp"
#include "shocks/schedule.hpp"

namespace hawkesfield {

// What may change from one period to the next. Each vector has one value for each bank.
struct Coefficients {
  std::vector<double> lending_rates;
  std::vector<double> volatilities;
  // Empty without drift.
  std::vector<double> drifts;
  // Of the mean that pulls the banks. Empty for their plain mean.
  std::vector<double> lending_weights;
};

// Its own coefficients are those of the first period. Each vector has one value for each bank.
struct BankModel : Coefficients {
  std::vector<double> reserves;
  std::vector<double> default_levels;
  double common_noise = 0;
  MarkedShocks shocks;
  Factor factor;
  // Empty without a factor.
  std::vector<double> factor_loadings;
  // In the order in which they act.
  std::vector<std::shared_ptr<const Spillover>> spillovers;
  std::vector<std::shared_ptr<const ReserveTerm>> terms;
  // Whether a bank in default drops out of the mean that pulls the others.
  bool leaves = false;
  // Null unless reserves are on the ratio scale.
  std::shared_ptr<const CapitalStructure> capital;
  // The periods after the first.
  std::vector<GridBreak> breaks;
  std::vector<Coefficients> later;

  [[nodiscard]] std::size_t banks() const { return reserves.size(); }
  [[nodiscard]] const Coefficients& in_period(std::size_t period) const {
    return period == 0 ? *this : later[period - 1];
  }
  [[nodiscard]] bool any_term(bool (ReserveTerm::*asks)() const) const {
    return std::any_of(terms.begin(), terms.end(), [&](auto& term) { return (*term.*asks)(); });
  }
};

enum class Scheme : std::uint8_t { euler, exponential };

// The banks' noise beside that of a plain run with the same seed: the same, its negative, or that
// of a run with twice the steps, two steps at a time.
enum class Noise : std::uint8_t { plain, antithetic, coarsened };

struct ReserveSettings {
  [[nodiscard]] bool is_exponential() const { return scheme == Scheme::exponential; }
  [[nodiscard]] double noise_sign() const { return noise == Noise::antithetic ? -1 : 1; }

  double horizon = 1;
  std::size_t steps = 1;
  bool continuous = true;
  std::uint64_t seed = 0;
  std::uint64_t keep_paths = 0;
  // See indicators.cpp. A distance of 0 means no flocking.
  std::set<std::string> indicators{};  // NOLINT(readability-redundant-member-init): GCC wants it
  double flocking_distance = 0;
  Scheme scheme = Scheme::euler;
  Noise noise = Noise::plain;
  // On the ratio scale: whether to keep the LossHistograms.
  bool tallies_losses = true;
  // These two change how a block is laid out; see Layout.
  std::size_t most_slots = lanes;
  bool condenses = true;
};

// 0 for no values.
inline double average(const std::vector<double>& values) {
  return values.empty() ? 0
                        : std::accumulate(values.begin(), values.end(), 0.0) /
                              static_cast<double>(values.size());
}

}  // namespace hawkesfield
