#include "bindings/common.hpp"
#include "limit/conditional.hpp"

namespace hawkesfield {

void bind_limit(py::module_& module) {
  using Points = std::pair<Array<double>, Array<double>>;
  using Zone = std::pair<double, std::size_t>;
  py::class_<ConditionalJob, Job>(module, "ConditionalJob")
      .def(py::init([](const Points& starts, const Points& jump, const Array<double>& kept,
                       const Array<double>& own_variances, const Array<double>& early_shares,
                       const Zone& near, const Zone& far, const Array<double>& expected_jumps,
                       const Array<double>& shifts, const Array<double>& variances) {
             return std::make_unique<ConditionalJob>(
                 ConditionalModel{{to_vector(starts.first), to_vector(starts.second)},
                                  {to_vector(jump.first), to_vector(jump.second)},
                                  {near.first, near.second, far.first, far.second},
                                  to_vector(kept),
                                  to_vector(own_variances),
                                  to_vector(early_shares),
                                  to_vector(expected_jumps),
                                  to_vector(shifts),
                                  to_vector(variances)});
           }),
           "starts"_a, "jump"_a, "kept"_a, "own_variances"_a, "early_shares"_a, "near"_a, "far"_a,
           "expected_jumps"_a, "shifts"_a, "variances"_a);
}

}  // namespace hawkesfield
