// Thinning with a path in each lane. It repeats the arithmetic of Stream, Fader and the mean-field
// sampler, and so finds the very same events. Only runtime/kernels.cpp includes this file.
#pragma once

#include "runtime/simd_masks.hpp"
#include "shocks/thinning_lanes.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

using HalfInts = std::int32_t __attribute__((vector_size(2 * width)));

// The entries that each element's low byte picks. Gather instructions are slower than this on the
// many CPUs whose microcode guards them.
template <std::size_t... Index>
Doubles look_up(const double* table, Longs words, std::index_sequence<Index...> /*unused*/) {
  std::uint8_t bytes[sizeof words];
  store(bytes, words);
  // Loads are cheaper than taking a register apart.
  __asm__("" : "+m"(bytes));  // NOLINT(portability-no-assembler): it holds no instruction
  return Doubles{table[bytes[8 * Index]]...};
}
inline Doubles look_up(const double* table, Longs words) {
  return look_up(table, words, std::make_index_sequence<half>());
}

// As Stream::unit.
inline Doubles unit(Longs words) {
  const Longs odd = (words >> 11) | 1;
#ifdef __AVX512F__
  return _mm512_cvtepi64_pd(bit_cast<__m512i>(odd)) * 0x1p-53;
#else
  // 52 bits go into the mantissa of a number in [1/2, 1), and the top bit decides on the half.
  const auto upper = bit_cast<Doubles>((odd & 0xFFFFFFFFFFFFF) | bit_cast<std::uint64_t>(0.5));
  return upper - bit_cast<Doubles>(((odd >> 52) - 1) & bit_cast<std::uint64_t>(0.5));
#endif
}

inline Longs next_words(ThinningLanes& paths, std::size_t lane) {
  const auto rotated = [](Longs words, int by) { return (words << by) | (words >> (64 - by)); };
  const auto a = load<Longs>(paths.state[0] + lane);
  const auto b = load<Longs>(paths.state[1] + lane);
  const auto c = load<Longs>(paths.state[2] + lane);
  const auto d = load<Longs>(paths.state[3] + lane);
  store(paths.state[0] + lane, a ^ b ^ d);
  store(paths.state[1] + lane, a ^ b ^ c);
  store(paths.state[2] + lane, a ^ c ^ (b << 17));
  store(paths.state[3] + lane, rotated(b ^ d, 45));
  return rotated(a + d, 23) + a;
}

inline Doubles exponentials(ThinningLanes& paths, std::size_t lane, Bits wanted) {
  const Longs words = next_words(paths, lane);
  const Doubles x = unit(words) * look_up(paths.edges, words);
  Bits unfinished = wanted & ~is_less(x, look_up(paths.edges + 1, words));
  if (unfinished == 0) return x;
  double finished[half];
  store(finished, x);
  for (; unfinished != 0; unfinished &= unfinished - 1) {
    const int index = __builtin_ctz(unfinished);
    finished[index] = paths.finish_exponential(paths, lane + index, words[index]);
  }
  return load<Doubles>(finished);
}

inline Doubles faded(const ThinningLanes& paths, Doubles value, Doubles time) {
  constexpr double rounder = 0x1.8p52;
  constexpr double step = 0x1.62e42fefa39efp-1 / 256;
  const Doubles steps = time * paths.steps_per_time;
  const Doubles shifted = steps + rounder;
  const Doubles r = steps - (shifted - rounder);
  const auto index = bit_cast<Longs>(shifted);
  const auto root = bit_cast<Longs>(look_up(paths.roots_of_two, index));
  const Doubles scaled = value * bit_cast<Doubles>(root + ((index >> 8) << 52));
  const Doubles square = r * r;
  const Doubles high =
      (step * step / 2 + r * (step * step * step / 6)) + square * (step * step * step * step / 24);
  const Doubles left = (scaled + (scaled * step) * r) + (scaled * square) * high;
  return steps < -256000.0 ? Doubles{} : left;
}

inline void add_events(ThinningLanes& paths, Bits accepted, Doubles times, HalfInts cells) {
  std::size_t events = paths.events;
#ifdef __AVX512F__
  const auto mask = static_cast<__mmask8>(accepted);
  const __m512i padded = _mm512_zextsi256_si512(bit_cast<__m256i>(cells));
  store(paths.times + events, _mm512_maskz_compress_pd(mask, times));
  store(paths.cells + events, _mm512_castsi512_si256(_mm512_maskz_compress_epi32(mask, padded)));
  events += __builtin_popcount(accepted);
#else
  for (std::size_t index = 0; index < half; ++index) {
    paths.times[events] = times[index];
    paths.cells[events] = cells[index];
    events += (accepted >> index) & 1;
  }
#endif
  paths.events = events;
}

// The random numbers of one proposal on each of a register's paths.
struct Proposal {
  Doubles exponential;
  Doubles height;
  HalfInts cells;
};

inline Proposal draw_proposal(ThinningLanes& paths, std::size_t lane, Bits running) {
  static constexpr std::int32_t slots[lanes] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                8, 9, 10, 11, 12, 13, 14, 15};
  Proposal proposal{exponentials(paths, lane, running), unit(next_words(paths, lane)),
                    load<HalfInts>(slots + lane)};
  if (paths.banks > 1) {
    const Doubles bank = unit(next_words(paths, lane)) * paths.banks;
    proposal.cells +=
        __builtin_convertvector(bank, HalfInts) * static_cast<std::int32_t>(paths.slots);
  }
  return proposal;
}

inline void accept_or_reject(ThinningLanes& paths, std::size_t lane, const Proposal& proposal) {
  const Doubles horizon = Doubles{} + paths.horizon;
  const auto before = load<Doubles>(paths.level + lane);
  const Doubles bound = paths.baseline + before;
  const Doubles wait = proposal.exponential / bound;
  const Doubles time = load<Doubles>(paths.time + lane) + wait;
  const Doubles level = faded(paths, before, wait);
  const Doubles excess = proposal.height * bound - paths.baseline;
  add_events(paths, is_less(time, horizon) & is_less(excess, level), time, proposal.cells);
  store(paths.time + lane, time);
  // A path that is over keeps no intensity, which would fade into slow subnormal numbers.
  const Doubles excited = excess < level ? level + paths.excitation : level;
  store(paths.level + lane, time < horizon ? excited : Doubles{});
}

inline void thin_lanes(ThinningLanes& paths) {
  paths.events = 0;
  paths.is_over = false;
  for (std::size_t round = 0; !paths.is_over && round < ThinningLanes::rounds; ++round) {
    paths.is_over = true;
    for (std::size_t lane = 0; lane < paths.slots; lane += half) {
      const Bits running = is_less(load<Doubles>(paths.time + lane), Doubles{} + paths.horizon);
      if (running == 0) continue;
      accept_or_reject(paths, lane, draw_proposal(paths, lane, running));
      paths.is_over = false;
    }
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
