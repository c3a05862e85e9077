#include "reserves/factor.hpp"

#include <cmath>
#include <stdexcept>

#include "random/distribution.hpp"

namespace hawkesfield {

FactorPaths::FactorPaths(const Factor& factor, std::size_t steps) : factor_(factor), steps_(steps) {
  if (factor.kind == Factor::Kind::supplied &&
      (factor.supplied.empty() || factor.supplied.size() % (steps + 1) != 0)) {
    throw std::invalid_argument("a supplied factor needs a level at every time");
  }
}

void FactorPaths::set_step_length(double dt) {
  dt_ = dt;
  kept_ = portable_exp(-factor_.rate * dt);
  lasting_ = faded_area(factor_.rate, dt);
  deviation_ = factor_.volatility * std::sqrt(faded_area(2 * factor_.rate, dt));
}

void FactorPaths::start(const BlockPaths& paths) {
  slots_ = paths.count;
  streams_.clear();
  levels_.fill(factor_.start);
  if (factor_.kind == Factor::Kind::gaussian) return;
  for (std::size_t slot = 0; slot < slots_; ++slot) {
    streams_.emplace_back(paths.seed, paths.first + slot, Purpose::factor_draws);
    if (factor_.kind != Factor::Kind::supplied) continue;
    rows_[slot] = streams_[slot].below(factor_.supplied.size() / (steps_ + 1)) * (steps_ + 1);
    levels_[slot] = factor_.supplied[rows_[slot]];
  }
}

void FactorPaths::advance(std::size_t step, const float* normals) {
  for (std::size_t slot = 0; slot < slots_; ++slot) {
    const double before = levels_[slot];
    double variance = factor_.volatility * factor_.volatility * dt_;
    if (factor_.kind == Factor::Kind::supplied) {
      levels_[slot] = factor_.supplied[rows_[slot] + step + 1];
    } else if (factor_.kind == Factor::Kind::gaussian) {
      levels_[slot] = kept_ * before + factor_.inflow * lasting_ + deviation_ * normals[slot];
    } else {
      levels_[slot] = next_square_root(before, normals[slot], streams_[slot]);
      variance *= (before + levels_[slot]) / 2;
    }
    for (std::size_t lane = slot; lane < lanes; lane += slots_) {
      increments_[lane] = levels_[slot] - before;
      variances_[lane] = static_cast<float>(std::min(variance, 1e30));
    }
  }
}

// Never negative, and with the exact mean and variance. Away from 0 it is the square of a normal
// (Andersen, 2008). Near 0 it is a gamma variable, which is the exact law from 0 itself.
double FactorPaths::next_square_root(double level, double normal, Stream& stream) const {
  const double added = factor_.inflow * lasting_;
  const double mean = kept_ * level + added;
  const double variance =
      factor_.volatility * factor_.volatility * lasting_ * (kept_ * level + added / 2);
  if (mean < 1e-100 || variance < 1e-200) return mean;
  const double shape = mean * mean / variance;
  if (shape < 1) return variance / mean * standard_gamma(shape, stream);
  const double square = 2 * shape - 1 + std::sqrt(2 * shape) * std::sqrt(2 * shape - 1);
  const double shifted = std::sqrt(square) + normal;
  return mean / (1 + square) * shifted * shifted;
}

}  // namespace hawkesfield
