// Which banks ever stray further than a given distance from the mean reserve.
#pragma once

#include <vector>

#include "reserves/observers.hpp"

namespace hawkesfield {

class Flocking : public Observer {
 public:
  Flocking(const ReservePlan& plan, Tally& tally);

  [[nodiscard]] bool follows(const Block& /*block*/) const override { return true; }
  void at_time(const Block& block, std::size_t time) override;
  void at_end(const Block& block) override;

 private:
  void enter_period(const Layout& layout);
  // Takes the step's shocks off `moved_`, which leaves the end of the bridge.
  void remove_shocks(const Block& block, std::size_t step);
  [[nodiscard]] double bridge_stays(double from, double to, double variance) const;

  const ReservePlan& plan_;
  const Layout* layout_ = nullptr;
  std::size_t banks_;
  std::size_t slots_;
  // By bank, for its distance from the mean: a step's variance, and the squared factor loading.
  std::vector<double> variances_;
  std::vector<double> squared_loadings_;
  // By cell.
  std::vector<double> offsets_;
  std::vector<double> moved_;
  std::vector<double> stays_;
  std::int64_t* by_bank_;
  std::int64_t* by_count_;
};

}  // namespace hawkesfield
