// A change of measure that makes a rare event common. Any tilt gives an unbiased estimate; Python
// searches for a good one.
//
// Each source of randomness is a channel with three features, whose weighted sum is the shift of a
// normal, or the logarithm of the factor on a shock's intensity:
//   direct:    how much the draw moves the final mean reserve;
//   contagion: for a shock, how many more it causes;
//   guide:     how much it helps a bank that has not yet defaulted to do so.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace hawkesfield {

enum Channel : std::uint8_t { own_noise, common_noise, factor_noise, shock_arrivals };
constexpr std::size_t channels = 4;
constexpr std::size_t features = 3;
using Features = std::array<double, features>;

// The logarithm of a bank's value to the event, and its slope, by class, row of time and node.
// Node j stands at the distance (j + 1/2) spacing from default.
struct Guide {
  std::size_t rows = 0;
  std::size_t nodes = 0;
  std::vector<double> spacings;
  std::vector<double> values;
  std::vector<double> slopes;
  double value_of_default = 0;

  [[nodiscard]] double read(const std::vector<double>& table, std::size_t kind, std::size_t row,
                            double distance) const {
    const double position =
        std::clamp(distance / spacings[kind] - 0.5, 0.0, static_cast<double>(nodes) - 1.001);
    const auto node = static_cast<std::int64_t>(position);
    const double* pair = &table[(kind * rows + row) * nodes + node];
    return pair[0] + (position - static_cast<double>(node)) * (pair[1] - pair[0]);
  }

  [[nodiscard]] double value(std::size_t kind, std::size_t row, double distance) const {
    return distance > 0 ? read(values, kind, row, distance) : value_of_default;
  }
};

struct Tilt {
  // By bank. Similar banks share a class.
  std::vector<std::int32_t> classes;
  // By step and class: the effect of a bank's reserve on the final mean.
  std::vector<double> influence;
  // By stage and class.
  std::vector<double> contagiousness;
  // By stage, an even share of the steps: the weights by channel and feature, the factor at which
  // shocks are proposed, and the average factor at which they are kept.
  std::vector<double> weights;
  std::vector<double> boosts;
  std::vector<double> typical;
  // A path with more proposals than this goes on without a tilt of its shocks, which could run
  // away.
  std::size_t most_proposals = 0;
  // Without rows for the systemic event.
  Guide guide;

  [[nodiscard]] std::size_t stages() const { return boosts.size(); }
};

}  // namespace hawkesfield
