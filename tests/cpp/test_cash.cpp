#include <cstring>
#include <numeric>

#include "check.hpp"
#include "network/market.hpp"
#include "random/stream.hpp"
#include "runtime/aligned.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

enum class Spread : std::uint8_t { smooth, few_ties, all_but_equal, steps, beyond_floats };

double cash_of(Spread spread, Stream& stream) {
  const double draw = stream.uniform();
  if (stream.uniform() < 0.1) return gone;
  switch (spread) {
    case Spread::smooth:
      return draw;
    case Spread::few_ties:
      return draw < 0.02 ? 0.3 + draw * 1e-11 : draw;
    case Spread::all_but_equal:
      return 1 + draw * 1e-12;
    case Spread::steps:
      return std::floor(4 * draw);
    default:
      return draw < 0.05 ? 1e60 * draw : draw;
  }
}

double without_bits(double cash, std::uint64_t mask) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &cash, sizeof bits);
  bits &= ~mask;
  std::memcpy(&cash, &bits, sizeof bits);
  return cash;
}

void check_ranks(const CashRows& rows, const CashCells& cells, std::size_t lane) {
  std::vector<std::pair<double, std::size_t>> keys;
  for (std::size_t bank = 0; bank < rows.banks; ++bank) {
    const double cash = rows.period.cash[cells(bank, lane)];
    if (cash < gone) keys.emplace_back(without_bits(cash, rows.position_mask), bank);
  }
  std::sort(keys.begin(), keys.end());
  double total = 0;
  double gaps = 0;
  for (std::size_t rank = 0; rank < keys.size(); ++rank) {
    CHECK(rows.ranked[cells(rank, lane)] == cells(keys[rank].second, lane));
    gaps += static_cast<double>(rank) * keys[rank].first - total;
    total += keys[rank].first;
  }
  CHECK(rows.alive[lane] == static_cast<double>(keys.size()));
  CHECK(rows.total[lane] == total && rows.pair_gaps[lane] == gaps);
}

void check_periods(const Kernels& kernels, std::size_t banks, const std::vector<Spread>& periods) {
  Stream stream(1, banks, Purpose::links);
  Aligned<double> cash(banks * lanes);
  Aligned<double> next(cash.size());
  Aligned<double> scratch(3 * kernels.slots * banks);
  Aligned<std::uint32_t> ranked(cash.size());
  CashRows rows{};
  rows.banks = banks;
  rows.period = {cash.data(), cash.data(), nullptr, next.data(), nullptr};
  rows.ranked = ranked.data();
  rows.scratch = scratch.data();
  while (rows.position_mask < banks - 1) rows.position_mask = 2 * rows.position_mask + 1;
  for (const Spread spread : periods) {
    for (double& value : cash) value = cash_of(spread, stream);
    kernels.lend_mean_field(rows);
    for (std::size_t lane = 0; lane < lanes; ++lane) check_ranks(rows, {banks, kernels}, lane);
  }
}

TEST(any_number_of_banks_is_ranked_by_cash) {
  std::vector<std::size_t> sizes(140);
  std::iota(sizes.begin(), sizes.end(), 1);
  sizes.insert(sizes.end(), {255, 256, 257, 300, 511, 513, 1023, 1024, 1025, 2049, 3000, 4500});
  for (const Kernels* kernels : usable_kernels()) {
    for (const std::size_t banks : sizes) check_periods(*kernels, banks, {Spread::smooth});
  }
}

TEST(ties_and_the_last_period_do_not_change_the_ranks) {
  for (const Kernels* kernels : usable_kernels()) {
    for (const Spread spread :
         {Spread::few_ties, Spread::all_but_equal, Spread::steps, Spread::beyond_floats}) {
      for (const std::size_t banks : {7, 60, 300})
        check_periods(*kernels, banks, {Spread::smooth, spread, spread, spread, Spread::smooth});
    }
  }
}

}  // namespace
}  // namespace hawkesfield
