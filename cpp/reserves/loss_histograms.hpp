// The law of each measure in money, and each bank's part in it, in memory that does not grow with
// the paths. loss_distribution.py reads these tallies.
//
// A path's loss, as a share of all banks' assets, falls in an octave from 2^e to 2^(e + 1), with a
// sign. An octave gets its two arrays when the first path falls in it:
//
//   losses.<measure>.<sign><e>    for each of its fine bins: the paths, and the sums of u and u^2,
//                                 where u from 0 to 1 is the loss's place in that bin
//   parts.<measure>.<sign><e>     for each of its coarse bins, and then by bank: the sums of x, x^2
//                                 and x u, where x is the bank's part as a share of its own assets
//
// Sums are in fixed point, so they merge exactly.
#pragma once

#include "reserves/observers.hpp"
#include "reserves/path_losses.hpp"

namespace hawkesfield {

// For each octave. Many banks have smooth parts, and need few.
std::size_t coarse_bins_for(std::size_t banks);

class LossHistograms : public Observer {
 public:
  LossHistograms(const ReservePlan& plan, Tally& tally);

  [[nodiscard]] bool follows(const Block& block) const override;
  void at_time(const Block& block, std::size_t time) override;
  void at_end(const Block& block) override;

 private:
  struct Octave {
    std::int64_t* losses = nullptr;
    std::int64_t* parts = nullptr;
  };

  Octave& octave(Measure measure, bool is_negative, int exponent);
  void add(Measure measure, std::size_t slot);

  Tally& tally_;
  PathLosses losses_;
  std::size_t banks_;
  std::size_t coarse_bins_;
  double inverse_assets_;
  std::int64_t* beyond_debts_;
  // By measure, sign and exponent.
  std::vector<Octave> octaves_;
  // By slot, the equity that all banks have lost at some of the times.
  std::array<std::vector<double>, lanes> histories_;
};

}  // namespace hawkesfield
