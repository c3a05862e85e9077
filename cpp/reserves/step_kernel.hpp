// The coupled Euler step. Only runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/step.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// 2^-x, to a relative 3e-6. It is exactly 1 for x <= 0, and too small to move a float near 1 from
// 30 up.
inline Floats crossing_chance(Floats x) {
  constexpr float rounder = 0x1.8p23F;
  const Floats bounded = lesser(greater(x, Floats{}), Floats{} + 30.0F);
  const Floats shifted = bounded + rounder;
  const Floats f = bounded - (shifted - rounder);
  const Floats power =
      1.0F + f * (-0.693124187F + f * (0.240240986F + f * (-0.0559064813F + f * 0.00958287326F)));
  return bit_cast<Floats>(bit_cast<Words>(power) - (bit_cast<Words>(shifted) << 23));
}

// The Brownian bridge from the step's start to `reserve` crosses with chance 2^-exponent.
inline Floats bridge_exponent(const Barrier& barrier, std::size_t cell, const Wide& reserve) {
  const Floats gap = narrow(reserve - load_wide(barrier.level + cell));
  const Floats scaled_start =
      load<Floats>(barrier.gap + cell) * load<Floats>(barrier.sharpness + cell);
  store(barrier.gap + cell, gap);
  return scaled_start * gap;
}

inline void survive_bridge(const Barrier& barrier, std::size_t cell, Floats exponent) {
  const Floats stays = 1.0F - crossing_chance(exponent);
  store(barrier.survival + cell, load<Floats>(barrier.survival + cell) * stays);
}

inline void watch_grid(const Barrier& barrier, std::size_t cell, const Wide& reserve) {
  store_wide(barrier.lowest + cell, lesser(reserve, load_wide(barrier.lowest + cell)));
}

template <bool Continuous, bool Common, bool Factor>
void advance_rows(const Step& shared, std::size_t first_row, std::size_t rows, float* normals) {
  const Step step = shared;  // A copy, so that stores cannot seem to change its pointers.
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const Wide mean = load_wide(step.state->mean + lane);
    const Floats common = Common ? load<Floats>(step.common_normals + lane) : Floats{};
    const Wide increment = Factor ? load_wide(step.factor_increments + lane) : Wide{};
    Wide sum = load_wide(step.state->sum + lane);
    for (std::size_t row = 0; row < rows; ++row) {
      const std::size_t cell = (first_row + row) * lanes + lane;
      Floats noise =
          load<Floats>(normals + row * lanes + lane) * load<Floats>(step.own_noise + cell);
      if constexpr (Common) noise += common * load<Floats>(step.common_noise + cell);
      const Wide before = load_wide(step.reserve + cell);
      Wide after = before + load_wide(step.pull + cell) * (mean - before) + widen(noise);
      if constexpr (Factor) after = after + load_wide(step.loading + cell) * increment;
      store_wide(step.reserve + cell, after);
      sum = sum + after;
      if constexpr (Continuous) {
        store(normals + row * lanes + lane, bridge_exponent(step.banks, cell, after));
      } else {
        watch_grid(step.banks, cell, before);
      }
    }
    store_wide(step.state->sum + lane, sum);
  }
  // A pass of its own, because one long chain of dependent instructions would leave the CPU idle.
  // The used normals' place holds the exponents.
  for (std::size_t index = 0; Continuous && index < rows * lanes; index += width) {
    survive_bridge(step.banks, first_row * lanes + index, load<Floats>(normals + index));
  }
}

// Picks the version of `advance_rows` for this step, one flag at a time.
template <bool... Flags>
void advance(const Step& step, std::size_t first_row, std::size_t rows, float* normals) {
  [[maybe_unused]] const bool flags[] = {step.continuous, step.common_normals != nullptr,
                                         step.loading != nullptr};
  if constexpr (sizeof...(Flags) == 3) {
    advance_rows<Flags...>(step, first_row, rows, normals);
  } else {
    (flags[sizeof...(Flags)] ? advance<Flags..., true> : advance<Flags..., false>)(step, first_row,
                                                                                   rows, normals);
  }
}

// A row of doubles in registers.
struct Row {
  static constexpr std::size_t parts = lanes / half;
  Doubles part[parts];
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
inline void total_by_path(double* values, std::size_t slots) {
  auto row = load<Row>(values);
  if (slots <= 8) row = add_partners<8>(row);
  if (slots <= 4) row = add_partners<4>(row);
  if (slots <= 2) row = add_partners<2>(row);
  if (slots <= 1) row = add_partners<1>(row);
  for (std::size_t index = 0; index < Row::parts; ++index)
    store(values + index * half, row.part[index]);
}

// After the banks have moved and their shocks have fallen: the new mean, its barrier and its
// moments.
inline void close_step(const Step& step, Moments& moments) {
  LaneState& state = *step.state;
  total_by_path(state.sum, step.slots);
  total_by_path(state.shocks, step.slots);
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const Wide sum = load_wide(state.sum + lane);
    const Wide mean = (sum + load_wide(state.shocks + lane)) * step.inverse_banks;
    store_wide(state.mean + lane, mean);
    store_wide(state.sum + lane, Wide{});
    store_wide(state.shocks + lane, Wide{});
    if (step.continuous) {
      survive_bridge(step.mean, lane, bridge_exponent(step.mean, lane, sum * step.inverse_banks));
      store(step.mean.gap + lane, narrow(mean - load_wide(step.mean.level + lane)));
    }
    watch_grid(step.mean, lane, mean);
    const Wide moved = (mean - step.starting_mean) * load_wide(state.wanted + lane);
    store_wide(moments.sum + lane, load_wide(moments.sum + lane) + moved);
    store_wide(moments.squares + lane, load_wide(moments.squares + lane) + moved * moved);
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
