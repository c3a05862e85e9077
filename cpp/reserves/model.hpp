// A banking system and how to simulate it. Python has checked the values.
#pragma once

#include <cstdint>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "reserves/factor.hpp"
#include "reserves/spillovers.hpp"
#include "shocks/schedule.hpp"

namespace hawkesfield {

// Each vector has one value for each bank.
struct BankModel {
  std::vector<double> reserves;
  std::vector<double> lending_rates;
  std::vector<double> volatilities;
  std::vector<double> default_levels;
  double common_noise = 0;
  MarkedShocks shocks;
  Factor factor;
  // Empty without a factor.
  std::vector<double> factor_loadings;
  // Null if a default has no consequence.
  std::shared_ptr<const Spillovers> spillovers{};  // NOLINT(readability-redundant-member-init)

  [[nodiscard]] std::size_t banks() const { return reserves.size(); }
};

struct EulerSettings {
  double horizon = 1;
  std::size_t steps = 1;
  bool continuous = true;
  std::uint64_t seed = 0;
  std::uint64_t keep_paths = 0;
  // See indicators.cpp; "mirrored" also negates the banks' noise, and "merged" takes it from a run
  // with twice the steps. A distance of 0 means no flocking.
  std::set<std::string> indicators{};  // NOLINT(readability-redundant-member-init): GCC wants it
  double flocking_distance = 0;
  // The exponential scheme in place of Euler's.
  bool exponential = false;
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
