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

// Box-Muller on two words: the first gives a pair's radius, and the second its angle.
//
// One pair is a chain of dependent instructions that is longer than the CPU looks ahead. So a turn
// starts one pair, finds the radius of the pair before, and finishes the one before that, and the
// steps of the three are interleaved, in the order that measured fastest.
//
// - Start: -log(u) for u = (31 bits + 1/2) / 2^31 is `whole` less 2 atanh(`ratio`).
// - Radius: a series for that atanh, and the root.
// - Finish: cos t + sin t and cos t - sin t cover the first quadrant for |t| < pi / 4, and two bits
//   pick the signs.
class BoxMuller {
 public:
  BoxMuller(const NormalGenerator& from, std::size_t lane)
      : bits_(from.bits, lane),
        whole_(load<Floats>(from.whole + lane)),
        ratio_(load<Floats>(from.ratio + lane)),
        radius_(load<Floats>(from.radius + lane)),
        angle_(load<Words>(from.angles[0] + lane)),
        next_angle_(load<Words>(from.angles[1] + lane)) {}

  void save(NormalGenerator& to, std::size_t lane) const {
    bits_.save(to.bits, lane);
    store(to.whole + lane, whole_);
    store(to.ratio + lane, ratio_);
    store(to.radius + lane, radius_);
    store(to.angles[0] + lane, angle_);
    store(to.angles[1] + lane, next_angle_);
  }

  [[gnu::always_inline]] void turn(float* first, float* second) {
    constexpr std::uint32_t root_half = 0x3F3504F3;
    constexpr std::uint32_t fraction = 0x7FFFFF;
    Floats t = now(to_floats(bit_cast<Ints>(angle_ << 2)));
    const Words radius_bits = now(bits_.next());
    t = now(t * 0x1p-31F);
    const Floats q = now(ratio_ * ratio_);
    Floats series = now(q * 0.41298001F);
    const Floats w = now(t * t);
    Floats cosine = now(w * -0.000319159806F);
    series = now(series + 0.666521797F);
    const Floats scaled = now(to_floats(bit_cast<Ints>(radius_bits >> 1)) + 0.5F);
    cosine = now(cosine + 0.0158503972F);
    series = now(series * q + 2.00000024F);
    Floats sine = now(w * 0.00242710196F + -0.0807139947F);
    const Floats first_length = now(with_sign_of(angle_, radius_));
    const Floats second_length = now(with_sign_of(angle_ + angle_, radius_));
    sine = now(sine * w);
    series = now(series * ratio_);
    // The doublings, in the place of a float's exponent, that bring it within root 2 of 2^31.
    const Words doublings =
        ((31U << 23) + fraction + root_half - bit_cast<Words>(scaled)) & ~fraction;
    const Floats mantissa = now(bit_cast<Floats>(bit_cast<Words>(scaled) + doublings));
    const Floats square = now(whole_ - series);
    cosine = now(cosine * w + -0.308424488F);
    sine = now(sine + 0.785394234F);
    whole_ = now(to_floats(bit_cast<Ints>(doublings)));
    cosine = now(cosine * w);
    const Words angle_bits = now(bits_.next());
    cosine = now(cosine + 1.0F);
    sine = now(sine * t);
    const Floats below = now(mantissa - 0x1p31F);
    const Floats above = now(mantissa + 0x1p31F);
    const Floats radius = now(square_root(square));
    whole_ = now(whole_ * (0.69314718F * 0x1p-23F));
    ratio_ = now(below / above);

    store(first, first_length * (cosine + sine));
    store(second, second_length * (cosine - sine));
    radius_ = radius;
    angle_ = next_angle_;
    next_angle_ = angle_bits;
  }

 private:
  Xoshiro bits_;
  Floats whole_, ratio_, radius_;
  Words angle_, next_angle_;
};

template <typename Meanwhile>
void fill_normals_and(NormalGenerator& generator, float* out, std::size_t pairs,
                      Meanwhile meanwhile) {
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    BoxMuller transform(generator, lane);
    float* row = out + lane;
    for (std::size_t pair = 0; pair < pairs; ++pair, row += 2 * lanes) {
      transform.turn(row, row + lanes);
      meanwhile();
    }
    transform.save(generator, lane);
  }
}

inline void fill_normals(NormalGenerator& generator, float* out, std::size_t pairs) {
  fill_normals_and(generator, out, pairs, [] {});
}

// The fetches are spread over the loop, because a burst of them would stall it.
inline void fill_normals_fetching(NormalGenerator& generator, float* out, std::size_t pairs,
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
