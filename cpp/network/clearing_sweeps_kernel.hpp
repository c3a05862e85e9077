// Clears a dense network by sweeps over the loans among its defaulters. Shortfalls start at zero
// and only rise, so they end at the greatest payments. Every sum runs over the defaulters in their
// order, so the width of a register changes no bit. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/clearing_rows.hpp"
#include "runtime/simd_masks.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// Sums of `count` weighted rows, `vectors` registers wide, for `take(column, sum)`.
template <std::size_t Most, typename Row, typename Take>
[[gnu::always_inline]] inline void weigh_rows(std::size_t vectors, Row row, const double* weights,
                                              std::size_t count, Take take) {
  if constexpr (Most > 1) {
    if (vectors < Most) return weigh_rows<Most - 1>(vectors, row, weights, count, take);
  }
  Doubles sums[Most] = {};
#pragma GCC unroll 2
  for (std::size_t at = 0; at < count; ++at) {
    const double* from = row(at);
#pragma GCC unroll 16
    for (std::size_t one = 0; one < Most; ++one)
      sums[one] += load<Doubles>(from + one * half) * weights[at];
  }
#pragma GCC unroll 16
  for (std::size_t one = 0; one < Most; ++one) take(one * half, sums[one]);
}

class ScenarioSweeps {
 public:
  ScenarioSweeps(const DenseSweeps& sweeps, std::int32_t* rounds) : s_(sweeps), rounds_(rounds) {}

  bool clear(const double* external) {
    start(external);
    admit(1);
    // A round needs only enough digits to tell who falls next. The last needs all.
    const double rough = 0.3 / static_cast<double>(s_.banks * s_.banks);
    bool is_exact = false;
    for (std::int32_t round = 2; count_ > 0;) {
      // Each round sweeps anew, so a long cascade is better eliminated.
      if (round > 8 && work_ > count_ * count_ * sweeps_to_eliminate()) return false;
      if (has_full_payer_ || !settle(is_exact ? exact : rough)) return false;
      spread_losses();
      if (!is_exact && is_in_doubt()) {
        is_exact = true;
        continue;
      }
      const double earlier_shock = shock_;
      const std::size_t added = admit(round);
      if (added == 0 && is_exact) break;
      round += added > 0 ? 1 : 0;
      // If defaults go with the shock before them, this one is likely to be the last.
      is_exact = 2 * static_cast<double>(added) * shock_ <= earlier_shock;
    }
    return true;
  }

  void write(double* payments, double* receipts) const {
    __builtin_memcpy(payments, s_.owed, s_.banks * sizeof(double));
    for (std::size_t at = 0; at < count_; ++at)
      payments[s_.fallen[at]] = s_.debts[at] - s_.shortfalls[at];
    for (std::size_t at = 0; at < s_.banks; at += half) {
      const Doubles left = load<Doubles>(s_.claims + at) - load<Doubles>(s_.lost + at);
      store(s_.lost + at, greater(left, Doubles{}));
    }
    __builtin_memcpy(receipts, s_.lost, s_.banks * sizeof(double));
  }

  [[nodiscard]] std::size_t work() const { return work_; }

 private:
  // The change in a sweep, as a share of a bank's debts, that is only rounding.
  static constexpr double exact = 0x1p-51;

  void start(const double* external) const {
    __builtin_memcpy(s_.external, external, s_.banks * sizeof(double));
    __builtin_memset(rounds_, 0, s_.banks * sizeof(std::int32_t));
    for (std::size_t at = 0; at < s_.stride; at += half) {
      const auto assets = load<Doubles>(s_.external + at);
      const auto claims = load<Doubles>(s_.claims + at);
      const auto owed = load<Doubles>(s_.owed + at);
      const Doubles size = greater(greater(assets, -assets), greater(claims, owed));
      store(s_.buffers + at, assets + claims - owed + size * s_.tie_share);
      store(s_.lost + at, Doubles{});
    }
  }

  // Adds the banks that have lost more than their buffers, and returns their number.
  std::size_t admit(std::int32_t round) {
    const std::size_t before = count_;
    shock_ = 0;
    for (std::size_t first = 0; first < s_.stride; first += 64) {
      std::uint64_t bits = 0;
      for (std::size_t at = first; at < first + 64 && at < s_.stride; at += half) {
        const Bits falls = is_less(load<Doubles>(s_.buffers + at), load<Doubles>(s_.lost + at));
        bits |= std::uint64_t{falls} << (at - first);
      }
      for (; bits != 0; bits &= bits - 1) append(first + __builtin_ctzll(bits), round);
    }
    if (count_ > before) copy_loans(before);
    return count_ - before;
  }

  void append(std::size_t bank, std::int32_t round) {
    const double owed = s_.owed[bank];
    rounds_[bank] = round;
    s_.buffers[bank] = __builtin_inf();
    s_.fallen[count_] = static_cast<std::int32_t>(bank);
    s_.rows[count_] = s_.shares + bank * s_.stride;
    s_.deficits[count_] =
        owed - s_.recovery_external * s_.external[bank] - s_.recovery_interbank * s_.claims[bank];
    s_.debts[count_] = owed;
    s_.inverse_debts[count_] = owed > 0 ? 1 / owed : 0;
    shock_ += s_.shortfalls[count_] = shortfall(count_);
    has_full_payer_ |= s_.shortfalls[count_] < s_.tie_share * owed;
    ++count_;
  }

