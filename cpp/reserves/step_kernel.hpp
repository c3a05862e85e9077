// The coupled step, which is also the first half of an exponential one.
// Only runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/barrier_kernel.hpp"
#include "reserves/correlated_bridge_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// The parameters of a register's worth of cells.
struct CellParameters {
  Wide pull, level, loading;
  const double* shifts;
  Floats own_noise, common_noise, bridge_precision;
};

template <bool Continuous, bool Common, bool Factor, bool Shifted>
[[gnu::always_inline]] inline CellParameters parameters_at(const Step& step, std::size_t cell) {
  return {load_wide(step.pull + cell),
          load_wide(step.banks.level + (cell & step.banks.level_mask)),
          Factor ? load_wide(step.loading + cell) : Wide{},
          Shifted ? step.shift + (cell & ~step.shift_mask) : nullptr,
          load<Floats>(step.own_noise + cell),
          Common ? load<Floats>(step.common_noise + cell) : Floats{},
          Continuous ? load<Floats>(step.banks.bridge_precision + cell) : Floats{}};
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

template <bool Continuous, bool Grid, bool Common, bool Factor, bool Shifted, bool Alike>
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
      if constexpr (Shifted) after = after + load_wide(given.shifts + (cell & step.shift_mask));
      store_wide(step.reserve + cell, after);
      sum = sum + after;
      if constexpr (Continuous) {
        const Floats exponent =
            bridge_exponent(step.banks.gap + cell, given.bridge_precision, after - given.level);
        store(normals + offset, exponent);
        // A list, because no CPU could predict a branch on this.
        at_risk[risks] = static_cast<std::uint32_t>(offset);
        risks += static_cast<std::size_t>(is_at_risk(step.banks.survival + cell, exponent));
      } else if constexpr (Grid) {
        store_is_less(above + row * row_bytes, lane, given.level, before);
      }
    };
    const auto parameters = [&](std::size_t row) __attribute__((always_inline)) {
      return parameters_at<Continuous, Common, Factor, Shifted>(step, row * lanes + lane);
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
  if constexpr (sizeof...(Flags) == 4) {
    if (!step.continuous) return advance_rows<false, true, Flags...>;
    return step.exponential ? advance_rows<false, false, Flags...>
                            : advance_rows<true, false, Flags...>;
  } else {
    const bool flags[] = {step.common_noise != nullptr, step.loading != nullptr,
                          step.shift != nullptr, step.alike};
    return flags[sizeof...(Flags)] ? advance_for<Flags..., true>(step)
                                   : advance_for<Flags..., false>(step);
  }
}

// For the register of doubles at `lane`: the total over the lanes of each one's path. Lane l adds
// lane l ^ 8, then that sum's partner l ^ 4 and so on, which is the same order on every CPU.
template <std::size_t Distance>
[[gnu::always_inline]] inline Doubles fold_lanes(const double* values, std::size_t lane) {
  if constexpr (Distance == lanes) {
    return load<Doubles>(values + lane);
  } else {
    const Doubles own = fold_lanes<2 * Distance>(values, lane);
    if constexpr (Distance < half) {
      return own + swap_lanes<Distance>(own);
    } else {
      return own + fold_lanes<2 * Distance>(values, lane ^ Distance);
    }
  }
}

// A row of such totals. With few slots it repeats itself, and only the first part is computed.
template <std::size_t Slots>
class PathTotals {
 public:
  [[gnu::always_inline]] explicit PathTotals(const double* values) {
#pragma GCC unroll 8
    for (std::size_t part = 0; part < parts; ++part)
      parts_[part] = fold_lanes<Slots>(values, part * half);
  }

  [[nodiscard]] Wide from(std::size_t lane) const {
    return {parts_[lane / half % parts], parts_[(lane / half + 1) % parts]};
  }

 private:
  static constexpr std::size_t parts = Slots > half ? Slots / half : 1;
  Doubles parts_[parts];
};

// Calls close(slots) with the number of slots as a type, so that the totals stay in registers.
template <std::size_t Slots = lanes, typename Close>
[[gnu::always_inline]] inline void with_slots(std::size_t slots, Close close) {
  if constexpr (Slots > 1) {
    if (slots < Slots) return with_slots<Slots / 2>(slots, close);
  }
  close(std::integral_constant<std::size_t, Slots>());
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
        step.mean.gap + lane, load<Floats>(step.mean.bridge_precision + lane), bridged - level);
    if (is_at_risk(survival, exponent)) {
      if (step.mean.crossing_correlation == nullptr) {
        survive_bridge(survival, exponent);
      } else {
        survive_correlated_bridge(survival, exponent,
                                  load<Floats>(step.mean.crossing_correlation + lane),
                                  load<Floats>(step.crossing_normals + lane));
      }
    }
    store(step.mean.gap + lane, narrow(mean - level));
  }
  keep_bits(step.mean.standing, lane, is_less(level, mean));
  // Later lanes repeat the paths of the first.
  if (lane >= step.slots) return;
  const Wide moved = (mean - step.starting_mean) * load_wide(state.wanted + lane);
  store_wide(moments.sum + lane, load_wide(moments.sum + lane) + moved);
  store_wide(moments.squares + lane, load_wide(moments.squares + lane) + moved * moved);
}

// After the banks have moved and their shocks have fallen: the new mean, its barrier and its
// moments.
inline void close_step(const Step& step, Moments& moments) {
  with_slots(step.slots, [&](auto slots) {
    const PathTotals<decltype(slots)::value> sums(step.state->sum);
    const PathTotals<decltype(slots)::value> shocks(step.state->shocks);
    const double share = step.inverse_banks;
#pragma GCC unroll 4
    for (std::size_t lane = 0; lane < lanes; lane += width) {
      const Wide sum = sums.from(lane);
      move_mean(step, lane, (sum + shocks.from(lane)) * share, sum * share, moments);
    }
  });
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
