#include "runtime/dispatch.hpp"

#include <stdexcept>

namespace hawkesfield {

std::vector<const Kernels*> usable_kernels() {
  std::vector<const Kernels*> usable;
#ifdef HAWKESFIELD_X86_KERNELS
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    usable.push_back(&avx512::kernels);
  }
  if (__builtin_cpu_supports("avx2")) usable.push_back(&avx2::kernels);
#endif
  usable.push_back(&portable::kernels);
  return usable;
}

const Kernels& kernels_named(const std::string& name) {
  for (const Kernels* kernels : usable_kernels()) {
    if (name == kernels->name) return *kernels;
  }
  throw std::invalid_argument("this CPU cannot run the instruction set " + name);
}

}  // namespace hawkesfield
