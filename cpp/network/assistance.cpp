#include <tuple>

#include "network/market.hpp"

namespace hawkesfield {
namespace {

// Sorted, the first claimant comes first: both scores are negated, and the position breaks ties.
using Claimant = std::tuple<double, double, std::int32_t>;

Claimant claimant(const CashModel& model, std::int32_t bank, double need, Market& market,
                  BalanceSheets& books) {
  const double total_assets = books.cash[bank] + books.borrowed[bank];
  if (model.assistance.policy == Assistance::Policy::largest)
    return {model.sizes.empty() ? 0 : -model.sizes[bank], -total_assets, bank};
  if (model.assistance.policy == Assistance::Policy::most_connected)
    return {-books.links[bank], -books.borrowed[bank] - books.lent[bank], bank};
  // The most damaging bank is the one whose rescue would leave the least unpaid.
  const double external = std::exchange(books.external[bank], books.external[bank] + need);
  market.clear(books);
  books.external[bank] = external;
  return {books.shortfall, need, bank};
}

}  // namespace

double assist(const CashModel& model, double budget, Market& market, BalanceSheets& books,
              CancellationToken& cancellation) {
  const auto need = [&](std::int32_t bank) { return model.assistance.buffer - books.equity[bank]; };
  std::vector<std::pair<std::int32_t, double>> needs;
  needs.reserve(books.defaulted.size());
  for (const std::int32_t bank : books.defaulted) needs.emplace_back(bank, need(bank));
  std::vector<Claimant> queue;
  queue.reserve(needs.size());
  for (const auto& [bank, amount] : needs) {
    queue.push_back(claimant(model, bank, amount, market, books));
    cancellation.spend(1 + books.alive.size() / 8);
  }
  if (model.assistance.policy == Assistance::Policy::most_damaging) market.clear(books);
  std::sort(queue.begin(), queue.end());
  double spent = 0;
  for (const auto& [first, second, bank] : queue) {
    const auto& fallen = books.defaulted;
    const double margin = tie_margin(model.assistance.budget, books.lent[bank], books.owed[bank],
                                     books.turnover[bank]);
    if (spent + need(bank) > budget + margin ||
        std::find(fallen.begin(), fallen.end(), bank) == fallen.end())
      continue;
    spent = std::min(spent + need(bank), budget);
    books.external[bank] += need(bank);
    market.clear(books);
    cancellation.spend(1 + books.alive.size() / 8);
  }
  return spent;
}

}  // namespace hawkesfield
