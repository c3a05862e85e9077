// A banking system and how to simulate it. Python has checked the values.
#pragma once

#include <cstdint>
#include <vector>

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

  [[nodiscard]] std::size_t banks() const { return reserves.size(); }
};

struct EulerSettings {
  double horizon = 1;
  std::size_t steps = 1;
  bool continuous = true;
  std::uint64_t seed = 0;
  std::uint64_t keep_paths = 0;
};

}  // namespace hawkesfield
