// Defaulted banks that all owe each other, directly or not. Their payments solve
//   x_i = max(0, inflow_i + sum of share * x_j over the sources j of i).
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/cancellation_token.hpp"

namespace hawkesfield {

struct StronglyConnectedComponent {
  struct Source {
    std::int32_t bank;
    double share;
  };

  std::vector<double> inflow;
  // The share of a bank's payment that no member gets. It is summed from its parts, because one
  // less the other shares would lose the digits that decide a nearly closed component.
  std::vector<double> leak;
  std::vector<std::size_t> starts{0};
  std::vector<Source> sources;

  [[nodiscard]] std::size_t size() const { return inflow.size(); }
  void clear() {
    inflow.clear();
    leak.clear();
    starts.assign(1, 0);
    sources.clear();
  }
  void end_bank(double own_inflow, double own_leak) {
    inflow.push_back(own_inflow);
    leak.push_back(own_leak);
    starts.push_back(sources.size());
  }
  [[nodiscard]] double passed_to(std::size_t bank, const std::vector<double>& x) const {
    double total = 0;
    for (std::size_t at = starts[bank]; at < starts[bank + 1]; ++at)
      total += sources[at].share * x[sources[at].bank];
    return total;
  }
};

// `payments` comes in at or above the answer.
void settle(const StronglyConnectedComponent& component, std::vector<double>& payments,
            CancellationToken& cancellation);

// The two below solve without the floor at zero. Banks that are not `paying` pay nothing.
void solve_by_elimination(const StronglyConnectedComponent& component,
                          const std::vector<bool>& paying, std::vector<double>& payments,
                          CancellationToken& cancellation);
std::vector<double> solve_by_gmres(const StronglyConnectedComponent& component,
                                   CancellationToken& cancellation);

}  // namespace hawkesfield
