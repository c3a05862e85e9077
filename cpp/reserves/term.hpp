// The interface of a further term of the equation, or of a policy that acts on the reserves.
#pragma once

#include <cstddef>
#include <memory>

namespace hawkesfield {

class Block;

// One thread's state of a term. Each hook is called once for a block.
class TermState {
 public:
  virtual ~TermState() = default;
  virtual void start(const Block& /*block*/) {}
  // Before a step: adds to `shifts`, by cell, how far the term moves each reserve in it.
  virtual void add_shifts(const Block& /*block*/, double* /*shifts*/) {}
  // At time 0 and at the end of each step, once the spillovers have settled.
  virtual void between_steps(Block& /*block*/) {}
};

// All threads share it. Python has checked_model the values.
class ReserveTerm {
 public:
  virtual ~ReserveTerm() = default;
  [[nodiscard]] virtual bool fits(std::size_t banks) const = 0;
  // Whether it has shifts to add. Without any, the step keeps its quickest form.
  [[nodiscard]] virtual bool has_shifts() const = 0;
  [[nodiscard]] virtual std::unique_ptr<TermState> state(const Block& block) const = 0;
};

}  // namespace hawkesfield
