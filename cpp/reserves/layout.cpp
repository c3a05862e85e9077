#include "reserves/layout.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "random/lanes.hpp"

namespace hawkesfield {
namespace {

std::size_t rows_for(std::size_t banks, std::size_t slots) {
  return (banks * slots + lanes - 1) / lanes;
}

// Capped, so that a reserve without noise gives no infinity.
float sharpness_for(double step_variance) {
  return static_cast<float>(std::min(2 / detail::ln2 / step_variance, 1e30));
}

bool are_equal(const std::vector<double>& values) {
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end();
}

double variance_rate_of_mean(const BankModel& model) {
  const std::vector<double>& sigma = model.volatilities;
  const auto banks = static_cast<double>(model.banks());
  const double own =
      std::inner_product(sigma.begin(), sigma.end(), sigma.begin(), 0.0) / (banks * banks);
  const double common = average(sigma) * average(sigma);
  return own + model.common_noise * model.common_noise * (common - own);
}

// Without noise, shocks can take a reserve exactly to its level, and rounding must not save it.
// With noise such a tie has no chance, and the level stays as it is.
double level_for(double level, double start, double noise) {
  return noise > 0 ? level : level + 1e-11 * std::max(std::abs(level), std::abs(start));
}

std::vector<double> levels_for(const BankModel& model) {
  std::vector<double> levels = model.default_levels;
  for (std::size_t bank = 0; bank < levels.size(); ++bank) {
    const double loading = model.factor_loadings.empty() ? 0 : model.factor_loadings[bank];
    levels[bank] =
        level_for(levels[bank], model.reserves[bank],
                  model.volatilities[bank] + std::abs(loading) * model.factor.volatility);
  }
  return levels;
}

}  // namespace

std::size_t slots_for(std::size_t banks) {
  constexpr std::size_t most_rows = 40;
  std::size_t slots = lanes;
  while (slots > 1 && rows_for(banks, slots) > most_rows) slots /= 2;
  return slots;
}

Layout::Layout(const BankModel& model, const EulerSettings& settings)
    : slots(std::min(slots_for(model.banks()), settings.most_slots)),
      rows(rows_for(model.banks(), slots)) {
  const std::vector<double> levels = levels_for(model);
  const bool one_level = rows > 1 && settings.condenses && are_equal(levels);
  alike = one_level && are_equal(model.lending_rates) && are_equal(model.volatilities) &&
          are_equal(model.factor_loadings);
  // The cells that fill up the last row stay at 0, and so add nothing to the mean.
  const auto spread_over = [&](std::size_t filled_rows, auto& cells, auto value_of) {
    cells.resize(filled_rows * lanes);
    const std::size_t filled = model.banks() * slots - (rows - filled_rows) * lanes;
    const int shift = __builtin_ctzll(slots);
    for (std::size_t cell = 0; cell < filled; ++cell) cells[cell] = value_of(cell >> shift);
  };
  const auto spread = [&](auto& cells, auto value_of) {
    spread_over(alike ? 2 : rows, cells, value_of);
  };
  if (one_level) banks.level_mask = lanes - 1;
  const double dt = settings.horizon / static_cast<double>(settings.steps);
  const double rho = model.common_noise;
  const std::vector<double>& sigma = model.volatilities;
  const double sign = settings.indicators.count("mirrored") > 0 ? -1 : 1;
  const auto noise = [&](double variance_share) {
    return [&sigma, root = sign * std::sqrt(variance_share * dt)](std::size_t bank) {
      return static_cast<float>(sigma[bank] * root);
    };
  };
  spread_over(rows, banks.start, [&](std::size_t bank) { return model.reserves[bank]; });
  spread_over(one_level ? 2 : rows, banks.level, [&](std::size_t bank) { return levels[bank]; });
  spread(pull, [&](std::size_t bank) { return model.lending_rates[bank] * dt; });
  spread(own_noise, noise(1 - rho * rho));
  if (rho != 0) spread(common_noise, noise(rho * rho));
  mean.start.assign(lanes, average(model.reserves));
  const std::vector<double>& loadings = model.factor_loadings;
  const double shared_noise =
      variance_rate_of_mean(model) + std::abs(average(loadings)) * model.factor.volatility;
  mean.level.assign(lanes, level_for(average(model.default_levels), mean.start[0], shared_noise));
  if (!loadings.empty()) spread(loading, [&](std::size_t bank) { return loadings[bank]; });
  if (!settings.continuous) return;

  const bool varies = model.factor.kind == Factor::Kind::square_root;
  const double of_factor = varies ? 0 : model.factor.volatility * model.factor.volatility * dt;
  const auto squared = [&](std::size_t bank) {
    return loadings.empty() ? 0 : loadings[bank] * loadings[bank];
  };
  const double mean_squared = average(loadings) * average(loadings);
  spread(banks.sharpness, [&](std::size_t bank) {
    return sharpness_for(sigma[bank] * sigma[bank] * dt + squared(bank) * of_factor);
  });
  mean.sharpness.assign(
      lanes, sharpness_for(variance_rate_of_mean(model) * dt + mean_squared * of_factor));
  if (!varies) return;
  spread(banks.softening,
         [&](std::size_t bank) { return static_cast<float>(squared(bank) * detail::ln2 / 2); });
  mean.softening.assign(lanes, static_cast<float>(mean_squared * detail::ln2 / 2));
}

}  // namespace hawkesfield
