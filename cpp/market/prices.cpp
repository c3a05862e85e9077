#include "market/prices.hpp"

#include <stdexcept>

namespace hawkesfield {
namespace {

double base_of(const SeriesLaw& law) {
  return law[SeriesLaw::intensity] * (1 - law[SeriesLaw::fast_share] - law[SeriesLaw::slow_share]);
}

double variance_of(const Belief<double>& belief) {
  return belief.fast_variance + belief.slow_variance + 2 * belief.covariance;
}

}  // namespace

MarketModel::MarketModel(const SeriesLaw& of_sector, const SeriesLaw& of_banks,
                         const std::vector<double>& belief_rows,
                         std::vector<double> scale_by_series, std::vector<double> loading_by_bank,
                         std::vector<double> trend_by_series, Gearing by_trend,
                         bool has_independent_jumps)
    : sector(of_sector),
      own(of_banks),
      scales(std::move(scale_by_series)),
      loadings(std::move(loading_by_bank)),
      trends(std::move(trend_by_series)),
      gearing(by_trend),
      independent_jumps(has_independent_jumps) {
  if (scales.size() != banks() + 1 || belief_rows.size() != 5 * scales.size() ||
      trends.size() != scales.size())
    throw std::invalid_argument("a market needs a scale and a belief for the sector and each bank");
  for (std::size_t series = 0; series < scales.size(); ++series) {
    scales[series] *= portable_exp(-gearing.log_at(trends[series]));
    const double* row = &belief_rows[5 * series];
    const Belief<double>& belief =
        beliefs.emplace_back(Belief<double>{row[0], row[1], row[2], row[3], row[4]});
    const double mean = base_of(series == 0 ? sector : own) + belief.fast + belief.slow;
    const double variance = variance_of(belief);
    const bool is_known = mean <= 0 || variance <= 1e-9 * mean * mean;
    starts.push_back(
        is_known ? Distribution(mean)
                 : Distribution(Family::gamma, {mean * mean / variance}, 0, variance / mean));
  }
}

PricePaths::Steps::Steps(const SeriesLaw& given)
    : law(given),
      base(base_of(law)),
      per_mean(1 / law[SeriesLaw::intensity]),
      per_weight(1 / (1 + law[SeriesLaw::asymmetry] * law[SeriesLaw::asymmetry])),
      kept{portable_exp(-law[SeriesLaw::fast_decay]), portable_exp(-law[SeriesLaw::slow_decay])},
      gain{law[SeriesLaw::fast_share] * (1 - kept[0]), law[SeriesLaw::slow_share] * (1 - kept[1])} {
}

PricePaths::PricePaths(const MarketModel& model, std::size_t days, const Kernels& kernels,
                       CancellationToken& cancellation)
    : model_(model),
      kernels_(kernels),
      cancellation_(cancellation),
      sector_steps_(model.sector),
      own_steps_(model.own),
      sector_(days),
      weights_(days),
      states_(model.banks()),
      moves_(days * model.banks()) {}

void PricePaths::start(std::uint64_t seed, std::uint64_t path) {
  constexpr std::size_t rows_at_a_time = 16;
  stream_ = Stream(seed, path, Purpose::shock_times);
  const BlockPaths block{seed, path, 1};
  normals_.restart(kernels_,
                   lane_generator(kernels_, block, Purpose::shock_marks, LaneUse::independent),
                   std::max(moves_.size() / lanes, rows_at_a_time));
  next_ = end_ = nullptr;
}

double PricePaths::normal() {
  if (next_ == end_) {
    const NormalRows::Rows rows = normals_.take(most_normal_rows);
    next_ = rows.values;
    end_ = next_ + rows.count * lanes;
  }
  return *next_++;
}

PricePaths::State PricePaths::first_state(std::size_t series, const Steps& steps) {
  const Belief<double>& belief = model_.beliefs[series];
  const double surprise =
      model_.starts[series].draw(stream_) - (steps.base + belief.fast + belief.slow);
  const double variance = variance_of(belief);
  const double of_fast = variance > 0 ? (belief.fast_variance + belief.covariance) / variance : 0;
  return {belief.fast + of_fast * surprise, belief.slow + (1 - of_fast) * surprise, 0,
          model_.trends[series]};
}

double PricePaths::draw_day(const Steps& steps, State& state) {
  // The chance of no jump must not underflow.
  constexpr double most_intensity = 600;
  const SeriesLaw& law = steps.law;
  const double intensity = std::clamp(steps.base + state.fast + state.slow,
                                      least_intensity / steps.per_mean, most_intensity);
  const double level = 0.5 * portable_log(intensity * steps.per_mean);
  double chance = portable_exp(-intensity);
  double jumps = 0;
  double squares = 0;
  double count = 0;
  double left = stream_.uniform() - chance;
  while (left > 0 && chance > 0) {
    const double z = normal();
    jumps += law[SeriesLaw::mean] + z;
    squares += (z - law[SeriesLaw::asymmetry]) * (z - law[SeriesLaw::asymmetry]);
    chance *= intensity / (count + 1);
    left -= chance;
    ++count;
  }
  // A jump's weight has the mean 1, so the intensity is what a day's jumps weigh on average.
  state.weight = model_.independent_jumps ? intensity : squares * steps.per_weight;
  double move = law[SeriesLaw::drift] +
                law[SeriesLaw::volatility] *
                    portable_exp(law[SeriesLaw::volatility_growth] * level) * normal();
  if (count > 0)
    move += law[SeriesLaw::size] * portable_exp(law[SeriesLaw::growth] * level) * jumps;
  return move * portable_exp(model_.gearing.log_at(state.trend));
}

double PricePaths::draw_sector() {
  const Steps& steps = sector_steps_;
  State state = first_state(0, steps);
  double total = 0;
  for (std::size_t day = 0; day < sector_.size(); ++day) {
    total += sector_[day] = model_.scales[0] * draw_day(steps, state);
    state.trend = model_.gearing.kept * state.trend + sector_[day];
    weights_[day] = state.weight * steps.per_mean;
    state.fast = steps.kept[0] * state.fast + steps.gain[0] * state.weight;
    state.slow = steps.kept[1] * state.slow + steps.gain[1] * state.weight;
  }
  cancellation_.spend(sector_.size());
  return total;
}

const std::vector<double>& PricePaths::draw_banks() {
  const Steps& steps = own_steps_;
  const std::size_t banks = states_.size();
  const double sector = steps.law[SeriesLaw::sector];
  const double peers = (1 - sector) * steps.law[SeriesLaw::peers];
  for (std::size_t bank = 0; bank < banks; ++bank) states_[bank] = first_state(bank + 1, steps);
  for (std::size_t day = 0; day < sector_.size(); ++day) {
    double weights = 0;
    for (std::size_t bank = 0; bank < banks; ++bank) {
      moves_[day * banks + bank] = model_.loadings[bank] * sector_[day] +
                                   model_.scales[bank + 1] * draw_day(steps, states_[bank]);
      states_[bank].trend = model_.gearing.kept * states_[bank].trend + moves_[day * banks + bank];
      weights += states_[bank].weight;
    }
    const double outside =
        sector * weights_[day] / steps.per_mean + peers * weights / static_cast<double>(banks);
    for (State& state : states_) {
      const double excitation = outside + (1 - sector - peers) * state.weight;
      state.fast = steps.kept[0] * state.fast + steps.gain[0] * excitation;
      state.slow = steps.kept[1] * state.slow + steps.gain[1] * excitation;
    }
    cancellation_.spend(banks);
  }
  return moves_;
}

}  // namespace hawkesfield
