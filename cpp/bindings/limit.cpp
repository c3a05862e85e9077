#include "bindings/common.hpp"
#include "limit/conditional.hpp"

namespace hawkesfield {

void bind_limit(py::module_& module) {
  using Points = std::pair<Array<double>, Array<double>>;
  using Zone = std::pair<double, std::size_t>;
  py::class_<ConditionalJob, Job>(module, "ConditionalJob")
      .def(py::init([](const Points& starts, const Points& jump, double kept, double own_variance,
                       double early_share, const Zone& near, const Zone& far,
                       const Array<double>& expected_jumps, const Array<double>& shifts,
                       const Array<double>& variances) {
             return std::make_unique<ConditionalJob>(
                 ConditionalModel{{to_vector(starts.first), to_vector(starts.second)},
                                  {to_vector(jump.first), to_vector(jump.second)},
                                  kept,
                                  own_variance,
                                  early_share,
                                  {near.first, near.second, far.first, far.second},
                                  to_vector(expected_jumps),
                                  to_vector(shifts),
                                  to_vector(variances)});
           }),
           "starts"_a, "jump"_a, "kept"_a, "own_variance"_a, "early_share"_a, "near"_a, "far"_a,
           "expected_jumps"_a, "shifts"_a, "variances"_a);
}

}  // namespace hawkesfield
