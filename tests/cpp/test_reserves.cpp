#include <cmath>
#include <iostream>

#include "check.hpp"
#include "reserves/channels.hpp"
#include "reserves/default_excitation.hpp"
#include "reserves/lending_graph.hpp"
#include "reserves/path_job.hpp"
#include "reserves/recapitalisation.hpp"
#include "reserves/reserve_job.hpp"
#include "runtime/dispatch.hpp"
#include "shocks/hawkes.hpp"
#include "tails/tail_job.hpp"

namespace hawkesfield {
namespace {

auto shared(BankModel model) { return std::make_shared<BankModel>(std::move(model)); }

BankModel independent_banks(std::size_t banks) {
  BankModel model;
  model.reserves.assign(banks, 0.7);
  model.lending_rates.assign(banks, 0);
  model.volatilities.assign(banks, 1);
  model.default_levels.assign(banks, 0);
  return model;
}

// Each bank is owed by the one before it, and holds the one asset.
std::vector<std::shared_ptr<const Spillover>> chain_of(std::size_t banks) {
  ExposureMatrix claims{banks, {0}, {}, {}};
  ExposureMatrix holdings{1, {0}, {}, {}};
  for (std::size_t bank = 1; bank <= banks; ++bank) {
    for (ExposureMatrix* matrix : {&claims, &holdings}) {
      matrix->starts.push_back(static_cast<std::int64_t>(bank));
      matrix->ends.push_back(static_cast<std::int32_t>(bank % matrix->columns));
      matrix->amounts.push_back(0.5);
    }
  }
  std::vector<double> held((banks + 7) / 8 * 8);
  std::fill_n(held.begin(), banks, 1);
  const ExposureMatrix holders{banks, {0, static_cast<std::int64_t>(held.size())}, {}, held};
  return {std::make_shared<CounterpartyLoss>(claims),
          std::make_shared<FireSales>(holdings, holders, std::vector{0.01}),
          std::make_shared<SharedLoss>(0.2, banks)};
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

TEST(shocks_that_defaults_add_change_no_bit_with_threads_or_instruction_sets) {
  for (const std::size_t banks : {3, 97, 333}) {
    BankModel model = shocked_banks(banks);
    model.shocks.process = std::make_shared<HawkesProcess>(
        banks, std::vector<BaselinePeriod>{{infinity, {1}}},
        model.shocks.process->offspring().terms, InitialExcitation(), Frailty{0.3, 0.5, 0.25});
    ReserveSettings settings{1, 6, true, 5, 3};
    settings.scheme = Scheme::exponential;
    const auto run = [&](const Kernels& kernels, int threads) {
      return run_range(ReserveJob(shared(model), settings, kernels), 0, 19,
                       {threads, SIZE_MAX, {}});
    };
    const Tally calm = run(*usable_kernels()[0], 1);
    model.spillovers = {std::make_shared<DefaultExcitation>(
        std::vector<Exponential>{{9, 2}}, std::vector(banks, 1 / static_cast<double>(banks)))};
    const Tally first = run(*usable_kernels()[0], 1);
    CHECK(first.sums.at("mean_moves") != calm.sums.at("mean_moves"));
    for (const Kernels* kernels : usable_kernels())
      CHECK(run(*kernels, 3).sums.at("mean_moves") == first.sums.at("mean_moves"));
  }
}

// The sizes cover every way of filling the lanes, with and without a part-filled last row.
TEST(threads_and_instruction_sets_change_no_bit) {
  // For comparing machines; see .ci/emulated.
  std::uint64_t fingerprint = 0;
  for (const std::size_t banks : {1, 7, 40, 41, 97, 161, 333, 1700}) {
    for (const int variant : {0, 1, 2, 3}) {
      ReserveSettings settings{1, 11, variant % 2 == 1, 5, 3};
      settings.scheme = variant > 1 ? Scheme::exponential : Scheme::euler;
      std::vector<Tally> tallies;
      for (const Kernels* kernels : usable_kernels()) {
        const ReserveJob job(shared(shocked_banks(banks)), settings, *kernels);
        const std::uint64_t paths = banks > 100 ? 37 : 301;
        tallies.push_back(run_range(job, 0, paths, {1, SIZE_MAX, {}}));
        tallies.push_back(run_range(job, 0, paths, {3, SIZE_MAX, {}}));
      }
      for (const std::int64_t limb : tallies[0].sums["mean_squared_moves"])
        fingerprint = 31 * fingerprint + limb;
      for (const std::int64_t paths : tallies[0].counts["default_counts"])
        fingerprint = 31 * fingerprint + paths;
      for (const Tally& tally : tallies) {
        CHECK(tally.counts == tallies[0].counts && tally.sums == tallies[0].sums);
        CHECK(tally.records == tallies[0].records);
      }
    }
  }
  std::cout << "fingerprint " << fingerprint << "\n";
}

bool are_equal(const Tally& one, const Tally& other) {
  return one.counts == other.counts && one.sums == other.sums && one.records == other.records;
}

TEST(cascades_change_no_bit_with_the_instruction_set) {
  for (const std::size_t banks : {1, 7, 41, 333}) {
    for (const int variant : {0, 1, 2, 3}) {
      BankModel model = shocked_banks(banks);
      model.spillovers = chain_of(banks);
      model.leaves = true;
      ReserveSettings settings{1, 6, variant % 2 == 1, 5, 2};
      settings.scheme = variant > 1 ? Scheme::exponential : Scheme::euler;
      Tally first = run_range(ReserveJob(shared(model), settings, portable::kernels), 0, 19, {});
      CHECK(banks == 1 || first.counts["cascade_counts"][0] < 19);
      for (const Kernels* kernels : usable_kernels())
        CHECK(
            are_equal(first, run_range(ReserveJob(shared(model), settings, *kernels), 0, 19, {})));
    }
  }
}

// Two periods with drift, banks that leave, and a fund. They lend along a graph, in which bank i
// has i % 6 links, or else towards a weighted mean: a system has one or the other.
BankModel banks_with_terms(std::size_t banks, bool has_graph) {
  BankModel model = shocked_banks(banks);
  const auto for_all = [&](double value) { return std::vector(banks, value); };
  model.drifts = for_all(-0.3);
  model.leaves = true;
  model.spillovers = chain_of(banks);
  model.terms = {std::make_shared<Recapitalisation>(for_all(0.3), for_all(0.5), for_all(1), true,
                                                    0.2 * static_cast<double>(banks))};
  ExposureMatrix weights{banks, {0}, {}, {}};
  for (std::size_t bank = 0; bank < banks; ++bank) {
    for (std::size_t link = 1; link <= bank % 6; ++link) {
      weights.ends.push_back(static_cast<std::int32_t>((bank + link) % banks));
      weights.amounts.push_back(1 / static_cast<double>(bank % 6));
    }
    weights.starts.push_back(static_cast<std::int64_t>(weights.ends.size()));
    if (!has_graph) model.lending_weights.push_back(static_cast<double>(1 + bank % 4));
  }
  if (has_graph) {
    model.lending_rates = for_all(0);
    model.terms.push_back(std::make_shared<LendingGraph>(weights, std::vector(2 * banks, 0.8)));
  }
  Coefficients later = static_cast<const Coefficients&>(model);
  later.volatilities = for_all(0.5);
  later.drifts[0] = 0.4;
  model.later = {later};
  model.breaks = {{2, 0.45}};
  return model;
}

TEST(further_terms_together_change_no_bit_with_the_instruction_set) {
  for (const std::size_t banks : {1, 7, 41, 333}) {
    for (int variant = 0; variant < 8; ++variant) {
      const auto model = shared(banks_with_terms(banks, variant >= 4));
      ReserveSettings settings{1, 6, variant % 2 == 1, 5, 2};
      settings.scheme = variant % 4 > 1 ? Scheme::exponential : Scheme::euler;
      Tally first = run_range(ReserveJob(model, settings, portable::kernels), 0, 19, {});
      CHECK(first.counts["default_counts"][0] < 19);
      CHECK(exact_value(first.sums["support_cost"].data()) > 0);
      for (const Kernels* kernels : usable_kernels())
        CHECK(are_equal(first, run_range(ReserveJob(model, settings, *kernels), 0, 19, {})));
    }
  }
}

TEST(a_range_that_starts_within_a_block_holds_the_kept_paths) {
  constexpr std::size_t first = 3;
  constexpr std::size_t last = 19;
  for (const std::size_t banks : {1, 7, 41, 333}) {
    for (const bool continuous : {false, true}) {
      const ReserveJob job(shared(banks_with_terms(banks, banks == 7)), {1, 6, continuous, 5, last},
                           *usable_kernels()[0]);
      std::vector<double> times((last - first) * banks);
      std::vector<double> finals(times.size());
      std::vector<double> reserves(7 * times.size());
      const PathArrays arrays{first,         last - first,    times.data(),
                              finals.data(), reserves.data(), true};
      run_range(PathJob(job, arrays), 0, last, {3, SIZE_MAX, {}});
      Tally whole = run_range(job, 0, last, {});
      const auto kept = std::get<std::vector<double>>(whole.take_record("kept_reserves"));
      const auto fell = std::get<std::vector<std::int32_t>>(whole.take_record("kept_defaults"));
      CHECK(std::equal(reserves.rbegin(), reserves.rend(), kept.rbegin()));
      CHECK(finals.back() == kept.back());
      CHECK(std::equal(times.rbegin(), times.rend(), fell.rbegin(),
                       [](double time, std::int32_t has) { return (time <= 1) == (has == 1); }));
    }
  }
}

// Every bank but the last falls by 1 / 4 in each step.
struct Decline : ReserveTerm {
  struct State : TermState {
    void add_shifts(const Block& block, const double* /*so_far*/, double* shifts) override {
      std::fill_n(shifts, (block.plan().model.banks() - 1) * block.step().slots, -0.25);
    }
  };
  [[nodiscard]] bool fits(std::size_t /*banks*/) const override { return true; }
  [[nodiscard]] bool has_shifts() const override { return true; }
  [[nodiscard]] std::unique_ptr<TermState> state(const Block& /*block*/) const override {
    return std::make_unique<State>();
  }
};

// The first default takes everyone else with it.
struct Panic : Spillover {
  [[nodiscard]] bool fits(std::size_t /*banks*/) const override { return true; }
  [[nodiscard]] std::unique_ptr<SpilloverState> state(std::size_t /*slots*/) const override {
    return stateless_channel([](const Block& /*block*/, Round& round) { round.shared_loss = 1; });
  }
};

TEST(a_further_term_and_channel_act_under_both_schemes) {
  for (const std::size_t banks : {3, 100}) {
    for (const int variant : {0, 1, 2, 3}) {
      BankModel model = independent_banks(banks);
      model.volatilities.assign(banks, 0);
      model.terms = {std::make_shared<Decline>()};
      const auto paths_with = [&](std::size_t steps, std::size_t defaults) {
        ReserveSettings settings{1, steps, variant % 2 == 1, 5};
        settings.scheme = variant > 1 ? Scheme::exponential : Scheme::euler;
        const ReserveJob job(shared(model), settings, portable::kernels);
        return run_range(job, 0, 5, {}).counts["default_counts"][defaults];
      };
      CHECK(paths_with(2, 0) == 5 && paths_with(3, banks - 1) == 5);
      model.spillovers = {std::make_shared<Panic>()};
      CHECK(paths_with(2, 0) == 5 && paths_with(3, banks) == 5);
    }
  }
}

TEST(condensing_shared_parameters_changes_no_bit) {
  for (const std::size_t banks : {2, 41, 333, 1700}) {
    for (const int variant : {0, 1, 2, 3}) {
      const bool continuous = variant % 2 == 1;
      const bool alike = variant >= 2;
      BankModel model = shocked_banks(banks);
      if (alike) model.lending_rates.assign(banks, 2);
      model.default_levels.assign(banks, -0.1);
      model.reserves[0] = -0.1;
      model.factor = {Factor::Kind::square_root, 0.5, 0.2, 1, 0.8, {}};
      model.factor_loadings.assign(banks, -0.5);
      ReserveSettings settings{1, 5, continuous, 5, 2};
      settings.condenses = false;
      const Tally spread =
          run_range(ReserveJob(shared(model), settings, portable::kernels), 0, 19, {});
      settings.condenses = true;
      const Layout layout(model, settings, TimeGrid(1, settings.steps));
      CHECK(layout.alike == alike && layout.banks.level.size() == 2 * lanes);
      for (const Kernels* kernels : usable_kernels())
        CHECK(
            are_equal(spread, run_range(ReserveJob(shared(model), settings, *kernels), 0, 19, {})));
    }
  }
}

TEST(factors_and_indicators_change_no_bit_with_the_threads) {
  for (const std::size_t banks : {1, 7, 41, 333}) {
    for (const auto kind : {Factor::Kind::square_root, Factor::Kind::supplied}) {
      BankModel model = shocked_banks(banks);
      model.factor = {kind, 0.5, 0.2, 1, 0.8, {}};
      if (kind == Factor::Kind::supplied) model.factor.supplied = {0, 1, 0, -1, 0, 0, 0, 0};
      model.factor_loadings.assign(banks, -0.5);
      ReserveSettings settings{1, 3, true, 5, 2};
      settings.indicators = {"losses", "joint_defaults", "default_times", "final_reserves",
                             "outcomes"};
      settings.flocking_distance = 0.5;
      const ReserveJob job(shared(model), settings, *usable_kernels()[0]);
      const Tally one = run_range(job, 0, 101, {1, SIZE_MAX, {}});
      const Tally three = run_range(job, 0, 101, {3, SIZE_MAX, {}});
      CHECK(are_equal(one, three));
    }
  }
}

TEST(a_tilt_is_weighted_back) {
  constexpr double paths = 20000;
  BankModel model = independent_banks(3);
  model.reserves.assign(3, 2);
  Mixture mixture;
  mixture.classes.assign(3, 0);
  mixture.influence.assign(8, 1);
  mixture.tables.fill({{Distribution(0)}, {1}, {0}});
  MixtureComponent plain;
  plain.share = 0.1;
  plain.contagiousness = {1};
  plain.weights.assign(channels * features, 0);
  plain.loadings.fill(BinProposal(mixture.tables[0], {1}));
  MixtureComponent tilted = plain;
  tilted.share = 0.9;
  tilted.weights[0] = -2;
  mixture.routes = {plain, tilted};
  const TailJob job(TailPlan(model, {1, 8, true, 1, 0}, *usable_kernels()[0], 0, mixture), 0.0);
  Tally tally = run_range(job, 0, paths, {});
  const double found = exact_value(tally.sums["weight_powers"].data()) / paths;
  CHECK(std::abs(found / std::erfc(2 * std::sqrt(1.5)) - 1) < 0.08);
}

TEST(the_bridge_gives_the_reflection_principle_in_one_step) {
  constexpr double paths = 200000;
  const double expected = std::erfc(0.7 / std::sqrt(2.0));
  const auto share = [&](bool continuous) {
    const ReserveJob job(shared(independent_banks(1)), {1, 1, continuous, 1, 0},
                         *usable_kernels()[0]);
    return static_cast<double>(run_range(job, 0, paths, {}).counts["defaults_by_bank"][0]) / paths;
  };
  CHECK(std::abs(share(true) - expected) < 4 * 0.5 / std::sqrt(paths));
  CHECK(std::abs(share(false) - expected / 2) < 4 * 0.5 / std::sqrt(paths));
}

}  // namespace
}  // namespace hawkesfield
