#include "calibration/likelihood.hpp"

#include <array>
#include <numeric>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "random/elementary.hpp"

namespace hawkesfield {
namespace {

void require_match(const Histories& histories, const HawkesParameters& parameters) {
  const std::size_t banks = histories.banks;
  if (parameters.baselines.size() != banks || parameters.excitation.size() != banks * banks)
    throw std::invalid_argument("the parameters do not match the histories");
}

// A sum of logarithms as a product, with a logarithm only when that nears a double's range.
class LogSum {
 public:
  void add(double value) {
    product_ *= value;
    if (product_ < 1e-100 || product_ > 1e100) total_ += portable_log(std::exchange(product_, 1.0));
  }
  [[nodiscard]] double total() const { return total_ + portable_log(product_); }

 private:
  double product_ = 1;
  double total_ = 0;
};

// By bank, sums over its past events of age^k exp(-decay age) for k = 0, 1, 2. Events of the
// present instant wait outside, so that they do not excite each other. One bank fits in registers.
template <bool Single>
struct Past {
  using Sums = std::conditional_t<Single, std::array<double, 1>, std::vector<double>>;

  explicit Past(std::size_t banks) {
    if constexpr (!Single) {
      for (Sums* sums : {&faded, &aged, &squared, &waiting, &counts}) sums->resize(banks);
    }
  }

  void move_to(double time, double decay, bool with_squares) {
    if (time == now) return;
    const double gap = time - std::exchange(now, time);
    const double kept = portable_exp(-decay * gap);
    for (std::size_t bank = 0; bank < faded.size(); ++bank) {
      const double level = faded[bank] + std::exchange(waiting[bank], 0.0);
      if (with_squares)
        squared[bank] = kept * (squared[bank] + gap * (2 * aged[bank] + gap * level));
      aged[bank] = kept * (aged[bank] + gap * level);
      // A sum that underflows would slow every later event.
      faded[bank] = level > 1e-150 ? kept * level : 0;
    }
  }

  void add(std::size_t bank) {
    ++waiting[bank];
    ++counts[bank];
  }

  [[nodiscard]] double exposure(std::size_t bank, double decay) const {
    return (counts[bank] - waiting[bank] - faded[bank]) / decay;
  }

