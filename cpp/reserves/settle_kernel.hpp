// The second half of an exponential step: the mean's move, and the banks that follow it. Only
// runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/step_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// The mean jumps with the shocks, and otherwise moves in a straight line. That line is the one for
// which the banks that follow it have this very mean.
template <std::size_t Slots>
void close_exponentially(const Step& step, Moments& moments) {
  LaneState& state = *step.state;
  const PathTotals<Slots> sums(state.sum);
  const PathTotals<Slots> jumps(state.jumps);
  const PathTotals<Slots> pulls(state.pulls);
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const Wide before = load_wide(state.mean + lane);
    const Wide straight = (sums.from(lane) * step.inverse_banks - before) * step.amplification;
    const Wide mean = before + straight + jumps.from(lane);
    store_wide(state.move + lane, straight + pulls.from(lane));
    store_wide(state.middle + lane,
               (before + mean) * 0.5 - jumps.from(lane) * step.inverse_strength);
    store_wide(state.jumps + lane, Wide{});
    store_wide(state.pulls + lane, Wide{});
    move_mean(step, lane, mean, mean, moments);
  }
}

inline void close_exponential_step(const Step& step, Moments& moments) {
  with_slots(step.slots,
             [&](auto slots) { close_exponentially<decltype(slots)::value>(step, moments); });
}

// In units of the bridge's standard deviation.
struct Bend {
  Floats per_distance, per_room, per_gap;
};

// The pull bows a bridge towards the mean. To first order that multiplies the exponent by 1 plus
// the bow times Mills' ratio at the sum of the two gaps, for which a fraction stands within 1%.
inline Floats bridge_drift_correction(const Bend& bend, Floats gaps) {
  const Floats z = lesser(greater(gaps * bend.per_distance, Floats{}), Floats{} + 1e6F);
  const Floats rise = 1.0F + 0.56F * z;
  const Floats bow = bend.per_room - bend.per_gap * gaps;
  return greater(1.0F + bow * rise / (0.8F + z * rise), Floats{} + 0.25F);
}

struct Settling {
  Wide shift, level;
  Floats bridge_precision;
  Bend bend;
};

template <bool Continuous, bool Bends>
[[gnu::always_inline]] inline Settling settling_at(const Step& step, std::size_t cell) {
  const std::size_t lane = cell % lanes;
  Settling given{load_wide(step.follow + cell) * load_wide(step.state->move + lane), {}, {}, {}};
  if constexpr (Continuous) {
    given.level = load_wide(step.banks.level + (cell & step.banks.level_mask));
    given.bridge_precision = load<Floats>(step.banks.bridge_precision + cell);
  }
  if constexpr (Continuous && Bends) {
    constexpr float half_ln2 = 0.34657359F;
    const Floats per_distance = square_root(given.bridge_precision * half_ln2);
    const Floats bend = load<Floats>(step.bend + cell) * per_distance;
    given.bend = {per_distance, bend * narrow(load_wide(step.state->middle + lane) - given.level),
                  bend * load<Floats>(step.unpulled + cell) * 0.5F};
  }
  return given;
}

// Offsets count from the cell `first`.
template <bool Alike>
[[gnu::always_inline]] inline void survive_listed(const Step& step, std::size_t first,
                                                  const float* exponents,
                                                  const std::uint32_t* at_risk, std::size_t risks) {
  if (risks == 0) return;
  float* survival = step.banks.survival + first;
  if (step.banks.crossing_correlation == nullptr) {
    for (std::size_t risk = 0; risk < risks; ++risk)
      survive_bridge(survival + at_risk[risk], load<Floats>(exponents + at_risk[risk]));
    return;
  }
  for (std::size_t risk = 0; risk < risks; ++risk) {
    const std::size_t offset = at_risk[risk];
    const std::size_t lane = offset % lanes;
    survive_correlated_bridge(
        survival + offset, load<Floats>(exponents + offset),
        load<Floats>(step.banks.crossing_correlation + (Alike ? lane : first + offset)),
        load<Floats>(step.crossing_normals + lane));
  }
}

template <bool Continuous, bool Bends, bool Alike>
[[gnu::always_inline]] inline void settle_stretch(const Step& step, std::size_t first_row,
                                                  std::size_t rows) {
  const std::size_t first = first_row * lanes;
  float exponents[most_normal_rows * lanes];
  std::uint32_t at_risk[most_normal_rows * lanes / width];
  std::size_t risks = 0;
  float* survival = step.banks.survival + (Continuous ? first : 0);
  const auto list_if_at_risk = [&](std::size_t offset, Floats exponent) {
    at_risk[risks] = static_cast<std::uint32_t>(offset);
    risks += static_cast<std::size_t>(is_at_risk(survival + offset, exponent));
  };
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    const auto parameters = [&](std::size_t row) __attribute__((always_inline)) {
      return settling_at<Continuous, Bends>(step, row * lanes + lane);
    };
    const auto settle = [&](std::size_t row, const Settling& given) __attribute__((always_inline)) {
      const std::size_t offset = row * lanes + lane;
      const std::size_t cell = first + offset;
      const Wide after = load_wide(step.reserve + cell) + given.shift;
      store_wide(step.reserve + cell, after);
      if constexpr (Continuous) {
        const auto before = load<Floats>(step.banks.gap + cell);
        const Floats gap = narrow(after - given.level);
        store(step.banks.gap + cell, gap);
        Floats exponent = before * given.bridge_precision * gap;
        if constexpr (Bends) exponent *= bridge_drift_correction(given.bend, before + gap);
        store(exponents + offset, exponent);
        if constexpr (!Bends) list_if_at_risk(offset, exponent);
      }
    };
    for_each_row<Alike>(step, first_row, rows, parameters, settle);
  }
  if constexpr (Bends) {
    // Apart from the loop above, where the list would wait for each division.
    for (std::size_t offset = 0; offset < rows * lanes; offset += width) {
      const auto exponent = load<Floats>(exponents + offset);
      if (step.all_at_risk) {
        survive_bridge(survival + offset, exponent);
      } else {
        list_if_at_risk(offset, exponent);
      }
    }
  }
  survive_listed<Alike>(step, first, exponents, at_risk, risks);
}

template <bool Continuous, bool Bends, bool Alike>
void settle_rows(const Step& shared) {
  const Step step = shared;
  for (std::size_t row = 0; row < step.rows; row += most_normal_rows) {
    const std::size_t left = step.rows - row;
    settle_stretch<Continuous, Bends, Alike>(step, row,
                                             left < most_normal_rows ? left : most_normal_rows);
  }
}

template <bool Alike>
SettleRows settle_for_banks(const Step& step) {
  if (!step.continuous) return settle_rows<false, false, Alike>;
  return step.bend == nullptr ? settle_rows<true, false, Alike> : settle_rows<true, true, Alike>;
}

inline SettleRows settle_for(const Step& step) {
  return step.alike ? settle_for_banks<true>(step) : settle_for_banks<false>(step);
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
