// Linear Hawkes processes, Poisson among them, by Ogata's thinning.
//
// The excited intensity is kept by cause, not by bank: as one total for each exponential channel.
// An accepted time picks a channel, then the earlier event that caused it, then the bank that this
// event reaches. So no step visits all banks.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "random/alias.hpp"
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
                std::vector<Term> terms);

  [[nodiscard]] std::size_t banks() const override { return banks_; }
  [[nodiscard]] const std::vector<Period>& periods() const { return periods_; }
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  std::unique_ptr<ShockSampler> sampler(const ShockWindow& window,
                                        CancellationToken& cancellation) const override;

 private:
  std::size_t banks_;
  std::vector<Period> periods_;
  std::vector<Term> terms_;
};

}  // namespace hawkesfield
