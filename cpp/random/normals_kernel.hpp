// Rows of uniform and normal numbers. Only runtime/kernels.cpp includes this file.
#pragma once

#include "random/lanes.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// The lanes of a LaneGenerator that fit one register.
class Xoshiro {
 public:
  Xoshiro(const LaneGenerator& from, std::size_t lane)
      : a_(load<Words>(from.state[0] + lane)),
        b_(load<Words>(from.state[1] + lane)),
        c_(load<Words>(from.state[2] + lane)),
        d_(load<Words>(from.state[3] + lane)) {}

  void save(LaneGenerator& to, std::size_t lane) const {
    store(to.state[0] + lane, a_);
    store(to.state[1] + lane, b_);
    store(to.state[2] + lane, c_);
    store(to.state[3] + lane, d_);
  }

  Words next() {
    const Words result = rotate<7>(a_ + d_) + a_;
    const Words shifted = b_ << 9;
    const Words mixed = d_ ^ b_;
    const Words old_a = a_;
    a_ ^= mixed;
    b_ = xor3(b_, c_, old_a);
    c_ = xor3(c_, old_a, shifted);
    d_ = rotate<11>(mixed);
    return result;
  }

 private:
  Words a_, b_, c_, d_;
};

// -log(u) for u = (31 bits + 1/2) / 2^31, as exponent * log 2 + 2 atanh(s), in two stages.
struct LogParts {
  Floats whole, s;
};

inline LogParts split_log(Words bits) {
  constexpr std::uint32_t root_half = 0x3F3504F3;
  constexpr std::uint32_t fraction = 0x7FFFFF;
  const auto scaled = bit_cast<Words>(to_floats(bit_cast<Ints>(bits >> 1)) + 0.5F);
  // The doublings, in the place of a float's exponent, that bring it within root 2 of 2^31.
  const Words doublings = ((31U << 23) + fraction + root_half - scaled) & ~fraction;
  const auto mantissa = bit_cast<Floats>(scaled + doublings);
  return {to_floats(bit_cast<Ints>(doublings)) * (0.69314718F * 0x1p-23F),
          (mantissa - 0x1p31F) / (mantissa + 0x1p31F)};
}

inline Floats radius(const LogParts& parts) {
  const Floats q = parts.s * parts.s;
  return square_root(parts.whole - parts.s * (2.00000024F + q * (0.666521797F + q * 0.41298001F)));
}

// cos t + sin t and cos t - sin t cover the first quadrant for |t| < pi / 4. Two bits pick the
// signs.
inline void store_pair(Floats length, Words bits, float* first, float* second) {
  const Floats t = to_floats(bit_cast<Ints>(bits << 2)) * 0x1p-31F;
  const Floats w = t * t;
  const Floats sine = t * (0.785394234F + w * (-0.0807139947F + w * 0.00242710196F));
  const Floats cosine = 1.0F + w * (-0.308424488F + w * (0.0158503972F + w * -0.000319159806F));
  store(first, with_sign_of(bits, length * (cosine + sine)));
  store(second, with_sign_of(bits << 1, length * (cosine - sine)));
}

// Box-Muller. The division and the square root of later pairs start while an earlier pair is
// finished, because one pair's chain of dependent instructions is longer than the CPU looks ahead.
// Needs at least two pairs of rows.
template <typename Meanwhile>
void fill_normals_and(LaneGenerator& generator, float* out, std::size_t pairs,
                      Meanwhile meanwhile) {
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    Xoshiro bits(generator, lane);
    Floats length = radius(split_log(bits.next()));
    Words angle = bits.next();
    LogParts next_parts = split_log(bits.next());
    Words next_angle = bits.next();
    float* row = out + lane;
    for (std::size_t pair = 2; pair < pairs; ++pair, row += 2 * lanes) {
      const LogParts last_parts = split_log(bits.next());
      const Floats next_length = radius(next_parts);
      store_pair(length, angle, row, row + lanes);
      length = next_length;
      angle = next_angle;
      next_parts = last_parts;
      next_angle = bits.next();
      meanwhile();
    }
    meanwhile();
    meanwhile();
    store_pair(length, angle, row, row + lanes);
    store_pair(radius(next_parts), next_angle, row + 2 * lanes, row + 3 * lanes);
    bits.save(generator, lane);
  }
}

inline void fill_normals(LaneGenerator& generator, float* out, std::size_t pairs) {
  fill_normals_and(generator, out, pairs, [] {});
}

// The fetches are spread over the loop, because a burst of them would stall it.
inline void fill_normals_fetching(LaneGenerator& generator, float* out, std::size_t pairs,
                                  const Lookahead& arrays) {
  constexpr std::size_t line = 64;
  std::size_t cell = arrays.first_cell;
  fill_normals_and(generator, out, pairs, [&]() __attribute__((always_inline)) {
    for (std::size_t array = 0; array < arrays.double_arrays; ++array) {
      for (std::size_t at = 0; at < 2 * width; at += line / sizeof(double))
        __builtin_prefetch(arrays.doubles[array] + cell + at, 0, 2);
    }
    for (std::size_t array = 0; array < arrays.float_arrays; ++array) {
      for (std::size_t at = 0; at < 2 * width; at += line / sizeof(float))
        __builtin_prefetch(arrays.floats[array] + cell + at, 0, 2);
    }
    cell += 2 * width;
  });
}

// Multiples of 2^-24 in (0, 1].
inline void fill_uniforms(LaneGenerator& generator, float* out, std::size_t rows) {
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    Xoshiro bits(generator, lane);
    for (std::size_t row = 0; row < rows; ++row) {
      store(out + row * lanes + lane, to_floats(bit_cast<Ints>(bits.next() >> 8) + 1) * 0x1p-24F);
    }
    bits.save(generator, lane);
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
