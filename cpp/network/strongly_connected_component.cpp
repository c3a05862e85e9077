#include "network/strongly_connected_component.hpp"

#include <algorithm>
#include <cmath>

namespace hawkesfield {
namespace {

constexpr std::size_t fewest_to_iterate = 9;
constexpr int most_sweeps = 150;

// One Gauss-Seidel sweep. Returns whether it changed more than the last bits.
bool sweep(const StronglyConnectedComponent& component, std::vector<double>& payments,
           CancellationToken& cancellation) {
  bool moved = false;
  for (std::size_t bank = 0; bank < component.size(); ++bank) {
    const double passed = component.passed_to(bank, payments);
    const double payment = std::max(component.inflow[bank] + passed, 0.0);
    moved |=
        std::abs(payment - payments[bank]) > 1e-15 * (std::abs(component.inflow[bank]) + passed);
    payments[bank] = payment;
  }
  cancellation.spend(1 + component.sources.size() / 16);
  return moved;
}

}  // namespace

// Iteration is quickest where it converges. Elsewhere this is policy iteration: the solution for
// any set of payers is a lower bound, so after the first solve the set only grows.
void settle(const StronglyConnectedComponent& component, std::vector<double>& payments,
            CancellationToken& cancellation) {
  for (int round = 0; round < most_sweeps && component.size() >= fewest_to_iterate; ++round) {
    if (!sweep(component, payments, cancellation)) return;
  }
  // Nothing leaves a closed component, so it can be in default only if a member pays nothing.
  const bool is_closed = *std::max_element(component.leak.begin(), component.leak.end()) == 0;
  std::vector<bool> paying(component.size(), true);
  paying[0] = !is_closed;
  for (bool is_first = true;; is_first = false) {
    solve_by_elimination(component, paying, payments, cancellation);
    bool changes = false;
    for (std::size_t bank = 0; bank < component.size(); ++bank) {
      if (payments[bank] >= 0) continue;
      payments[bank] = 0;
      if (is_first) paying[bank] = false;
      changes |= is_first;
    }
    std::vector<double> raised = payments;
    sweep(component, raised, cancellation);
    for (std::size_t bank = 0; bank < component.size(); ++bank) {
      changes |= raised[bank] > 0 && !paying[bank];
      if (raised[bank] > 0) paying[bank] = true;
    }
    if (!changes || (is_closed && std::find(paying.begin(), paying.end(), false) == paying.end()))
      return;
  }
}

}  // namespace hawkesfield
