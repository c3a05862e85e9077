// `philox` of philox.hpp on a row of counters. Only runtime/kernels.cpp includes this file.
#pragma once

#include "random/lanes.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// Replaces each lane's four words by their image. Even and odd lanes take turns in the low halves
// of 64-bit elements, whose high halves hold leftovers.
inline void philox_lanes(LaneGenerator& counters, std::uint64_t key) {
  constexpr std::uint64_t low = 0xFFFFFFFF;
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    Longs halves[2][4];
    for (std::size_t word = 0; word < 4; ++word) {
      halves[0][word] = load<Longs>(counters.state[word] + lane);
      halves[1][word] = halves[0][word] >> 32;
    }
    for (std::uint64_t round = 0; round < 10; ++round) {
      for (auto& words : halves) {
        const Longs first = low_product(words[0], 0xD2511F53);
        const Longs second = low_product(words[2], 0xCD9E8D57);
        words[0] = (second >> 32) ^ words[1] ^ (key + round * 0x9E3779B9);
        words[1] = second;
        words[2] = (first >> 32) ^ words[3] ^ ((key >> 32) + round * 0xBB67AE85);
        words[3] = first;
      }
    }
    for (std::size_t word = 0; word < 4; ++word)
      store(counters.state[word] + lane, (halves[0][word] & low) | (halves[1][word] << 32));
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
