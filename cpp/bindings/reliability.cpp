#include "bindings/common.hpp"
#include "reliability/plant_job.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {

void bind_reliability(py::module_& module) {
  py::class_<Lifetime, std::shared_ptr<Lifetime>>(module, "Lifetime")
      .def(py::init([](double shape, double location, double scale, const Array<double>& ages,
                       const Array<double>& hazards, double known_until) {
        return Lifetime{shape, location, scale, to_vector(ages), to_vector(hazards), known_until};
      }));
  py::class_<Component>(module, "Component")
      .def(py::init<std::shared_ptr<Lifetime>, Distribution, double, double, double, double, double,
                    double, Distribution, double>());
  py::class_<PlantJob, Job>(module, "PlantJob")
      .def(
          py::init([](std::vector<Component> components,
                      const std::vector<std::pair<std::int32_t, std::vector<std::int32_t>>>& blocks,
                      double downtime_cost, const std::shared_ptr<ShockProcess>& shocks,
                      double horizon, std::size_t steps, std::uint64_t seed, std::size_t max_events,
                      bool keeps_outcomes, const std::string& instruction_set) {
            Plant plant{std::move(components), {}, downtime_cost, shocks};
            for (const auto& [needed, parts] : blocks) plant.blocks.push_back({needed, parts});
            return std::make_unique<PlantJob>(
                std::move(plant), PlantSettings{horizon, steps, seed, max_events, keeps_outcomes},
                kernels_named(instruction_set));
          }));
  module.attr("SEQUENCE_PATHS") = PlantJob::sequence_paths;
}

}  // namespace hawkesfield
