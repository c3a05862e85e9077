// The coupled step, which is also the first half of an exponential one.
// Only runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/barrier_kernel.hpp"
#include "reserves/tie_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// The parameters of a register's worth of cells.
struct CellParameters {
  Wide pull, level, loading;
  Floats own_noise, common_noise, sharpness;
};

template <bool Continuous, bool Common, bool Factor>
[[gnu::always_inline]] inline CellParameters parameters_at(const Step& step, std::size_t cell) {
  return {load_wide(step.pull + cell),
          load_wide(step.banks.level + (cell & step.banks.level_mask)),
          Factor ? load_wide(step.loading + cell) : Wide{},
          load<Floats>(step.own_noise + cell),
          Common ? load<Floats>(step.common_noise + cell) : Floats{},
          Continuous ? load<Floats>(step.banks.sharpness + cell) : Floats{}};
}

// Calls move(row, parameters) for one register's lanes. Identical banks keep theirs in registers.
template <bool Alike, typename Parameters, typename Move>
[[gnu::always_inline]] inline void for_each_row(const Step& step, std::size_t first_row,
                                                std::size_t rows, Parameters parameters,
                                                Move move) {
  if constexpr (Alike) {
    const auto usual = parameters(0);
    const std::size_t usual_rows = first_row + rows == step.rows ? rows - 1 : rows;
    for (std::size_t row = 0; row < usual_rows; ++row) move(row, usual);
    if (usual_rows < rows) move(usual_rows, parameters(1));
  } else {
    for (std::size_t row = 0; row < rows; ++row) move(row, parameters(first_row + row));
  }
}

template <bool Continuous, bool Grid, bool Common, bool Factor, bool Alike>
void advance_rows(const Step& shared, std::size_t first_row, std::size_t rows, float* normals) {
  const Step step = shared;  // A copy, so that stores cannot seem to change its pointers.
  // Offsets count from the first row's first cell.
  const std::size_t first = first_row * lanes;
  constexpr std::size_t row_bytes = lanes / 8;
  std::uint8_t above[most_normal_rows * row_bytes + spare_bytes];
  std::uint32_t at_risk[most_normal_rows * lanes / width];
  std::size_t risks = 0;
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const Wide mean = load_wide(step.target + lane);
    const Floats common = Common ? load<Floats>(step.common_normals + lane) : Floats{};
    const Wide increment = Factor ? load_wide(step.factor_increments + lane) : Wide{};
    Wide sum = load_wide(step.state->sum + lane);
    const auto move = [&](std::size_t row,
                          const CellParameters& given) __attribute__((always_inline)) {
      const std::size_t offset = row * lanes + lane;
      const std::size_t cell = first + offset;
      Floats noise = load<Floats>(normals + offset) * given.own_noise;
      if constexpr (Common) noise += common * given.common_noise;
      const Wide before = load_wide(step.reserve + cell);
      Wide after = before + given.pull * (mean - before) + widen(noise);
      if constexpr (Factor) after = after + given.loading * increment;
      store_wide(step.reserve + cell, after);
      sum = sum + after;
      if constexpr (Continuous) {
        const Floats exponent =
            bridge_exponent(step.banks.gap + cell, given.sharpness, after - given.level);
        store(normals + offset, exponent);
        // A list, because no CPU could predict a branch on this.
        at_risk[risks] = static_cast<std::uint32_t>(offset);
        risks += static_cast<std::size_t>(is_at_risk(step.banks.survival + cell, exponent));
      } else if constexpr (Grid) {
        store_is_less(above + row * row_bytes, lane, given.level, before);
      }
    };
    const auto parameters = [&](std::size_t row) __attribute__((always_inline)) {
      return parameters_at<Continuous, Common, Factor>(step, row * lanes + lane);
    };
    for_each_row<Alike>(step, first_row, rows, parameters, move);
    store_wide(step.state->sum + lane, sum);
  }
  if constexpr (Grid)
    keep_standing(step.banks.standing + first_row * row_bytes, above, rows * row_bytes);
  for (std::size_t risk = 0; risk < risks; ++risk) {
    survive_bridge(step.banks.survival + first + at_risk[risk],
                   load<Floats>(normals + at_risk[risk]));
  }
}

