// Compiled once for each instruction set, with HAWKESFIELD_ISA naming its namespace.
#include "runtime/kernels.hpp"

#include "network/network_kernel.hpp"
#include "random/normals_kernel.hpp"
#include "reserves/step_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

const Kernels kernels = {HAWKESFIELD_ISA_NAME, fill_normals, fill_uniforms, advance<>,
                         close_step,           add_row,      fold_row,      scale_normals,
                         lend_mean_field};

}  // namespace hawkesfield::HAWKESFIELD_ISA
