// Linear Hawkes processes, Poisson among them, by Ogata's thinning.
//
// The excited intensity is kept by cause, not by bank: as one total for each exponential channel.
// An accepted time picks a channel, then the earlier event that caused it, then the bank that this
// event reaches. So no step visits all banks. Initial excitation and a frailty take the
// sampler of clusters.hpp.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "random/alias.hpp"
#include "random/distribution.hpp"
#include "shocks/filter.hpp"
#include "shocks/frailty.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

// A sparse matrix by column, ready to draw a row of a given column in proportion to its entries.
class Hop {
 public:
  Hop(std::vector<std::int64_t> starts, std::vector<std::int32_t> targets,
      const std::vector<double>& weights);

  AliasRows entries;
  std::vector<std::int32_t> targets;
};

struct Exponential {
  double weight = 0;
  double decay = 0;
};

// (1 + age / scale)^-exponent
struct PowerLaw {
  double scale = 1;
  double exponent = 1;
};

// One summand of the kernel: whom an event reaches, times how its effect fades.
struct Term {
  // The weights of `fading` are the whole jump in intensity, shared equally by all banks.
  bool reaches_everyone = false;
  // Otherwise: none for the bank itself, one for a matrix, two for a product of thin matrices. The
  // first hop's column totals scale `fading`.
  std::vector<Hop> hops;
  // The fading itself, or an upper bound on it where one of the next two gives the true one.
  std::vector<Exponential> fading;
  std::optional<PowerLaw> power_law;
  std::vector<double> entry_decays;

  [[nodiscard]] bool is_thinned() const { return power_law || !entry_decays.empty(); }

  // The bank that an event of `bank` reaches after this age, or a negative number for none.
  std::int32_t draw_target(std::int32_t bank, double age, Stream& stream) const {
    std::size_t entry = 0;
    for (const Hop& hop : hops) {
      // Rounding can pick a cause without any effect, about once in 2^53 draws.
      if (hop.entries.total(bank) <= 0) return rejected;
      entry = hop.entries.draw(bank, stream);
      bank = hop.targets[entry];
    }
    return !is_thinned() || is_within_true_kernel(entry, age, stream) ? bank : discarded;
  }

  // Thins from the bounding exponentials down to the kernel that they bound.
  bool is_within_true_kernel(std::size_t entry, double age, Stream& stream) const;
};

// The shocks that any shock sets off.
struct Offspring {
  std::vector<Term> terms;
  Frailty frailty{};  // NOLINT(readability-redundant-member-init): GCC wants it
  // A factor on the terms, drawn for each shock.
  Distribution strength{};  // NOLINT(readability-redundant-member-init)
};

// Each bank's intensity above its baseline at time 0.
struct InitialExcitation {
  // Empty, or one for each bank.
  std::vector<double> means;
  std::vector<double> variances;
  // It starts at 1 and has no hops. `decays`, unless empty, replaces its one decay by bank.
  Term shape;
  std::vector<double> decays;

  // From the gamma law. The key is the path's.
  [[nodiscard]] double draw(std::uint64_t key, std::size_t bank) const;
};

// The baseline from the previous period's end to `end`.
struct BaselinePeriod {
  double end = infinity;
  // One for all banks, or one for each.
  std::vector<double> rates;
};

class HawkesProcess : public ShockProcess {
 public:
  struct Period {
    double end;
    double total;
    std::optional<AliasRows> banks;
    std::vector<double> rates;
  };

  HawkesProcess(std::size_t banks, const std::vector<BaselinePeriod>& baseline,
                std::vector<Term> terms, InitialExcitation initial = {}, Frailty frailty = {});

  [[nodiscard]] std::size_t banks() const override { return banks_; }
  [[nodiscard]] const std::vector<Period>& periods() const { return periods_; }
  [[nodiscard]] const std::vector<Term>& terms() const { return offspring_.terms; }
  [[nodiscard]] const Offspring& offspring() const override { return offspring_; }
  [[nodiscard]] const InitialExcitation& initial() const { return initial_; }
  std::unique_ptr<ShockSampler> sampler(const ShockWindow& window,
                                        CancellationToken& cancellation) const override;

 private:
  std::size_t banks_;
  std::vector<Period> periods_;
  Offspring offspring_;
  InitialExcitation initial_;
};

}  // namespace hawkesfield
