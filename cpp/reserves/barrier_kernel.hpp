// Default monitoring in vectors. Only runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/step.hpp"
#include "runtime/simd_masks.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// From here up, 1 - 2^-x is 1 in single precision.
constexpr float harmless_exponent = 25;

// 2^-x, to a relative 3e-6, for x up to `harmless_exponent`. It is exactly 1 for x <= 0.
inline Floats crossing_chance(Floats x) {
  constexpr float rounder = 0x1.8p23F;
  const Floats bounded = lesser(greater(x, Floats{}), Floats{} + harmless_exponent);
  const Floats shifted = bounded + rounder;
  const Floats f = bounded - (shifted - rounder);
  const Floats power =
      1.0F + f * (-0.693124187F + f * (0.240240986F + f * (-0.0559064813F + f * 0.00958287326F)));
  return bit_cast<Floats>(bit_cast<Words>(power) - (bit_cast<Words>(shifted) << 23));
}

// The Brownian bridge from the step's start to `above_level` crosses with chance 2^-exponent.
inline Floats bridge_exponent(float* gaps, Floats bridge_precision, const Wide& above_level) {
  const Floats scaled_start = load<Floats>(gaps) * bridge_precision;
  const Floats gap = narrow(above_level);
  store(gaps, gap);
  return scaled_start * gap;
}

// Whether `survive_bridge` would change anything. Most cells are far from their level, or have
// crossed for sure.
inline bool is_at_risk(const float* survival, Floats exponent) {
  return any_both_less(Floats{}, load<Floats>(survival), exponent, Floats{} + harmless_exponent);
}

inline void survive_bridge(float* survival, Floats exponent) {
  store(survival, load<Floats>(survival) * (1.0F - crossing_chance(exponent)));
}

// Clears the bits of `standing` that are clear in `above`. Both need a register's room to spare.
inline void keep_standing(std::uint8_t* standing, std::uint8_t* above, std::size_t bytes) {
  store(above + bytes, ~Words{});
  for (std::size_t at = 0; at < bytes; at += sizeof(Words))
    store(standing + at, load<Words>(standing + at) & in_order(load<Words>(above + at)));
}

// Between steps: clears the bit of each bank that has defaulted.
inline void clear_defaulted(const Step& step, std::uint8_t* bits) {
  const Barrier banks = step.banks;
  const std::size_t cells = step.rows * lanes;
  for (std::size_t cell = 0; cell < cells; cell += width) {
    if (step.continuous) {
      clear_bits(
          bits, cell,
          is_less(load<Floats>(banks.survival + cell), load<Floats>(banks.threshold + cell)));
    } else {
      const Wide level = load_wide(banks.level + (cell & banks.level_mask));
      keep_bits(bits, cell, is_less(level, load_wide(step.reserve + cell)));
    }
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
