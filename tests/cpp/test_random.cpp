#include <cmath>

#include "check.hpp"
#include "random/alias.hpp"
#include "random/normal_rows.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

// The known answers that come with the Random123 library.
TEST(philox_gives_the_published_answers) {
  CHECK(philox({0, 0, 0, 0}, 0) == Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  CHECK(philox({~0U, ~0U, ~0U, ~0U}, ~0ULL) ==
        Words{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd});
  CHECK(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822) ==
        Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
}

TEST(philox_in_lanes_gives_each_path_its_starting_state) {
  constexpr std::uint64_t seed = 0xFEDCBA9876543210;
  constexpr std::uint64_t first = 0xFFFFFFFE;
  for (const Kernels* kernels : usable_kernels()) {
    const LaneGenerator generator =
        lane_generator(*kernels, {seed, first, 4}, Purpose::links, LaneUse::independent);
    const auto& [a, b, c, d] = generator.state;
    for (std::uint32_t lane = 0; lane < lanes; ++lane) {
      CHECK(Words{a[lane], b[lane], c[lane], d[lane]} ==
            starting_state(seed, first + lane % 4, Purpose::links, lane / 4));
    }
  }
}

// These two are the output of the authors' reference code from the state 1, 2, 3, 4.
TEST(xoshiro256_gives_the_reference_output) {
  Stream stream({1, 2, 3, 4});
  for (const std::uint64_t expected :
       {41943041ULL, 58720359ULL, 3588806011781223ULL, 3591011842654386ULL, 9228616714210784205ULL,
        9973669472204895162ULL, 14011001112246962877ULL, 12406186145184390807ULL}) {
    CHECK(stream.bits() == expected);
  }
}

TEST(xoshiro128_gives_the_reference_output_in_every_lane) {
  const std::vector<std::uint32_t> expected{641,       1573767,    3222811527, 3517856514,
                                            836907274, 4247214768, 3867114732, 1355841295,
                                            495546011, 621204420};
  for (const Kernels* kernels : usable_kernels()) {
    LaneGenerator generator{};
    for (std::uint32_t word = 0; word < 4; ++word)
      std::fill_n(generator.state[word], lanes, word + 1);
    std::vector<float> uniforms(expected.size() * lanes);
    kernels->fill_uniforms(generator, uniforms.data(), expected.size());
    for (std::size_t index = 0; index < uniforms.size(); ++index) {
      CHECK(uniforms[index] * 0x1p24F == static_cast<float>((expected[index / lanes] >> 8) + 1));
    }
  }
}

std::uint32_t next_word(LaneGenerator& generator, std::size_t lane) {
  const auto rotate = [](std::uint32_t word, int by) { return (word << by) | (word >> (32 - by)); };
  auto& [a, b, c, d] = generator.state;
  const std::uint32_t result = rotate(a[lane] + d[lane], 7) + a[lane];
  const std::uint32_t shifted = b[lane] << 9;
  c[lane] ^= a[lane];
  d[lane] ^= b[lane];
  b[lane] ^= c[lane];
  a[lane] ^= d[lane];
  c[lane] ^= shifted;
  d[lane] = rotate(d[lane], 11);
  return result;
}

NormalGenerator primed(const Kernels& kernels, const LaneGenerator& bits) {
  NormalGenerator generator{};
  generator.bits = bits;
  std::vector<float> idle(2 * idle_pairs * lanes);
  kernels.fill_normals(generator, idle.data(), idle_pairs);
  return generator;
}

TEST(normals_are_box_muller_to_their_stated_precision) {
  constexpr std::size_t pairs = 20000;
  for (const Kernels* kernels : usable_kernels()) {
    LaneGenerator plain =
        lane_generator(*kernels, {7, 0, 1}, Purpose::bank_noise, LaneUse::independent);
    NormalGenerator fast = primed(*kernels, plain);
    std::vector<float> normals(2 * pairs * lanes);
    kernels->fill_normals(fast, normals.data(), pairs);
    for (std::size_t index = 0; index < pairs * lanes; ++index) {
      const std::size_t lane = index % lanes;
      const double radius =
          std::sqrt(-2 * std::log(((next_word(plain, lane) >> 1) + 0.5) * 0x1p-31));
      const std::uint32_t bits = next_word(plain, lane);
      const double angle = std::atan(1.0) * (1 + static_cast<std::int32_t>(bits << 2) * 0x1p-31);
      const float* pair = &normals[2 * (index - lane) + lane];
      // A uniform next to 1 has 24 bits, which shows in the rare radius near 0.
      const double precision = 4e-6 + 1e-7 / radius;
      CHECK(std::abs(pair[0] - ((bits >> 31) != 0 ? -1 : 1) * radius * std::sin(angle)) <
            precision);
      CHECK(std::abs(pair[lanes] - ((bits >> 30 & 1) != 0 ? -1 : 1) * radius * std::cos(angle)) <
            precision);
    }
  }
}

TEST(fetching_ahead_changes_no_normal) {
  const std::vector<double> doubles(most_normal_rows * lanes);
  const std::vector<float> floats(doubles.size());
  const Lookahead ahead{0, 1, 1, {doubles.data()}, {floats.data()}};
  for (const Kernels* kernels : usable_kernels()) {
    NormalGenerator one = primed(
        *kernels, lane_generator(*kernels, {7, 0, 1}, Purpose::bank_noise, LaneUse::independent));
    NormalGenerator other = one;
    std::vector<float> plain(floats.size());
    std::vector<float> fetching(floats.size());
    for (const std::size_t pairs : {most_normal_rows / 2, std::size_t{2}}) {
      kernels->fill_normals(one, plain.data(), pairs);
      kernels->fill_normals_fetching(other, fetching.data(), pairs, ahead);
      CHECK(plain[0] != 0 && plain == fetching);
    }
  }
}

TEST(portable_functions_match_the_c_library) {
  Stream stream(1, 0, Purpose::shock_marks);
  for (int trial = 0; trial < 100000; ++trial) {
    const double x = (stream.uniform() - 0.5) * (trial % 2 == 0 ? 1400 : 2);
    CHECK(std::abs(portable_exp(x) / std::exp(x) - 1) < 1e-15);
    CHECK(std::abs(portable_log(std::exp(x)) / std::log(std::exp(x)) - 1) < 1e-15);
    CHECK(std::abs(Fader(0.5).faded(3, std::abs(x)) / std::exp(-std::abs(x) / 2) - 3) <
          2e-15 * (1 + std::abs(x)));
  }
  CHECK(portable_exp(-infinity) == 0 && portable_exp(0) == 1 && portable_log(1) == 0);
}

TEST(alias_tables_follow_their_weights) {
  const std::vector<double> weights{0, 1, 0, 6, 3, 0};
  const AliasRows table(weights);
  Stream stream(1, 0, Purpose::shock_marks);
  constexpr int draws = 200000;
  std::vector<double> seen(weights.size());
  for (int draw = 0; draw < draws; ++draw) ++seen.at(table.draw(0, stream));
  for (std::size_t entry = 0; entry < weights.size(); ++entry) {
    const double expected = draws * weights[entry] / 10;
    CHECK(std::abs(seen[entry] - expected) <= 4 * std::sqrt(expected));
  }
}

}  // namespace
}  // namespace hawkesfield