  double now = 0;
  Sums faded{}, aged{}, squared{}, waiting{}, counts{};
};

template <typename Sums>
double weighted(const double* row, const Sums& sums) {
  return std::inner_product(sums.begin() + 1, sums.end(), row + 1, sums[0] * row[0]);
}

template <bool Single>
void add_curvature(const Past<Single>& past, const double* row, double inverse, double* block) {
  const std::size_t banks = past.faded.size();
  const std::size_t size = banks + 2;
  const double square = inverse * inverse;
  const double slope = -weighted(row, past.aged) * square;
  double* last = block + (banks + 1) * size;
  block[0] -= square;
  last[0] -= slope;
  last[banks + 1] += weighted(row, past.squared) * inverse + slope * weighted(row, past.aged);
  for (std::size_t one = 0; one < banks; ++one) {
    double* line = block + (one + 1) * size;
    const double factor = past.faded[one] * square;
    line[0] -= factor;
    for (std::size_t other = 0; other <= one; ++other)
      line[other + 1] -= factor * past.faded[other];
    last[one + 1] -= slope * past.faded[one] + past.aged[one] * inverse;
  }
}

template <bool Single, bool Curved>
LikelihoodTerms terms_of(const Histories& histories, const HawkesParameters& parameters,
                         CancellationToken& cancellation) {
  const std::size_t banks = Single ? 1 : histories.banks;
  const std::size_t size = banks + 2;
  const double decay = parameters.decay;
  LikelihoodTerms terms{0, std::vector<double>(banks * size),
                        std::vector<double>(Curved ? banks * size * size : 0),
                        std::vector<double>(3 * banks)};
  LogSum logs;
  std::int64_t event = 0;
  for (std::size_t history = 0; history < histories.ends.size(); ++history) {
    Past<Single> past(banks);
    for (; event < histories.ends[history]; ++event) {
      const std::size_t own = Single ? 0 : histories.owners[event];
      const double* row = &parameters.excitation[own * banks];
      past.move_to(histories.times[event], decay, Curved);
      const double intensity = parameters.baselines[own] + weighted(row, past.faded);
      const double inverse = 1 / intensity;
      double* scores = &terms.scores[own * size];
      logs.add(intensity);
      scores[0] += inverse;
      scores[banks + 1] -= weighted(row, past.aged) * inverse;
      for (std::size_t bank = 0; bank < banks; ++bank)
        scores[bank + 1] += past.faded[bank] * inverse;
      if constexpr (Curved) add_curvature(past, row, inverse, &terms.curvatures[own * size * size]);
      past.add(own);
      if (event % 1024 == 0) cancellation.spend(1024 * banks);
    }
    past.move_to(histories.horizons[history], decay, Curved);
    for (std::size_t bank = 0; bank < banks; ++bank) {
      const double exposure = past.exposure(bank, decay);
      const double slope = (past.aged[bank] - exposure) / decay;
      terms.exposures[bank] += exposure;
      terms.exposures[banks + bank] += slope;
      terms.exposures[2 * banks + bank] -= (2 * slope + past.squared[bank]) / decay;
    }
  }
  terms.logs = logs.total();
  return terms;
}

}  // namespace

LikelihoodTerms likelihood_terms(const Histories& histories, const HawkesParameters& parameters,
                                 bool with_curvatures, CancellationToken& cancellation) {
  require_match(histories, parameters);
  const auto single = with_curvatures ? terms_of<true, true> : terms_of<true, false>;
  const auto several = with_curvatures ? terms_of<false, true> : terms_of<false, false>;
  return (histories.banks == 1 ? single : several)(histories, parameters, cancellation);
}

std::vector<double> faded_sums(const Histories& histories, const Histories& at, double decay) {
  if (at.ends.size() != histories.ends.size())
    throw std::invalid_argument("the times do not match the histories");
  std::vector<double> sums;
  sums.reserve(2 * at.times.size() * histories.banks);
  std::int64_t asked = 0;
  for (std::size_t history = 0; history < histories.ends.size(); ++history) {
    Past<false> past(histories.banks);
    std::int64_t event = history == 0 ? 0 : histories.ends[history - 1];
    for (; asked < at.ends[history]; ++asked) {
      for (; event < histories.ends[history] && histories.times[event] < at.times[asked]; ++event) {
        past.move_to(histories.times[event], decay, false);
        past.add(histories.owners[event]);
      }
      past.move_to(at.times[asked], decay, false);
      sums.insert(sums.end(), past.faded.begin(), past.faded.end());
      sums.insert(sums.end(), past.aged.begin(), past.aged.end());
    }
  }
  return sums;
}

std::vector<double> rescaled_gaps(const Histories& histories, const HawkesParameters& parameters) {
  require_match(histories, parameters);
  const std::size_t banks = histories.banks;
  std::vector<double> gaps;
  std::vector<double> last(banks);
  for (std::size_t history = 0; history < histories.ends.size(); ++history) {
    Past<false> past(banks);
    const auto compensator = [&](std::size_t own) {
      double total = parameters.baselines[own] * past.now;
      for (std::size_t bank = 0; bank < banks; ++bank)
        total += parameters.excitation[own * banks + bank] * past.exposure(bank, parameters.decay);
      return total;
    };
    for (auto event = static_cast<std::int64_t>(gaps.size()); event < histories.ends[history];
         ++event) {
      const std::size_t own = histories.owners[event];
      past.move_to(histories.times[event], parameters.decay, false);
      const double reached = compensator(own);
      gaps.push_back(reached - std::exchange(last[own], reached));
      past.add(own);
    }
    past.move_to(histories.horizons[history], parameters.decay, false);
    for (std::size_t bank = 0; bank < banks; ++bank) last[bank] -= compensator(bank);
  }
  return gaps;
}

}  // namespace hawkesfield
