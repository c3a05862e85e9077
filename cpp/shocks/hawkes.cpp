#include "shocks/hawkes.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "shocks/thinning_sampler.hpp"

namespace hawkesfield {
namespace {

void check_indices(const Term& term, std::size_t banks) {
  for (std::size_t index = 0; index < term.hops.size(); ++index) {
    const Hop& hop = term.hops[index];
    const bool is_last = index + 1 == term.hops.size();
    const std::size_t reach = is_last ? banks : term.hops[index + 1].entries.rows();
    const auto outside = [&](std::int32_t target) {
      return static_cast<std::size_t>(target) >= reach;
    };
    if ((index == 0 && hop.entries.rows() != banks) ||
        std::any_of(hop.targets.begin(), hop.targets.end(), outside)) {
      throw std::invalid_argument("an excitation matrix does not match the number of banks");
    }
  }
  if (!term.entry_decays.empty() &&
      (term.hops.size() != 1 || term.entry_decays.size() != term.hops[0].targets.size())) {
    throw std::invalid_argument("decays by pair need one matrix of the same shape");
  }
}

}  // namespace

Hop::Hop(std::vector<std::int64_t> starts, std::vector<std::int32_t> targets,
         const std::vector<double>& weights)
    : entries(std::move(starts), weights), targets(std::move(targets)) {
  if (this->targets.size() != weights.size()) throw std::invalid_argument("each entry needs a row");
}

bool Term::is_within_true_kernel(std::size_t entry, double age, Stream& stream) const {
  if (!power_law) return stream.exponential() > (entry_decays[entry] - fading[0].decay) * age;
  double at_start = 0;
  double bound = 0;
  for (const Exponential& kernel : fading) {
    at_start += kernel.weight;
    bound += kernel.weight * portable_exp(-kernel.decay * age);
  }
  const double left = portable_exp(-power_law->exponent * portable_log(1 + age / power_law->scale));
  return stream.uniform() * bound < at_start * left;
}

double InitialExcitation::draw(std::uint64_t key, std::size_t bank) const {
  const double mean = means[bank];
  // Beyond these bounds on the gamma law's shape, a draw would be its mean, or else 0.
  if (!(variances[bank] > 1e-30 * mean * mean)) return mean;
  const double gamma_shape = mean * mean / variances[bank];
  if (gamma_shape < 1e-290) return 0;
  Stream stream = keyed_stream(key, bank);
  return standard_gamma(gamma_shape, stream) * (variances[bank] / mean);
}

HawkesProcess::HawkesProcess(std::size_t banks, const std::vector<BaselinePeriod>& baseline,
                             std::vector<Term> terms, InitialExcitation initial, Frailty frailty)
    : banks_(banks),
      offspring_{std::move(terms), std::move(frailty)},
      initial_(std::move(initial)) {
  const std::size_t excited = initial_.means.empty() ? 0 : banks;
  if (initial_.means.size() != excited || initial_.variances.size() != excited ||
      (!initial_.decays.empty() && initial_.decays.size() != excited) ||
      !initial_.shape.hops.empty() || !initial_.shape.entry_decays.empty()) {
    throw std::invalid_argument("initial excitation needs one shape, and its figures by bank");
  }
  if (!(offspring_.frailty.period > 0)) throw std::invalid_argument("a frailty needs a period");
  for (const BaselinePeriod& period : baseline) {
    if (period.rates.size() == 1) {
      periods_.push_back(
          {period.end, period.rates[0] * static_cast<double>(banks), std::nullopt, period.rates});
    } else if (period.rates.size() == banks) {
      AliasRows table(period.rates);
      const double total = table.total(0);
      periods_.push_back({period.end, total, std::move(table), period.rates});
    } else {
      throw std::invalid_argument("a baseline needs one rate, or one for each bank");
    }
  }
  if (periods_.empty() || periods_.back().end != infinity) {
    throw std::invalid_argument("a baseline needs a last period without end");
  }
  for (const Term& term : offspring_.terms) check_indices(term, banks);
}

std::unique_ptr<ShockSampler> HawkesProcess::sampler(const ShockWindow& window,
                                                     CancellationToken& cancellation) const {
  if (offspring_.frailty.is_present()) return cluster_sampler(*this, nullptr, window, cancellation);
  const std::vector<Term>& all = terms();
  const bool is_mean_field = all.empty() || (all.size() == 1 && all[0].reaches_everyone &&
                                             all[0].fading.size() == 1 && !all[0].power_law);
  auto thinning = is_mean_field ? mean_field_sampler(*this, window, cancellation)
                                : channel_sampler(*this, window, cancellation);
  if (initial_.means.empty()) return thinning;
  return cluster_sampler(*this, std::move(thinning), window, cancellation);
}

}  // namespace hawkesfield
