// The term a_i (sum_j w_ij X_j - X_i) dt, for a matrix of lending weights. The system's own lending
// rates are then 0.
#pragma once

#include <vector>

#include "reserves/graph_rows.hpp"
#include "reserves/spillover.hpp"
#include "reserves/term.hpp"

namespace hawkesfield {

class LendingGraph : public ReserveTerm {
 public:
  // Each row of the sparse `weights` sums to 1 or is empty. The rates are by period and bank.
  LendingGraph(const ExposureMatrix& weights, std::vector<double> lending_rates);

  [[nodiscard]] bool fits(std::size_t banks) const override { return starts_.size() == banks + 1; }
  [[nodiscard]] bool has_shifts() const override { return true; }
  [[nodiscard]] bool needs_full_rows() const override { return true; }
  [[nodiscard]] std::unique_ptr<TermState> state(const Block& block) const override;

 private:
  class Flows;

  std::vector<std::size_t> starts_;
  std::vector<Link> links_;
  std::vector<double> lending_rates_;
};

}  // namespace hawkesfield
