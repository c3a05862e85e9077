#include "shocks/traces.hpp"

#include <cmath>

namespace hawkesfield {
namespace {

struct Trace {
  double time = 0;
  double level = 0;
  double integral = 0;

  void move_to(double later, double decay) {
    if (level != 0) {
      const double lost = -std::expm1(-decay * (later - time));
      integral += level * lost / decay;
      level -= level * lost;
    }
    time = later;
  }
};

}  // namespace

TraceValues follow_traces(const Traces& traces, const JumpList& jumps,
                          const std::vector<double>& times, CancellationToken& cancellation) {
  std::vector<Trace> state(traces.decays.size());
  TraceValues values;
  values.levels.resize(times.size() * traces.width);
  values.integrals.resize(values.levels.size());
  std::size_t jump = 0;
  for (std::size_t row = 0; row < times.size(); ++row) {
    for (; jump < jumps.times.size() && jumps.times[jump] < times[row]; ++jump) {
      const std::int64_t first = traces.starts.at(jumps.banks.at(jump));
      const std::int64_t last = traces.starts.at(jumps.banks[jump] + 1);
      for (std::int64_t index = first; index < last; ++index) {
        state.at(index).move_to(jumps.times[jump], traces.decays[index]);
        state[index].level += traces.weights.at(index) * jumps.sizes.at(jump);
      }
      cancellation.spend(1 + last - first);
    }
    for (std::size_t index = 0; index < state.size(); ++index) {
      state[index].move_to(times[row], traces.decays[index]);
      const std::size_t cell = row * traces.width + traces.outputs.at(index);
      values.levels.at(cell) += state[index].level;
      values.integrals[cell] += state[index].integral;
    }
    cancellation.spend(state.size());
  }
  return values;
}

}  // namespace hawkesfield
