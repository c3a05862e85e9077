// The data of one step. Plain data only: the vector kernels include this file.
//
// A block holds `slots` paths. Cell bank * slots + slot is one bank on one path, and the cells fill
// rows of `lanes`. So a lane always belongs to the path in slot lane % slots.
#pragma once

#include <cstddef>
#include <cstdint>

#include "random/lanes.hpp"

namespace hawkesfield {

// The widest register.
constexpr std::size_t spare_bytes = 64;

// Watches reserves for a default, by cell.
struct Barrier {
  // A cell's level is at `cell & level_mask`, so a level that all share takes little memory.
  const double* level;
  std::size_t level_mask;
  // Grid monitoring: a bit that is set while the reserve was above its level at every step's start.
  // `spare_bytes` follow the last.
  std::uint8_t* standing;
  // Continuous monitoring: 2 log2(e) / (variance of a step), the distance to the level at the
  // step's start, the chance of no crossing so far, and the chance below which it has crossed.
  const float* bridge_precision;
  float* gap;
  float* survival;
  const float* threshold;
  // The correlation of a cell's crossing with the path's shared normal. Null if they are apart.
  const float* crossing_correlation;
};

struct alignas(64) LaneState {
  // The mean reserve of the lane's path at the step's start.
  double mean[lanes];
  // The lane's own cells: their sum before the step's shocks, and those shocks.
  double sum[lanes];
  double shocks[lanes];
  // 1 for a path that was asked for, 0 for one that fills up the last block.
  double wanted[lanes];
  // The exponential scheme. Of the lane's own shocks: their jumps of the mean, and the straight
  // move of the mean that would pull the banks as far as those jumps do.
  double jumps[lanes];
  double pulls[lanes];
  // Of the lane's path in the last step: the move that banks follow, and the point that their
  // bridges bow towards, which is the mean half way and more if shocks have lowered it.
  double move[lanes];
  double middle[lanes];
};

// Of the mean reserve's distance from its start, over the blocks of a batch.
struct alignas(64) Moments {
  double sum[lanes];
  double squares[lanes];
};

struct Step {
  bool continuous;
  bool exponential;
  // Whether all banks have the same parameters. Those then fill only two rows: one that stands for
  // every row but the last, and the last.
  bool alike;
  std::size_t slots;
  std::size_t rows;
  double inverse_banks;
  double starting_mean;
  double* reserve;
  // One row: the mean that pulls the banks. It is the state's, unless there is a LendingMean.
  const double* target;
  // By cell: the share of its way to the mean that it goes, and the step's standard deviations.
  const double* pull;
  const float* own_noise;
  // How far drift and further terms move a cell, at `cell & shift_mask`. Null without any. If all
  // banks share it, it has two rows as the parameters of `alike` do.
  const double* shift;
  std::size_t shift_mask;
  // By cell, and one row. Null without common noise.
  const float* common_noise;
  const float* common_normals;
  // By cell, and one row. Null without a factor.
  const double* loading;
  const double* factor_increments;
  // The exponential scheme. By cell: the share of the mean's move that it follows within the step.
  const double* follow;
  // 1 / (1 - the average of `follow`)
  double amplification;
  // 1 / (the largest lending rate times the step), or 0 without `bend`.
  double inverse_strength;
  // Whether steps are so long that listing the cells at risk is wasted. It changes no number.
  bool all_at_risk;
  // By cell: how the pull bends a bridge, and the share of its variance that the mean has too.
  // Null where the bend is too slight to matter.
  const float* bend;
  const float* unpulled;
  // One row. Null unless crossings are tied.
  const float* crossing_normals;
  Barrier banks;
  // One row, for the systemic event.
  Barrier mean;
  LaneState* state;
};

// Moves some rows through a step, but for their shocks. It overwrites their normals.
using AdvanceRows = void (*)(const Step&, std::size_t first_row, std::size_t rows, float* normals);
// The second half of an exponential step, once the mean's move is known.
using SettleRows = void (*)(const Step&);

}  // namespace hawkesfield
