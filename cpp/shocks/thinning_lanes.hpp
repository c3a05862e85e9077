// Several paths of a mean-field Hawkes process with one constant baseline, thinned side by side.
// Plain data only: the vector kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

#include "random/lanes.hpp"

namespace hawkesfield {

struct alignas(64) ThinningLanes {
  // One call proposes at most this many events on each path.
  static constexpr std::size_t rounds = 32;

  // By lane: its Stream, its time (not below the horizon once the path is over) and its excited
  // intensity.
  std::uint64_t state[4][lanes];
  double time[lanes];
  double level[lanes];
  // What one call found. A cell is bank * slots + lane.
  double times[rounds * lanes];
  std::int32_t cells[rounds * lanes];
  std::size_t events;
  bool is_over;

  std::size_t slots;
  double banks;
  double horizon;
  double baseline;
  double excitation;
  // Of the Fader and of the Ziggurat.
  double steps_per_time;
  const double* roots_of_two;
  const double* edges;
  // Goes on with an exponential number whose first word fell outside its layer's core.
  double (*finish_exponential)(ThinningLanes&, std::size_t lane, std::uint64_t word);
};

}  // namespace hawkesfield
