#include <algorithm>
#include <cmath>

#include "check.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/errors.hpp"
#include "shocks/contagion.hpp"
#include "shocks/event_job.hpp"
#include "shocks/hawkes.hpp"
#include "shocks/lane_sampler.hpp"
#include "shocks/traces.hpp"

namespace hawkesfield {
namespace {

EventList events_of(const ShockProcess& process, const ShockWindow& window) {
  CancellationToken cancellation;
  EventList events;
  process.sampler(window, cancellation)->simulate({1, 0}, events);
  CHECK(std::is_sorted(events.times.begin(), events.times.end()));
  return events;
}

Term term_of(std::vector<Hop> hops, double jump) {
  Term term;
  term.hops = std::move(hops);
  term.fading = {{jump, 2}};
  return term;
}

// One bank with branching ratio 1/2 has rate 2, and its count has variance rate 8.
TEST(every_kind_of_term_gives_the_stationary_rate) {
  const Hop itself({0, 1}, {0}, {1});
  std::vector terms{term_of({}, 1), term_of({}, 1), term_of({itself}, 1),
                    term_of({itself, itself}, 1), term_of({itself}, 1.5)};
  terms[0].reaches_everyone = true;
  terms[4].entry_decays = {3};
  constexpr double horizon = 50000;
  for (const Term& term : terms) {
    const EventList events = events_of(HawkesProcess(1, {{infinity, {1}}}, {term}), {horizon});
    CHECK(std::abs(static_cast<double>(events.size()) - 2 * horizon) < 4 * std::sqrt(8 * horizon));
  }
}

EventList of_slot(const EventList& mingled, std::int32_t slots, std::int32_t slot) {
  EventList events;
  for (std::size_t event = 0; event < mingled.size(); ++event) {
    if (mingled.banks[event] % slots == slot)
      events.add(mingled.times[event], mingled.banks[event] / slots);
  }
  return events;
}

// Poisson, calm, runaway, a jump that is gone at once, and no events at all.
TEST(thinning_in_lanes_finds_the_events_of_one_path_at_a_time) {
  struct Case {
    std::size_t banks;
    double baseline;
    Exponential kernel;
  };
  CancellationToken cancellation;
  for (const Case& given : {Case{3, 20, {0, 0}}, Case{1, 40, {1, 2}}, Case{10, 1, {2, 0.2}},
                            Case{7, 2, {5, 1e6}}, Case{5, 0, {1, 1}}}) {
    Term term;
    term.reaches_everyone = true;
    term.fading = {given.kernel};
    const HawkesProcess process(given.banks, {{infinity, {given.baseline}}}, {term});
    const auto plain = process.sampler({2}, cancellation);
    LaneSampler in_lanes(given.banks, process.periods()[0].total, given.kernel, {2}, cancellation);
    for (const Kernels* kernels : usable_kernels()) {
      for (const auto& [slots, paths] : {std::pair{16, 16}, {16, 9}, {4, 4}}) {
        EventList mingled;
        CHECK(
            in_lanes.simulate(*kernels, {3, 32, static_cast<std::size_t>(slots)}, paths, mingled));
        CHECK((mingled.size() > 0) == (given.baseline > 0));
        for (std::int32_t slot = 0; slot < slots; ++slot) {
          EventList expected;
          if (slot < paths) plain->simulate({3, 32U + slot}, expected);
          const EventList found = of_slot(mingled, slots, slot);
          CHECK(found.times == expected.times && found.banks == expected.banks);
        }
      }
    }
  }
}

TEST(a_baseline_acts_only_in_its_period_and_on_its_banks) {
  const EventList events =
      events_of(HawkesProcess(3, {{1, {0}}, {2, {0, 500, 0}}, {infinity, {0}}}, {}), {5});
  CHECK(events.size() > 400 && events.times.front() > 1 && events.times.back() < 2);
  CHECK(std::count(events.banks.begin(), events.banks.end(), 1) ==
        static_cast<long>(events.size()));
}

TEST(dynamic_contagion_notes_a_jump_for_each_event_and_arrival) {
  const Distribution exponential(Family::exponential, {}, 0, 0.5);
  const auto process = std::make_shared<ContagionProcess>(
      ContagionParameters{{1, 0, 2}, {0, 0, 5}, 2, 1, exponential, exponential});
  Tally tally = run_range(EventJob(process, {{10}, 1, 50, true}), 0, 500, {2, SIZE_MAX, {}});
  const auto events = std::get<std::vector<std::int32_t>>(tally.take_record("event_counts"));
  const auto jumps = std::get<std::vector<std::int32_t>>(tally.take_record("jump_counts"));
  double arrivals = 0;
  for (std::size_t path = 0; path < 500; ++path) {
    CHECK((jumps[path] - events[path]) % 3 == 0);
    arrivals += (jumps[path] - events[path]) / 3.0;
  }
  CHECK(std::abs(arrivals - 5000) < 4 * std::sqrt(5000));
}

TEST(a_trace_is_continuous_from_the_left) {
  CancellationToken cancellation;
  const TraceValues values =
      follow_traces({{0, 1}, {3}, {2}, {0}, 1}, {{1}, {0}, {1}}, {1, 2}, cancellation);
  CHECK(values.levels[0] == 0 && std::abs(values.levels[1] - 3 * std::exp(-2)) < 1e-15);
  CHECK(std::abs(values.integrals[1] - 1.5 * (1 - std::exp(-2))) < 1e-15);
}

TEST(an_explosion_stops_at_the_event_limit) {
  const HawkesProcess process(4, {{infinity, {1}}}, {term_of({}, 50)});
  CHECK(throws<LimitError>([&] { events_of(process, {100, 10000}); }));
}

TEST(an_explosion_in_lanes_stops_at_the_event_limit) {
  Term term = term_of({}, 50);
  term.reaches_everyone = true;
  const HawkesProcess process(4, {{infinity, {1}}}, {term});
  CancellationToken cancellation;
  EventList events;
  CHECK(throws<LimitError>([&] {
    process.sampler({100, 1000}, cancellation)
        ->simulate_block(*usable_kernels()[0], {}, lanes, events);
  }));
}

// F = 2 throughout. So the baseline's 2 and the initial 2 exp(-t) each have one descendant.
TEST(clusters_follow_a_frailty_and_an_initial_excitation) {
  constexpr std::size_t banks = 20000;
  InitialExcitation initial{std::vector(banks, 1.0), std::vector(banks, 0.5), {}, {}};
  initial.shape.fading = {{1, 1}};
  const HawkesProcess process(banks, {{1, {1}}, {infinity, {0}}}, {term_of({}, 0.5)}, initial,
                              {0, 1, 2.5, std::log(2)});
  const EventList events = events_of(process, {20});
  CHECK(events.keys.size() == events.size());
  // A bank's count has the mean 8 and the variance 40.
  CHECK(std::abs(static_cast<double>(events.size()) - 8 * banks) < 4 * std::sqrt(40.0 * banks));
  const HawkesProcess wild(1, {{infinity, {1}}}, {term_of({}, 1)}, {}, {10, 1, 0.01, 1000});
  CHECK(throws<LimitError>([&] { return events_of(wild, {1, 1000}); }));
}

TEST(a_matrix_that_points_outside_the_banks_is_refused) {
  CHECK(throws<std::invalid_argument>(
      [] { return HawkesProcess(1, {{infinity, {1}}}, {term_of({Hop({0, 1}, {5}, {1})}, 1)}); }));
}

}  // namespace
}  // namespace hawkesfield
