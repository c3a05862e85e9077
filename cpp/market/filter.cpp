#include "market/filter.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <type_traits>

#include "market/day.hpp"
#include "market/dual.hpp"

namespace hawkesfield {
namespace {

template <typename Number>
Number exp_of(const Number& x) {
  const double value = portable_exp(value_of(x));
  return chained(value, value, x);
}

template <typename Number>
Number log_of(const Number& x) {
  return chained(portable_log(value_of(x)), 1 / value_of(x), x);
}

// log(1 + x) / x
template <typename Number>
Number log_share(const Number& number) {
  const double x = value_of(number);
  if (x < 1e-4) return chained(1 - x * (0.5 - x / 3), x * (2.0 / 3) - 0.5, number);
  const double value = portable_log(1 + x) / x;
  return chained(value, (1 / (1 + x) - value) / x, number);
}

// Each day it takes the intensity to be gamma, and each part of the excitation to follow it
// linearly.
template <typename Number>
class Filter {
 public:
  using Law = SeriesLaw;

  // The mean and variance of the day's weight of jumps, and its covariance with their number.
  struct Day {
    Number log_likelihood, weight, variance, covariance;
  };

  explicit Filter(const SeriesLaw& law) {
    for (std::size_t at = 0; at < Law::count; ++at) {
      law_[at] = law.values[at];
      if constexpr (has_slopes) law_[at].slopes[at / 2][at % 2] = 1;
    }
    const Number one = 1.0;
    const Number& mean = law_[Law::intensity];
    base_ = mean * (one - law_[Law::fast_share] - law_[Law::slow_share]);
    log_mean_ = log_of(mean);
    log_size_ = log_of(law_[Law::size]);
    log_noise_ = 2.0 * (log_of(law_[Law::volatility]) - log_size_);
    noise_growth_ = law_[Law::volatility_growth] - law_[Law::growth];
    per_weight_ = one / (1.0 + law_[Law::asymmetry] * law_[Law::asymmetry]);
    kept_ = {exp_of(-1.0 * law_[Law::fast_decay]), exp_of(-1.0 * law_[Law::slow_decay])};
    gain_ = {law_[Law::fast_share] * (one - kept_[0]), law_[Law::slow_share] * (one - kept_[1])};
    from_sector_ = law_[Law::sector] * mean;
    from_peers_ = (one - law_[Law::sector]) * law_[Law::peers] * mean;
    own_ = (one - law_[Law::sector]) * (one - law_[Law::peers]);
    own_gain_ = {own_ * gain_[0], own_ * gain_[1]};
    both_kept_ = {kept_[0] * kept_[0], kept_[1] * kept_[1], kept_[0] * kept_[1]};
  }

  [[nodiscard]] Belief<Number> start() const {
    const Number& mean = law_[Law::intensity];
    return {mean * law_[Law::fast_share], mean * law_[Law::slow_share], 0.0, 0.0, 0.0};
  }

  // Takes in one day's move, and the excitation by the series' own jumps. Returns their weight.
  Number see(Belief<Number>& belief, double observed, Number& log_likelihood) const {
    Number intensity = base_ + belief.fast + belief.slow;
    if (value_of(intensity) < least_intensity * value_of(law_[Law::intensity]))
      intensity = least_intensity * law_[Law::intensity];
    const Number with_fast = belief.fast_variance + belief.covariance;
    const Number with_slow = belief.slow_variance + belief.covariance;
    Number spread = (with_fast + with_slow) / intensity;
    if (value_of(spread) < 0) spread = 0.0;
    const Number widened = 1.0 + spread;
    const Number prior_variance = intensity * widened;
    Number count = intensity;
    Number count_variance = prior_variance;
    Day day{0.0, intensity, prior_variance, prior_variance};
    if (std::isnan(observed)) {
      const Number& skew = law_[Law::asymmetry];
      day.variance =
          day.variance + intensity * (2.0 + 4.0 * (skew * skew)) * per_weight_ * per_weight_;
    } else {
      day = observe(observed, intensity, spread, count, count_variance);
    }
    log_likelihood = day.log_likelihood;
    const Number per_variance = Number(1.0) / prior_variance;
    const Number fast = kept_[0] * with_fast * per_variance;
    const Number slow = kept_[1] * with_slow * per_variance;
    const Number surprise = count - intensity;
    const Number learnt = count_variance + surprise - prior_variance;
    const Number fast_part = fast * learnt + own_gain_[0] * day.covariance;
    const Number slow_part = slow * learnt + own_gain_[1] * day.covariance;
    const Number fast_rest = fast * day.covariance + own_gain_[0] * day.variance;
    const Number slow_rest = slow * day.covariance + own_gain_[1] * day.variance;
    belief = {kept_[0] * belief.fast + fast * surprise + own_gain_[0] * day.weight,
              kept_[1] * belief.slow + slow * surprise + own_gain_[1] * day.weight,
              both_kept_[0] * belief.fast_variance + fast * fast_part + own_gain_[0] * fast_rest,
              both_kept_[1] * belief.slow_variance + slow * slow_part + own_gain_[1] * slow_rest,
              both_kept_[2] * belief.covariance + fast * slow_part + own_gain_[0] * slow_rest};
    return day.weight;
  }

  void excite(Belief<Number>& belief, double sector, double peers) const {
    const Number outside = sector * from_sector_ + peers * from_peers_;
    belief.fast = belief.fast + gain_[0] * outside;
    belief.slow = belief.slow + gain_[1] * outside;
  }

