#include "bindings/common.hpp"
#include "random/distribution.hpp"
#include "random/normal_rows.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

py::array_t<double> sample(const Distribution& law, std::size_t count, std::uint64_t seed) {
  Stream stream(seed, 0, Purpose::shock_marks);
  std::vector<double> values(count);
  for (double& value : values) value = law.draw(stream);
  return to_array(std::move(values));
}

// The banks' normals of one block, exactly as the engine draws them, for statistical tests.
py::array_t<float> normal_rows(std::uint64_t seed, std::uint64_t first_path, std::size_t slots,
                               std::size_t rows, const std::string& instruction_set) {
  if (slots == 0 || lanes % slots != 0) throw py::value_error("slots must divide the lanes");
  const Kernels& kernels = kernels_named(instruction_set);
  const BlockPaths block{seed, first_path, slots};
  NormalRows normals;
  normals.restart(kernels,
                  lane_generator(kernels, block, Purpose::bank_noise, LaneUse::independent), rows);
  std::vector<float> values;
  values.reserve(rows * lanes);
  while (values.size() < rows * lanes) {
    const NormalRows::Rows taken = normals.take(rows - values.size() / lanes);
    values.insert(values.end(), taken.values, taken.values + taken.count * lanes);
  }
  return to_array(std::move(values));
}

// Draws normals and nothing else: the floor under the cost of a run.
void draw_normals(std::size_t rows, const std::string& instruction_set) {
  const WithoutGil released;
  const Kernels& kernels = kernels_named(instruction_set);
  NormalRows normals;
  normals.restart(kernels, lane_generator(kernels, {}, Purpose::bank_noise, LaneUse::independent),
                  rows);
  while (rows > 0) rows -= normals.take(rows).count;
}

}  // namespace

void bind_random(py::module_& module) {
  module.attr("STREAM_VERSION") = stream_version;
  module.def("draw_normals", draw_normals, "rows"_a, "instruction_set"_a);
  py::enum_<Family>(module, "Family")
      .value("uniform", Family::uniform)
      .value("exponential", Family::exponential)
      .value("normal", Family::normal)
      .value("lognormal", Family::lognormal)
      .value("gamma", Family::gamma)
      .value("beta", Family::beta)
      .value("weibull", Family::weibull)
      .value("pareto", Family::pareto);
  py::class_<Distribution>(module, "Distribution")
      .def(py::init<double>(), "value"_a)
      .def(py::init<Family, std::vector<double>, double, double>(), "family"_a, "shapes"_a,
           "location"_a, "scale"_a)
      .def_static(
          "cells",
          [](const Array<double>& lefts, const Array<double>& widths,
             const Array<double>& weights) {
            return Distribution(to_vector(lefts), to_vector(widths), to_vector(weights));
          },
          "lefts"_a, "widths"_a, "weights"_a)
      .def("sample", sample, "count"_a, "seed"_a);
  module.def("normal_rows", normal_rows, "seed"_a, "first_path"_a, "slots"_a, "rows"_a,
             "instruction_set"_a);
  module.def("portable_exp", py::vectorize(portable_exp), "x"_a);
  module.def("portable_log", py::vectorize(portable_log), "x"_a);
}

}  // namespace hawkesfield
