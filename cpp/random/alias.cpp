#include "random/alias.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace hawkesfield {

AliasRows::AliasRows(std::vector<std::int64_t> starts, const std::vector<double>& weights)
    : starts_(std::move(starts)), slots_(weights.size()) {
  if (starts_.empty() || starts_.front() != 0 || !std::is_sorted(starts_.begin(), starts_.end()) ||
      starts_.back() != static_cast<std::int64_t>(weights.size())) {
    throw std::invalid_argument("the rows of an alias table do not match its weights");
  }
  totals_.resize(starts_.size() - 1);
  for (std::size_t row = 0; row < totals_.size(); ++row) build_row(row, weights);
}

AliasRows::AliasRows(const std::vector<double>& weights)
    : AliasRows({0, static_cast<std::int64_t>(weights.size())}, weights) {}

void AliasRows::build_row(std::size_t row, const std::vector<double>& weights) {
  const std::int64_t size = starts_[row + 1] - starts_[row];
  const double* weight = weights.data() + starts_[row];
  Slot* slot = slots_.data() + starts_[row];
  const double total = totals_[row] = std::accumulate(weight, weight + size, 0.0);
  if (total <= 0) return;

  // Slots that rounding leaves unpaired fall back on the heaviest entry, never on one of weight 0.
  const std::int64_t heaviest = std::max_element(weight, weight + size) - weight;
  std::vector<std::int64_t> light;
  std::vector<std::int64_t> heavy;
  for (std::int64_t entry = 0; entry < size; ++entry) {
    slot[entry] = {weight[entry] / total * static_cast<double>(size), heaviest};
    (slot[entry].share < 1 ? light : heavy).push_back(entry);
  }
  while (!light.empty() && !heavy.empty()) {
    Slot& taker = slot[light.back()];
    light.pop_back();
    taker.other = heavy.back();
    Slot& giver = slot[heavy.back()];
    giver.share -= 1 - taker.share;
    if (giver.share < 1) {
      light.push_back(heavy.back());
      heavy.pop_back();
    }
  }
}

}  // namespace hawkesfield