  [[nodiscard]] double shortfall(std::size_t at) const {
    const double lacking = s_.deficits[at] + s_.lost[s_.fallen[at]] * s_.recovery_interbank;
    const double capped = lacking < s_.debts[at] ? lacking : s_.debts[at];
    return capped > 0 ? capped : 0;
  }

  [[nodiscard]] double* panel_column(std::size_t column) const {
    return s_.panels + column / panel_banks * panel_banks * s_.banks + column % panel_banks;
  }

  // Extends the panels, which hold the first `known` defaulters, to all.
  void copy_loans(std::size_t known) const {
    // The lanes past the last defaulter owe nothing, so they never change.
    for (std::size_t at = count_; at % half != 0; ++at) s_.debts[at] = s_.shortfalls[at] = 0;
    for (std::size_t first = 0; first < count_; first += half) {
      std::size_t columns[half];
      for (std::size_t lane = 0; lane < half; ++lane) columns[lane] = s_.fallen[first + lane];
      double* to = panel_column(first);
#pragma GCC unroll 4
      for (std::size_t at = first + half <= known ? known : 0; at < count_; ++at)
        store(to + at * panel_banks, gather(s_.rows[at], columns));
    }
  }

  // Each panel sees the new shortfalls of those before it. Returns the greatest change.
  double sweep() {
    Doubles change{};
    for (std::size_t first = 0; first < count_; first += panel_banks) {
      const double* panel = panel_column(first);
      const auto row = [&](std::size_t at) { return panel + at * panel_banks; };
      const auto update = [&](std::size_t column, Doubles lost) {
        const std::size_t at = first + column;
        const Doubles lacking = load<Doubles>(s_.deficits + at) + lost * s_.recovery_interbank;
        const Doubles next = greater(lesser(lacking, load<Doubles>(s_.debts + at)), Doubles{});
        const Doubles rise = next - load<Doubles>(s_.shortfalls + at);
        change = greater(rise * load<Doubles>(s_.inverse_debts + at), change);
        store(s_.shortfalls + at, next);
      };
      weigh_rows<panel_banks / half>((count_ - first + half - 1) / half, row, s_.shortfalls, count_,
                                     update);
    }
    work_ += count_ * count_;
    double greatest = change[0];
    for (std::size_t lane = 1; lane < half; ++lane)
      greatest = change[lane] > greatest ? change[lane] : greatest;
    return greatest;
  }

  // What elimination costs, as measured.
  [[nodiscard]] std::size_t sweeps_to_eliminate() const { return 12 + 6 * s_.banks / 10; }

  // Whether sweeps beat elimination, if the change keeps falling at its `rate` for each two.
  [[nodiscard]] bool is_worth_sweeping(double change, double rate) const {
    for (std::size_t pairs = sweeps_to_eliminate() / 2; pairs > 0; pairs /= 2, rate *= rate) {
      if (pairs % 2 == 1) change *= rate;
      if (change <= exact) return true;
    }
    return false;
  }

  bool settle(double tolerance) {
    double earlier = 0;
    for (std::size_t done = 0;; ++done) {
      const double change = sweep();
      if (change <= tolerance) return true;
      if (done % 2 == 1) continue;
      if (done > 0 && !is_worth_sweeping(change, change / earlier)) return false;
      earlier = change;
    }
  }

  void spread_losses() {
    constexpr std::size_t most = 13;
    for (std::size_t first = 0; first < s_.banks; first += most * half) {
      weigh_rows<most>(
          (s_.banks - first + half - 1) / half, [&](std::size_t at) { return s_.rows[at] + first; },
          s_.shortfalls, count_,
          [&](std::size_t column, Doubles sum) { store(s_.lost + first + column, sum); });
    }
    work_ += count_ * s_.banks;
  }

  // Whether more sweeps could bring down another bank. What the defaulters have yet to pass on
  // leaves their group only once, so no other bank can lose more than its sum.
  [[nodiscard]] bool is_in_doubt() const {
    double pending = 0;
    for (std::size_t at = 0; at < count_; ++at) pending += shortfall(at) - s_.shortfalls[at];
    Bits doubts = 0;
    for (std::size_t at = 0; at < s_.stride; at += half) {
      const auto buffers = load<Doubles>(s_.buffers + at);
      const auto lost = load<Doubles>(s_.lost + at);
      // Padding, like any bank without claims, can lose nothing.
      const Doubles most = lesser(lost + pending, load<Doubles>(s_.claims + at));
      doubts |= is_less(buffers, most) & ~is_less(buffers, lost);
    }
    return doubts != 0;
  }

  const DenseSweeps s_;
  std::int32_t* rounds_;
  std::size_t count_ = 0;
  // What the latest round's defaulters failed to pay as they fell.
  double shock_ = 0;
  // A recovery below 1 shrinks negative assets too, which can leave a defaulter enough to pay in
  // full. The general way gives such a bank a round of its own when it stops doing so.
  bool has_full_payer_ = false;
  std::size_t work_ = 0;
};

// Flattened, so that the compiler sees that no store changes a pointer.
[[gnu::flatten]] inline bool sweep_to_clear(const DenseSweeps& sweeps, const double* external,
                                            double* payments, double* receipts,
                                            std::int32_t* rounds, std::size_t& work) {
  ScenarioSweeps scenario(sweeps, rounds);
  const bool is_cleared = scenario.clear(external);
  if (is_cleared) scenario.write(payments, receipts);
  work = scenario.work();
  return is_cleared;
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
