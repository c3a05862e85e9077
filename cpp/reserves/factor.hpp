// The systematic factor Y, for the paths of one block.
#pragma once

#include <cstdint>
#include <vector>

#include "random/normal_rows.hpp"
#include "random/stream.hpp"

namespace hawkesfield {

// dY = (inflow - rate Y) dt + volatility dV, with volatility times sqrt(Y) for `square_root`.
struct Factor {
  enum class Kind : std::uint8_t { none, gaussian, square_root, supplied };

  Kind kind = Kind::none;
  double start = 0;
  double inflow = 0;
  double rate = 0;
  double volatility = 0;
  // Rows of steps + 1 levels, of which each path draws one.
  std::vector<double> supplied;

  [[nodiscard]] bool uses_normals() const {
    return kind == Kind::gaussian || kind == Kind::square_root;
  }
};

class FactorPaths {
 public:
  FactorPaths(const Factor& factor, std::size_t steps);

  void set_step_length(double dt);
  void start(const BlockPaths& paths);
  // In place of the supplied path that the first slot drew.
  void follow(std::size_t row) {
    rows_[0] = row * (steps_ + 1);
    levels_[0] = factor_.supplied[rows_[0]];
  }
  // `normals` is one row, or null for supplied paths.
  void advance(std::size_t step, const float* normals);

  [[nodiscard]] double level(std::size_t slot) const { return levels_[slot]; }
  // Of the last step, by lane: the change, and the variance of its Brownian part.
  [[nodiscard]] const double* increments() const { return increments_.data(); }
  [[nodiscard]] const float* variances() const { return variances_.data(); }

 private:
  double next_square_root(double level, double normal, Stream& stream) const;

  const Factor& factor_;
  std::size_t steps_;
  double dt_ = 0;
  double kept_ = 0;
  double lasting_ = 0;
  double deviation_ = 0;
  std::size_t slots_ = lanes;
  std::vector<Stream> streams_;
  std::array<std::size_t, lanes> rows_{};
  std::array<double, lanes> levels_{};
  std::array<double, lanes> increments_{};
  std::array<float, lanes> variances_{};
};

}  // namespace hawkesfield
