#include "network/dense_clearing.hpp"

#include <limits>

namespace hawkesfield {

DenseShares::DenseShares(const Network& network) {
  const std::size_t banks = network.banks();
  if (banks > 1024 || banks * banks > 16 * network.creditors.size()) return;
  stride = (banks + 7) / 8 * 8;
  rows.resize(banks * stride);
  for (std::size_t bank = 0; bank < banks; ++bank) {
    for (const auto [creditor, amount] : network.creditors[bank])
      rows[bank * stride + creditor] += amount / network.owed[bank];
  }
}

IterativeClearing::IterativeClearing(const Network& network, const DenseShares& shares,
                                     Recovery recovery, const Kernels& kernels,
                                     CancellationToken& cancellation)
    : kernels_(kernels), cancellation_(cancellation) {
  const std::size_t banks = network.banks();
  if (shares.rows.empty() || banks < 20) return;
  const std::size_t padded = (banks + panel_banks - 1) / panel_banks * panel_banks;
  numbers_.resize((9 + banks) * padded);
  fallen_.resize(padded);
  rows_.resize(padded);
  const auto array = [&](std::size_t index) { return &numbers_[index * padded]; };
  std::copy_n(network.owed.begin(), banks, array(0));
  std::copy_n(network.claims.begin(), banks, array(1));
  sweeps_ = {banks,        shares.stride,     shares.rows.data(), array(0),
             array(1),     recovery.external, recovery.interbank, tie_share,

             array(2),     array(3),          array(4),           fallen_.data(),
             rows_.data(), array(5),          array(6),           array(7),
             array(8),     array(9)};
}

bool IterativeClearing::clear(const double* external, const ClearingOutput& out) {
  if (numbers_.empty()) return false;
  std::size_t work = 0;
  const bool is_cleared =
      kernels_.sweep_to_clear(sweeps_, external, out.payments, out.receipts, out.rounds, work);
  cancellation_.spend(1 + work / 256);
  return is_cleared;
}

DenseClearing::DenseClearing(const Network& network, const DenseShares& shares, Recovery recovery,
                             const Kernels& kernels, CancellationToken& cancellation)
    : network_(network),
      shares_(shares),
      recovery_(recovery),
      kernels_(kernels),
      cancellation_(cancellation),
      fallen_(shares.stride + 1),
      buffers_(shares.stride),
      landings_(shares.rows.size()),
      passed_(shares.rows.size()),
      pivots_(shares.stride) {}

bool DenseClearing::clear(const double* external, const ClearingOutput& out) {
  if (shares_.rows.empty()) return false;
  const std::size_t banks = network_.banks();
  for (std::size_t bank = 0; bank < banks; ++bank) {
    const double claims = network_.claims[bank];
    const double owed = network_.owed[bank];
    buffers_[bank] = external[bank] + claims - owed + tie_margin(external[bank], claims, owed);
  }
  std::fill_n(out.rounds, banks, 0);
  lost_.assign(shares_.stride, 0);
  deficits_.clear();
  for (std::int32_t round = 1;; ++round) {
    std::size_t count = deficits_.size();
    for (std::size_t bank = 0; bank < banks; ++bank) {
      fallen_[count] = static_cast<std::int32_t>(bank);
      count += static_cast<std::size_t>(lost_[bank] > buffers_[bank]);
    }
    if (count == deficits_.size()) return find_payments(out);
    for (std::size_t position = deficits_.size(); position < count; ++position) {
      const std::int32_t bank = fallen_[position];
      out.rounds[bank] = round;
      buffers_[bank] = std::numeric_limits<double>::infinity();
      if (!eliminate(position, external[bank])) return false;
    }
  }
}

bool DenseClearing::eliminate(std::size_t position, double external) {
  const std::size_t stride = shares_.stride;
  const std::int32_t bank = fallen_[position];
  const double kept = recovery_.interbank;
  double* row = &landings_[position * stride];
  kernels_.fold_row({&shares_.rows[bank * stride], landings_.data(), stride, fallen_.data(),
                     pivots_.data(), position, kept},
                    row, &passed_[position * stride]);
  const double deficit = network_.owed[bank] - recovery_.external * external -
                         kept * (network_.claims[bank] - lost_[bank]);
  const double pivot = 1 - kept * row[bank];
  if (pivot < 0.01 || deficit < 0) return false;
  pivots_[position] = 1 / pivot;
  deficits_.push_back(deficit);
  kernels_.add_row(row, deficit / pivot, stride, lost_.data());
  cancellation_.spend(1 + position * stride / 256);
  return true;
}

bool DenseClearing::find_payments(const ClearingOutput& out) {
  const std::size_t banks = network_.banks();
  const std::size_t stride = shares_.stride;
  std::copy_n(network_.owed.begin(), banks, out.payments);
  lost_.assign(stride, 0);
  for (std::size_t position = deficits_.size(); position-- > 0;) {
    const std::int32_t bank = fallen_[position];
    const double shortfall = deficits_[position] * pivots_[position];
    const double* passed = &passed_[position * stride];
    for (std::size_t earlier = 0; earlier < position; ++earlier)
      deficits_[earlier] += shortfall * passed[earlier];
    // A bank without debts has a row of zeros, so nothing depends on its shortfall.
    if (shortfall > network_.owed[bank] && network_.owed[bank] > 0) return false;
    out.payments[bank] = std::max(network_.owed[bank] - shortfall, 0.0);
    kernels_.add_row(&shares_.rows[bank * stride], shortfall, stride, lost_.data());
  }
  for (std::size_t bank = 0; bank < banks; ++bank)
    out.receipts[bank] = std::max(network_.claims[bank] - lost_[bank], 0.0);
  return true;
}

}  // namespace hawkesfield
