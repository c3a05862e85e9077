// The damage and the DebtRank of each failure, where bank i owes every other bank j the product
// borrowing[i] * lending[j]. Each failure costs a few passes over the banks, and none over loans.
#pragma once

#include "network/damage.hpp"

namespace hawkesfield {

// Each vector has one value for each bank. `equity` and `values` are as for DebtRank.
struct ProductModel {
  std::vector<double> borrowing;
  std::vector<double> lending;
  std::vector<LossResponse> standings;
  std::vector<double> equity;
  std::vector<double> values;
};

// Its paths are the failures. Records "damage" as DamageJob does, and "debt_rank".
class ProductRankingJob : public Job {
 public:
  ProductRankingJob(ProductModel model, std::vector<Failure> failures);

  [[nodiscard]] std::uint64_t batch_paths() const override { return 16; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  // The stress is the sum over all banks of `borrowing` times the share of its debts that the bank
  // cuts. A bank loses `lending` times the stress, less its own part of it. So that part is a
  // function of the stress alone: zero up to `start`, then a jump, a slope, and `most` at last.
  struct Response {
    [[nodiscard]] double at(double stress) const {
      return stress > start ? std::min(jump + slope * (stress - start), most) : 0;
    }
    double start;
    double jump;
    double slope;
    double most;
  };
  // Where the sum of the responses jumps, or changes its slope.
  struct Breakpoint {
    double stress;
    double jump;
    double slope;
    std::size_t bank;
  };
  // For DebtRank: the sums of `borrowing` times distress before a place, and of distress from it.
  struct Sums {
    double before;
    double after;
  };

  void add_response(std::size_t bank);
  [[nodiscard]] double least_stress(Failure failure) const;
  void add_damage(Failure failure, std::vector<double>& records) const;
  double debt_rank(std::size_t failed, std::vector<Sums>& sums) const;

  ProductModel model_;
  std::vector<Failure> failures_;
  std::vector<Response> responses_;
  std::vector<Breakpoint> bends_;
  // The banks by rising `borrowing`.
  std::vector<std::size_t> order_;
  // By bank: `lending` over equity, and the place in the order from which a loan exceeds equity.
  std::vector<double> exposures_;
  std::vector<std::size_t> fatal_from_;
};

}  // namespace hawkesfield
