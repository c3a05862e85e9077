#include <cmath>

#include "check.hpp"
#include "reliability/plant_job.hpp"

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
  const PlantJob job(plant, {1, 1, 1, SIZE_MAX, true});
  Tally one = run_range(job, 0, paths, {1, SIZE_MAX, {}});
  const Tally three = run_range(job, 0, paths, {3, SIZE_MAX, {}});
  CHECK(one.counts == three.counts && one.sums == three.sums && one.records == three.records);
  const double failed = static_cast<double>(one.counts["first_failures"][1]) / paths;
  CHECK(std::abs(failed - std::pow(1 - std::exp(-1.0), 2)) < 2 / std::sqrt(paths));
}

}  // namespace
}  // namespace hawkesfield
