#include "shocks/contagion.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "shocks/contagion_source.hpp"

namespace hawkesfield {
namespace {

// Given the external times the banks are independent, so each is thinned alone and all are then
// sorted.
class ContagionSampler : public ShockSampler {
 public:
  ContagionSampler(const ContagionParameters& parameters, const ShockWindow& window,
                   CancellationToken& cancellation)
      : parameters_(parameters), window_(window), cancellation_(cancellation) {}

  void simulate(const PathId& path, EventList& events) override {
    Stream stream = path.stream(Purpose::shock_times);
    draw_arrivals(stream);
    found_.clear();
    const std::size_t banks = parameters_.baselines.size();
    for (std::size_t index = 0; index < banks; ++index) {
      const double baseline = parameters_.baselines[index];
      Bank bank{static_cast<std::int32_t>(index), baseline,
                parameters_.initial_intensities[index] - baseline};
      for (const double arrival : arrivals_) {
        run_until(arrival, bank, stream, events);
        jump(bank, parameters_.external_jump.draw(stream), events);
      }
      run_until(window_.horizon, bank, stream, events);
    }
    if (banks > 1) std::sort(found_.begin(), found_.end());
    for (const auto& [time, bank] : found_) events.add(time, bank);
  }

  void simulate_filtered(Stream stream, EventList& events, ShockFilter& filter) override {
    if (baselines_.rows() == 0) baselines_ = AliasRows(parameters_.baselines);
    ContagionSource source(parameters_, baselines_, filter);
    FilteredThinning(source, stream, filter).run(window_, events, cancellation_);
  }

 private:
  struct Bank {
    std::int32_t index;
    double baseline;
    // The intensity less the baseline. It can start out negative.
    double excess;
    double time = 0;
  };

  void draw_arrivals(Stream& stream) {
    arrivals_.clear();
    if (parameters_.external_rate == 0) return;
    for (double time = 0;
         (time += stream.exponential() / parameters_.external_rate) < window_.horizon;) {
      arrivals_.push_back(time);
      if (arrivals_.size() * parameters_.baselines.size() > window_.max_events) {
        throw_too_many_events(window_, time);
      }
      cancellation_.spend(1);
    }
  }

  static void jump(Bank& bank, double size, EventList& events) {
    // The cap keeps the intensity finite. Such a jump passes any event limit at once.
    size = std::min(size, 1e200);
    bank.excess += size;
    if (events.jumps) events.jumps->add(bank.time, bank.index, size);
  }

  void run_until(double end, Bank& bank, Stream& stream, EventList& events) {
    while (bank.time < end) {
      cancellation_.spend(1);
      double bound = bank.baseline + bank.excess;
      double until = end;
      if (bank.excess < 0) {
        // A rising intensity stays below its tangent, which is followed for about two events.
        const double slope = -bank.excess * parameters_.decay;
        const double span = 2 / std::max(bound, std::sqrt(slope));
        if (bank.time + span > bank.time) until = std::min(end, bank.time + span);
        bound = std::min(bank.baseline, bound + slope * (until - bank.time));
      }
      const double wait = stream.exponential() / bound;
      const bool is_candidate = bank.time + wait < until;
      bank.excess *= portable_exp(-parameters_.decay * (is_candidate ? wait : until - bank.time));
      bank.time = is_candidate ? bank.time + wait : until;
      if (!is_candidate || stream.uniform() * bound >= bank.baseline + bank.excess) continue;
      if (found_.size() == window_.max_events) throw_too_many_events(window_, bank.time);
      found_.emplace_back(bank.time, bank.index);
      jump(bank, parameters_.self_jump.draw(stream), events);
    }
  }

  const ContagionParameters& parameters_;
  ShockWindow window_;
  CancellationToken& cancellation_;
  AliasRows baselines_;
  std::vector<double> arrivals_;
  std::vector<std::pair<double, std::int32_t>> found_;
};

}  // namespace

ContagionProcess::ContagionProcess(ContagionParameters parameters)
    : parameters_(std::move(parameters)) {
  if (parameters_.initial_intensities.size() != banks()) {
    throw std::invalid_argument("each bank needs a baseline and an initial intensity");
  }
  offspring_.terms.emplace_back().fading = {{1, parameters_.decay}};
  offspring_.strength = parameters_.self_jump;
}

std::unique_ptr<ShockSampler> ContagionProcess::sampler(const ShockWindow& window,
                                                        CancellationToken& cancellation) const {
  return std::make_unique<ContagionSampler>(parameters_, window, cancellation);
}

}  // namespace hawkesfield
