// How loans form and clear in one period, for the paths in the lanes of a block.
#pragma once

#include <array>
#include <memory>

#include "network/cash_model.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

// One path's period. All but `alive` are by bank, and hold only for the banks in it.
struct Books {
  explicit Books(std::size_t banks)
      : cash(banks),
        borrowed(banks),
        lent(banks),
        owed(banks),
        links(banks),
        external(banks),
        turnover(banks),
        equity(banks) {}

  std::vector<std::int32_t> alive;
  std::vector<double> cash;
  std::vector<double> borrowed;
  std::vector<double> lent;
  // With interest.
  std::vector<double> owed;
  std::vector<double> links;
  std::vector<double> external;
  // The largest amount that has gone into `external`, which sets the size of its rounding.
  std::vector<double> turnover;
  // After clearing.
  std::vector<double> equity;
  std::vector<std::int32_t> defaulted;
  double shortfall = 0;
};

// For each lane whose period needed no books, all that was owed in it. Otherwise negative.
using QuietDebts = std::array<double, lanes>;

class Market {
 public:
  virtual ~Market() = default;
  virtual void start(std::uint64_t /*seed*/, std::uint64_t /*first_path*/) {}
  // Comes first in a period. It fills in `next` for the lanes that it finds quiet.
  virtual QuietDebts open(const double* /*cash*/, const double* /*income*/, double* /*next*/) {
    QuietDebts none{};
    none.fill(-1);
    return none;
  }
  // Fills in the books up to `links`. `cash` runs over banks and then lanes.
  virtual void lend(const double* cash, std::size_t lane, Books& books) = 0;
  // Fills in the rest from `external`, for the last loans. It may be called again.
  virtual void clear(Books& books) = 0;
  // The Herfindahl index of the links into each bank, after the last loans.
  [[nodiscard]] virtual double concentration() const { return 0; }
};

std::unique_ptr<Market> mean_field_market(const CashModel& model, const Kernels& kernels);
std::unique_ptr<Market> fixed_market(const CashModel& model, Pulse& pulse);
std::unique_ptr<Market> fitness_market(const CashModel& model, Pulse& pulse);

// Rescues defaulted banks in the policy's order, and leaves the books cleared. Returns the cost.
double assist(const CashModel& model, double budget, Market& market, Books& books, Pulse& pulse);

// Far below `gone`, and low enough for exact sums of squares.
constexpr double most_cash = 1e28;

}  // namespace hawkesfield
