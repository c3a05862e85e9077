// What lending does to a bank's distance from the mean over a stretch of time.
#pragma once

#include <algorithm>
#include <cmath>

#include "random/elementary.hpp"

namespace hawkesfield {

struct MeanReversion {
  // Below this, series are exact to ten digits, and quicker.
  static constexpr double weak = 0.25;

  // `x` is the lending rate times the stretch.
  [[gnu::always_inline]] explicit MeanReversion(double x) : strength(x) {
    if (x <= weak) {
      const double square = x * x;
      follow = x * ((1.0 / 2 - x * (1.0 / 6)) +
                    square * ((1.0 / 24 - x * (1.0 / 120)) +
                              square * ((1.0 / 720 - x * (1.0 / 5040)) +
                                        square * (1.0 / 40320 - x * (1.0 / 362880)))));
      lost = x * (1 - follow);
    } else {
      lost = 1 - portable_exp(-std::min(x, 700.0));
      follow = 1 - lost / x;
    }
  }

  [[nodiscard]] double kept() const { return 1 - lost; }
  // The variance that noise leaves, and that of a bridge, as shares of those without lending.
  [[nodiscard]] double variance() const { return (1 - follow) * (1 - lost / 2); }
  [[nodiscard]] double bridge_variance() const {
    if (strength > weak) return variance() / std::max(kept(), 1e-15);
    const double square = strength * strength;
    return 1 + square * (1.0 / 6 + square * (1.0 / 120 + square * (1.0 / 5040)));
  }
  // Four times the share of the way to the mean by which the middle of a bridge bows.
  [[nodiscard]] double bend() const {
    if (strength > weak) return 4 - 8 * std::sqrt(kept()) / (2 - lost);
    const double square = strength * strength;
    return square * (0.5 - square * (5.0 / 96 - square * (61.0 / 11520)));
  }

  double strength;
  // The share of the distance that goes, and the share of a straight move of the mean that the bank
  // has made too by the end.
  double lost;
  double follow;
};

}  // namespace hawkesfield
