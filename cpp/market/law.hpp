// The law of one series of daily moves: the sector's, or a bank's own.
//
// A day has a normal move and a random number of jumps. Each jump raises the intensity from the
// next day on, in a fast and a slow part. Closing prices cannot show what it does within its own
// day, so the filter and the simulation both leave that out.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace hawkesfield {

// Python's `market.law.NAMES` has the same order, and says what each means.
struct SeriesLaw {
  enum Parameter : std::uint8_t {
    drift,
    volatility,
    intensity,
    size,
    mean,
    growth,
    volatility_growth,
    asymmetry,
    fast_share,
    slow_share,
    fast_decay,
    slow_decay,
    sector,
    peers,
    count
  };
  std::array<double, count> values{};

  double operator[](Parameter parameter) const { return values[parameter]; }
};

// The intensity never falls below this share of its mean.
constexpr double least_intensity = 1e-3;

// What is known of the two parts of the excitation: their means, variances and covariance.
template <typename Number>
struct Belief {
  Number fast, slow, fast_variance, slow_variance, covariance;
};

}  // namespace hawkesfield
