// Sixteen xoshiro128++ generators side by side. Plain data only: the vector kernels include this
// file.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hawkesfield {

// A row is always this wide, whatever the CPU's registers hold, so that results never depend on
// them.
constexpr std::size_t lanes = 16;

// The most rows of normals that are drawn at once.
constexpr std::size_t most_normal_rows = 96;

struct alignas(64) LaneGenerator {
  std::uint32_t state[4][lanes];
};

// Normals come through a pipeline, which holds two unfinished pairs. So its first pairs are none.
constexpr std::size_t idle_pairs = 2;

struct alignas(64) NormalGenerator {
  LaneGenerator bits;
  float whole[lanes];
  float ratio[lanes];
  float radius[lanes];
  std::uint32_t angles[2][lanes];
};

// Arrays, with a value for each normal, that the CPU should fetch while it draws those normals.
struct Lookahead {
  std::size_t first_cell;
  std::size_t double_arrays;
  std::size_t float_arrays;
  const double* doubles[4];
  const float* floats[5];
};

}  // namespace hawkesfield
