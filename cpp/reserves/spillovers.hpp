// What a default does to the other banks. Python has checked the values.
#pragma once

#include <cstdint>
#include <vector>

namespace hawkesfield {

// A matrix by rows. A dense one has no `ends`, and each row is filled up to a multiple of 8.
struct Stakes {
  std::size_t columns = 0;
  std::vector<std::int64_t> starts;
  std::vector<std::int32_t> ends;
  std::vector<double> amounts;

  [[nodiscard]] bool empty() const { return amounts.empty(); }
  [[nodiscard]] std::size_t rows() const { return starts.empty() ? 0 : starts.size() - 1; }
};

// Losses are in units of the loser's floor, the equity at which its reserve is 0.
struct Spillovers {
  // Whether a bank in default drops out of the mean that pulls the others.
  bool leaves = false;
  // How far the survivors fall if all banks default.
  double shared_loss = 0;
  // By debtor: what each creditor loses.
  Stakes claims;
  // By bank: what it holds of each asset. This one is never dense.
  Stakes holdings;
  // By asset: what each holder would lose if it became worthless.
  Stakes holders;
  // By asset: the fall of its price, over the root of the amount sold.
  std::vector<double> softness;

  [[nodiscard]] bool has_losses() const {
    return shared_loss > 0 || !claims.empty() || !holders.empty();
  }
};

}  // namespace hawkesfield
