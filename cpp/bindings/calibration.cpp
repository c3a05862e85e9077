#include "bindings/common.hpp"
#include "calibration/likelihood.hpp"

namespace hawkesfield {

void bind_calibration(py::module_& module) {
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
               const py::gil_scoped_release release;
               Pulse pulse(nullptr, check_signals);
               terms = likelihood_terms(self, parameters, with_curvatures, pulse);
             }
             return py::make_tuple(terms.logs, to_array(std::move(terms.scores)),
                                   to_array(std::move(terms.curvatures)),
                                   to_array(std::move(terms.exposures)));
           })
      .def("rescaled_gaps", [](const Histories& self, const Array<double>& baselines,
                               const Array<double>& excitation, double decay) {
        return to_array(rescaled_gaps(self, {to_vector(baselines), to_vector(excitation), decay}));
      });
}

}  // namespace hawkesfield
