#include "bindings/common.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/errors.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {
namespace {

py::dict to_dict(Tally::Integers& arrays) {
  py::dict dict;
  for (auto& [name, values] : arrays) dict[py::str(name)] = to_array(std::move(values));
  return dict;
}

py::tuple run(const Job& job, std::uint64_t first, std::uint64_t last, int threads,
              std::size_t record_bytes) {
  Tally tally;
  std::map<std::string, Column> joined;
  {
    const WithoutGil released;
    tally = run_range(job, first, last, {threads, record_bytes, check_signals});
    for (const auto& [name, pieces] : tally.records) joined[name] = tally.take_record(name);
  }
  py::dict records;
  for (auto& [name, column] : joined) {
    records[py::str(name)] =
        std::visit([](auto& values) -> py::object { return to_array(std::move(values)); }, column);
  }
  return py::make_tuple(to_dict(tally.counts), to_dict(tally.sums), records);
}

py::array_t<double> exact_values(const Array<std::int64_t>& limbs) {
  std::vector<double> values(limbs.size() / sum_limbs);
  for (std::size_t index = 0; index < values.size(); ++index) {
    values[index] = exact_value(limbs.data() + index * sum_limbs);
  }
  return to_array(std::move(values));
}

// Of each row.
py::array_t<std::int64_t> exact_sums(const Array<double>& terms) {
  const auto table = terms.unchecked<2>();
  std::vector<std::int64_t> limbs(table.shape(0) * sum_limbs);
  for (py::ssize_t row = 0; row < table.shape(0); ++row) {
    for (py::ssize_t column = 0; column < table.shape(1); ++column) {
      if (table(row, column) != 0) add_exactly(&limbs[row * sum_limbs], table(row, column));
    }
    carry(&limbs[row * sum_limbs]);
  }
  return to_array(std::move(limbs));
}

}  // namespace

void bind_runtime(py::module_& module) {
  py::register_exception<LimitError>(module, "LimitError");
  py::class_<Job>(module, "Job")
      .def_property_readonly("batch_paths", &Job::batch_paths)
      .def("run", run, "first"_a, "last"_a, "threads"_a, "record_bytes"_a);
  module.def("exact_values", exact_values, "limbs"_a);
  module.def("exact_sums", exact_sums, "terms"_a);
  module.def("has_openmp", has_openmp);
  module.def("default_threads", default_threads);
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const Kernels* kernels : usable_kernels()) names.emplace_back(kernels->name);
    return names;
  });
}

}  // namespace hawkesfield
