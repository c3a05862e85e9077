#include "capital/filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace hawkesfield {
namespace {

enum Moment : std::uint8_t { excitation, count, excitation_variance, covariance, count_variance };
constexpr std::size_t moment_count = count_variance + 1;
constexpr std::size_t transition_size = 3 * moment_count;
using Moments5 = std::array<double, moment_count>;

// Of a move in one node's width. It is above the tables' rounding, and bounds an outlier's weight.
constexpr double least_chance = 1e-12;
constexpr double negligible_weight = 1e-10;

struct Belief {
  double mean, variance;
};

// The three nodes around a position, with their weights and those weights' slopes.
struct Spline {
  Spline(const CapitalPanel& panel, std::size_t row) {
    const Observation seen = panel.observations[row];
    const bool is_exact = seen == Observation::exact;
    const double position = panel.positions[row] - (is_exact ? 0 : 0.5);
    // Positions are positive, and lround would be a call for each row.
    // NOLINTNEXTLINE(bugprone-incorrect-roundings)
    const auto nearest = static_cast<std::size_t>(position + 0.5);
    const double x = position - static_cast<double>(nearest);
    const double sign = seen == Observation::at_least ? -1 : 1;
    const std::size_t table = 2 * static_cast<std::size_t>(panel.periods[row]) + (is_exact ? 0 : 1);
    first = (table * panel.nodes + nearest - 1) * panel.counts;
    offset = seen == Observation::at_least ? 1 : 0;
    weights = {sign * (0.5 - x) * (0.5 - x) / 2, sign * (0.75 - x * x),
               sign * (0.5 + x) * (0.5 + x) / 2};
    slopes = {sign * (x - 0.5), sign * -2 * x, sign * (x + 0.5)};
  }

  std::size_t first;
  double offset;
  std::array<double, 3> weights, slopes;
};

// The negative binomial law with P(n + 1) / P(n) = (c + n q) / (n + 1), where q = 1 - mean /
// variance and c = mean (1 - q). Then log P(0) = c g(q), with g(q) = log(1 - q) / q.
struct CountLaw {
  CountLaw(double mean, double variance)
      : q(std::max(1 - mean / variance, 0.0)),
        c(mean * (1 - q)),
        g(q < 1e-4 ? -1 - q * (0.5 + q / 3) : std::log1p(-q) / q) {}

  [[nodiscard]] double slope_of_g() const {
    return q < 1e-4 ? -0.5 - q * (2.0 / 3 + 0.75 * q) : (-1 / (1 - q) - g) / q;
  }

