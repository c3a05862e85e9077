#include "bindings/common.hpp"
#include "reserves/channels.hpp"
#include "reserves/default_excitation.hpp"
#include "reserves/lending_graph.hpp"
#include "reserves/loss_histograms.hpp"
#include "reserves/path_job.hpp"
#include "reserves/recapitalisation.hpp"
#include "reserves/reserve_job.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

template <typename Kind>
auto spillover_class(py::module_& module, const char* name) {
  return py::class_<Kind, Spillover, std::shared_ptr<Kind>>(module, name);
}

void bind_spillovers(py::module_& module) {
  py::class_<ExposureMatrix>(module, "ExposureMatrix")
      .def(py::init([](std::size_t columns, const Array<std::int64_t>& starts,
                       const Array<std::int32_t>& ends, const Array<double>& amounts) {
             return ExposureMatrix{columns, to_vector(starts), to_vector(ends), to_vector(amounts)};
           }),
           "columns"_a, "starts"_a, "ends"_a, "amounts"_a);
  py::class_<Spillover, std::shared_ptr<Spillover>>(module, "Spillover").doc() = "A channel";
  spillover_class<SharedLoss>(module, "SharedLoss").def(py::init<double, std::size_t>());
  spillover_class<CounterpartyLoss>(module, "CounterpartyLoss")
      .def(py::init<std::optional<ExposureMatrix>, std::optional<ExposureMatrix>>());
  spillover_class<DefaultExcitation>(module, "DefaultExcitation")
      .def(py::init(
          [](const std::vector<std::pair<double, double>>& fading, const Array<double>& shares) {
            std::vector<Exponential> jumps;
            jumps.reserve(fading.size());
            for (const auto& [weight, decay] : fading) jumps.push_back({weight, decay});
            return DefaultExcitation(std::move(jumps), to_vector(shares));
          }));
  spillover_class<FireSales>(module, "FireSales")
      .def(py::init<ExposureMatrix, ExposureMatrix, std::vector<double>>());
}

template <typename Kind>
auto term_class(py::module_& module, const char* name) {
  return py::class_<Kind, ReserveTerm, std::shared_ptr<Kind>>(module, name);
}

void bind_terms(py::module_& module) {
  py::class_<ReserveTerm, std::shared_ptr<ReserveTerm>>(module, "ReserveTerm").doc() = "A term";
  term_class<LendingGraph>(module, "LendingGraph")
      .def(py::init([](const ExposureMatrix& weights, const Array<double>& lending_rates) {
        return LendingGraph(weights, to_vector(lending_rates));
      }));
  term_class<Recapitalisation>(module, "Recapitalisation")
      .def(py::init([](const Array<double>& triggers, const Array<double>& targets,
                       const Array<double>& units, bool is_logarithmic, double budget) {
        return Recapitalisation(to_vector(triggers), to_vector(targets), to_vector(units),
                                is_logarithmic, budget);
      }));
}

// Never a converted copy, which would take the values in its place.
using Output = std::optional<py::array_t<double, py::array::c_style>>;

double* output_data(Output& array, std::size_t size) {
  if (!array) return nullptr;
  if (static_cast<std::size_t>(array->size()) != size)
    throw std::invalid_argument("an array must have a row for each path");
  return array->mutable_data();
}

