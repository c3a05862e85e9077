// One path's scalar random numbers: xoshiro256++ (Blackman and Vigna, 2021).
#pragma once

#include <array>
#include <cstdint>

#include "random/elementary.hpp"
#include "random/philox.hpp"

namespace hawkesfield {

// Layers of equal area under exp(-x) (Marsaglia and Tsang, 2000). Layer 0 includes the tail.
struct Ziggurat {
  static constexpr int layers = 256;
  static constexpr double tail_start = 7.69711747013104972;
  std::array<double, layers + 1> edge{};
  std::array<double, layers + 1> height{};

  Ziggurat() noexcept {
    height[1] = portable_exp(-tail_start);
    edge[0] = tail_start + 1;
    edge[1] = tail_start;
    const double area = edge[0] * height[1];
    for (int layer = 2; layer < layers; ++layer) {
      height[layer] = height[layer - 1] + area / edge[layer - 1];
      edge[layer] = -portable_log(height[layer]);
    }
    height[layers] = 1;
  }
};

inline const Ziggurat ziggurat;

class Stream {
 public:
  explicit Stream(const std::array<std::uint64_t, 4>& state) : state_(state) {}

  Stream(std::uint64_t seed, std::uint64_t path, Purpose purpose, std::uint32_t member = 0) {
    for (std::size_t half = 0; half < 2; ++half) {
      const Words words =
          starting_state(seed, path, purpose, 2 * member + static_cast<std::uint32_t>(half));
      state_[2 * half] = words[0] | (std::uint64_t{words[1]} << 32);
      state_[2 * half + 1] = words[2] | (std::uint64_t{words[3]} << 32);
    }
  }

  std::uint64_t bits() {
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = rotate(a + d, 23) + a;
    const std::uint64_t shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = rotate(d, 45);
    return result;
  }

  // In (0, 1), so that its logarithm is finite.
  double uniform() { return unit(bits()); }

  // In [0, count).
  std::size_t below(std::size_t count) {
    return static_cast<std::size_t>(static_cast<std::int64_t>(
        uniform() * static_cast<double>(static_cast<std::int64_t>(count))));
  }

  double exponential() {
    const std::uint64_t word = bits();
    const double x = unit(word) * ziggurat.edge[word % Ziggurat::layers];
    if (__builtin_expect(static_cast<long>(x < ziggurat.edge[word % Ziggurat::layers + 1]), 1) != 0)
      return x;
    return exponential_from(word);
  }

  // `count` of them, each scaled and shifted. The state of a copy can stay in registers.
  void fill_exponentials(double* values, std::size_t count, double location = 0, double scale = 1) {
    Stream copy = *this;
    for (std::size_t at = 0; at < count; ++at) {
      const std::uint64_t word = copy.bits();
      double x = unit(word) * ziggurat.edge[word % Ziggurat::layers];
      if (__builtin_expect(static_cast<long>(x >= ziggurat.edge[word % Ziggurat::layers + 1]), 0) !=
          0) {
        *this = copy;
        x = exponential_from(word);
        copy = *this;
      }
      values[at] = location + scale * x;
    }
    *this = copy;
  }

  // As `exponential`, when the first word is already drawn.
  double exponential_from(std::uint64_t word) {
    for (double offset = 0;; word = bits()) {
      const std::size_t layer = word % Ziggurat::layers;
      const double x = unit(word) * ziggurat.edge[layer];
      if (x < ziggurat.edge[layer + 1]) return offset + x;
      if (layer == 0) {
        offset += Ziggurat::tail_start;
        continue;
      }
      const double low = ziggurat.height[layer];
      if (low + uniform() * (ziggurat.height[layer + 1] - low) < portable_exp(-x))
        return offset + x;
    }
  }

  // By rejection from the exponential law.
  double normal() {
    for (;;) {
      const double x = exponential();
      if (2 * exponential() > (x - 1) * (x - 1)) return (bits() >> 63) != 0 ? x : -x;
    }
  }

  [[nodiscard]] const std::array<std::uint64_t, 4>& state() const { return state_; }

 private:
  static std::uint64_t rotate(std::uint64_t word, int by) {
    return (word << by) | (word >> (64 - by));
  }
  static double unit(std::uint64_t word) {
    return static_cast<double>(static_cast<std::int64_t>((word >> 11) | 1)) * 0x1p-53;
  }

  std::array<std::uint64_t, 4> state_{};
};

// Steele, Lea and Flood (2014).
inline std::uint64_t split_mix(std::uint64_t& state) {
  std::uint64_t word = state += 0x9E3779B97F4A7C15;
  word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
  word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
  return word ^ (word >> 31);
}

// One of the many short streams of a key. It is far cheaper to start than one from Philox.
inline Stream keyed_stream(std::uint64_t key, std::uint64_t member) {
  std::uint64_t state = key ^ split_mix(member);
  return Stream({split_mix(state), split_mix(state), split_mix(state), split_mix(state)});
}

// One path of one seed.
struct PathId {
  std::uint64_t seed = 0;
  std::uint64_t number = 0;

  [[nodiscard]] Stream stream(Purpose purpose) const { return {seed, number, purpose}; }
  [[nodiscard]] std::uint64_t key(Purpose purpose) const {
    const Words words = starting_state(seed, number, purpose, 0);
    return words[0] | (std::uint64_t{words[1]} << 32);
  }
};

}  // namespace hawkesfield
