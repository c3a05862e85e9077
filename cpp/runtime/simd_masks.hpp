// Comparisons of vectors as bits, lane 0 in the lowest. Only runtime/kernels.cpp includes this
// file, and the rule in simd.hpp holds here too.
#pragma once

#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

using Bits = unsigned;

#ifdef __AVX512F__

inline Bits is_less(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
inline Bits is_less(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
inline bool any_both_less(Floats a, Floats b, Floats c, Floats d) {
  const __mmask16 first = _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
  return _mm512_mask_cmp_ps_mask(first, c, d, _CMP_LT_OQ) != 0;
}

#else
#ifdef __AVX2__

inline Bits bits_of(Ints outcomes) { return _mm256_movemask_ps(bit_cast<Floats>(outcomes)); }
inline Bits is_less(Doubles a, Doubles b) { return _mm256_movemask_pd(bit_cast<Doubles>(a < b)); }

#elif defined(__SSE2__)

inline Bits bits_of(Ints outcomes) { return _mm_movemask_ps(bit_cast<Floats>(outcomes)); }
inline Bits is_less(Doubles a, Doubles b) { return _mm_movemask_pd(bit_cast<Doubles>(a < b)); }

#else

inline Bits joined(Longs halves) { return static_cast<Bits>(halves[0] | halves[1]); }
inline Bits bits_of(Ints outcomes) {
  const auto pairs = bit_cast<Longs>(outcomes & Ints{1, 2, 4, 8});
  return joined(pairs | (pairs >> 32));
}
inline Bits is_less(Doubles a, Doubles b) { return joined(bit_cast<Longs>(a < b) & Longs{1, 2}); }

#endif

inline Bits is_less(Floats a, Floats b) { return bits_of(a < b); }
inline bool any_both_less(Floats a, Floats b, Floats c, Floats d) {
  return bits_of((a < b) & (c < d)) != 0;
}

#endif

inline Bits is_less(const Wide& a, const Wide& b) {
  return is_less(a.low, b.low) | is_less(a.high, b.high) << half;
}

// The functions below work on an array with one bit for each cell, a register's worth at a time.
inline void clear_bits(std::uint8_t* array, std::size_t cell, Bits cleared) {
  array[cell / 8] &= ~(cleared << cell % 8);
  if constexpr (width > 8) array[cell / 8 + 1] &= ~(cleared >> 8);
}

inline void keep_bits(std::uint8_t* array, std::size_t cell, Bits kept) {
  clear_bits(array, cell, kept ^ ((1U << width) - 1));
}

// Faster than the two above, as it need not read. A byte's cells must come in their order, and
// `in_order` makes the stored bits usable.
inline void store_is_less(std::uint8_t* array, std::size_t cell, const Wide& a, const Wide& b) {
  std::uint8_t* bits = array + cell / 8;
#ifdef __AVX512F__
  bits[0] = is_less(a.low, b.low);
  bits[1] = is_less(a.high, b.high);
#elif defined(__AVX2__)
  // A shuffle that keeps to each half of the register is the cheapest way to one mask.
  bits[0] = _mm256_movemask_ps(
      _mm256_shuffle_ps(bit_cast<Floats>(a.low < b.low), bit_cast<Floats>(a.high < b.high), 0x88));
#else
  bits[0] = cell % 8 == 0 ? is_less(a, b) : bits[0] | is_less(a, b) << cell % 8;
#endif
}

inline Words in_order(Words stored) {
  if constexpr (width != 8) return stored;
  // Bits 2 and 3 of each byte change places with bits 4 and 5.
  const Words differing = (stored ^ (stored >> 2)) & 0x0C0C0C0CU;
  return stored ^ differing ^ (differing << 2);
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
