// The likelihood of a panel's moves. In each period every bank draws from one mixture of normal
// laws, and all are shifted by one unknown amount, which is integrated out with a flat weight.
#pragma once

#include <cstddef>
#include <vector>

namespace hawkesfield {

struct MixturePart {
  double log_weight;
  double mean;
  double variance;
  // Given this component, the bank's shocks are expected to sum to total + gain (move - mean).
  double total;
  double gain;
  double shocks;
};

// What the moves of one period say. Everything but the first is an expectation given them.
struct PeriodTerms {
  double log_likelihood = 0;
  double shift = 0;
  // Of the sum of all banks' shocks, as far as `total` and `gain` explain it.
  double total = 0;
  double total_variance = 0;
  // By component: the derivatives by its log weight, its mean and its variance.
  std::vector<double> by_component;
  // By bank: the derivative by its move, its number of shocks, and its chance of none.
  std::vector<double> by_bank;
};

// The first component is that of no shock, and is the narrowest.
PeriodTerms period_terms(const std::vector<double>& moves, const std::vector<MixturePart>& mixture);

}  // namespace hawkesfield
