#include "bindings/common.hpp"
#include "reserves/euler_job.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {

void bind_reserves(py::module_& module) {
  py::class_<Factor>(module, "Factor")
      .def(py::init<>())
      .def(py::init(
               [](bool square_root, double start, double inflow, double rate, double volatility) {
                 const Factor::Kind kind =
                     square_root ? Factor::Kind::square_root : Factor::Kind::gaussian;
                 return Factor{kind, start, inflow, rate, volatility, {}};
               }),
           "square_root"_a, "start"_a, "inflow"_a, "rate"_a, "volatility"_a)
      .def(py::init([](const Array<double>& levels) {
             return Factor{Factor::Kind::supplied, 0, 0, 0, 0, to_vector(levels)};
           }),
           "levels"_a);
  py::class_<Stakes>(module, "Stakes")
      .def(py::init<>())
      .def(py::init([](std::size_t columns, const Array<std::int64_t>& starts,
                       const Array<std::int32_t>& ends, const Array<double>& amounts) {
             return Stakes{columns, to_vector(starts), to_vector(ends), to_vector(amounts)};
           }),
           "columns"_a, "starts"_a, "ends"_a, "amounts"_a);
  py::class_<Spillovers, std::shared_ptr<Spillovers>>(module, "Spillovers")
      .def(py::init<bool, double, Stakes, Stakes, Stakes, std::vector<double>>(), "leaves"_a,
           "shared_loss"_a, "claims"_a, "holdings"_a, "holders"_a, "softness"_a);
  py::class_<BankModel, std::shared_ptr<BankModel>>(module, "BankModel")
      .def(py::init([](std::size_t banks, const Array<double>& reserves,
                       const Array<double>& lending_rates, const Array<double>& volatilities,
                       const Array<double>& default_levels, double common_noise,
                       const MarkedShocks& shocks, const Factor& factor,
                       const Array<double>& factor_loadings,
                       std::shared_ptr<Spillovers> spillovers) {
             return BankModel{by_bank(reserves, banks),
                              by_bank(lending_rates, banks),
                              by_bank(volatilities, banks),
                              by_bank(default_levels, banks),
                              common_noise,
                              shocks,
                              factor,
                              by_bank(factor_loadings, banks),
                              std::move(spillovers)};
           }),
           "banks"_a, "reserves"_a, "lending_rates"_a, "volatilities"_a, "default_levels"_a,
           "common_noise"_a, "shocks"_a, "factor"_a, "factor_loadings"_a,
           "spillovers"_a = py::none());
  py::class_<EulerSettings>(module, "EulerSettings")
      .def(py::init<double, std::size_t, bool, std::uint64_t, std::uint64_t, std::set<std::string>,
                    double, bool>(),
           "horizon"_a, "steps"_a, "continuous"_a, "seed"_a, "keep_paths"_a, "indicators"_a,
           "flocking_distance"_a, "exponential"_a = false);
  py::class_<EulerJob, Job>(module, "EulerJob")
      .def(py::init([](std::shared_ptr<BankModel> model, const EulerSettings& settings,
                       const std::string& instruction_set) {
             return std::make_unique<EulerJob>(std::move(model), settings,
                                               kernels_named(instruction_set));
           }),
           "model"_a, "settings"_a, "instruction_set"_a);
  module.def("slots_for", slots_for, "banks"_a);
}

}  // namespace hawkesfield
