// The interface of a further term of the equation, or of a policy that acts on the reserves.
#pragma once

#include <cstddef>
#include <memory>

namespace hawkesfield {

class Block;
struct Tally;

// One thread's state of a term. Each hook is called once for a block.
class TermState {
 public:
  virtual ~TermState() = default;
  virtual void start(const Block& /*block*/) {}
  // Before a step, if the term has shifts: writes to `shifts`, by cell, how far it moves each
  // reserve in the step, plus `so_far`. That may be null for zeros, or `shifts` itself.
  virtual void add_shifts(const Block& /*block*/, const double* /*so_far*/, double* /*shifts*/) {}
  // Under the exponential scheme and without a LendingMean, once the reserves have moved and their
  // shocks have landed. It may move them further, and must add what it moves to the lanes' sums.
  virtual void correct_step(const Block& /*block*/) {}
  // At time 0 and at the end of each step, once the spillovers have settled.
  virtual void between_steps(Block& /*block*/) {}
  // At the horizon.
  virtual void report(const Block& /*block*/, Tally& /*tally*/) const {}
};

// All threads share it. Python has checked the values.
class ReserveTerm {
 public:
  virtual ~ReserveTerm() = default;
  [[nodiscard]] virtual bool fits(std::size_t banks) const = 0;
  // Without any shifts, the step keeps its quickest form.
  [[nodiscard]] virtual bool has_shifts() const { return false; }
  // Whether it needs a row to be one bank on `lanes` paths, however many banks there are.
  [[nodiscard]] virtual bool needs_full_rows() const { return false; }
  // Whether it has `between_steps`, in which it may treat survivors apart.
  [[nodiscard]] virtual bool acts_between_steps() const { return false; }
  [[nodiscard]] virtual std::unique_ptr<TermState> state(const Block& block) const = 0;
};

}  // namespace hawkesfield
