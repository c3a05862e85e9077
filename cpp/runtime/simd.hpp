// Register-wide vectors for one instruction set. Only runtime/kernels.cpp includes this file.
//
// Code here must not call inline functions from outside its own namespace, the standard library's
// included: the linker could keep their AVX form for all callers and crash an older CPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#ifdef __SSE2__
#include <immintrin.h>
#endif

namespace hawkesfield::HAWKESFIELD_ISA {

#ifdef __AVX512F__
constexpr std::size_t width = 16;
#elif defined(__AVX2__)
constexpr std::size_t width = 8;
#else
constexpr std::size_t width = 4;
#endif
constexpr std::size_t half = width / 2;

using Words = std::uint32_t __attribute__((vector_size(4 * width)));
using Ints = std::int32_t __attribute__((vector_size(4 * width)));
using Floats = float __attribute__((vector_size(4 * width)));
using Doubles = double __attribute__((vector_size(4 * width)));
using Longs = std::uint64_t __attribute__((vector_size(4 * width)));

template <typename Vector, typename Element>
Vector load(const Element* from) {
  Vector vector;
  __builtin_memcpy(&vector, from, sizeof vector);
  return vector;
}

template <typename Vector, typename Element>
void store(Element* to, Vector vector) {
  __builtin_memcpy(to, &vector, sizeof vector);
}

template <typename To, typename From>
To bit_cast(From from) {
  return load<To>(&from);
}

// Has the value computed here, and not where it is next used. Compilers otherwise put each chain of
// dependent instructions together, and the CPU then waits on it.
template <typename Vector>
[[gnu::always_inline]] inline Vector now(Vector value) {
  // NOLINTBEGIN(portability-no-assembler): it holds no instruction
#ifdef __AVX512F__
  asm volatile("" : "+v"(value));
#elif defined(__SSE2__)
  asm volatile("" : "+x"(value));
#elif defined(__aarch64__)
  asm volatile("" : "+w"(value));
#endif
  // NOLINTEND(portability-no-assembler)
  return value;
}

template <int By>
Words rotate(Words words) {
  return (words << By) | (words >> (32 - By));
}

inline Floats to_floats(Ints ints) { return __builtin_convertvector(ints, Floats); }

inline Floats with_sign_of(Words bits, Floats values) {
  return bit_cast<Floats>(bit_cast<Words>(values) ^ (bits & 0x80000000U));
}

// As many doubles as a register holds floats.
struct Wide {
  Doubles low, high;
};

inline Wide load_wide(const double* from) {
  return {load<Doubles>(from), load<Doubles>(from + half)};
}
inline void store_wide(double* to, const Wide& wide) {
  store(to, wide.low);
  store(to + half, wide.high);
}
inline Wide operator+(const Wide& a, const Wide& b) { return {a.low + b.low, a.high + b.high}; }
inline Wide operator-(const Wide& a, const Wide& b) { return {a.low - b.low, a.high - b.high}; }
inline Wide operator*(const Wide& a, const Wide& b) { return {a.low * b.low, a.high * b.high}; }
inline Wide operator-(const Wide& a, double b) { return {a.low - b, a.high - b}; }
inline Wide operator*(const Wide& a, double b) { return {a.low * b, a.high * b}; }

// Compilers translate the operations below poorly from generic code. Every version rounds alike,
// and lesser and greater return b when a is NaN.
#ifdef __AVX512F__

inline Words xor3(Words a, Words b, Words c) {
  return bit_cast<Words>(_mm512_ternarylogic_epi32(bit_cast<__m512i>(a), bit_cast<__m512i>(b),
                                                   bit_cast<__m512i>(c), 0x96));
}
inline Floats square_root(Floats x) { return _mm512_sqrt_ps(x); }
inline Floats lesser(Floats a, Floats b) { return _mm512_min_ps(a, b); }
inline Floats greater(Floats a, Floats b) { return _mm512_max_ps(a, b); }
inline Doubles lesser(Doubles a, Doubles b) { return _mm512_min_pd(a, b); }
inline Doubles greater(Doubles a, Doubles b) { return _mm512_max_pd(a, b); }
inline Wide widen(Floats x) {
  return {_mm512_cvtps_pd(_mm512_castps512_ps256(x)),
          _mm512_cvtps_pd(_mm512_extractf32x8_ps(x, 1))};
}
inline Floats narrow(const Wide& x) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(x.low)), _mm512_cvtpd_ps(x.high),
                            1);
}

#else

inline Words xor3(Words a, Words b, Words c) { return a ^ b ^ c; }

#ifdef __AVX2__

inline Floats square_root(Floats x) { return _mm256_sqrt_ps(x); }
inline Floats lesser(Floats a, Floats b) { return _mm256_min_ps(a, b); }
inline Floats greater(Floats a, Floats b) { return _mm256_max_ps(a, b); }
inline Doubles lesser(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
inline Doubles greater(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
inline Wide widen(Floats x) {
  return {_mm256_cvtps_pd(_mm256_castps256_ps128(x)), _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1))};
}
inline Floats narrow(const Wide& x) {
  return _mm256_set_m128(_mm256_cvtpd_ps(x.high), _mm256_cvtpd_ps(x.low));
}

#else

inline Floats square_root(Floats x) {
  return Floats{__builtin_sqrtf(x[0]), __builtin_sqrtf(x[1]), __builtin_sqrtf(x[2]),
                __builtin_sqrtf(x[3])};
}
inline Floats lesser(Floats a, Floats b) { return a < b ? a : b; }
inline Floats greater(Floats a, Floats b) { return a > b ? a : b; }
inline Doubles lesser(Doubles a, Doubles b) { return a < b ? a : b; }
inline Doubles greater(Doubles a, Doubles b) { return a > b ? a : b; }
inline Wide widen(Floats x) { return {Doubles{x[0], x[1]}, Doubles{x[2], x[3]}}; }
inline Floats narrow(const Wide& x) {
  return Floats{static_cast<float>(x.low[0]), static_cast<float>(x.low[1]),
                static_cast<float>(x.high[0]), static_cast<float>(x.high[1])};
}

#endif
#endif

// The low 32 bits of each element, times the factor.
inline Longs low_product(Longs x, std::uint32_t factor) {
  const Longs factors = Longs{} + factor;
#ifdef __AVX512F__
  return bit_cast<Longs>(_mm512_mul_epu32(bit_cast<__m512i>(x), bit_cast<__m512i>(factors)));
#elif defined(__AVX2__)
  return bit_cast<Longs>(_mm256_mul_epu32(bit_cast<__m256i>(x), bit_cast<__m256i>(factors)));
#else
  return Longs{(x[0] & 0xFFFFFFFF) * factors[0], (x[1] & 0xFFFFFFFF) * factors[1]};
#endif
}

// One entry for each element of a register.
template <std::size_t... Slot>
Doubles gather(const double* from, const std::size_t* places,
               std::index_sequence<Slot...> /*unused*/) {
  return Doubles{from[places[Slot]]...};
}
inline Doubles gather(const double* from, const std::size_t* places) {
  return gather(from, places, std::make_index_sequence<half>());
}

// Element i of the result is element i ^ Distance.
template <std::size_t Distance, std::size_t... Index>
Doubles swap_lanes(Doubles x, std::index_sequence<Index...> /*unused*/) {
  return Doubles{x[Index ^ Distance]...};
}
template <std::size_t Distance>
Doubles swap_lanes(Doubles x) {
  return swap_lanes<Distance>(x, std::make_index_sequence<half>());
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
