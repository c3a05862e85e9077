#include "bindings/common.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The private C++ engine of hawkesfield.";
  module.attr("VERSION") = HAWKESFIELD_VERSION;
  hawkesfield::bind_runtime(module);
  hawkesfield::bind_random(module);
  hawkesfield::bind_shocks(module);
  hawkesfield::bind_reserves(module);
  hawkesfield::bind_limit(module);
  hawkesfield::bind_tails(module);
  hawkesfield::bind_market(module);
  hawkesfield::bind_reliability(module);
  hawkesfield::bind_calibration(module);
  hawkesfield::bind_capital(module);
  hawkesfield::bind_network(module);
}
