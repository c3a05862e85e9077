// The log-likelihood of a Hawkes process with one exponential decay, in one pass over the events.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/cancellation_token.hpp"

namespace hawkesfield {

// Independent histories that start at time 0, one after the other, each in the order of time.
struct Histories {
  std::size_t banks = 1;
  std::vector<double> times;
  std::vector<std::int32_t> owners;
  // By history: the position after its last event, and its horizon.
  std::vector<std::int64_t> ends;
  std::vector<double> horizons;
};

struct HawkesParameters {
  std::vector<double> baselines;
  // By excited bank and then exciting bank.
  std::vector<double> excitation;
  double decay = 1;
};

// A bank's parameters are its baseline, its row of the excitation, and the decay, in this order.
struct LikelihoodTerms {
  // The sum of log(intensity) over the events, and its derivatives by bank and parameter.
  double logs = 0;
  std::vector<double> scores;
  // The lower triangles only, and only if asked for.
  std::vector<double> curvatures;
  // By exciting bank: the integral of its faded events, and its two derivatives by the decay.
  std::vector<double> exposures;
};

LikelihoodTerms likelihood_terms(const Histories& histories, const HawkesParameters& parameters,
                                 bool with_curvatures, CancellationToken& cancellation);

// At each time of `at`, by bank: the sums over its earlier events of exp(-decay age), and then of
// age times that. `at` has the same histories, each in the order of time.
std::vector<double> faded_sums(const Histories& histories, const Histories& at, double decay);

// For each event, its bank's compensator since that bank's last event. Histories are joined end to
// end, because dropping each one's unfinished gap would favour short ones.
std::vector<double> rescaled_gaps(const Histories& histories, const HawkesParameters& parameters);

}  // namespace hawkesfield
