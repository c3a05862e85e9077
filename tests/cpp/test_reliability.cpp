#include <cmath>

#include "check.hpp"
#include "reliability/calendar.hpp"
#include "reliability/draws.hpp"
#include "reliability/plant_job.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

TEST(a_plant_has_its_closed_form_on_any_number_of_threads) {
  constexpr double paths = 20000;
  const auto part = [](Lifetime life) {
    return Component{std::make_shared<Lifetime>(std::move(life)),
                     Distribution(infinity),
                     0.5,
                     1,
                     0,
                     0,
                     infinity,
                     infinity,
                     Distribution(0),
                     0};
  };
  // Both have the hazard rate 1, by formula and by table. The first stands in two blocks.
  const Plant plant{{part({1, 0, 1, {}, {}}), part({0, 0, 1, {0, 1, 2}, {0, 1, 2}})},
                    {{1, {0, 1}}, {2, {0, 1}}, {1, {2, 3}}},
                    0,
                    nullptr};
  const PlantJob job(plant, {1, 1, 1, SIZE_MAX, true}, *usable_kernels().front());
  Tally one = run_range(job, 0, paths, {1, SIZE_MAX, {}});
  const Tally three = run_range(job, 0, paths, {3, SIZE_MAX, {}});
  CHECK(one.counts == three.counts && one.sums == three.sums && one.records == three.records);
  const double failed = static_cast<double>(one.counts["first_failures"][1]) / paths;
  CHECK(std::abs(failed - std::pow(1 - std::exp(-1.0), 2)) < 2 / std::sqrt(paths));
}

Plant plant_of_many_laws() {
  const std::vector<Lifetime> lives{{2.5, 0, 2, {}, {}},
                                    {0.6, 0.2, 3, {}, {}},
                                    // Its lives underflow and overflow.
                                    {0.002, 0, 1, {}, {}},
                                    {1, 0.5, 2, {}, {}},
                                    {0, 0, 1, {0, 1, 1, 3}, {0, 0.5, 1, 4}}};
  const std::vector<Distribution> repairs{Distribution(infinity),
                                          Distribution(0.25),
                                          {Family::exponential, {}, 0.1, 0.5},
                                          {Family::gamma, {0.7}, 0, 1}};
  Plant plant;
  for (const Lifetime& life : lives) {
    for (const Distribution& repair : repairs) {
      const Component fresh{
          std::make_shared<Lifetime>(life), repair, 0, 1, 0, 0, infinity, infinity,
          {Family::uniform, {}, 0, 1},      0};
      plant.components.insert(plant.components.end(), 4, fresh);
      plant.components.end()[-1].initial_age = 0.5;
      plant.components.end()[-2].age_reduction = 0.5;
      plant.components.end()[-3].maintenance_age = 2;
    }
  }
  return plant;
}

void check_draws(Draws& draws, const Component& part, std::uint64_t seed, std::uint64_t path,
                 std::uint32_t index) {
  Stream lives(seed, path, Purpose::lifetimes, index);
  Stream durations(seed, path, Purpose::durations, index);
  double age = part.initial_age;
  for (int cycle = 0; cycle < 40; ++cycle) {
    CHECK(draws.age_at_failure(index, age) ==
          part.lifetime->age_at_failure(age, lives.exponential()));
    if (part.maintenance_age < infinity && cycle % 3 == 0) {
      CHECK(draws.maintenance_time(index) == part.maintenance_time.draw(durations));
    } else {
      CHECK(draws.next(stop_of(index)) == part.repair_time.draw(durations));
    }
    age = part.renews() ? 0 : cycle % 2;
  }
}

TEST(numbers_drawn_ahead_are_those_drawn_one_by_one) {
  constexpr std::uint64_t seed = 0x123456789ABCDEF1;
  const Plant plant = plant_of_many_laws();
  for (const Kernels* kernels : usable_kernels()) {
    for (const double horizon : {0.01, 5.0, 1000.0}) {
      Draws draws(plant, {horizon, 1, seed, SIZE_MAX, false}, *kernels);
      for (const std::uint64_t path : {0ULL, 1ULL, 3ULL, 4ULL, 2ULL, (1ULL << 35) + 6}) {
        draws.begin(path);
        for (std::uint32_t index = 0; index < plant.components.size(); ++index)
          check_draws(draws, plant.components[index], seed, path, index);
      }
    }
  }
}

TEST(the_calendar_breaks_ties_as_a_plain_tournament_does) {
  Stream stream(1, 0, Purpose::lifetimes);
  for (std::size_t trial = 0; trial < 400; ++trial) {
    const std::size_t count = 1 + trial % 20;
    std::vector<Calendar::Entry> plain(2 * count, {UINT64_MAX, 0});
    const auto enter = [&](std::size_t component) {
      const Calendar::Entry entry{stream.below(3), component};
      std::size_t node = count + component;
      for (plain[node] = entry; node > 1; node /= 2)
        plain[node / 2] = plain[plain[node ^ 1].place < plain[node].place ? node ^ 1 : node];
      return entry;
    };
    Calendar calendar(count);
    Calendar::Entry earliest = calendar.fill(enter);
    for (int turn = 0; turn < 30; ++turn) {
      CHECK(earliest.place == plain[1].place && earliest.event == plain[1].event);
      const std::size_t component = turn % 2 == 0 ? earliest.event : stream.below(count);
      earliest = calendar.replace(component, enter(component));
    }
  }
}

}  // namespace
}  // namespace hawkesfield
