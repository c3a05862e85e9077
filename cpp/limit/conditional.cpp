#include "limit/conditional.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "random/elementary.hpp"

namespace hawkesfield {
namespace {

constexpr double negligible = 1e-12;

// Bin j is centred on j spacings. The last one takes everything above.
class Bins {
 public:
  explicit Bins(const ConditionalModel& model)
      : inverse_spacing_(1 / model.spacing), bins_(model.bins), first_(model.bins) {}

  void add(double distance, double mass) {
    if (!(distance > 0)) return;
    const double position =
        std::min(distance * inverse_spacing_ + 0.5, static_cast<double>(bins_.size() - 1));
    add_to(static_cast<std::size_t>(static_cast<std::int64_t>(position)), distance, mass);
  }

  void add_to(std::size_t bin, double distance, double mass) {
    bins_[bin].mass += mass;
    bins_[bin].moment += mass * distance;
    first_ = std::min(first_, bin);
    end_ = std::max(end_, bin + 1);
  }

  // Empties the bins into `visit(distance, mass)`.
  template <typename Visit>
  void drain(Visit visit) {
    for (std::size_t index = first_; index < end_; ++index) {
      const Bin bin = std::exchange(bins_[index], {});
      if (bin.mass > negligible) visit(bin.moment / bin.mass, bin.mass);
    }
    first_ = bins_.size();
    end_ = 0;
  }

  [[nodiscard]] double mass(std::size_t bin) const { return bins_[bin].mass; }
  [[nodiscard]] double total() const {
    double total = 0;
    for (std::size_t index = first_; index < end_; ++index) total += bins_[index].mass;
    return total;
  }

 private:
  struct Bin {
    double mass = 0;
    double moment = 0;
  };
  double inverse_spacing_;
  std::vector<Bin> bins_;
  std::size_t first_;
  std::size_t end_ = 0;
};

class ConditionalWorker : public Worker {
 public:
  ConditionalWorker(const ConditionalModel& model, Tally& tally, Pulse& pulse)
      : model_(model), tally_(tally), pulse_(pulse), law_(model), moved_(model), jumped_(model) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path)
      tally_.record("survival", path, solve(path));
  }

 private:
  std::vector<double> solve(std::uint64_t path) {
    const std::size_t steps = model_.expected_jumps.size();
    std::vector<double> survival;
    // Noise too small for the bins to show is saved up until it is not.
    double saved = 0;
    for (std::size_t step = 0; step < steps; ++step) {
      const double shift = model_.shifts.at(path * steps + step);
      const double sharpness = 2 / std::max(model_.variances[path * steps + step], 1e-200);
      saved = saved * model_.kept * model_.kept + model_.own_variance;
      const bool spreads = saved >= 0.5 * model_.spacing * model_.spacing;
      const auto move = [&](double from, double mass) {
        const double to = model_.kept * from + shift;
        if (!spreads || !spread(from * sharpness, to, saved, mass)) {
          moved_.add(to, mass * (1 - portable_exp(-sharpness * from * std::max(to, 0.0))));
        }
        pulse_.spend(2);
      };
      for (std::size_t index = 0; step == 0 && index < model_.starts.values.size(); ++index) {
        move(model_.starts.values[index], model_.starts.weights[index]);
      }
      law_.drain(move);
      // The first term of Euler and Maclaurin's, for a density that rises from 0 at the barrier.
      const double missed =
          spreads ? std::max(2 * moved_.mass(1) - moved_.mass(2) / 2, 0.0) / 12 : 0;
      if (spreads) saved = 0;
      jump(model_.expected_jumps[step]);
      survival.push_back(law_.total() + missed);
    }
    law_.drain([](double /*distance*/, double /*mass*/) {});
    return survival;
  }

  // The trapezoid rule for a normal step that its bridge survives. False beyond the last bin.
  bool spread(double hazard, double centre, double variance, double mass) {
    const double h = model_.spacing;
    const double reach = 6 * std::sqrt(variance);
    if (centre + reach < h) return true;
    if (centre + reach >= h * static_cast<double>(model_.bins - 1)) return false;
    const double first = std::max(std::ceil((centre - reach) / h), 1.0);
    const double offset = first * h - centre;
    double weight = mass * h / std::sqrt(6.283185307179586 * variance) *
                    portable_exp(-offset * offset / (2 * variance));
    double ratio = portable_exp(-(offset + h / 2) * h / variance);
    const double bend = portable_exp(-h * h / variance);
    double crossing = hazard * first * h < 30 ? portable_exp(-hazard * first * h) : 0;
    const double easing = crossing > 0 ? portable_exp(-hazard * h) : 0;
    const auto last = static_cast<std::size_t>((centre + reach) / h);
    for (auto bin = static_cast<std::size_t>(first); bin <= last; ++bin) {
      moved_.add_to(bin, static_cast<double>(bin) * h, weight * (1 - crossing));
      weight *= ratio;
      ratio *= bend;
      crossing *= easing;
    }
    return true;
  }

  // From `moved_` to `law_`, by a Poisson number of jumps.
  void jump(double expected) {
    double chance = portable_exp(-expected);
    double left = 1;
    for (int count = 1; left > 0; ++count) {
      const double share = left - chance < 1e-5 * expected || count > 2000 ? left : chance;
      left -= share;
      moved_.drain([&](double distance, double mass) {
        law_.add(distance, mass * share);
        for (std::size_t index = 0; left > 0 && index < model_.jump.values.size(); ++index) {
          jumped_.add(distance + model_.jump.values[index], mass * model_.jump.weights[index]);
        }
        pulse_.spend(1);
      });
      std::swap(moved_, jumped_);
      chance *= expected / count;
    }
  }

  const ConditionalModel& model_;
  Tally& tally_;
  Pulse& pulse_;
  Bins law_;
  Bins moved_;
  Bins jumped_;
};

}  // namespace

ConditionalJob::ConditionalJob(ConditionalModel model) : model_(std::move(model)) {
  if (model_.bins < 3 || !(model_.spacing > 0) || model_.shifts.size() != model_.variances.size() ||
      model_.starts.values.size() != model_.starts.weights.size() ||
      model_.jump.values.size() != model_.jump.weights.size()) {
    throw std::invalid_argument("the parts of a conditional model do not match");
  }
}

std::unique_ptr<Worker> ConditionalJob::worker(Tally& tally, Pulse& pulse) const {
  return std::make_unique<ConditionalWorker>(model_, tally, pulse);
}

}  // namespace hawkesfield
