#include "network/clearing.hpp"

#include <algorithm>
#include <numeric>

namespace hawkesfield {

void Clearing::clear(const double* external, const ClearingOutput& out, Failure failure,
                     const double* turnover) {
  const std::size_t banks = network_.banks();
  external_ = external;
  turnover_ = turnover;
  out_ = out;
  std::copy_n(network_.owed.begin(), banks, out.payments);
  std::copy_n(network_.claims.begin(), banks, out.receipts);
  std::fill_n(out.rounds, banks, 0);
  states_.assign(banks, State::suspect);
  numbers_.assign(banks, 0);
  lowest_.resize(banks);
  places_.assign(banks, -1);
  suspects_.resize(banks);
  std::iota(suspects_.begin(), suspects_.end(), 0);
  cancellation_.spend(banks / 8);
  if (failure.bank >= 0) {
    states_[failure.bank] = State::failed;
    suspects_.erase(suspects_.begin() + failure.bank);
    pay(failure.bank, failure.payment);
  }
  for (std::int32_t round = 1; !suspects_.empty(); ++round) {
    find_defaults(round);
    ordered_.clear();
    circuit_starts_.assign(1, 0);
    for (const std::int32_t bank : fallen_) order_components_from(bank);
    for (std::size_t at = circuit_starts_.size() - 1; at > 0; --at)
      settle_component(ordered_.data() + circuit_starts_[at - 1],
                       ordered_.data() + circuit_starts_[at]);
    for (const std::int32_t bank : ordered_) numbers_[bank] = 0;
  }
}

void Clearing::find_defaults(std::int32_t round) {
  fallen_.clear();
  for (const std::int32_t bank : suspects_) {
    const double external = external_[bank];
    const double receipts = out_.receipts[bank];
    const double owed = network_.owed[bank];
    const double turnover = turnover_ != nullptr ? turnover_[bank] : 0;
    const double enough = owed - tie_margin(external, network_.claims[bank], owed, turnover);
    states_[bank] = State::full;
    if (external + receipts >= enough) continue;
    if (out_.rounds[bank] == 0) out_.rounds[bank] = round;
    // A recovery below 1 shrinks negative assets too, which can leave enough to pay in full.
    if (owed > 0 && recovery_.external * external + recovery_.interbank * receipts < enough) {
      states_[bank] = State::short_paying;
      fallen_.push_back(bank);
    }
  }
  suspects_.clear();
}

void Clearing::enter(std::int32_t bank) {
  open_.push_back(bank);
  numbers_[bank] = lowest_[bank] = static_cast<std::int32_t>(open_.size());
  visits_.push_back({bank, 0});
  cancellation_.spend(1 + network_.creditors[bank].size() / 8);
}

// Tarjan's algorithm without recursion. An open bank's number is its place on the stack.
void Clearing::order_components_from(std::int32_t root) {
  if (numbers_[root] == 0) enter(root);
  while (!visits_.empty()) {
    const std::int32_t bank = visits_.back().bank;
    const Links::Range links = network_.creditors[bank];
    const Links::Link* link = links.first + visits_.back().link;
    for (; link != links.last; ++link) {
      if (states_[link->bank] != State::short_paying) continue;
      if (numbers_[link->bank] == 0) break;
      lowest_[bank] = std::min(lowest_[bank], lowest_[link->bank]);
    }
    if (link != links.last) {
      visits_.back().link = static_cast<std::int32_t>(link - links.first);
      enter(link->bank);
      continue;
    }
    visits_.pop_back();
    if (lowest_[bank] != numbers_[bank]) continue;
    const auto first = open_.begin() + (numbers_[bank] - 1);
    std::for_each(first, open_.end(), [&](std::int32_t member) { lowest_[member] = INT32_MAX; });
    ordered_.insert(ordered_.end(), first, open_.end());
    circuit_starts_.push_back(ordered_.size());
    open_.erase(first, open_.end());
  }
}

void Clearing::settle_component(const std::int32_t* first, const std::int32_t* last) {
  const double kept = recovery_.interbank;
  if (last - first == 1) {
    pay(*first, recovery_.external * external_[*first] + kept * out_.receipts[*first]);
    return;
  }
  for (const std::int32_t* bank = first; bank != last; ++bank)
    places_[*bank] = static_cast<std::int32_t>(bank - first);
  component_.clear();
  solution_.clear();
  for (const std::int32_t* bank = first; bank != last; ++bank) {
    double received = 0;
    for (const auto [debtor, amount] : network_.debtors[*bank]) {
      const double share = amount / network_.owed[debtor];
      if (places_[debtor] >= 0) {
        component_.sources.push_back({places_[debtor], kept * share});
      } else {
        received += share * out_.payments[debtor];
      }
    }
    double leaving = network_.outside[*bank];
    for (const auto [creditor, amount] : network_.creditors[*bank])
      leaving += places_[creditor] < 0 ? amount : 0;
    component_.end_bank(recovery_.external * external_[*bank] + kept * received,
                        (1 - kept) + kept * leaving / network_.owed[*bank]);
    solution_.push_back(out_.payments[*bank]);
  }
  settle(component_, solution_, cancellation_);
  for (const std::int32_t* bank = first; bank != last; ++bank) {
    pay(*bank, solution_[bank - first]);
    places_[*bank] = -1;
  }
}

void Clearing::pay(std::int32_t bank, double payment) {
  payment = std::clamp(payment, 0.0, out_.payments[bank]);
  if (payment == out_.payments[bank]) return;
  const double cut = (out_.payments[bank] - payment) / network_.owed[bank];
  out_.payments[bank] = payment;
  for (const auto [creditor, amount] : network_.creditors[bank]) {
    out_.receipts[creditor] = std::max(out_.receipts[creditor] - cut * amount, 0.0);
    if (states_[creditor] != State::full) continue;
    states_[creditor] = State::suspect;
    suspects_.push_back(creditor);
  }
}

}  // namespace hawkesfield
