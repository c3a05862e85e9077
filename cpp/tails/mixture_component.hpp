// Changes of measure that make a rare event common, one for each route to it. Any mixture of them
// gives an unbiased estimate; Python searches for a good one.
//
// Each source of randomness is a channel with three features, whose weighted sum is the shift of a
// normal, or the logarithm of the factor on a shock's intensity:
//   direct:    how much the draw moves the final mean reserve;
//   contagion: for a shock, how many more it causes;
//   guide:     how much it helps a bank that has not yet defaulted to do so.
// The factor causes no shocks. Its second feature replaces its first once the route has turned.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "random/distribution.hpp"

namespace hawkesfield {

enum Channel : std::uint8_t { own_noise, common_noise, factor_noise, shock_arrivals };
constexpr std::size_t channels = 4;
constexpr std::size_t features = 3;
using Features = std::array<double, features>;

// The logarithm of a bank's value to the event, and its slope, by class, row of time and node.
// Node j stands at the distance (j + 1/2) spacing from default.
struct ImportanceFunction {
  std::size_t rows = 0;
  std::size_t nodes = 0;
  std::vector<double> spacings;
  std::vector<double> values;
  std::vector<double> slopes;
  double value_of_default = 0;

  [[nodiscard]] double read(const std::vector<double>& table, std::size_t kind, std::size_t row,
                            double distance) const {
    const double position =
        std::clamp(distance / spacings[kind] - 0.5, 0.0, static_cast<double>(nodes) - 1.001);
    const auto node = static_cast<std::int64_t>(position);
    const double* pair = &table[(kind * rows + row) * nodes + node];
    return pair[0] + (position - static_cast<double>(node)) * (pair[1] - pair[0]);
  }

  [[nodiscard]] double value(std::size_t kind, std::size_t row, double distance) const {
    return distance > 0 ? read(values, kind, row, distance) : value_of_default;
  }
};

// What is drawn from a table: a shock's mark, the two kinds of jump in a contagious intensity, and
// the row of a supplied factor. An external arrival has no size.
enum Draw : std::uint8_t { mark, own_jump, external_jump, factor_row, arrival };
constexpr std::size_t laws = 4;

// A law cut into bins, so that it can be drawn with other chances for them.
struct BinnedLaw {
  std::vector<Distribution> bins;
  // By bin: its chance, and its mean as the search wants it summed.
  std::vector<double> chances;
  std::vector<double> values;
};

// Other chances for a law's bins.
class BinProposal {
 public:
  BinProposal() = default;
  BinProposal(const BinnedLaw& law, const std::vector<double>& weights) : table_(weights) {
    for (std::size_t bin = 0; bin < weights.size(); ++bin)
      ratios_.push_back(weights[bin] / table_.total(0) / law.chances.at(bin));
  }

  [[nodiscard]] std::size_t bins() const { return ratios_.size(); }
  std::size_t draw(Stream& stream) const { return table_.draw(0, stream); }
  // Of this chance to the law's own.
  [[nodiscard]] double ratio(std::size_t bin) const { return ratios_[bin]; }

 private:
  AliasRows table_;
  std::vector<double> ratios_;
};

// Something rare that a route waits for, and makes happen.
struct Trigger {
  Draw kind = mark;
  BinProposal loading;
  // In units of the route's pace, the rates of ShockFilter::Span. For a jump, `injected` is the
  // chance that one is drawn from `loading`.
  double injected = 0;
  double forced = 0;
};

struct MixtureComponent {
  // Its chance in the mixture.
  double share = 1;
  // Below 0 for a route whose weights are noisy, so that it claims only the paths that no other
  // could have drawn.
  double log_credit = 0;
  // By stage and class.
  std::vector<double> contagiousness;
  // By stage, an even share of the steps: the weights by channel and feature, the factor at which
  // shocks are proposed, and the average factor at which they are kept. Without boosts, shocks come
  // as they would.
  std::vector<double> weights;
  std::vector<double> boosts;
  std::vector<double> typical;
  // The direct feature counts a mark as if it lay between these, so a heavy tail cannot swamp it.
  std::array<double, 2> reach{-infinity, infinity};
  // It may have no rows.
  ImportanceFunction guide;
  // That of the marks only shapes the proposals.
  std::array<BinProposal, laws> loadings;
  double arrival_factor = 1;
  // In the order in which they happen, at a pace by stage.
  std::vector<Trigger> triggers;
  std::vector<double> pace;
  // By bank, for injected shocks. Unless `each` is 0, a bank gets that many triggers and no more.
  std::vector<double> appeal;
  std::size_t each = 0;
  // Unless it is 0, the route turns once this many of the banks that a rise of the factor hurts
  // have defaulted. Below 0, it counts those that a fall hurts.
  std::int64_t turn = 0;
};

struct Mixture {
  std::size_t stages = 1;
  // By bank. Similar banks share a class.
  std::vector<std::int32_t> classes;
  // By step and class: the effect of a bank's reserve on the final mean.
  std::vector<double> influence;
  std::array<BinnedLaw, laws> tables;
  double external_rate = 0;
  // For a whole path. The tilt of shocks, which could run away, ends after a tenth as many events.
  double most_proposals = 0;
  std::vector<MixtureComponent> routes;
};

}  // namespace hawkesfield
