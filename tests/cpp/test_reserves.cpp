#include <cmath>

#include "check.hpp"
#include "reserves/euler_job.hpp"
#include "runtime/dispatch.hpp"
#include "shocks/hawkes.hpp"

namespace hawkesfield {
namespace {

BankModel independent_banks(std::size_t banks) {
  BankModel model;
  model.reserves.assign(banks, 0.7);
  model.lending_rates.assign(banks, 0);
  model.volatilities.assign(banks, 1);
  model.default_levels.assign(banks, 0);
  return model;
}

BankModel shocked_banks(std::size_t banks) {
  BankModel model = independent_banks(banks);
  for (std::size_t bank = 0; bank < banks; ++bank)
    model.lending_rates[bank] = static_cast<double>(bank % 3);
  model.common_noise = 0.3;
  Term term;
  term.reaches_everyone = true;
  term.fading = {{1, 1.2}};
  model.shocks.process = std::make_shared<HawkesProcess>(
      banks, std::vector<BaselinePeriod>{{infinity, {1}}}, std::vector{term});
  model.shocks.sizes.assign(banks, -0.2);
  model.shocks.marks = Distribution(Family::gamma, {0.5}, 0, 2);
  return model;
}

// The sizes cover every way of filling the lanes, with and without a part-filled last row.
TEST(threads_and_instruction_sets_change_no_bit) {
  for (const std::size_t banks : {1, 7, 40, 41, 97, 161, 333, 1700}) {
    for (const bool continuous : {false, true}) {
      std::vector<Tally> tallies;
      for (const Kernels* kernels : usable_kernels()) {
        const EulerJob job(shocked_banks(banks), {1, 11, continuous, 5, 3}, *kernels);
        tallies.push_back(run_range(job, 0, 301, {1, SIZE_MAX, {}}));
        tallies.push_back(run_range(job, 0, 301, {3, SIZE_MAX, {}}));
      }
      for (const Tally& tally : tallies) {
        CHECK(tally.counts == tallies[0].counts && tally.sums == tallies[0].sums);
        CHECK(tally.records == tallies[0].records);
      }
    }
  }
}

TEST(the_bridge_gives_the_reflection_principle_in_one_step) {
  constexpr double paths = 200000;
  const double expected = std::erfc(0.7 / std::sqrt(2.0));
  const auto share = [&](bool continuous) {
    const EulerJob job(independent_banks(1), {1, 1, continuous, 1, 0}, *usable_kernels()[0]);
    return static_cast<double>(run_range(job, 0, paths, {}).counts["defaults_by_bank"][0]) / paths;
  };
  CHECK(std::abs(share(true) - expected) < 4 * 0.5 / std::sqrt(paths));
  CHECK(std::abs(share(false) - expected / 2) < 4 * 0.5 / std::sqrt(paths));
}

}  // namespace
}  // namespace hawkesfield
