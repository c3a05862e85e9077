#include "bindings/common.hpp"
#include "shocks/contagion.hpp"
#include "shocks/event_job.hpp"
#include "shocks/hawkes.hpp"
#include "shocks/schedule.hpp"
#include "shocks/traces.hpp"

namespace hawkesfield {
namespace {

using Pair = std::pair<double, double>;
using SparseColumns = std::tuple<Array<std::int64_t>, Array<std::int32_t>, Array<double>>;

Term make_term(const std::optional<std::vector<SparseColumns>>& hops,
               const std::vector<Pair>& fading, const std::optional<Pair>& power_law,
               const std::optional<Array<double>>& entry_decays) {
  Term term;
  term.reaches_everyone = !hops;
  if (hops) {
    for (const auto& [starts, targets, weights] : *hops) {
      term.hops.emplace_back(to_vector(starts), to_vector(targets), to_vector(weights));
    }
  }
  for (const auto& [weight, decay] : fading) term.fading.push_back({weight, decay});
  if (power_law) term.power_law = PowerLaw{power_law->first, power_law->second};
  if (entry_decays) term.entry_decays = to_vector(*entry_decays);
  return term;
}

std::shared_ptr<ShockProcess> hawkes_process(
    std::size_t banks, const std::vector<std::pair<double, Array<double>>>& baseline,
    std::vector<Term> terms, const std::optional<InitialExcitation>& initial,
    const std::optional<Frailty>& frailty) {
  std::vector<BaselinePeriod> periods;
  periods.reserve(baseline.size());
  for (const auto& [end, rates] : baseline) periods.push_back({end, to_vector(rates)});
  return std::make_shared<HawkesProcess>(banks, periods, std::move(terms),
                                         initial.value_or(InitialExcitation()),
                                         frailty.value_or(Frailty()));
}

void bind_hidden_states(py::module_& module) {
  py::class_<Frailty>(module, "Frailty")
      .def(py::init<double, double, double, double, std::vector<double>, double>(), "volatility"_a,
           "persistence"_a, "period"_a, "start"_a, "season"_a, "ceiling"_a)
      .def(
          "draw",
          [](const Frailty& law, double horizon, std::uint64_t seed, std::uint64_t path) {
            FrailtyPath frailty(law, horizon);
            frailty.draw({seed, path});
            return to_array(frailty.factors());
          },
          "horizon"_a, "seed"_a, "path"_a);
  py::class_<InitialExcitation>(module, "InitialExcitation")
      .def(
          py::init([](std::size_t banks, const Array<double>& means, const Array<double>& variances,
                      const Term& shape, const Array<double>& decays) {
            return InitialExcitation{by_bank(means, banks), by_bank(variances, banks), shape,
                                     to_vector(decays)};
          }),
          "banks"_a, "means"_a, "variances"_a, "shape"_a, "decays"_a)
      .def(
          "draw",
          [](const InitialExcitation& law, std::uint64_t seed, std::uint64_t path) {
            const std::uint64_t key = PathId{seed, path}.key(Purpose::initial_excitation);
            std::vector<double> levels(std::min(law.means.size(), law.variances.size()));
            for (std::size_t bank = 0; bank < levels.size(); ++bank)
              levels[bank] = law.draw(key, bank);
            return to_array(std::move(levels));
          },
          "seed"_a, "path"_a);
}

std::shared_ptr<ShockProcess> contagion_process(const Array<double>& baselines,
                                                const Array<double>& initial_intensities,
                                                double decay, double external_rate,
                                                const Distribution& external_jump,
                                                const Distribution& self_jump) {
  return std::make_shared<ContagionProcess>(
      ContagionParameters{to_vector(baselines), to_vector(initial_intensities), decay,
                          external_rate, external_jump, self_jump});
}

using TraceArrays =
    std::tuple<Array<std::int64_t>, Array<double>, Array<double>, Array<std::int32_t>>;
using JumpArrays = std::tuple<Array<double>, Array<std::int32_t>, Array<double>>;

py::tuple follow(const TraceArrays& layout, const JumpArrays& path, const Array<double>& times) {
  const auto& [starts, weights, decays, outputs] = layout;
  const Traces traces{to_vector(starts), to_vector(weights), to_vector(decays), to_vector(outputs),
                      static_cast<std::size_t>(starts.size() - 1)};
  const JumpList jumps{to_vector(std::get<0>(path)), to_vector(std::get<1>(path)),
                       to_vector(std::get<2>(path))};
  const std::vector<double> at = to_vector(times);
  TraceValues values;
  {
    const WithoutGil released;
    CancellationToken cancellation(nullptr, check_signals);
    values = follow_traces(traces, jumps, at, cancellation);
  }
  return py::make_tuple(to_array(std::move(values.levels)), to_array(std::move(values.integrals)));
}

}  // namespace

void bind_shocks(py::module_& module) {
  const py::class_<ShockProcess, std::shared_ptr<ShockProcess>> process(module, "ShockProcess");
  py::class_<Term>(module, "Term")
      .def(py::init(&make_term), "hops"_a, "fading"_a, "power_law"_a = py::none(),
           "entry_decays"_a = py::none());
  bind_hidden_states(module);
  module.def("hawkes_process", hawkes_process, "banks"_a, "baseline"_a, "terms"_a,
             "initial"_a = py::none(), "frailty"_a = py::none());
  module.def("contagion_process", contagion_process, "baselines"_a, "initial_intensities"_a,
             "decay"_a, "external_rate"_a, "external_jump"_a, "self_jump"_a);
  module.def("follow_traces", follow, "traces"_a, "jumps"_a, "times"_a);
  py::class_<EventJob, Job>(module, "EventJob")
      .def(
          py::init([](std::shared_ptr<ShockProcess> process, double horizon, std::size_t max_events,
                      std::uint64_t seed, double expected_events, bool keeps_jumps) {
            return std::make_unique<EventJob>(
                std::move(process),
                EventSettings{{horizon, max_events}, seed, expected_events, keeps_jumps});
          }),
          "process"_a, "horizon"_a, "max_events"_a, "seed"_a, "expected_events"_a, "keeps_jumps"_a);
  py::class_<MarkedShocks>(module, "MarkedShocks")
      .def(py::init<>())
      .def(py::init([](std::shared_ptr<ShockProcess> process, const Array<double>& sizes,
                       const Distribution& marks, std::size_t max_events) {
             std::vector<double> spread = by_bank(sizes, process->banks());
             return MarkedShocks{std::move(process), std::move(spread), marks, max_events};
           }),
           "process"_a, "sizes"_a, "marks"_a, "max_events"_a);
}

}  // namespace hawkesfield
