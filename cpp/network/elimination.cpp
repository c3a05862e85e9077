// Sparse Gaussian elimination, cheapest bank first. A pivot is the sum of what leaves its bank,
// with no subtraction (Grassmann, Taksar and Heyman, 1985), so it is accurate however small it is.
#include <map>
#include <set>
#include <utility>

#include "network/strongly_connected_component.hpp"

namespace hawkesfield {
namespace {

// Past these the fill would cost more than iterating on what is left.
constexpr std::size_t most_new_links = 64;
constexpr std::size_t small_remainder = 120;

class Elimination {
 public:
  Elimination(const StronglyConnectedComponent& component, const std::vector<bool>& paying,
              CancellationToken& cancellation)
      : cancellation_(cancellation), banks_(component.size()) {
    for (std::size_t bank = 0; bank < banks_.size(); ++bank) {
      banks_[bank].inflow = component.inflow[bank];
      banks_[bank].leak += component.leak[bank];
      for (std::size_t at = component.starts[bank]; at < component.starts[bank + 1]; ++at) {
        const auto [source, share] = component.sources[at];
        if (!paying[bank]) banks_[source].leak += share;
        if (paying[bank] && paying[source]) link(source, static_cast<std::int32_t>(bank), share);
      }
    }
    for (std::size_t bank = 0; bank < banks_.size(); ++bank) {
      if (paying[bank]) enqueue(static_cast<std::int32_t>(bank));
    }
  }

  void solve(std::vector<double>& payments) {
    while (!queue_.empty() &&
           (queue_.begin()->first <= most_new_links || queue_.size() <= small_remainder)) {
      eliminate(queue_.begin()->second);
    }
    payments.assign(banks_.size(), 0);
    if (!queue_.empty()) solve_remainder(payments);
    for (auto bank = order_.rbegin(); bank != order_.rend(); ++bank) {
      const Bank& own = banks_[*bank];
      double total = own.inflow;
      for (const auto& [source, share] : own.sources) total += share * payments[source];
      payments[*bank] = own.pivot > 0 ? total / own.pivot : 0;
    }
  }

 private:
  struct Bank {
    std::map<std::int32_t, double> sources;
    std::set<std::int32_t> targets;
    double inflow = 0;
    double leak = 0;
    double pivot = 0;
    std::size_t cost = 0;
  };

  void link(std::int32_t from, std::int32_t to, double share) {
    banks_[to].sources[from] += share;
    banks_[from].targets.insert(to);
    cancellation_.spend(4);
  }

  void enqueue(std::int32_t bank) {
    Bank& own = banks_[bank];
    queue_.erase({own.cost, bank});
    own.cost = own.sources.size() * own.targets.size();
    queue_.emplace(own.cost, bank);
  }

  void find_pivot(std::int32_t bank) {
    Bank& own = banks_[bank];
    own.pivot = own.leak;
    for (const std::int32_t target : own.targets) own.pivot += banks_[target].sources[bank];
  }

  void eliminate(std::int32_t bank) {
    Bank& own = banks_[bank];
    queue_.erase({own.cost, bank});
    order_.push_back(bank);
    find_pivot(bank);
    for (const std::int32_t target : own.targets) {
      const double passed = banks_[target].sources.extract(bank).mapped();
      const double part = passed > 0 ? passed / own.pivot : 0;
      banks_[target].inflow += part * own.inflow;
      for (const auto& [source, share] : own.sources) {
        if (source != target) link(source, target, share * part);
      }
    }
    for (const auto& [source, share] : own.sources) {
      banks_[source].leak += own.pivot > 0 ? share * own.leak / own.pivot : share;
      banks_[source].targets.erase(bank);
      enqueue(source);
    }
    for (const std::int32_t target : own.targets) enqueue(target);
  }

  void solve_remainder(std::vector<double>& payments) {
    std::map<std::int32_t, std::int32_t> places;
    for (const auto& [cost, bank] : queue_) places[bank] = 0;
    std::int32_t next = 0;
    for (auto& [bank, place] : places) place = next++;
    StronglyConnectedComponent rest;
    for (const auto& [bank, place] : places) {
      find_pivot(bank);
      const Bank& own = banks_[bank];
      for (const auto& [source, share] : own.sources)
        rest.sources.push_back({places[source], share / own.pivot});
      rest.end_bank(own.inflow / own.pivot, 0);
    }
    const std::vector<double> solution = solve_by_gmres(rest, cancellation_);
    for (const auto& [bank, place] : places) payments[bank] = solution[place];
  }

  CancellationToken& cancellation_;
  std::vector<Bank> banks_;
  std::set<std::pair<std::size_t, std::int32_t>> queue_;
  std::vector<std::int32_t> order_;
};

}  // namespace

void solve_by_elimination(const StronglyConnectedComponent& component,
                          const std::vector<bool>& paying, std::vector<double>& payments,
                          CancellationToken& cancellation) {
  Elimination(component, paying, cancellation).solve(payments);
}

}  // namespace hawkesfield
