#include "bindings/common.hpp"
#include "capital/filter.hpp"

namespace hawkesfield {
namespace {

// The job reads and writes them in place, so none may be converted.
template <typename T>
using Shared = py::array_t<T, py::array::c_style>;

CapitalFilter make_filter(const Shared<std::int64_t>& starts, const Shared<std::int32_t>& periods,
                          const Shared<std::uint8_t>& observations, const Shared<double>& positions,
                          const Shared<double>& tables, const Shared<double>& table_slopes,
                          const Shared<double>& transitions, const Shared<double>& initial,
                          Shared<double>& scores, Shared<double>& states) {
  const auto size = [](const py::array& array) { return static_cast<std::size_t>(array.size()); };
  const std::size_t rows = size(periods);
  if (tables.ndim() != 4 || size(starts) == 0 || starts.at(starts.size() - 1) != periods.size() ||
      size(observations) != rows || size(positions) != rows ||
      size(table_slopes) != size(tables) * law_parameters ||
      size(transitions) != tables.shape(0) * (1 + rate_parameters) * 15 ||
      size(initial) != 2 * (1 + rate_parameters) || size(scores) != rows * score_columns ||
      (size(states) != 0 && size(states) != rows * state_columns)) {
    throw std::invalid_argument("the arrays of the filter do not fit each other");
  }
  return CapitalFilter({size(starts) - 1, static_cast<std::size_t>(tables.shape(2)),
                        static_cast<std::size_t>(tables.shape(3)), starts.data(), periods.data(),
                        reinterpret_cast<const Observation*>(observations.data()), positions.data(),
                        tables.data(), table_slopes.data(), transitions.data(), initial.data(),
                        scores.mutable_data(),
                        size(states) == 0 ? nullptr : states.mutable_data()});
}

}  // namespace

void bind_capital(py::module_& module) {
  py::class_<CapitalFilter, Job>(module, "CapitalFilter")
      .def(py::init(&make_filter), "starts"_a.noconvert(), "periods"_a.noconvert(),
           "observations"_a.noconvert(), "positions"_a.noconvert(), "tables"_a.noconvert(),
           "table_slopes"_a.noconvert(), "transitions"_a.noconvert(), "initial"_a.noconvert(),
           "scores"_a.noconvert(), "states"_a.noconvert(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>(), py::keep_alive<1, 4>(), py::keep_alive<1, 5>(),
           py::keep_alive<1, 6>(), py::keep_alive<1, 7>(), py::keep_alive<1, 8>(),
           py::keep_alive<1, 9>(), py::keep_alive<1, 10>(), py::keep_alive<1, 11>());
}

}  // namespace hawkesfield
