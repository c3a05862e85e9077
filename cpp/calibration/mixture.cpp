#include "calibration/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "random/elementary.hpp"

namespace hawkesfield {
namespace {

// Nodes and components this far below the best, in log-likelihood, are left out.
constexpr double node_depth = 16;
constexpr double component_depth = 22;
constexpr int most_nodes_each_way = 300;

// The trapezoid rule over the shift. With few banks it has several peaks, since one bank that fell
// looks like the others rising, so the nodes spread out from each peak that a climb finds.
class ShiftIntegral {
 public:
  ShiftIntegral(const std::vector<double>& moves, const std::vector<MixturePart>& mixture)
      : moves_(moves),
        mixture_(mixture),
        spacing_(1.1 * std::sqrt(mixture[0].variance / static_cast<double>(moves.size()))),
        shares_(mixture.size()) {
    for (const MixturePart& each : mixture) {
      precisions_.push_back(1 / each.variance);
      heights_.push_back(each.log_weight - std::log(6.283185307179586 * each.variance) / 2);
    }
    sum_.by_component.resize(3 * mixture.size());
    sum_.by_bank.resize(3 * moves.size());
    node_ = sum_;
  }

  PeriodTerms solve() {
    for (const double seed : seeds()) explore(seed);
    for (double& each : sum_.by_component) each /= weight_;
    for (double& each : sum_.by_bank) each /= weight_;
    sum_.shift /= weight_;
    sum_.total /= weight_;
    sum_.total_variance = std::max(sum_.total_variance / weight_ - sum_.total * sum_.total, 0.0);
    sum_.log_likelihood = best_ + std::log(weight_ * spacing_);
    return sum_;
  }

 private:
  [[nodiscard]] std::vector<double> seeds() const {
    std::vector<double> sorted = moves_;
    std::sort(sorted.begin(), sorted.end());
    const std::size_t count = sorted.size();
    double expected = 0;
    for (const MixturePart& each : mixture_) expected += portable_exp(each.log_weight) * each.mean;
    const double mean =
        std::accumulate(sorted.begin(), sorted.end(), 0.0) / static_cast<double>(count);
    // The banks without a shock are at one end, if they are not in the middle.
    const std::size_t outer = count / 12;
    return {sorted[count / 2], mean - expected, sorted[expected < 0 ? count - 1 - outer : outer],
            sorted[expected < 0 ? outer : count - 1 - outer]};
  }

  [[nodiscard]] bool is_summed(double index) const {
    return std::any_of(summed_.begin(), summed_.end(), [&](const auto& range) {
      return range.first <= index && index <= range.second;
    });
  }

  void explore(double seed) {
    double index = std::round(seed / spacing_);
    for (int climbs = 0;; ++climbs) {
      if (is_summed(index)) return;
      const double next = std::round(evaluate(index * spacing_) / spacing_);
      if (next == index || climbs == 10) break;
      index = next;
    }
    if (node_.log_likelihood < best_ - node_depth) return;
    accumulate();
    const double low = extend(index, -1);
    summed_.emplace_back(low, extend(index, 1));
  }

  // Sums the nodes on one side, and returns the last.
  double extend(double index, double direction) {
    for (int count = 0; count < most_nodes_each_way && !is_summed(index + direction); ++count) {
      index += direction;
      evaluate(index * spacing_);
      accumulate();
      // The next node would be lower by a further 5 or so.
      if (node_.log_likelihood < best_ - node_depth + 5) break;
    }
    return index;
  }

  // Fills `node_`, and returns the shift that a round of expectation-maximisation moves to.
  double evaluate(double shift) {
    std::fill(node_.by_component.begin(), node_.by_component.end(), 0.0);
    node_.log_likelihood = node_.total = node_.total_variance = 0;
    node_.shift = shift;
    double slope = 0;
    double curvature = 0;
    double product = 1;
    for (std::size_t bank = 0; bank < moves_.size(); ++bank) {
      const double move = moves_[bank] - shift;
      const double density = weigh(move);
      curvature += attribute(bank, move, 1 / density);
      slope -= node_.by_bank[3 * bank];
      product *= density;
      if (product > 1e200) node_.log_likelihood += std::log(std::exchange(product, 1.0));
    }
    node_.log_likelihood += std::log(product);
    return shift + slope / curvature;
  }

  // Each component's density into `shares_`, relative to the highest. Returns their sum.
  double weigh(double move) {
    double highest = -infinity;
    for (std::size_t k = 0; k < mixture_.size(); ++k) {
      const double gap = move - mixture_[k].mean;
      shares_[k] = heights_[k] - gap * gap * precisions_[k] / 2;
      highest = std::max(highest, shares_[k]);
    }
    double sum = 0;
    for (double& share : shares_) {
      if (share == highest) {
        share = 1;
      } else {
        share = share < highest - component_depth ? 0 : portable_exp(share - highest);
      }
      sum += share;
    }
    node_.log_likelihood += highest;
    return sum;
  }

  // Adds one bank's expectations to `node_`. Returns its expected precision.
  double attribute(std::size_t bank, double move, double scale) {
    double slope = 0;
    double shocks = 0;
    double total = 0;
    double square = 0;
    double precision = 0;
    for (std::size_t k = 0; k < mixture_.size(); ++k) {
      if (shares_[k] == 0) continue;
      const MixturePart& each = mixture_[k];
      const double share = shares_[k] * scale;
      const double pull = (move - each.mean) * precisions_[k];
      const double sum = each.total + each.gain * (move - each.mean);
      node_.by_component[3 * k] += share;
      node_.by_component[3 * k + 1] += share * pull;
      node_.by_component[3 * k + 2] += share * (pull * pull - precisions_[k]) / 2;
      slope -= share * pull;
      shocks += share * each.shocks;
      total += share * sum;
      square += share * sum * sum;
      precision += share * precisions_[k];
    }
    node_.by_bank[3 * bank] = slope;
    node_.by_bank[3 * bank + 1] = shocks;
    node_.by_bank[3 * bank + 2] = shares_[0] * scale;
    node_.total += total;
    node_.total_variance += square - total * total;
    return precision;
  }

  // Adds `node_` to `sum_`, whose weights are relative to the best node so far.
  void accumulate() {
    const double best = std::max(best_, node_.log_likelihood);
    const double old = portable_exp(best_ - best);
    const double weight = portable_exp(node_.log_likelihood - best);
    const auto blend = [&](double sum, double value) { return old * sum + weight * value; };
    best_ = best;
    weight_ = blend(weight_, 1);
    sum_.shift = blend(sum_.shift, node_.shift);
    sum_.total = blend(sum_.total, node_.total);
    sum_.total_variance =
        blend(sum_.total_variance, node_.total_variance + node_.total * node_.total);
    std::transform(sum_.by_component.begin(), sum_.by_component.end(), node_.by_component.begin(),
                   sum_.by_component.begin(), blend);
    std::transform(sum_.by_bank.begin(), sum_.by_bank.end(), node_.by_bank.begin(),
                   sum_.by_bank.begin(), blend);
  }

  const std::vector<double>& moves_;
  const std::vector<MixturePart>& mixture_;
  double spacing_;
  std::vector<double> shares_;
  std::vector<double> precisions_;
  std::vector<double> heights_;
  std::vector<std::pair<double, double>> summed_;
  PeriodTerms node_;
  PeriodTerms sum_;
  double best_ = -infinity;
  double weight_ = 0;
};

}  // namespace

PeriodTerms period_terms(const std::vector<double>& moves,
                         const std::vector<MixturePart>& mixture) {
  return ShiftIntegral(moves, mixture).solve();
}

}  // namespace hawkesfield
