// Sums of doubles in wide fixed point. Integer addition has no order, so neither has a merge of
// tallies.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hawkesfield {

// Limb i counts units of 2^(32 i - 160). Bits below 2^-160 are dropped from each term.
constexpr std::size_t sum_limbs = 12;

// A limb holds 2^30 terms between calls of `carry`. Throws LimitError from 2^212 up.
void add_exactly(std::int64_t* limbs, double term);
// Gives equal sums equal limbs.
void carry(std::int64_t* limbs);
double exact_value(const std::int64_t* limbs);

}  // namespace hawkesfield
