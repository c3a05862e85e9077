// Weighted choices in constant time (Walker's alias method), one table for each row of a sparse
// matrix.
#pragma once

#include <cstdint>
#include <vector>

#include "random/stream.hpp"

namespace hawkesfield {

class AliasRows {
 public:
  AliasRows() = default;
  // Row r has the entries starts[r] to starts[r + 1].
  AliasRows(std::vector<std::int64_t> starts, const std::vector<double>& weights);
  explicit AliasRows(const std::vector<double>& weights);

  [[nodiscard]] std::size_t rows() const { return totals_.size(); }
  [[nodiscard]] double total(std::size_t row) const { return totals_[row]; }

  // An entry's position among all rows' entries. The row's total must be positive.
  std::size_t draw(std::size_t row, Stream& stream) const {
    const std::int64_t start = starts_[row];
    const double position = stream.uniform() * static_cast<double>(starts_[row + 1] - start);
    const auto column = static_cast<std::int64_t>(position);
    const Slot& slot = slots_[start + column];
    const bool stays = position - static_cast<double>(column) < slot.share;
    return start + (stays ? column : slot.other);
  }

 private:
  struct Slot {
    double share;
    std::int64_t other;
  };

  void build_row(std::size_t row, const std::vector<double>& weights);

  std::vector<std::int64_t> starts_;
  std::vector<Slot> slots_;
  std::vector<double> totals_;
};

}  // namespace hawkesfield
