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

HawkesProcess::HawkesProcess(std::size_t banks, const std::vector<BaselinePeriod>& baseline,
                             std::vector<Term> terms)
    : banks_(banks), terms_(std::move(terms)) {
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
  for (const Term& term : terms_) check_indices(term, banks);
}

std::unique_ptr<ShockSampler> HawkesProcess::sampler(const ShockWindow& window,
                                                     CancellationToken& cancellation) const {
  const bool is_mean_field =
      terms_.empty() || (terms_.size() == 1 && terms_[0].reaches_everyone &&
                         terms_[0].fading.size() == 1 && !terms_[0].power_law);
  return is_mean_field ? mean_field_sampler(*this, window, cancellation)
                       : channel_sampler(*this, window, cancellation);
}

}  // namespace hawkesfield
