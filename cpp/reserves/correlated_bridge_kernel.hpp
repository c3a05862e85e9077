// Crossings between the ends of a step, for banks that share noise. Only runtime/kernels.cpp
// includes this file.
//
// A cell crosses if Phi(crossing_correlation w + sqrt(1 - crossing_correlation^2) w_i) is below its
// chance of a crossing, where w is one normal for the path and step. Given w that has a closed
// form, so no w_i is drawn.
#pragma once

#include "reserves/barrier_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

template <typename... Higher>
Floats polynomial(Floats x, float lowest, Higher... higher) {
  if constexpr (sizeof...(Higher) == 0) {
    return Floats{} + lowest;
  } else {
    return lowest + x * polynomial(x, higher...);
  }
}

// The polynomials below are least-squares fits at Chebyshev points. This one is within 4e-7.
inline Floats binary_log(Floats positive) {
  const auto bits = bit_cast<Ints>(positive);
  const Floats fraction = bit_cast<Floats>((bits & 0x007FFFFF) | 0x3F800000) - 1.0F;
  return to_floats((bits >> 23) - 127) + polynomial(fraction, 3.18561786e-07F, 1.44265215F,
                                                    -0.720386976F, 0.472501032F, -0.323119068F,
                                                    0.190424213F, -0.0768505007F, 0.0147790661F);
}

// Within 7e-5, for chances from 2^-25 to 1 - 2^-25.
inline Floats normal_quantile(Floats chance) {
  const Floats product = greater(4.0F * chance * (1.0F - chance), Floats{} + 0x1p-23F);
  const Floats root = square_root(greater(-binary_log(product), Floats{}));
  return (2.0F * chance - 1.0F) * polynomial(root - 2.5F, 2.73479566F, 1.09541511F, 0.0948758878F,
                                             -0.0535401231F, 0.0105887562F, 0.00492586526F,
                                             -0.0023196705F, -0.000374408047F, 0.000259678511F,
                                             1.31346794e-05F, -1.18962349e-05F);
}

// The smaller tail is within a relative 3e-5 down to 2^-25.
inline Floats normal_chance(Floats below) {
  const Floats distance = lesser(greater(below, -below), Floats{} + 5.5F);
  const Floats tail =
      crossing_chance(polynomial(distance, 1.00002947F, 1.15064248F, 0.46023217F, 0.0520334222F,
                                 -0.00750745575F, 0.000663730338F, -2.63044809e-05F));
  return below < 0 ? tail : 1.0F - tail;
}

// A sure crossing stays sure, and a harmless one harmless, whatever its neighbours in the register.
inline Floats chance_given_shared(Floats chance, Floats crossing_correlation, Floats shared) {
  const Floats slack =
      square_root(greater(1.0F - crossing_correlation * crossing_correlation, Floats{} + 1e-12F));
  const Floats given =
      normal_chance((normal_quantile(chance) - crossing_correlation * shared) / slack);
  return ((chance > 0x1p-25F) & (chance < 1.0F)) != 0 ? given : chance;
}

inline void survive_correlated_bridge(float* survival, Floats exponent, Floats crossing_correlation,
                                      Floats shared) {
  const Floats chance =
      chance_given_shared(crossing_chance(exponent), crossing_correlation, shared);
  store(survival, load<Floats>(survival) * (1.0F - chance));
}

// For lists that are filled up to a whole row.
inline void conditional_crossing_chances(float* chances, const float* ties, const float* shared,
                                         std::size_t count) {
  for (std::size_t at = 0; at < count; at += width) {
    store(chances + at, chance_given_shared(load<Floats>(chances + at), load<Floats>(ties + at),
                                            load<Floats>(shared + at)));
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
