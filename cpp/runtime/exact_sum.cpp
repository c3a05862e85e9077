#include "runtime/exact_sum.hpp"

#include <algorithm>
#include <array>

#include "random/elementary.hpp"
#include "runtime/errors.hpp"

namespace hawkesfield {
namespace {
constexpr std::uint64_t limb_mask = 0xFFFFFFFF;
}

void add_exactly(std::int64_t* limbs, double term) {
  const std::uint64_t bits = bits_of(term);
  std::uint64_t mantissa = (bits & ((std::uint64_t{1} << 52) - 1)) | (std::uint64_t{1} << 52);
  int position = static_cast<int>((bits >> 52) & 0x7FF) - 1075 + 160;
  if (position < 0) {
    if (position <= -53) return;
    mantissa >>= -position;
    position = 0;
  }
  if (position >= 32 * static_cast<int>(sum_limbs - 2)) {
    throw LimitError(
        "a simulated quantity passed 1e31; use smaller shocks, lighter-tailed marks or larger "
        "units");
  }
  const int shift = position % 32;
  const std::uint64_t upper = mantissa >> (32 - shift);
  const std::int64_t sign = (bits >> 63) != 0 ? -1 : 1;
  std::int64_t* limb = limbs + position / 32;
  limb[0] += sign * static_cast<std::int64_t>((mantissa << shift) & limb_mask);
  limb[1] += sign * static_cast<std::int64_t>(upper & limb_mask);
  limb[2] += sign * static_cast<std::int64_t>(upper >> 32);
}

void carry(std::int64_t* limbs) {
  for (std::size_t limb = 0; limb + 1 < sum_limbs; ++limb) {
    limbs[limb + 1] += limbs[limb] >> 32;
    limbs[limb] &= static_cast<std::int64_t>(limb_mask);
  }
}

double exact_value(const std::int64_t* limbs) {
  std::array<std::int64_t, sum_limbs> carried{};
  std::copy_n(limbs, sum_limbs, carried.begin());
  carry(carried.data());
  double value = 0;
  for (std::size_t limb = sum_limbs; limb-- > 0;) {
    value = value * 0x1p32 + static_cast<double>(carried[limb]);
  }
  return value * 0x1p-160;
}

}  // namespace hawkesfield
