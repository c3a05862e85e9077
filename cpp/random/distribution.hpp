// The law of a random quantity, such as a shock's mark.
#pragma once

#include <cstdint>
#include <vector>

#include "random/alias.hpp"
#include "random/stream.hpp"

namespace hawkesfield {

enum class Family : std::uint8_t {
  constant,
  uniform,
  exponential,
  normal,
  lognormal,
  gamma,
  beta,
  weibull,
  pareto,
  cells,
};

double standard_gamma(double shape, Stream& stream);

class Distribution {
 public:
  explicit Distribution(double value = 1) : location_(value) {}
  // Shapes, location and scale mean what they mean in scipy.stats.
  Distribution(Family family, std::vector<double> shapes, double location, double scale);
  // Uniform within a cell chosen by weight. Cells of width 0 make a discrete law.
  Distribution(std::vector<double> lefts, std::vector<double> widths,
               const std::vector<double>& weights);

  [[nodiscard]] bool is_constant() const { return family_ == Family::constant; }
  [[nodiscard]] bool is_cheap() const {
    return is_constant() || family_ == Family::uniform || family_ == Family::exponential;
  }
  [[nodiscard]] double location() const { return location_; }
  double draw(Stream& stream) const {
    return is_constant() ? location_ : location_ + scale_ * draw_standard(stream);
  }
  // The same, `count` times.
  void fill(Stream& stream, double* values, std::size_t count) const;

 private:
  double draw_standard(Stream& stream) const;

  Family family_ = Family::constant;
  std::vector<double> shapes_;
  double location_ = 0;
  double scale_ = 1;
  std::vector<double> lefts_;
  std::vector<double> widths_;
  AliasRows cells_;
};

}  // namespace hawkesfield
