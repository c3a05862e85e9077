// Sorts rows of one register each, slot by slot. Only runtime/kernels.cpp includes this file.
//
// The method is Batcher's merge exchange (Knuth, 5.2.2 M), whose comparisons do not depend on the
// data. It has a round for each p = ..., 4, 2, 1. Call a row even if its position lacks the bit p,
// and the row p after it odd. The round first orders each even row and its odd row. Then, in a
// layer for each q = ..., 4p, 2p, it orders that odd row and the row q after the even one.
//
// Storing a row costs as much as ordering two, so each pass makes several layers in registers. It
// works on chains: the even rows that stand a stride apart, with their odd rows.
#pragma once

#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

constexpr std::size_t most_held_rows = 16;
constexpr std::size_t most_layers = 4;
// The rows that the fastest cache holds.
constexpr std::size_t run_rows = 32768 / sizeof(Doubles);

// A row holds Doubles or Ints.
template <typename Row>
Row load_row(const double* keys, std::size_t row) {
  return load<Row>(keys + row * half);
}
template <typename Row>
void store_row(double* keys, std::size_t row, Row values) {
  store(keys + row * half, values);
}

// Hides how a pointer came about. The compiler would otherwise work out each row's address afresh,
// which costs as much as the comparisons.
inline double* opaque(double* pointer) {
  asm("" : "+r"(pointer));  // NOLINT(portability-no-assembler)
  return pointer;
}

static_assert(run_rows <= most_held_rows << 2 * most_layers, "a round has two long passes at most");

inline void order(Doubles& low, Doubles& high) {
  const Doubles least = lesser(low, high);
  high = greater(low, high);
  low = least;
}

inline void order(Ints& low, Ints& high) {
  const Ints least = low < high ? low : high;
  high = low < high ? high : low;
  low = least;
}

constexpr std::size_t next_even(std::size_t row, std::size_t p) { return (row + p + 1) & ~p; }

// The comparisons among a few rows, in the rounds from `first_round` down.
struct Comparisons {
  constexpr Comparisons(std::size_t rows, std::size_t first_round) {
    for (std::size_t p = first_round; p > 0; p /= 2) {
      add_layer(rows, p, 0, p);
      for (std::size_t q = most_held_rows / 2; q > p; q /= 2) add_layer(rows, p, p, q);
    }
  }

  constexpr void add_layer(std::size_t rows, std::size_t p, std::size_t to_low,
                           std::size_t to_high) {
    for (std::size_t even = 0; even + to_high < rows; even = next_even(even, p)) {
      low[count] = even + to_low;
      high[count++] = even + to_high;
    }
  }

  std::size_t low[4 * most_held_rows]{};
  std::size_t high[4 * most_held_rows]{};
  std::size_t count = 0;
};

// Takes the chains from `first` on while they have `Rows` rows. Returns the first that has fewer.
template <typename Row, std::size_t Rows, std::size_t FirstRound>
std::size_t order_held(double* keys, std::size_t rows, std::size_t p, std::size_t stride,
                       std::size_t first) {
  static constexpr Comparisons plan(Rows, FirstRound);
  const std::size_t last = (Rows - 1) / 2 * stride + (Rows - 1) % 2 * p;
  for (; first < stride && first + last < rows; first = next_even(first, p)) {
    double* const starts[] = {opaque(keys + first * half), opaque(keys + (first + p) * half)};
    Row held[Rows];
#pragma GCC unroll 16
    for (std::size_t link = 0; link < Rows; ++link)
      held[link] = load_row<Row>(starts[link % 2], link / 2 * stride);
#pragma GCC unroll 64
    for (std::size_t at = 0; at < plan.count; ++at) order(held[plan.low[at]], held[plan.high[at]]);
#pragma GCC unroll 16
    for (std::size_t link = 0; link < Rows; ++link)
      store_row(starts[link % 2], link / 2 * stride, held[link]);
  }
  return first;
}

// For chains of at most `longest` rows, which the registers hold whole.
template <typename Row, std::size_t FirstRound, std::size_t... Index>
void order_short_chains(double* keys, std::size_t rows, std::size_t p, std::size_t stride,
                        std::size_t longest, std::index_sequence<Index...> /*unused*/) {
  static constexpr decltype(&order_held<Row, 2, 1>) by_length[] = {
      order_held<Row, Index + 2, FirstRound>...};
  for (std::size_t first = 0; first < stride && longest > 1; --longest)
    first = by_length[longest - 2](keys, rows, p, stride, first);
}

