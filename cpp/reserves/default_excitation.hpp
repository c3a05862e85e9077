// The spillover by which a default raises the survivors' intensity of shocks.
#pragma once

#include <utility>

#include "reserves/spillover.hpp"
#include "shocks/hawkes.hpp"

namespace hawkesfield {

// Linear Hawkes processes superpose, so the shocks that were drawn ahead stay, and each default
// adds clusters to them. The system needs a shock process, if only one of the rate 0.
class DefaultExcitation : public Spillover {
 public:
  // A default raises each survivor's intensity by the `jumps` times its entry in `shares`.
  DefaultExcitation(std::vector<Exponential> jumps, std::vector<double> shares)
      : jumps_(std::move(jumps)), shares_(std::move(shares)) {}

  [[nodiscard]] bool fits(std::size_t banks) const override { return banks == shares_.size(); }
  [[nodiscard]] std::unique_ptr<SpilloverState> state(std::size_t slots) const override;

 private:
  class Paths;

  std::vector<Exponential> jumps_;
  std::vector<double> shares_;
};

}  // namespace hawkesfield
