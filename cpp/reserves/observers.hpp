// What a run tallies about its blocks. An observer that was not asked for is not there, and costs
// nothing.
#pragma once

#include <memory>
#include <vector>

#include "reserves/block.hpp"
#include "runtime/tally.hpp"

namespace hawkesfield {

class Observer {
 public:
  virtual ~Observer() = default;
  // Whether `at_time` is needed for this block.
  [[nodiscard]] virtual bool follows(const Block& /*block*/) const { return false; }
  // At each grid time, 0 included.
  virtual void at_time(const Block& /*block*/, std::size_t /*time*/) {}
  virtual void at_end(const Block& block) = 0;
};

std::vector<std::unique_ptr<Observer>> observers_for(const ReservePlan& plan, Tally& tally);

}  // namespace hawkesfield
