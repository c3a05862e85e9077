#include "bindings/common.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The private C++ engine of hawkesfield.";
  hawkesfield::bind_runtime(module);
  hawkesfield::bind_random(module);
  hawkesfield::bind_shocks(module);
  hawkesfield::bind_reserves(module);
}