// Picks the version of `advance_rows` for a run, one flag at a time.
template <bool... Flags>
AdvanceRows advance_for(const Step& step) {
  if constexpr (sizeof...(Flags) == 3) {
    if (!step.continuous) return advance_rows<false, true, Flags...>;
    return step.exponential ? advance_rows<false, false, Flags...>
                            : advance_rows<true, false, Flags...>;
  } else {
    const bool flags[] = {step.common_noise != nullptr, step.loading != nullptr, step.alike};
    return flags[sizeof...(Flags)] ? advance_for<Flags..., true>(step)
                                   : advance_for<Flags..., false>(step);
  }
}

// A row of doubles in registers.
struct Row {
  static constexpr std::size_t parts = lanes / half;
  Doubles part[parts];

  [[nodiscard]] Wide from(std::size_t lane) const {
    return {part[lane / half], part[lane / half + 1]};
  }
};

// Adds lane l ^ Distance to each lane l.
template <std::size_t Distance>
Row add_partners(const Row& row) {
  Row total{};
  for (std::size_t index = 0; index < Row::parts; ++index) {
    const Doubles& other = row.part[index ^ (Distance / half)];
    total.part[index] = row.part[index] + swap_lanes<Distance % half>(other);
  }
  return total;
}

// Gives every lane the total over the lanes of its path, added in the same order on every CPU.
[[gnu::always_inline]] inline Row total_by_path(const double* values, std::size_t slots) {
  Row row{};
  for (std::size_t index = 0; index < Row::parts; ++index)
    row.part[index] = load<Doubles>(values + index * half);
  if (slots <= 8) row = add_partners<8>(row);
  if (slots <= 4) row = add_partners<4>(row);
  if (slots <= 2) row = add_partners<2>(row);
  if (slots <= 1) row = add_partners<1>(row);
  return row;
}

// Takes the mean of some lanes to its new value. `bridged` is where its bridge ends.
[[gnu::always_inline]] inline void move_mean(const Step& step, std::size_t lane, const Wide& mean,
                                             const Wide& bridged, Moments& moments) {
  LaneState& state = *step.state;
  store_wide(state.mean + lane, mean);
  store_wide(state.sum + lane, Wide{});
  store_wide(state.shocks + lane, Wide{});
  const Wide level = load_wide(step.mean.level + lane);
  if (step.continuous) {
    float* survival = step.mean.survival + lane;
    const Floats exponent = bridge_exponent(
        step.mean.gap + lane, load<Floats>(step.mean.sharpness + lane), bridged - level);
    if (is_at_risk(survival, exponent)) {
      if (step.mean.tie == nullptr) {
        survive_bridge(survival, exponent);
      } else {
        survive_tied_bridge(survival, exponent, load<Floats>(step.mean.tie + lane),
                            load<Floats>(step.crossing_normals + lane));
      }
    }
    store(step.mean.gap + lane, narrow(mean - level));
  }
  keep_bits(step.mean.standing, lane, is_less(level, mean));
  const Wide moved = (mean - step.starting_mean) * load_wide(state.wanted + lane);
  store_wide(moments.sum + lane, load_wide(moments.sum + lane) + moved);
  store_wide(moments.squares + lane, load_wide(moments.squares + lane) + moved * moved);
}

// After the banks have moved and their shocks have fallen: the new mean, its barrier and its
// moments.
inline void close_step(const Step& shared, Moments& moments) {
  const Step step = shared;
  const Row sums = total_by_path(step.state->sum, step.slots);
  const Row shocks = total_by_path(step.state->shocks, step.slots);
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const Wide sum = sums.from(lane);
    move_mean(step, lane, (sum + shocks.from(lane)) * step.inverse_banks, sum * step.inverse_banks,
              moments);
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
