// Sums of exponentially fading jumps along a known path: the makings of intensities and
// compensators.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/cancellation_token.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

// A jump of bank b feeds the traces starts[b] to starts[b + 1]. Each trace adds to one output.
struct Traces {
  std::vector<std::int64_t> starts;
  std::vector<double> weights;
  std::vector<double> decays;
  std::vector<std::int32_t> outputs;
  std::size_t width = 0;
};

// By time and output.
struct TraceValues {
  std::vector<double> levels;
  std::vector<double> integrals;
};

// Jumps and times are both in order. A jump at one of the times does not count there yet.
TraceValues follow_traces(const Traces& traces, const JumpList& jumps,
                          const std::vector<double>& times, CancellationToken& cancellation);

}  // namespace hawkesfield
