// Lending along a graph, in vectors. Only runtime/kernels.cpp includes this file.
#pragma once

#include "random/lanes.hpp"
#include "reserves/graph_rows.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// Calls use(cell, sum over the links of the cell's bank of weight * value) for each register.
template <typename Use>
[[gnu::always_inline]] inline void sum_links(const GraphRows& graph, const float* values, Use use) {
  constexpr std::size_t parts = lanes / width;
  for (std::size_t bank = 0; bank < graph.banks; ++bank) {
    Floats sums[link_group][parts] = {};
    const Link* last = graph.links + graph.starts[bank + 1];
    for (const Link* link = graph.links + graph.starts[bank]; link != last; link += link_group) {
#pragma GCC unroll 4
      for (std::size_t at = 0; at < link_group; ++at) {
#pragma GCC unroll 4
        for (std::size_t part = 0; part < parts; ++part)
          sums[at][part] += link[at].weight * load<Floats>(values + link[at].cell + part * width);
      }
    }
#pragma GCC unroll 4
    for (std::size_t part = 0; part < parts; ++part) {
      use(bank * lanes + part * width,
          (sums[0][part] + sums[1][part]) + (sums[2][part] + sums[3][part]));
    }
  }
}

inline void total_member_weights(const GraphRows& shared) {
  const GraphRows graph = shared;
  sum_links(graph, graph.members,
            [&](std::size_t cell, Floats total) { store(graph.totals + cell, total); });
}

// Calls use(cell, a_i dt (sum_j w_ij X_j - X_i)), with the weights scaled among the members.
template <typename Use>
[[gnu::always_inline]] inline void for_each_flow(const GraphRows& graph, Use use) {
  const auto offset_at = [&](std::size_t cell) __attribute__((always_inline)) {
    return narrow(load_wide(graph.reserve + cell) - load_wide(graph.mean + cell % lanes));
  };
  const bool all_stay = graph.members == nullptr;
  for (std::size_t cell = 0; cell < graph.banks * lanes; cell += width) {
    const Floats offset = offset_at(cell);
    store(graph.offsets + cell, all_stay ? offset : offset * load<Floats>(graph.members + cell));
  }
  sum_links(graph, graph.offsets, [&](std::size_t cell, Floats sum) __attribute__((always_inline)) {
    const float strength = graph.strengths[cell / lanes];
    if (all_stay) return use(cell, strength * (sum - load<Floats>(graph.offsets + cell)));
    const auto total = load<Floats>(graph.totals + cell);
    use(cell, strength * ((sum - total * offset_at(cell)) / greater(total, Floats{} + 1e-37F)));
  });
}

inline void add_graph_shifts(const GraphRows& shared, const double* so_far, double* shifts) {
  const GraphRows graph = shared;
  for_each_flow(graph, [&](std::size_t cell, Floats flow) __attribute__((always_inline)) {
    if (graph.flows != nullptr) store(graph.flows + cell, flow);
    store_wide(shifts + cell,
               so_far == nullptr ? widen(flow) : load_wide(so_far + cell) + widen(flow));
  });
}

// Heun's method: the step's flow is the mean of those at its start and at its predicted end.
inline void correct_graph_flows(const GraphRows& shared) {
  const GraphRows graph = shared;
  for_each_flow(graph, [&](std::size_t cell, Floats flow) __attribute__((always_inline)) {
    const Wide change = widen((flow - load<Floats>(graph.flows + cell)) * 0.5F);
    store_wide(graph.reserve + cell, load_wide(graph.reserve + cell) + change);
    store_wide(graph.sum + cell % lanes, load_wide(graph.sum + cell % lanes) + change);
  });
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
