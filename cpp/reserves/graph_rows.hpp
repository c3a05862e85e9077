// The data of lending along a graph. Plain data only: the vector kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hawkesfield {

// A row's links come in groups of this many, which are summed apart and then together.
constexpr std::size_t link_group = 4;

struct Link {
  // The first cell of the bank at its end.
  std::uint32_t cell;
  float weight;
};

// A row is one bank on `lanes` paths. Arrays without a comment are by cell.
struct GraphRows {
  std::size_t banks;
  // By bank: where its links start, and its lending rate times the step.
  const std::size_t* starts;
  const float* strengths;
  const Link* links;
  double* reserve;
  // One row each: the mean reserve, and the lanes' sums of their reserves.
  const double* mean;
  double* sum;
  // 1 for a bank that has not left, and the total weight of its links to such. Null if all stay.
  const float* members;
  float* totals;
  // A reserve less the mean, which keeps single precision from costing digits.
  float* offsets;
  // How far lending moves a reserve in the step, at the rate of its start. Null if not needed.
  float* flows;
};

}  // namespace hawkesfield
