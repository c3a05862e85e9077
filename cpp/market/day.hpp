// What one day's move says about that day's jumps, as a sum over their number.
#pragma once

#include <array>
#include <cmath>

#include "random/elementary.hpp"

namespace hawkesfield::daily {

// In units of a jump's standard deviation. The chance of n + 1 jumps is that of n times
// (first + n next) / (n + 1), which is a negative binomial law.
enum DayInput : std::uint8_t { first, next, move, noise, jump_mean, skew, day_inputs };
// The logarithm of the likelihood over the chance of no jump, and then means given the move: of
// the number n of jumps, of the sum w of their (z - skew)^2, and of the products of those two.
enum DayOutput : std::uint8_t { evidence, n, n_n, w, w_w, n_w, day_outputs };

struct DayPosterior {
  std::array<double, day_outputs> values{};
  std::array<std::array<double, day_inputs>, day_outputs> slopes{};
};

// From sums over the weights to means.
template <bool Slopes>
void normalise(DayPosterior& day) {
  const double total = day.values[evidence];
  const double inverse = 1 / total;
  day.values[evidence] = portable_log(total);
  for (double& slope : day.slopes[evidence]) slope *= inverse;
  for (std::size_t output = n; output < day_outputs; ++output) {
    day.values[output] *= inverse;
    for (std::size_t input = 0; Slopes && input < day_inputs; ++input) {
      double& slope = day.slopes[output][input];
      slope = slope * inverse - day.values[output] * day.slopes[evidence][input];
    }
  }
}

template <bool Slopes>
DayPosterior day_posterior(const std::array<double, day_inputs>& in) {
  constexpr double most_jumps = 500;
  constexpr double negligible = 1e-6;
  DayPosterior day;
  double prior = 1;
  double last = 0;
  double by_first = 0;
  double by_next = 0;
  for (int jumps = 0; jumps < most_jumps; ++jumps) {
    const double count = jumps;
    const double inverse = 1 / (in[noise] + count);
    const double error = in[move] - count * in[jump_mean];
    const double each = error * inverse;
    const double weight = prior * std::sqrt(inverse) * portable_exp(-0.5 * error * each);
    // The jumps' sum is normal given the move, and the rest of their squares is chi-squared.
    const double unknown = in[noise] * inverse;
    const double offset = each - in[skew];
    const double known = count * offset * offset;
    const double mean = count - 1 + unknown + known;
    const double square = mean * mean + 2 * (count - 1) + unknown * (2 * unknown + 4 * known);
    const std::array<double, day_outputs> terms{1,    count,  count * count,
                                                mean, square, count * mean};
    for (std::size_t output = 0; output < day_outputs; ++output)
      day.values[output] += weight * terms[output];
    const double rate = in[first] + count * in[next];
    if constexpr (Slopes) {
      const std::array<double, day_inputs> scores{
          by_first, by_next, -each, 0.5 * (each * each - inverse), count * each, 0};
      const double pull = 2 * count * offset;
      const std::array<double, day_inputs> of_known{
          0, 0, pull * inverse, -pull * each * inverse, -pull * count * inverse, -pull};
      for (std::size_t output = 0; output < day_outputs; ++output) {
        for (std::size_t input = 0; input < day_inputs; ++input)
          day.slopes[output][input] += weight * terms[output] * scores[input];
      }
      for (std::size_t input = move; input < day_inputs; ++input) {
        day.slopes[w][input] += weight * of_known[input];
        day.slopes[w_w][input] += weight * (2 * mean + 4 * unknown) * of_known[input];
        day.slopes[n_w][input] += weight * count * of_known[input];
      }
      const double of_unknown = weight * (1 - unknown) * inverse;
      day.slopes[w][noise] += of_unknown;
      day.slopes[w_w][noise] += of_unknown * (2 * mean + 4 * (unknown + known));
      day.slopes[n_w][noise] += of_unknown * count;
      const double per_rate = 1 / rate;
      by_first += per_rate;
      by_next += count * per_rate;
    }
    if (jumps > 1 && weight < last && weight < negligible * day.values[evidence]) break;
    last = weight;
    prior *= rate / (count + 1);
  }
  // A move beyond all that doubles can weigh.
  if (!(day.values[evidence] > 1e-300)) day = {{1e-300, 0, 0, 0, 0, 0}, {}};
  normalise<Slopes>(day);
  return day;
}

}  // namespace hawkesfield::daily
