#include "limit/conditional.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "random/elementary.hpp"

namespace hawkesfield {
namespace {

// A normal law is summed over nodes to 1e-10 if its variance is this many squared spacings.
constexpr double resolved = 1.2;
constexpr double deviations = 6.7;
// The hazard of a move that has no bridge: only where it ends counts.
constexpr double sudden = 1e200;

// What the trapezoid rule misses of (1 + slope x) (1 - exp(-rate x)) over x > 0, at unit spacing.
double missed_at_barrier(double rate, double slope) {
  if (rate < 0.05) return rate / 12 + slope * rate * rate / 240;
  const double tail = 1 / (portable_exp(std::min(rate, 700.0)) - 1);
  const double inverse = 1 / rate;
  return 0.5 + tail - inverse + slope * (1.0 / 12 + tail * (1 + tail) - inverse * inverse);
}

class ConditionalWorker : public Worker {
 public:
  ConditionalWorker(const ConditionalModel& model, Tally& tally, CancellationToken& cancellation)
      : model_(model),
        tally_(tally),
        cancellation_(cancellation),
        law_(model.layout),
        moved_(model.layout),
        jumped_(model.layout) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path)
      tally_.record("survival", path, solve(path));
  }

 private:
  std::vector<double> solve(std::uint64_t path) {
    const std::size_t steps = model_.kept.size();
    const std::size_t first = model_.expected_jumps.size() > steps ? path * steps : 0;
    std::vector<double> survival;
    turn_ = path;
    for (std::size_t index = 0; index < model_.starts.values.size(); ++index) {
      law_.add({model_.starts.weights[index], model_.starts.values[index], 0});
    }
    for (std::size_t step = 0; step < steps; ++step) {
      const double expected = model_.expected_jumps.at(first + step);
      jump(expected * model_.early_shares[step]);
      const double missed = diffuse(step, model_.shifts.at(path * steps + step),
                                    model_.variances[path * steps + step]);
      jump(expected * (1 - model_.early_shares[step]));
      survival.push_back(law_.total() + missed);
      // Near the golden section of 64 sets, so that a few steps already take a fair sample.
      turn_ += 39;
    }
    law_.drain([](const Particle& /*lump*/) {});
    return survival;
  }

  // Returns the survivors between the barrier and the first node, who will not last.
  double diffuse(std::size_t step, double shift, double bridge_variance) {
    const double bridge_precision = 2 / std::max(bridge_variance, 1e-200);
    const double kept = model_.kept[step];
    const double own_variance = model_.own_variances[step];
    double missed = 0;
    law_.drain([&](const Particle& from) {
      const Particle to{from.mass, kept * from.mean + shift,
                        kept * kept * from.variance + own_variance};
      missed += place(moved_, to, bridge_precision * from.mean);
      cancellation_.spend(2);
    });
    std::swap(law_, moved_);
    return missed;
  }

  // Adds what survives of a lump, whose bridge to x crosses with the chance exp(-hazard x).
  // A lump stays whole, and saves up its variance, until that is wide enough for the bins to show.
  // NOLINTNEXTLINE(misc-no-recursion)
  double place(Bins& bins, const Particle& lump, double hazard) const {
    const BinLayout& layout = model_.layout;
    if (lump.variance >= resolved * layout.spacing * layout.spacing) {
      const double deviation = std::sqrt(lump.variance);
      const double reach = deviations * deviation;
      if (lump.mean + reach < 0 || lump.mass < negligible_mass) return 0;
      if (lump.mean + reach < layout.edge()) return spread(bins, lump, reach, hazard);
      if (lump.mean < reach || deviation > layout.far_spacing) {
        // Three lumps of half the width have the same first five moments.
        const double variance = lump.variance / 4;
        return place(bins, {lump.mass / 6, lump.mean - 1.5 * deviation, variance}, hazard) +
               place(bins, {lump.mass * 2 / 3, lump.mean, variance}, hazard) +
               place(bins, {lump.mass / 6, lump.mean + 1.5 * deviation, variance}, hazard);
      }
    }
    const double exponent = hazard * std::max(lump.mean, 0.0);
    const double stays = exponent < 36 ? 1 - portable_exp(-exponent) : 1;
    bins.add({lump.mass * stays, lump.mean, lump.variance});
    return 0;
  }

