#include "random/distribution.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

namespace hawkesfield {
namespace {

// Marsaglia and Tsang (2000), for a shape of at least 1.
double large_gamma(double shape, Stream& stream) {
  const double d = shape - 1.0 / 3;
  const double c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double z = stream.normal();
    const double root = 1 + c * z;
    if (root <= 0) continue;
    const double v = root * root * root;
    if (-stream.exponential() < z * z / 2 + d * (1 - v + portable_log(v))) return d * v;
  }
}

// A logarithm, because small shapes give values that underflow.
double log_of_gamma(double shape, Stream& stream) {
  if (shape >= 1) return portable_log(large_gamma(shape, stream));
  const double boosted = portable_log(large_gamma(shape + 1, stream));
  return boosted - stream.exponential() / shape;
}

}  // namespace

double standard_gamma(double shape, Stream& stream) {
  return shape >= 1 ? large_gamma(shape, stream) : portable_exp(log_of_gamma(shape, stream));
}

Distribution::Distribution(Family family, std::vector<double> shapes, double location, double scale)
    : family_(family), shapes_(std::move(shapes)), location_(location), scale_(scale) {
  if (family == Family::cells) throw std::invalid_argument("cells need their own constructor");
  shapes_.resize(2, 1.0);
}

Distribution::Distribution(std::vector<double> lefts, std::vector<double> widths,
                           const std::vector<double>& weights)
    : family_(Family::cells),
      lefts_(std::move(lefts)),
      widths_(std::move(widths)),
      cells_(weights) {
  if (lefts_.size() != weights.size() || widths_.size() != weights.size() || cells_.total(0) <= 0) {
    throw std::invalid_argument("cells need one left edge, width and weight each");
  }
}

void Distribution::fill(Stream& stream, double* values, std::size_t count) const {
  if (family_ == Family::exponential) {
    stream.fill_exponentials(values, count, location_, scale_);
  } else {
    for (std::size_t at = 0; at < count; ++at) values[at] = draw(stream);
  }
}

double Distribution::draw_standard(Stream& stream) const {
  switch (family_) {
    case Family::constant:
      break;
    case Family::uniform:
      return stream.uniform();
    case Family::exponential:
      return stream.exponential();
    case Family::normal:
      return stream.normal();
    case Family::lognormal:
      return portable_exp(shapes_[0] * stream.normal());
    case Family::gamma:
      return standard_gamma(shapes_[0], stream);
    case Family::beta: {
      const double first = log_of_gamma(shapes_[0], stream);
      return 1 / (1 + portable_exp(log_of_gamma(shapes_[1], stream) - first));
    }
    case Family::weibull:
      return portable_exp(portable_log(stream.exponential()) / shapes_[0]);
    case Family::pareto:
      return portable_exp(stream.exponential() / shapes_[0]);
    case Family::cells: {
      const std::size_t cell = cells_.draw(0, stream);
      return lefts_[cell] + widths_[cell] * stream.uniform();
    }
  }
  return 0;
}

}  // namespace hawkesfield