  double q, c, g;
};

// What the backward pass needs of a row.
struct Forward {
  Belief before;
  Moments5 predicted;
  // The move's chance, and the count's mean and variance given the move.
  double chance, mean, variance;
  bool is_floored;
};

class FilterWorker : public Worker {
 public:
  FilterWorker(const CapitalPanel& panel, CancellationToken& cancellation)
      : panel_(panel), cancellation_(cancellation), reciprocals_(panel.counts) {
    for (std::size_t n = 0; n < panel.counts; ++n) reciprocals_[n] = 1 / static_cast<double>(n + 1);
  }

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t bank = first; bank < last; ++bank) {
      first_row_ = panel_.starts[bank];
      const std::size_t rows = panel_.starts[bank + 1] - first_row_;
      rows_.resize(rows);
      priors_.resize(rows * panel_.counts);
      weights_.resize(priors_.size());
      Belief belief{panel_.initial[0], panel_.initial[1]};
      for (std::size_t at = 0; at < rows; ++at) belief = forward(at, belief);
      Belief adjoint{0, 0};
      for (std::size_t at = rows; at-- > 0;) adjoint = backward(at, adjoint);
      for (std::size_t rate = 0; rows > 0 && rate < rate_parameters; ++rate) {
        const double* slopes = panel_.initial + 2 * (rate + 1);
        scores_of(0)[2 + law_parameters + rate] +=
            slopes[0] * adjoint.mean + slopes[1] * adjoint.variance;
      }
      cancellation_.spend(rows * panel_.counts);
    }
  }

 private:
  [[nodiscard]] double* scores_of(std::size_t at) const {
    return panel_.scores + (first_row_ + at) * score_columns;
  }
  [[nodiscard]] const double* transition_of(std::size_t at) const {
    return panel_.transitions +
           panel_.periods[first_row_ + at] * (1 + rate_parameters) * transition_size;
  }
  [[nodiscard]] bool is_seen(std::size_t at) const {
    return panel_.observations[first_row_ + at] != Observation::nothing;
  }

  void weigh_counts(std::size_t at, Forward& row) {
    const std::size_t counts = panel_.counts;
    const Spline spline(panel_, first_row_ + at);
    const CountLaw law(row.predicted[count], row.predicted[count_variance]);
    const double* table = panel_.tables + spline.first;
    double* priors = &priors_[at * counts];
    double* weights = &weights_[at * counts];
    double prior = std::exp(law.c * law.g);
    double chance = 0;
    double first = 0;
    double second = 0;
    double n = 0;
    for (std::size_t place = 0; place < counts; ++place, ++n) {
      const double density = spline.offset + spline.weights[0] * table[place] +
                             spline.weights[1] * table[counts + place] +
                             spline.weights[2] * table[2 * counts + place];
      const double weight = prior * (std::max(density, 0.0) + least_chance) + 1e-200;
      priors[place] = density > 0 ? prior : 0;
      weights[place] = weight;
      chance += weight;
      first += n * weight;
      second += n * n * weight;
      prior *= (law.c + n * law.q) * reciprocals_[place];
    }
    row.chance = chance;
    row.mean = first / chance;
    row.variance = second / chance - row.mean * row.mean;
  }

  // h is updated by its linear regression on the count.
  Belief forward(std::size_t at, Belief before) {
    Forward& row = rows_[at];
    const double* map = transition_of(at);
    Moments5& predicted = row.predicted;
    row.before = before;
    for (std::size_t moment = 0; moment < moment_count; ++moment, map += 3)
      predicted[moment] = map[0] + map[1] * before.mean + map[2] * before.variance;
    row.chance = 1;
    row.mean = predicted[count];
    row.variance = predicted[count_variance];
    if (is_seen(at)) weigh_counts(at, row);
    const double slope = predicted[covariance] / predicted[count_variance];
    const double mean = predicted[excitation] + slope * (row.mean - predicted[count]);
    const double variance =
        predicted[excitation_variance] + slope * (slope * row.variance - predicted[covariance]);
    row.is_floored = mean < 0;
    const Belief after{std::max(mean, 0.0), std::max(variance, 0.0)};
    scores_of(at)[0] = std::log(row.chance);
    if (panel_.states != nullptr) {
      const std::array state{after.mean, after.variance, predicted[count], row.mean};
      std::copy(state.begin(), state.end(), panel_.states + (first_row_ + at) * state_columns);
    }
    return after;
  }

  // From the derivatives by the count's posterior mean and variance, to those by the move's
  // position, the law's parameters, and the count's prior mean and variance.
  void unweigh_counts(std::size_t at, Belief by_posterior, Moments5& by_predicted) const {
    const Forward& row = rows_[at];
    const std::size_t counts = panel_.counts;
    const Spline spline(panel_, first_row_ + at);
    const CountLaw law(row.predicted[count], row.predicted[count_variance]);
    const double* weights = &weights_[at * counts];
    std::size_t last = counts;
    while (last > 1 && weights[last - 1] < negligible_weight * row.chance) --last;
    std::array<double, law_parameters> by_law{};
    double by_position = 0;
    Belief by_count_law{0, 0};
    // The derivatives of log P(n) by c and by q.
    double log_by_c = law.g;
    double log_by_q = law.c * law.slope_of_g();
    const double inverse_chance = 1 / row.chance;
    double n = 0;
    for (std::size_t place = 0; place < last; ++place, ++n) {
      const double gap = n - row.mean;
      const double by_weight =
          (1 + by_posterior.mean * gap + by_posterior.variance * (gap * gap - row.variance)) *
          inverse_chance;
      by_count_law.mean += by_weight * weights[place] * log_by_c;
      by_count_law.variance += by_weight * weights[place] * log_by_q;
      const double inverse = 1 / (law.c + n * law.q);
      log_by_c += inverse;
      log_by_q += n * inverse;
      const double by_density = by_weight * priors_[at * counts + place];
      const double* table = panel_.tables + spline.first + place;
      const double* slopes = panel_.table_slopes + (spline.first + place) * law_parameters;
      const std::size_t next = counts * law_parameters;
      by_position += by_density * (spline.slopes[0] * table[0] + spline.slopes[1] * table[counts] +
                                   spline.slopes[2] * table[2 * counts]);
      for (std::size_t parameter = 0; parameter < law_parameters; ++parameter) {
        by_law[parameter] += by_density * (spline.weights[0] * slopes[parameter] +
                                           spline.weights[1] * slopes[next + parameter] +
                                           spline.weights[2] * slopes[2 * next + parameter]);
      }
    }
    const auto [by_c, by_q] = by_count_law;
    const double share = 1 - law.q;
    by_predicted[count] += 2 * share * by_c - by_q / row.predicted[count_variance];
    by_predicted[count_variance] += share * (by_q / row.predicted[count_variance] - share * by_c);
    scores_of(at)[1] = by_position;
    std::copy(by_law.begin(), by_law.end(), scores_of(at) + 2);
  }

  // From the derivatives of the later rows' log-likelihood by the belief after this row, to those
  // of this row's too by the belief before it.
  Belief backward(std::size_t at, Belief by_after) {
    const Forward& row = rows_[at];
    const Moments5& predicted = row.predicted;
    if (row.is_floored) by_after.mean = 0;
    Moments5 by_predicted{by_after.mean, 0, by_after.variance, 0, 0};
    double* scores = scores_of(at);
    std::fill_n(scores + 1, 1 + law_parameters, 0);
    if (is_seen(at)) {
      const double slope = predicted[covariance] / predicted[count_variance];
      const double by_slope =
          by_after.mean * (row.mean - predicted[count]) +
          by_after.variance * (2 * slope * row.variance - predicted[covariance]);
      by_predicted[count] = -slope * by_after.mean;
      by_predicted[covariance] = by_slope / predicted[count_variance] - slope * by_after.variance;
      by_predicted[count_variance] = -by_slope * slope / predicted[count_variance];
      unweigh_counts(at, {slope * by_after.mean, slope * slope * by_after.variance}, by_predicted);
    }
    const double* map = transition_of(at);
    Belief by_before{0, 0};
    std::array<double, transition_size> by_map{};
    for (std::size_t moment = 0; moment < moment_count; ++moment) {
      by_before.mean += by_predicted[moment] * map[3 * moment + 1];
      by_before.variance += by_predicted[moment] * map[3 * moment + 2];
      by_map[3 * moment] = by_predicted[moment];
      by_map[3 * moment + 1] = by_predicted[moment] * row.before.mean;
      by_map[3 * moment + 2] = by_predicted[moment] * row.before.variance;
    }
    std::array<double, rate_parameters> by_rate{};
    for (std::size_t entry = 0; entry < transition_size; ++entry) {
      for (std::size_t rate = 0; rate < rate_parameters; ++rate)
        by_rate[rate] += by_map[entry] * map[(rate + 1) * transition_size + entry];
    }
    std::copy(by_rate.begin(), by_rate.end(), scores + 2 + law_parameters);
    return by_before;
  }

  const CapitalPanel& panel_;
  CancellationToken& cancellation_;
  std::vector<double> reciprocals_;
  // Of the present bank, by row, and then by count: its prior chance, and that times the move's.
  std::size_t first_row_ = 0;
  std::vector<Forward> rows_;
  std::vector<double> priors_;
  std::vector<double> weights_;
};

}  // namespace

std::unique_ptr<Worker> CapitalFilter::worker(Tally& /*tally*/,
                                              CancellationToken& cancellation) const {
  return std::make_unique<FilterWorker>(panel_, cancellation);
}

}  // namespace hawkesfield
