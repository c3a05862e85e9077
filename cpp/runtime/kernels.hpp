// The vector code of one instruction set. Plain data only: the vector kernels include this file.
#pragma once

#include <cstddef>

#include "network/cash_rows.hpp"
#include "network/clearing_rows.hpp"
#include "random/lanes.hpp"
#include "reliability/life_rows.hpp"
#include "reserves/graph_rows.hpp"
#include "reserves/step.hpp"
#include "shocks/thinning_lanes.hpp"

namespace hawkesfield {

// NOLINTNEXTLINE(misc-multiple-inheritance): each base is a list of functions for one subject.
struct Kernels : ClearingKernels, CashKernels, LifeKernels {
  const char* name;
  void (*philox_lanes)(LaneGenerator& counters, std::uint64_t key);
  void (*fill_normals)(NormalGenerator&, float* out, std::size_t pairs);
  void (*fill_normals_fetching)(NormalGenerator&, float* out, std::size_t pairs, const Lookahead&);
  void (*fill_uniforms)(LaneGenerator&, float* out, std::size_t rows);
  void (*thin_lanes)(ThinningLanes&);
  AdvanceRows (*advance_for)(const Step&);
  void (*close_step)(const Step&, Moments&);
  void (*close_exponential_step)(const Step&, Moments&);
  SettleRows (*settle_for)(const Step&);
  void (*conditional_crossing_chances)(float* chances, const float* ties, const float* shared,
                                       std::size_t count);
  void (*clear_defaulted)(const Step&, std::uint8_t* bits);
  std::size_t (*list_defaults)(const Step&, const std::uint8_t* alive, std::int32_t* found);
  void (*weigh_reserves)(const Step&, const double* weights, double* totals);
  void (*take_losses)(const double* reserves, double* losses, std::size_t count);
  void (*total_member_weights)(const GraphRows&);
  void (*add_graph_shifts)(const GraphRows&, const double* so_far, double* shifts);
  void (*correct_graph_flows)(const GraphRows&);
};

namespace portable {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

}  // namespace hawkesfield
