// The filter of each bank's unseen excitation h from the moves of its capital, with the exact
// gradient of the log-likelihood. docs/capital.md has the formulas.
//
// A row is one bank in one period. Given the mean and variance of h at its start, the count of
// shocks is negative binomial, and the move has a tabulated law for each count.
#pragma once

#include <cstdint>

#include "runtime/job.hpp"

namespace hawkesfield {

// What a row shows of its move.
enum class Observation : std::uint8_t { nothing, exact, at_most, at_least };

// The parameters on which the tables depend, and those on which the transitions do.
constexpr std::size_t law_parameters = 6;
constexpr std::size_t rate_parameters = 6;
// A row's log-likelihood, and its bank's derivatives by the row's position and by its period's
// parameters.
constexpr std::size_t score_columns = 2 + law_parameters + rate_parameters;
// The mean and variance of h at the row's end, and its expected shocks before and after the move.
constexpr std::size_t state_columns = 4;

// It owns none of its arrays. Python has checked the values.
struct CapitalPanel {
  std::size_t banks, nodes, counts;
  // By bank, its first row. A bank's rows are in consecutive periods.
  const std::int64_t* starts;
  // By row. A position is the move in units of the tables' nodes, at least 2 from either end.
  const std::int32_t* periods;
  const Observation* observations;
  const double* positions;
  // By period, density or distribution function, node and count: the coefficients of quadratic
  // B-splines, and then by parameter their derivatives. The second's nodes are half a node higher.
  const double* tables;
  const double* table_slopes;
  // By period, value or derivative, result and input: the linear map from (1, E h, Var h) to
  // (E h, E N, Var h, Cov(h, N), Var N) at the period's end.
  const double* transitions;
  // By value or derivative: E h and Var h before a bank's first row.
  const double* initial;
  double* scores;
  // May be null.
  double* states;
};

// Its "paths" are the banks. It writes to the panel's arrays, and tallies nothing.
class CapitalFilter : public Job {
 public:
  explicit CapitalFilter(const CapitalPanel& panel) : panel_(panel) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 16; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  CapitalPanel panel_;
};

}  // namespace hawkesfield
