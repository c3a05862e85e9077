#include "bindings/common.hpp"
#include "limit/conditional.hpp"

namespace hawkesfield {

void bind_limit(py::module_& module) {
  using Points = std::pair<Array<double>, Array<double>>;
  py::class_<ConditionalJob, Job>(module, "ConditionalJob")
      .def(py::init([](const Points& starts, const Points& jump, double kept, double own_variance,
                       double spacing, std::size_t bins, const Array<double>& expected_jumps,
                       const Array<double>& shifts, const Array<double>& variances) {
             return std::make_unique<ConditionalJob>(
                 ConditionalModel{{to_vector(starts.first), to_vector(starts.second)},
                                  {to_vector(jump.first), to_vector(jump.second)},
                                  kept,
                                  own_variance,
                                  spacing,
                                  bins,
                                  to_vector(expected_jumps),
                                  to_vector(shifts),
                                  to_vector(variances)});
           }),
           "starts"_a, "jump"_a, "kept"_a, "own_variance"_a, "spacing"_a, "bins"_a,
           "expected_jumps"_a, "shifts"_a, "variances"_a);
}

}  // namespace hawkesfield
