// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) turns a seed and a path into a starting
// state.
#pragma once

#include <array>
#include <cstdint>

namespace hawkesfield {

// Raise this with any change to the numbers that a seed produces.
constexpr int stream_version = 4;

// Each use of randomness has its own stream, so changing one part of a model leaves the others
// alone.
enum class Purpose : std::uint8_t {
  bank_noise = 0,
  common_noise = 1,
  bank_crossing = 2,
  mean_crossing = 3,
  shock_times = 4,
  shock_marks = 5,
  factor_noise = 6,
  factor_draws = 7,
  flocking_crossing = 8,
  links = 9,
  lifetimes = 10,
  durations = 11,
  shock_bridges = 12,
  shared_crossing = 13,
  frailty = 14,
  initial_excitation = 15,
  initial_shocks = 16,
  default_shocks = 17,
  resolution_cost = 20,
};

using Words = std::array<std::uint32_t, 4>;

inline Words philox(Words counter, std::uint64_t key) {
  auto key_low = static_cast<std::uint32_t>(key);
  auto key_high = static_cast<std::uint32_t>(key >> 32);
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t first = std::uint64_t{0xD2511F53} * counter[0];
    const std::uint64_t second = std::uint64_t{0xCD9E8D57} * counter[2];
    counter = {static_cast<std::uint32_t>(second >> 32) ^ counter[1] ^ key_low,
               static_cast<std::uint32_t>(second),
               static_cast<std::uint32_t>(first >> 32) ^ counter[3] ^ key_high,
               static_cast<std::uint32_t>(first)};
    key_low += 0x9E3779B9;
    key_high += 0xBB67AE85;
  }
  return counter;
}

inline Words counter_for(std::uint64_t path, Purpose purpose, std::uint32_t substream) {
  return {static_cast<std::uint32_t>(path), static_cast<std::uint32_t>(path >> 32),
          static_cast<std::uint32_t>(purpose), substream};
}

inline Words starting_state(std::uint64_t seed, std::uint64_t path, Purpose purpose,
                            std::uint32_t substream) {
  return philox(counter_for(path, purpose, substream), seed);
}

}  // namespace hawkesfield
