// What the vector kernel of lives works on. Plain data only: the kernel includes this file.
#pragma once

#include <cstddef>

namespace hawkesfield {

// A Weibull law for each value.
struct LifeRows {
  // Whole registers of every instruction set.
  static constexpr std::size_t multiple = 8;

  const double* shapes;
  const double* locations;
  const double* scales;
  const double* roots_of_two;
};

struct LifeKernels {
  // Replaces unit exponentials by the lives of new components. It may go on to the next multiple.
  void (*weibull_lives)(const LifeRows&, double* values, std::size_t count);
};

}  // namespace hawkesfield
