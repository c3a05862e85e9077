// Picks vector code that this CPU can run.
#pragma once

#include <string>
#include <vector>

#include "runtime/kernels.hpp"

namespace hawkesfield {

// The fastest first.
std::vector<const Kernels*> usable_kernels();
const Kernels& kernels_named(const std::string& name);

}  // namespace hawkesfield
