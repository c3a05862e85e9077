#include "bindings/common.hpp"
#include "shocks/hawkes.hpp"
#include "shocks/schedule.hpp"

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
    std::vector<Term> terms) {
  std::vector<BaselinePeriod> periods;
  periods.reserve(baseline.size());
  for (const auto& [end, rates] : baseline) periods.push_back({end, to_vector(rates)});
  return std::make_shared<HawkesProcess>(banks, periods, std::move(terms));
}

}  // namespace

void bind_shocks(py::module_& module) {
  const py::class_<ShockProcess, std::shared_ptr<ShockProcess>> process(module, "ShockProcess");
  py::class_<Term>(module, "Term")
      .def(py::init(&make_term), "hops"_a, "fading"_a, "power_law"_a = py::none(),
           "entry_decays"_a = py::none());
  module.def("hawkes_process", hawkes_process, "banks"_a, "baseline"_a, "terms"_a);
  py::class_<MarkedShocks>(module, "MarkedShocks")
      .def(py::init<>())
      .def(py::init([](std::shared_ptr<ShockProcess> process, const Array<double>& sizes,
                       const Distribution& marks, std::size_t max_events) {
             return MarkedShocks{std::move(process), to_vector(sizes), marks, max_events};
           }),
           "process"_a, "sizes"_a, "marks"_a, "max_events"_a);
}

}  // namespace hawkesfield
