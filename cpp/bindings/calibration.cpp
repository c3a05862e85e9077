#include "bindings/common.hpp"
#include "calibration/likelihood.hpp"
#include "calibration/mixture.hpp"

namespace hawkesfield {
namespace {

// `moves` is by period and bank. `mixtures` is by kind of period, component and field.
py::tuple panel_terms(const Array<double>& moves, const Array<double>& mixtures,
                      const Array<std::int64_t>& kinds) {
  const auto move = moves.unchecked<2>();
  const auto field = mixtures.unchecked<3>();
  std::vector<double> by_period;
  std::vector<double> by_component;
  std::vector<double> by_bank;
  std::vector<MixturePart> mixture(static_cast<std::size_t>(field.shape(1)));
  for (py::ssize_t period = 0; period < move.shape(0); ++period) {
    py::ssize_t row = 0;
    for (MixturePart& each : mixture) {
      const auto at = [&](int column) { return mixtures.at(kinds.at(period), row, column); };
      each = {at(0), at(1), at(2), at(3), at(4), at(5)};
      ++row;
    }
    const double* first = move.data(period, 0);
    const PeriodTerms terms = period_terms({first, first + move.shape(1)}, mixture);
    by_period.insert(by_period.end(),
                     {terms.log_likelihood, terms.shift, terms.total, terms.total_variance});
    by_component.insert(by_component.end(), terms.by_component.begin(), terms.by_component.end());
    by_bank.insert(by_bank.end(), terms.by_bank.begin(), terms.by_bank.end());
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
  return py::make_tuple(to_array(std::move(by_period)), to_array(std::move(by_component)),
                        to_array(std::move(by_bank)));
}

}  // namespace

void bind_calibration(py::module_& module) {
  module.def("panel_terms", &panel_terms);
  py::class_<Histories>(module, "Histories")
      .def(py::init([](std::size_t banks, const Array<double>& times,
                       const Array<std::int32_t>& owners, const Array<std::int64_t>& ends,
                       const Array<double>& horizons) {
        return Histories{banks, to_vector(times), to_vector(owners), to_vector(ends),
                         to_vector(horizons)};
      }))
      .def("terms",
           [](const Histories& self, const Array<double>& baselines,
              const Array<double>& excitation, double decay, bool with_curvatures) {
             const HawkesParameters parameters{to_vector(baselines), to_vector(excitation), decay};
             LikelihoodTerms terms;
             {
               const WithoutGil released;
               CancellationToken cancellation(nullptr, check_signals);
               terms = likelihood_terms(self, parameters, with_curvatures, cancellation);
             }
             return py::make_tuple(terms.logs, to_array(std::move(terms.scores)),
                                   to_array(std::move(terms.curvatures)),
                                   to_array(std::move(terms.exposures)));
           })
      .def("faded_sums", [](const Histories& self, const Histories& at,
                            double decay) { return to_array(faded_sums(self, at, decay)); })
      .def("rescaled_gaps", [](const Histories& self, const Array<double>& baselines,
                               const Array<double>& excitation, double decay) {
        return to_array(rescaled_gaps(self, {to_vector(baselines), to_vector(excitation), decay}));
      });
}

}  // namespace hawkesfield
