#include "reserves/layout.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "random/lanes.hpp"
#include "reserves/mean_reversion.hpp"

namespace hawkesfield {
namespace {

std::size_t rows_for(std::size_t banks, std::size_t slots) {
  return (banks * slots + lanes - 1) / lanes;
}

// Capped, so that a reserve without noise gives no infinity.
float bridge_precision_for(double step_variance) {
  return static_cast<float>(std::min(2 / detail::ln2 / step_variance, 1e30));
}

bool are_equal(const std::vector<double>& values) {
  return std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end();
}

// With a weaker pull, the bend of a bridge is below 1e-5 of the mean's distance to default.
constexpr double weakest_bending_pull = 0.01;

// Per unit of time, at a typical level.
double factor_variance_rate(const Factor& factor) {
  const double settled = factor.rate > 0 ? factor.inflow / factor.rate : 0;
  const bool varies = factor.kind == Factor::Kind::square_root;
  return factor.volatility * factor.volatility * (varies ? std::max(factor.start, settled) : 1);
}

// One normal stands for both the common noise and the factor, and the larger gives the sign.
float crossing_correlation_for(double common, double of_factor, double variance) {
  const double crossing_correlation =
      variance > 0 ? std::sqrt((common * common + of_factor * of_factor) / variance) : 0;
  return static_cast<float>(common + of_factor < 0 ? -std::min(crossing_correlation, 1.0)
                                                   : std::min(crossing_correlation, 1.0));
}

// Without noise, shocks can take a reserve exactly to its level, and rounding must not save it.
// With noise such a crossing_correlation has no chance, and the level stays as it is.
double level_for(double level, double start, double noise) {
  return noise > 0 ? level : level + 1e-11 * std::max(std::abs(level), std::abs(start));
}

// `of_period` of the period in which it is least.
template <typename OfPeriod>
double least_over_time(const BankModel& model, OfPeriod of_period) {
  double least = of_period(model);
  for (const Coefficients& period : model.later) least = std::min(least, of_period(period));
  return least;
}

}  // namespace

double variance_rate_of_mean(const BankModel& model, const Coefficients& period) {
  const std::vector<double>& sigma = period.volatilities;
  const auto banks = static_cast<double>(model.banks());
  const double own =
      std::inner_product(sigma.begin(), sigma.end(), sigma.begin(), 0.0) / (banks * banks);
  const double common = average(sigma) * average(sigma);
  return own + model.common_noise * model.common_noise * (common - own);
}

double pulled_variance_rate(const BankModel& model, const Coefficients& period, std::size_t bank) {
  const double sigma = period.volatilities[bank];
  return sigma * sigma * (1 - model.common_noise * model.common_noise) *
         (1 - 1 / static_cast<double>(model.banks()));
}

std::size_t slots_for(std::size_t banks) {
  constexpr std::size_t most_rows = 40;
  std::size_t slots = lanes;
  while (slots > 1 && rows_for(banks, slots) > most_rows) slots /= 2;
  return slots;
}

// The cells that fill up the last row stay at 0, and so add nothing to the mean.
template <typename Cells, typename ValueOf>
void Layout::spread_over(std::size_t filled_rows, Cells& cells, ValueOf value_of) const {
  cells.resize(filled_rows * lanes);
  const std::size_t filled = banks_ * slots - (rows - filled_rows) * lanes;
  const int shift = __builtin_ctzll(slots);
  for (std::size_t cell = 0; cell < filled; ++cell) cells[cell] = value_of(cell >> shift);
}

template <typename Cells, typename ValueOf>
void Layout::spread(Cells& cells, ValueOf value_of) const {
  spread_over(alike ? 2 : rows, cells, value_of);
}

void Layout::set_levels(const BankModel& model, const ReserveSettings& settings) {
  const std::vector<double>& loadings = model.factor_loadings;
  std::vector<double> levels = model.default_levels;
  for (std::size_t bank = 0; bank < banks_; ++bank) {
    const double own = least_over_time(
        model, [&](const Coefficients& period) { return period.volatilities[bank]; });
    const double loading = loadings.empty() ? 0 : std::abs(loadings[bank]);
    levels[bank] =
        level_for(levels[bank], model.reserves[bank], own + loading * model.factor.volatility);
  }
  const bool one_level = rows > 1 && settings.condenses && are_equal(levels);
  if (one_level) banks.level_mask = lanes - 1;
  spread_over(rows, banks.start, [&](std::size_t bank) { return model.reserves[bank]; });
  spread_over(one_level ? 2 : rows, banks.level, [&](std::size_t bank) { return levels[bank]; });
  mean.start.assign(lanes, average(model.reserves));
  const double shared_noise =
      least_over_time(
          model, [&](const Coefficients& period) { return variance_rate_of_mean(model, period); }) +
      std::abs(average(loadings)) * model.factor.volatility;
  mean.level.assign(lanes, level_for(average(model.default_levels), mean.start[0], shared_noise));
}

Layout::Layout(const BankModel& model, const ReserveSettings& settings, const TimeGrid& grid,
               std::size_t period, const Layout* first)
    : coefficients(model.in_period(period)),
      dt(grid.step_length(period)),
      mean_strength(average(coefficients.lending_rates) * dt),
      mean_variance(variance_rate_of_mean(model, coefficients) * dt),
      slots(model.any_term(&ReserveTerm::needs_full_rows)
                ? lanes
                : std::min(slots_for(model.banks()), settings.most_slots)),
      rows(rows_for(model.banks(), slots)),
      banks_(model.banks()) {
  if (first == nullptr) {
    set_levels(model, settings);
  } else {
    banks.level_mask = first->banks.level_mask;
    banks.level = first->banks.level;
    mean.level = first->mean.level;
  }
  const std::vector<double>& sigma = coefficients.volatilities;
  const std::vector<double>& loadings = model.factor_loadings;
  alike = banks.level_mask != SIZE_MAX && are_equal(coefficients.lending_rates) &&
          are_equal(sigma) && are_equal(loadings);
  const double rho = model.common_noise;
  const double sign = settings.noise_sign();
  const auto noise = [&](double variance_share) {
    return [&sigma, root = sign * std::sqrt(variance_share * dt)](std::size_t bank) {
      return static_cast<float>(sigma[bank] * root);
    };
  };
  spread(pull, [&](std::size_t bank) { return strength(bank); });
  spread(own_noise, noise(1 - rho * rho));
  if (rho != 0) spread(common_noise, noise(rho * rho));
  if (!loadings.empty()) spread(loading, [&](std::size_t bank) { return loadings[bank]; });
  if (settings.is_exponential()) solve_pull();
  if (!coefficients.drifts.empty()) spread_drift(model, settings);
  if (!settings.continuous) return;
  if (settings.is_exponential()) shape_bridges(model);

  const bool varies = model.factor.kind == Factor::Kind::square_root;
  const double of_factor = varies ? 0 : model.factor.volatility * model.factor.volatility * dt;
  const auto squared = [&](std::size_t bank) {
    return loadings.empty() ? 0 : loadings[bank] * loadings[bank];
  };
  const double mean_squared = average(loadings) * average(loadings);
  spread(banks.bridge_precision, [&](std::size_t bank) {
    const double variance = sigma[bank] * sigma[bank] * dt + squared(bank) * of_factor;
    if (!settings.is_exponential()) return bridge_precision_for(variance);
    const double stretch = MeanReversion(strength(bank)).bridge_variance() - 1;
    return bridge_precision_for(variance +
                                stretch * pulled_variance_rate(model, coefficients, bank) * dt);
  });
  mean.bridge_precision.assign(lanes,
                               bridge_precision_for(mean_variance + mean_squared * of_factor));
  if (!varies) return;
  spread(banks.factor_variance_loading,
         [&](std::size_t bank) { return static_cast<float>(squared(bank) * detail::ln2 / 2); });
  mean.factor_variance_loading.assign(lanes, static_cast<float>(mean_squared * detail::ln2 / 2));
}

// What moves the mean enters less the share that comes back when the banks follow that move.
void Layout::solve_pull() {
  const auto count = static_cast<double>(banks_);
  const auto pull_of = [&](std::size_t bank) { return MeanReversion(strength(bank)); };
  spread(pull, [&](std::size_t bank) { return pull_of(bank).lost; });
  spread(follow, [&](std::size_t bank) { return pull_of(bank).follow; });
  for (std::size_t bank = 0; bank < (alike ? 1 : banks_); ++bank)
    mean_follow += pull_of(bank).follow / (alike ? 1 : count);
  for (std::size_t cell = 0; cell < follow.size(); ++cell) {
    const double direct = 1 - follow[cell];
    const double apart = direct * (1 - pull[cell] / 2);
    own_noise[cell] *= static_cast<float>(std::sqrt(apart + (direct * direct - apart) / count));
    if (!common_noise.empty()) common_noise[cell] *= static_cast<float>(direct);
    if (!loading.empty()) loading[cell] *= direct;
  }
}

void Layout::spread_drift(const BankModel& model, const ReserveSettings& settings) {
  const bool is_shared =
      alike && are_equal(coefficients.drifts) && !model.any_term(&ReserveTerm::has_shifts);
  if (is_shared) drift_mask = lanes - 1;
  spread_over(is_shared ? 2 : rows, drift, [&](std::size_t bank) {
    const double direct = settings.is_exponential() ? 1 - MeanReversion(strength(bank)).follow : 1;
    return coefficients.drifts[bank] * dt * direct;
  });
}

void Layout::shape_bridges(const BankModel& model) {
  const std::vector<double>& sigma = coefficients.volatilities;
  const std::vector<double>& rates = coefficients.lending_rates;
  const double rho = std::abs(model.common_noise);
  const double factor_noise = std::sqrt(factor_variance_rate(model.factor));
  const auto of_factor = [&](std::size_t bank) {
    return model.factor_loadings.empty() ? 0 : model.factor_loadings[bank] * factor_noise;
  };
  const auto variance = [&](std::size_t bank) {
    return sigma[bank] * sigma[bank] + of_factor(bank) * of_factor(bank);
  };
  const double strongest = *std::max_element(rates.begin(), rates.end()) * dt;
  if (banks_ > 1 && strongest > weakest_bending_pull) {
    inverse_strength = 1 / strongest;
    spread(bend, [&](std::size_t bank) {
      return static_cast<float>(MeanReversion(rates[bank] * dt).bend());
    });
    spread(unpulled, [&](std::size_t bank) {
      const double pulled = pulled_variance_rate(model, coefficients, bank);
      return static_cast<float>(pulled > 0 ? 1 - pulled / variance(bank) : 1);
    });
  }
  if (rho == 0 && factor_noise == 0) return;
  spread(banks.crossing_correlation, [&](std::size_t bank) {
    return crossing_correlation_for(rho * sigma[bank], of_factor(bank), variance(bank));
  });
  const double shared = average(model.factor_loadings) * factor_noise;
  mean.crossing_correlation.assign(
      lanes,
      crossing_correlation_for(rho * average(sigma), shared,
                               variance_rate_of_mean(model, coefficients) + shared * shared));
}

}  // namespace hawkesfield
