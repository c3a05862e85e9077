// Two quick ways through the fictitious default algorithm for a small, dense network.
#pragma once

#include "network/clearing.hpp"
#include "runtime/aligned.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

// Each debtor's shares of its payment by creditor. It is empty where the quick way would not pay.
struct DenseShares {
  explicit DenseShares(const Network& network);

  std::size_t stride = 0;
  Aligned<double> rows;
};

// Iterates on the loans among the defaulters.
class IterativeClearing {
 public:
  IterativeClearing(const Network& network, const DenseShares& shares, Recovery recovery,
                    const Kernels& kernels, CancellationToken& cancellation);

  // False where the banks are few, the iteration is slow, or a defaulter can pay in full.
  bool clear(const double* external, const ClearingOutput& out);

 private:
  const Kernels& kernels_;
  CancellationToken& cancellation_;
  Aligned<double> numbers_;
  std::vector<std::int32_t> fallen_;
  std::vector<const double*> rows_;
  DenseSweeps sweeps_{};
};

// Eliminates each defaulter once, into a row that says where a unit of its deficit finally lands.
class DenseClearing {
 public:
  DenseClearing(const Network& network, const DenseShares& shares, Recovery recovery,
                const Kernels& kernels, CancellationToken& cancellation);

  // False where it takes the general way: a payment reaches a bound, or a cycle is nearly closed.
  bool clear(const double* external, const ClearingOutput& out);

 private:
  bool eliminate(std::size_t position, double external);
  bool find_payments(const ClearingOutput& out);

  const Network& network_;
  const DenseShares& shares_;
  Recovery recovery_;
  const Kernels& kernels_;
  CancellationToken& cancellation_;
  std::vector<std::int32_t> fallen_;
  // By bank: the most receipts that it can lose, and those that it has lost.
  std::vector<double> buffers_;
  Aligned<double> lost_;
  // These run over `fallen_`. A row of `passed_` holds what each earlier bank passes on.
  Aligned<double> landings_;
  std::vector<double> passed_;
  std::vector<double> pivots_;
  std::vector<double> deficits_;
};

}  // namespace hawkesfield
