// A fund that lifts the survivors at or below a trigger to a target, the lowest first, while its
// budget lasts.
#pragma once

#include <vector>

#include "reserves/term.hpp"

namespace hawkesfield {

class Recapitalisation : public ReserveTerm {
 public:
  // By bank. Lifting a reserve from x to y costs its unit times y - x, or times e^y - e^x.
  Recapitalisation(std::vector<double> triggers, std::vector<double> targets,
                   std::vector<double> units, bool is_logarithmic, double budget)
      : triggers_(std::move(triggers)),
        targets_(std::move(targets)),
        units_(std::move(units)),
        is_logarithmic_(is_logarithmic),
        budget_(budget) {}

  [[nodiscard]] bool fits(std::size_t banks) const override {
    return triggers_.size() == banks && targets_.size() == banks && units_.size() == banks;
  }
  [[nodiscard]] bool acts_between_steps() const override { return true; }
  [[nodiscard]] std::unique_ptr<TermState> state(const Block& block) const override;

 private:
  class Fund;

  std::vector<double> triggers_;
  std::vector<double> targets_;
  std::vector<double> units_;
  bool is_logarithmic_;
  double budget_;
};

}  // namespace hawkesfield