 private:
  static constexpr bool has_slopes = std::is_same_v<Number, Dual>;

  Day observe(double observed, const Number& intensity, const Number& spread, Number& count,
              Number& count_variance) const {
    constexpr double log_root_two_pi = 0.91893853320467274;
    const Number level = log_of(intensity) - log_mean_;
    const Number log_size = log_size_ + 0.5 * (law_[Law::growth] * level);
    const Number shrunk = Number(1.0) / (1.0 + spread);
    const std::array<Number, daily::day_inputs> inputs{
        intensity * shrunk,
        spread * shrunk,
        (observed + -1.0 * law_[Law::drift]) * exp_of(-1.0 * log_size),
        exp_of(log_noise_ + noise_growth_ * level),
        law_[Law::mean],
        law_[Law::asymmetry]};
    std::array<double, daily::day_inputs> values{};
    for (std::size_t input = 0; input < daily::day_inputs; ++input)
      values[input] = value_of(inputs[input]);
    const daily::DayPosterior day = daily::day_posterior<has_slopes>(values);
    const auto output = [&](daily::DayOutput which) {
      Number result = day.values[which];
      if constexpr (has_slopes) {
#pragma GCC unroll 8
        for (std::size_t input = 0; input < daily::day_inputs; ++input)
          result = chained(day.values[which], 1, result, day.slopes[which][input], inputs[input]);
      }
      return result;
    };
    count = output(daily::n);
    count_variance = output(daily::n_n) - count * count;
    const Number squares = output(daily::w);
    return {-log_root_two_pi + (output(daily::evidence) - log_size - intensity * log_share(spread)),
            squares * per_weight_,
            (output(daily::w_w) - squares * squares) * (per_weight_ * per_weight_),
            (output(daily::n_w) - count * squares) * per_weight_};
  }

  std::array<Number, Law::count> law_{};
  Number base_, log_mean_, log_size_, log_noise_, noise_growth_, per_weight_;
  Number from_sector_, from_peers_, own_;
  // Of the fast and the slow part.
  std::array<Number, 2> kept_, gain_, own_gain_;
  std::array<Number, 3> both_kept_;
};

void require_days(const Moves& moves, std::size_t days) {
  if (moves.values.size() != moves.series * moves.days || moves.sector.size() != moves.days ||
      days != moves.days) {
    throw std::invalid_argument("each series needs a value for every day");
  }
}

}  // namespace

Filtered filtered(const Moves& moves, const SeriesLaw& law, CancellationToken& cancellation) {
  require_days(moves, moves.days);
  const Filter<double> filter(law);
  std::vector<Belief<double>> beliefs(moves.series, filter.start());
  Filtered found{0, std::vector<double>(5 * moves.values.size()), std::vector<double>(moves.days)};
  for (std::size_t day = 0; day < moves.days; ++day) {
    double weights = 0;
    double seen = 0;
    for (std::size_t series = 0; series < moves.series; ++series) {
      const double move = moves.values[series * moves.days + day];
      double log_likelihood = 0;
      const double weight = filter.see(beliefs[series], move, log_likelihood);
      found.log_likelihood += log_likelihood;
      weights += std::isnan(move) ? 0 : weight;
      seen += std::isnan(move) ? 0 : 1;
    }
    found.peers[day] = seen > 0 ? weights / seen / law[SeriesLaw::intensity] : 1;
    for (std::size_t series = 0; series < moves.series; ++series) {
      Belief<double>& belief = beliefs[series];
      filter.excite(belief, moves.sector[day], found.peers[day]);
      const std::array<double, 5> row{belief.fast, belief.slow, belief.fast_variance,
                                      belief.slow_variance, belief.covariance};
      std::copy(row.begin(), row.end(), &found.beliefs[5 * (series * moves.days + day)]);
    }
    cancellation.spend(4 * moves.series);
  }
  return found;
}

ScoreJob::ScoreJob(std::shared_ptr<const Moves> moves, const SeriesLaw& law,
                   std::vector<double> peers)
    : moves_(std::move(moves)), law_(law), peers_(std::move(peers)) {
  require_days(*moves_, peers_.size());
}

// Few enough that their records stay small, and never a matter of the threads.
std::size_t ScoreJob::groups() const {
  return std::min<std::size_t>(moves_->series, moves_->series > 64 ? 16 : 4);
}

std::unique_ptr<Worker> ScoreJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return worker_of([this, &tally, &cancellation](std::uint64_t group, std::uint64_t /*last*/) {
    const Moves& moves = *moves_;
    const Filter<Dual> filter(law_);
    std::vector<double> scores(moves.days * (1 + Dual::size));
    for (std::size_t series = group; series < moves.series; series += groups()) {
      Belief<Dual> belief = filter.start();
      Dual score;
      for (std::size_t day = 0; day < moves.days; ++day) {
        filter.see(belief, moves.values[series * moves.days + day], score);
        filter.excite(belief, moves.sector[day], peers_[day]);
        double* row = &scores[day * (1 + Dual::size)];
        row[0] += score.value;
        for (std::size_t at = 0; at < Dual::size; ++at) row[1 + at] += score.slopes[at / 2][at % 2];
      }
      cancellation.spend(16 * moves.days);
    }
    tally.record("scores", group, std::move(scores));
  });
}

}  // namespace hawkesfield