  // The trapezoid rule over the near nodes. Returns what it misses next to the barrier.
  double spread(Bins& bins, const Particle& lump, double reach, double hazard) const {
    const double h = model_.layout.spacing;
    const double precision = 1 / lump.variance;
    const double first = std::max(std::ceil((lump.mean - reach) / h), 1.0);
    const double offset = first * h - lump.mean;
    const double peak = lump.mass * h * std::sqrt(precision / 6.283185307179586);
    double weight = peak * portable_exp(-offset * offset * precision / 2);
    double ratio = portable_exp(-(offset + h / 2) * h * precision);
    const double bend = portable_exp(-h * h * precision);
    double crossing = hazard * first * h < 30 ? portable_exp(-hazard * first * h) : 0;
    const double easing = crossing > 0 ? portable_exp(-hazard * h) : 0;
    const auto begin = static_cast<std::size_t>(first);
    const auto end = static_cast<std::size_t>((lump.mean + reach) / h) + 1;
    for (std::size_t bin = begin; bin < end; ++bin) {
      bins.add_on_node(bin, weight * (1 - crossing));
      weight *= ratio;
      ratio *= bend;
      crossing *= easing;
    }
    bins.occupy(begin, end);
    if (lump.mean > reach) return 0;
    return peak * portable_exp(-lump.mean * lump.mean * precision / 2) *
           missed_at_barrier(hazard * h, lump.mean * h * precision);
  }

  // A Poisson number of jumps, in parts whose chance of none does not underflow.
  void jump(double expected) {
    const auto parts = static_cast<std::uint64_t>(std::ceil(expected / 500));
    for (std::uint64_t part = 0; part < parts; ++part)
      jump_part(expected / static_cast<double>(parts));
  }

  void jump_part(double expected) {
    const std::size_t atoms = model_.jump.weights.size();
    const std::size_t sets = model_.jump.values.size() / atoms;
    double chance = portable_exp(-expected);
    double left = 1;
    for (int count = 1; left > 0; ++count) {
      const bool is_last = left - chance < 1e-6 * expected + 1e-15 || count > 2000;
      const double share = is_last ? left : chance;
      const double* sizes =
          &model_.jump.values[(turn_ + 25 * static_cast<std::uint64_t>(count)) % sets * atoms];
      left -= share;
      law_.drain([&](const Particle& lump) {
        moved_.add({lump.mass * share, lump.mean, lump.variance});
        for (std::size_t index = 0; left > 0 && index < atoms; ++index) {
          const Particle landed{lump.mass * model_.jump.weights[index], lump.mean + sizes[index],
                                lump.variance};
          const double missed = place(jumped_, landed, sudden);
          if (missed > 0) jumped_.add({missed, model_.layout.spacing / 4, 0});
        }
        cancellation_.spend(1);
      });
      std::swap(law_, jumped_);
      chance *= expected / count;
    }
    std::swap(law_, moved_);
  }

  const ConditionalModel& model_;
  Tally& tally_;
  CancellationToken& cancellation_;
  Bins law_;
  Bins moved_;
  Bins jumped_;
  std::uint64_t turn_ = 0;
};

}  // namespace

ConditionalJob::ConditionalJob(ConditionalModel model) : model_(std::move(model)) {
  const BinLayout& layout = model_.layout;
  const std::size_t atoms = model_.jump.weights.size();
  if (layout.near < 3 || layout.far < 1 || !(layout.spacing > 0) || !(layout.far_spacing > 0) ||
      model_.own_variances.size() != model_.kept.size() ||
      model_.early_shares.size() != model_.kept.size() ||
      model_.shifts.size() != model_.variances.size() ||
      model_.starts.values.size() != model_.starts.weights.size() || atoms == 0 ||
      model_.jump.values.empty() || model_.jump.values.size() % atoms != 0) {
    throw std::invalid_argument("the parts of a conditional model do not match");
  }
}

std::unique_ptr<Worker> ConditionalJob::worker(Tally& tally,
                                               CancellationToken& cancellation) const {
  return std::make_unique<ConditionalWorker>(model_, tally, cancellation);
}

}  // namespace hawkesfield