// The layers q = ..., 2 stride, stride. A window of even rows slides along each chain, which
// must be long enough to fill it.
template <typename Row, std::size_t Layers>
void order_long_chains(double* keys, std::size_t rows, std::size_t p, std::size_t stride) {
  constexpr std::size_t reach = std::size_t{1} << (Layers - 1);
  const double* end = keys + (rows - reach * stride) * half;
  for (std::size_t first = 0; first < stride; first = next_even(first, p)) {
    double* even = opaque(keys + first * half);
    Row ahead[reach + 1]{};
    // The window is shorter at the end of the chain.
    const auto slide = [&](std::size_t window) {
      Row odd = load_row<Row>(even, p);
#pragma GCC unroll 4
      for (std::size_t layer = 0; layer < Layers; ++layer) {
        if (reach >> layer <= window) order(odd, ahead[reach >> layer]);
      }
      store_row(even, p, odd);
      even = opaque(even + stride * half);
      store_row(even, 0, ahead[1]);
#pragma GCC unroll 8
      for (std::size_t step = 1; step < reach; ++step) ahead[step] = ahead[step + 1];
    };
#pragma GCC unroll 8
    for (std::size_t step = 1; step < reach; ++step)
      ahead[step] = load_row<Row>(even, step * stride);
    while (even < end) {
      ahead[reach] = load_row<Row>(even, reach * stride);
      slide(reach);
    }
#pragma GCC unroll 8
    for (std::size_t step = 1; step < reach; ++step) slide(reach - step);
  }
}

template <typename Row>
void sort_run(double* keys, std::size_t rows) {
  constexpr auto lengths = std::make_index_sequence<most_held_rows - 1>();
  constexpr decltype(&order_long_chains<Row, 1>) by_layers[most_layers] = {
      order_long_chains<Row, 1>, order_long_chains<Row, 2>, order_long_chains<Row, 3>,
      order_long_chains<Row, 4>};
  std::size_t top = 1;
  std::size_t longest = rows;
  for (; longest > most_held_rows; top *= 2) longest -= longest / 2;
  // All rounds down to `top` in one pass.
  order_short_chains<Row, most_held_rows / 2>(keys, rows, top, 2 * top, longest, lengths);
  for (std::size_t p = top / 2, layers = 1; p > 0; p /= 2, ++layers) {
    // The round down to the layer q = 2 top, and then its other layers in passes of like size.
    order_short_chains<Row, 1>(keys, rows, p, 2 * top, longest + longest % 2, lengths);
    for (std::size_t left = layers; left > 0;) {
      const std::size_t now = left <= most_layers ? left : left / 2;
      left -= now;
      by_layers[now - 1](keys, rows, p, 2 * p << left);
    }
  }
}

template <typename Row>
void order_rows(double* keys, std::size_t low, std::size_t high) {
  Row a = load_row<Row>(keys, low);
  Row b = load_row<Row>(keys, high);
  order(a, b);
  store_row(keys, low, a);
  store_row(keys, high, b);
}

// The bitonic merge of the first `span` rows with the rest. It makes more comparisons than a round
// above, but it reads memory in order, and finishes one run before it starts the next.
template <typename Row>
void merge_runs(double* keys, std::size_t rows, std::size_t span) {
  for (std::size_t high = span; high < rows; ++high)
    order_rows<Row>(keys, 2 * span - 1 - high, high);
  for (std::size_t run = 0; run < rows; run += run_rows) {
    for (std::size_t gap = span / 2; gap > 0; gap /= 2) {
      if ((run & (2 * gap - 1)) != 0) continue;
      const std::size_t end = run + (gap < run_rows ? run_rows : 2 * gap);
      const std::size_t stop = end < rows ? end : rows;
      for (std::size_t high = run + gap; high < stop; high = (high + 1) | gap)
        order_rows<Row>(keys, high - gap, high);
    }
  }
}

// No key may be NaN.
template <typename Row>
void sort_rows(double* keys, std::size_t rows) {
  const auto up_to = [rows](std::size_t first, std::size_t most) {
    return rows - first < most ? rows - first : most;
  };
  for (std::size_t first = 0; first < rows; first += run_rows)
    sort_run<Row>(keys + first * half, up_to(first, run_rows));
  for (std::size_t span = run_rows; span < rows; span *= 2) {
    for (std::size_t first = 0; first + span < rows; first += 2 * span)
      merge_runs<Row>(keys + first * half, up_to(first, 2 * span), span);
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
