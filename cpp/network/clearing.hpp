// The greatest clearing payments, by the fictitious default algorithm (Eisenberg and Noe, 2001;
// Rogers and Veraart, 2013). A round solves again only for the banks that its defaults can reach.
#pragma once

#include <cstdint>
#include <vector>

#include "network/network.hpp"
#include "network/strongly_connected_component.hpp"

namespace hawkesfield {

// Each points to one value for each bank.
struct ClearingOutput {
  double* payments;
  double* receipts;
  // The round in which a bank defaulted, from 1, or 0 if it did not.
  std::int32_t* rounds;
};

struct ClearingArrays {
  explicit ClearingArrays(std::size_t banks) : payments(banks), receipts(banks), rounds(banks) {}
  ClearingOutput view() { return {payments.data(), receipts.data(), rounds.data()}; }

  std::vector<double> payments;
  std::vector<double> receipts;
  std::vector<std::int32_t> rounds;
};

// A bank that fails whatever its assets, and pays this much.
struct Failure {
  std::int32_t bank = -1;
  double payment = 0;
};

class Clearing {
 public:
  Clearing(const Network& network, Recovery recovery, CancellationToken& cancellation)
      : network_(network), recovery_(recovery), cancellation_(cancellation) {}

  // `turnover` is by bank, as for `tie_margin`, or null.
  void clear(const double* external, const ClearingOutput& out, Failure failure = {},
             const double* turnover = nullptr);

 private:
  enum class State : std::uint8_t { full, suspect, short_paying, failed };
  struct Visit {
    std::int32_t bank;
    std::int32_t link;
  };

  void find_defaults(std::int32_t round);
  void order_components_from(std::int32_t root);
  void enter(std::int32_t bank);
  void settle_component(const std::int32_t* first, const std::int32_t* last);
  void pay(std::int32_t bank, double payment);

  const Network& network_;
  Recovery recovery_;
  CancellationToken& cancellation_;
  const double* external_ = nullptr;
  const double* turnover_ = nullptr;
  ClearingOutput out_{};
  std::vector<State> states_;
  // Banks that pay in full but have lost something since they were last checked.
  std::vector<std::int32_t> suspects_;
  std::vector<std::int32_t> fallen_;
  // Tarjan's search. Circuits end up in `ordered_`, each after all that it pays into.
  std::vector<std::int32_t> numbers_;
  std::vector<std::int32_t> lowest_;
  std::vector<std::int32_t> open_;
  std::vector<Visit> visits_;
  std::vector<std::int32_t> ordered_;
  std::vector<std::size_t> circuit_starts_;
  // By bank: its place in the component being settled, or -1.
  std::vector<std::int32_t> places_;
  StronglyConnectedComponent component_;
  std::vector<double> solution_;
};

}  // namespace hawkesfield
