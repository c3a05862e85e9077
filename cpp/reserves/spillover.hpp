// The interface of every channel through which a default costs the other banks.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "runtime/cancellation_token.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

class Block;

// A matrix by rows. A dense one has no `ends`, and each row is filled up to a multiple of 8.
struct ExposureMatrix {
  std::size_t columns = 0;
  std::vector<std::int64_t> starts;
  std::vector<std::int32_t> ends;
  std::vector<double> amounts;

  [[nodiscard]] bool has_shape(std::size_t rows, std::size_t wanted_columns) const {
    return starts.size() == rows + 1 && columns == wanted_columns;
  }
};

// One round of one path's cascade: who has just defaulted, and what the channels charge for it.
// An amount is in units of the equity at which the loser's reserve is 0, or on the ratio scale of
// its total assets.
class Round {
 public:
  Round(std::size_t path_slot, std::size_t banks, const Kernels& kernels,
        CancellationToken& cancellation)
      : slot(path_slot), banks_(banks), kernels_(kernels), cancellation_(cancellation) {}

  // Each bank loses `factor` times its entry in this row.
  void charge(const ExposureMatrix& exposures, std::size_t row, double factor);

  // Calls take(bank, amount) for at least the banks that were charged, and forgets the amounts.
  template <typename Take>
  void collect(Take take) {
    if (std::exchange(charges_all_, false)) {
      for (std::size_t bank = 0; bank < banks_; ++bank)
        take(bank, std::exchange(amounts_[bank], 0));
    } else {
      for (const std::int32_t bank : charged_) take(bank, std::exchange(amounts_[bank], 0));
    }
    charged_.clear();
  }

  std::size_t slot;
  std::vector<std::int32_t> defaults;
  // How far every survivor's reserve falls, after the amounts.
  double shared_loss = 0;

 private:
  std::size_t banks_;
  const Kernels& kernels_;
  CancellationToken& cancellation_;
  // By bank. Unless `charges_all_`, `charged_` lists those with a loss.
  std::vector<double> amounts_;
  std::vector<std::int32_t> charged_;
  bool charges_all_ = false;
};

// One thread's state of a spillover.
class SpilloverState {
 public:
  virtual ~SpilloverState() = default;
  virtual void start(const Block& /*block*/) {}
  // Once for a block in each round, with those of its paths that have new defaults.
  virtual void pass_on(Block& block, const std::vector<Round*>& rounds) = 0;
  // At time 0 and at the end of each step, once no more banks fall.
  virtual void after_rounds(Block& /*block*/) {}
};

// All threads share it. Python has checked_model the values.
class Spillover {
 public:
  virtual ~Spillover() = default;
  [[nodiscard]] virtual bool fits(std::size_t banks) const = 0;
  [[nodiscard]] virtual std::unique_ptr<SpilloverState> state(std::size_t slots) const = 0;
};

// For a spillover that remembers nothing, and so needs only a function of one path's round.
template <typename Function>
std::unique_ptr<SpilloverState> stateless_channel(Function function) {
  struct Wrapped : SpilloverState {
    explicit Wrapped(Function&& given) : each(std::move(given)) {}
    void pass_on(Block& block, const std::vector<Round*>& rounds) override {
      for (Round* round : rounds) each(block, *round);
    }
    Function each;
  };
  return std::make_unique<Wrapped>(std::move(function));
}

}  // namespace hawkesfield
