// Shared by the binding files, which are the only ones that include pybind11.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <exception>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

namespace hawkesfield {

namespace py = pybind11;
using namespace pybind11::literals;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::vector<T> to_vector(const Array<T>& array) {
  return std::vector<T>(array.data(), array.data() + array.size());
}

// From one value for each bank, or one for all.
inline std::vector<double> by_bank(const Array<double>& values, std::size_t banks) {
  return values.ndim() == 0 ? std::vector<double>(banks, *values.data()) : to_vector(values);
}

// Without a copy: the array owns the vector.
template <typename T>
py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(),
                          [](void* vector) { delete static_cast<std::vector<T>*>(vector); });
  const std::vector<T>* vector = owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(vector->size()), vector->data(), owner);
}

// Releases the GIL for its lifetime.
class WithoutGil {
 public:
  WithoutGil() { state = PyEval_SaveThread(); }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { take_back(); }

  // An interpreter that is exiting ends a daemon thread here by unwinding its stack, which would
  // abort the process at the first destructor. So the thread sleeps instead, as from Python 3.14.
  [[gnu::noinline]] static void take_back() {
    struct Sleeper {
      bool is_ending = true;
      ~Sleeper() {
        if (!is_ending) return;
        for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
      }
    } sleeper;
    PyEval_RestoreThread(state);
    sleeper.is_ending = false;
  }

 private:
  static inline thread_local PyThreadState* state = nullptr;
};

// Raises Ctrl-C as an exception. For a thread that is WithoutGil.
inline void check_signals() {
  WithoutGil::take_back();
  std::exception_ptr raised;
  if (PyErr_CheckSignals() != 0) raised = std::make_exception_ptr(py::error_already_set());
  PyEval_SaveThread();
  if (raised) std::rethrow_exception(raised);
}

void bind_runtime(py::module_& module);
void bind_random(py::module_& module);
void bind_shocks(py::module_& module);
void bind_reserves(py::module_& module);
void bind_capital(py::module_& module);
void bind_limit(py::module_& module);
void bind_network(py::module_& module);
void bind_calibration(py::module_& module);
void bind_reliability(py::module_& module);
void bind_market(py::module_& module);
void bind_tails(py::module_& module);

}  // namespace hawkesfield