void bind_path_job(py::module_& module) {
  py::class_<PathJob, Job>(module, "PathJob")
      .def(py::init([](const ReserveJob& run, std::uint64_t first, std::uint64_t paths,
                       Output default_times, Output final_reserves, Output reserves,
                       bool has_shocks) {
             const std::size_t cells = paths * run.plan().model.banks();
             return std::make_unique<PathJob>(
                 run, PathArrays{first, paths, output_data(default_times, cells),
                                 output_data(final_reserves, cells),
                                 output_data(reserves, cells * (run.plan().settings.steps + 1)),
                                 has_shocks});
           }),
           "run"_a, "first"_a, "paths"_a, "default_times"_a.noconvert(),
           "final_reserves"_a.noconvert(), "reserves"_a.noconvert(), "has_shocks"_a,
           py::keep_alive<1, 2>(), py::keep_alive<1, 5>(), py::keep_alive<1, 6>(),
           py::keep_alive<1, 7>());
}

}  // namespace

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
  bind_spillovers(module);
  bind_terms(module);
  py::class_<CapitalStructure, std::shared_ptr<CapitalStructure>>(module, "CapitalStructure")
      .def(py::init([](const Array<double>& total_assets, const Array<double>& opening_reserves,
                       const Array<double>& target_reserves, const Array<double>& minimum_leverage,
                       const Array<double>& bail_in_debt, const Array<double>& insured_deposits,
                       const Array<double>& costs, const Distribution& cost_law,
                       bool depositor_preference) {
             const std::size_t banks = total_assets.size();
             return CapitalStructure{to_vector(total_assets),
                                     by_bank(opening_reserves, banks),
                                     by_bank(target_reserves, banks),
                                     by_bank(minimum_leverage, banks),
                                     by_bank(bail_in_debt, banks),
                                     by_bank(insured_deposits, banks),
                                     by_bank(costs, banks),
                                     cost_law,
                                     depositor_preference};
           }),
           "total_assets"_a, "opening_reserves"_a, "target_reserves"_a, "minimum_leverage"_a,
           "bail_in_debt"_a, "insured_deposits"_a, "costs"_a, "cost_law"_a,
           "depositor_preference"_a);
  py::class_<Coefficients>(module, "Coefficients")
      .def(py::init([](std::size_t banks, const Array<double>& lending_rates,
                       const Array<double>& volatilities, const Array<double>& drifts,
                       const Array<double>& lending_weights) {
             return Coefficients{by_bank(lending_rates, banks), by_bank(volatilities, banks),
                                 by_bank(drifts, banks), by_bank(lending_weights, banks)};
           }),
           "banks"_a, "lending_rates"_a, "volatilities"_a, "drifts"_a, "lending_weights"_a);
  py::class_<BankModel, std::shared_ptr<BankModel>>(module, "BankModel")
      .def(py::init([](std::size_t banks, const Array<double>& reserves,
                       const std::vector<Coefficients>& periods,
                       const std::vector<std::pair<std::size_t, double>>& breaks,
                       const Array<double>& default_levels, double common_noise,
                       const MarkedShocks& shocks, const Factor& factor,
                       const Array<double>& factor_loadings,
                       const std::vector<std::shared_ptr<Spillover>>& spillovers,
                       const std::vector<std::shared_ptr<ReserveTerm>>& terms, bool leaves,
                       std::shared_ptr<CapitalStructure> capital) {
             BankModel model;
             static_cast<Coefficients&>(model) = periods.at(0);
             model.later.assign(periods.begin() + 1, periods.end());
             for (const auto& [step, time] : breaks) model.breaks.push_back({step, time});
             model.reserves = by_bank(reserves, banks);
             model.default_levels = by_bank(default_levels, banks);
             model.common_noise = common_noise;
             model.shocks = shocks;
             model.factor = factor;
             model.factor_loadings = by_bank(factor_loadings, banks);
             model.spillovers.assign(spillovers.begin(), spillovers.end());
             model.terms.assign(terms.begin(), terms.end());
             model.leaves = leaves;
             model.capital = std::move(capital);
             return model;
           }),
           "banks"_a, "reserves"_a, "periods"_a, "breaks"_a, "default_levels"_a, "common_noise"_a,
           "shocks"_a, "factor"_a, "factor_loadings"_a, "spillovers"_a, "terms"_a, "leaves"_a,
           "capital"_a = nullptr);
  py::enum_<Scheme>(module, "Scheme")
      .value("euler", Scheme::euler)
      .value("exponential", Scheme::exponential);
  py::enum_<Noise>(module, "Noise")
      .value("plain", Noise::plain)
      .value("antithetic", Noise::antithetic)
      .value("coarsened", Noise::coarsened);
  py::class_<ReserveSettings>(module, "ReserveSettings")
      .def(py::init<double, std::size_t, bool, std::uint64_t, std::uint64_t, std::set<std::string>,
                    double, Scheme, Noise, bool>(),
           "horizon"_a, "steps"_a, "continuous"_a, "seed"_a, "keep_paths"_a, "indicators"_a,
           "flocking_distance"_a, "scheme"_a, "noise"_a, "tallies_losses"_a);
  py::class_<ReserveJob, Job>(module, "ReserveJob")
      .def(py::init([](std::shared_ptr<BankModel> model, const ReserveSettings& settings,
                       const std::string& instruction_set) {
             return std::make_unique<ReserveJob>(std::move(model), settings,
                                                 kernels_named(instruction_set));
           }),
           "model"_a, "settings"_a, "instruction_set"_a);
  bind_path_job(module);
  module.def("coarse_bins_for", coarse_bins_for, "banks"_a);
  module.def("slots_for", slots_for, "banks"_a);
}

}  // namespace hawkesfield
