// Compiled once for each instruction set, with HAWKESFIELD_ISA naming its namespace.
#include "runtime/kernels.hpp"

#include "network/cash_kernel.hpp"
#include "network/clearing_kernel.hpp"
#include "random/normals_kernel.hpp"
#include "random/philox_kernel.hpp"
#include "reliability/life_kernel.hpp"
#include "reserves/cascade_kernel.hpp"
#include "reserves/graph_kernel.hpp"
#include "reserves/settle_kernel.hpp"
#include "shocks/thinning_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

const Kernels kernels = {clearing_kernels,
                         cash_kernels,
                         life_kernels,
                         HAWKESFIELD_ISA_NAME,
                         philox_lanes,
                         fill_normals,
                         fill_normals_fetching,
                         fill_uniforms,
                         thin_lanes,
                         advance_for<>,
                         close_step,
                         close_exponential_step,
                         settle_for,
                         conditional_crossing_chances,
                         clear_defaulted,
                         list_defaults,
                         weigh_reserves,
                         take_losses,
                         total_member_weights,
                         add_graph_shifts,
                         correct_graph_flows};

}  // namespace hawkesfield::HAWKESFIELD_ISA
