#include "bindings/common.hpp"
#include "runtime/dispatch.hpp"
#include "tails/tail_job.hpp"

namespace hawkesfield {
namespace {

Guide make_guide(const Array<double>& spacings, const Array<double>& values,
                 const Array<double>& slopes, double value_of_default) {
  return {static_cast<std::size_t>(values.shape(1)),
          static_cast<std::size_t>(values.shape(2)),
          to_vector(spacings),
          to_vector(values),
          to_vector(slopes),
          value_of_default};
}

Tilt make_tilt(const Array<std::int32_t>& classes, const Array<double>& influence,
               const Array<double>& contagiousness, const Array<double>& weights,
               const Array<double>& boosts, const Array<double>& typical,
               std::size_t most_proposals, const std::optional<Guide>& guide) {
  return {to_vector(classes), to_vector(influence),   to_vector(contagiousness),
          to_vector(weights), to_vector(boosts),      to_vector(typical),
          most_proposals,     guide.value_or(Guide())};
}

}  // namespace

void bind_tails(py::module_& module) {
  py::class_<Guide>(module, "Guide")
      .def(py::init(&make_guide), "spacings"_a, "values"_a, "slopes"_a, "value_of_default"_a);
  py::class_<Tilt>(module, "Tilt")
      .def(py::init(&make_tilt), "classes"_a, "influence"_a, "contagiousness"_a, "weights"_a,
           "boosts"_a, "typical"_a, "most_proposals"_a, "guide"_a);
  py::class_<TailJob, Job>(module, "TailJob")
      .def(py::init([](const BankModel& model, const EulerSettings& settings,
                       const std::string& instruction_set, std::size_t defaults, const Tilt& tilt,
                       std::optional<double> log_unit) {
             return std::make_unique<TailJob>(
                 TailPlan(model, settings, kernels_named(instruction_set), defaults, tilt),
                 log_unit);
           }),
           "model"_a, "settings"_a, "instruction_set"_a, "defaults"_a, "tilt"_a, "log_unit"_a);
}

}  // namespace hawkesfield
