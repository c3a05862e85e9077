#include "reserves/recapitalisation.hpp"

#include "reserves/block.hpp"
#include "runtime/tally.hpp"

namespace hawkesfield {

class Recapitalisation::Fund : public TermState {
 public:
  Fund(const Recapitalisation& policy, const Block& block)
      : policy_(policy),
        slots_(block.step().slots),
        triggers_(block.step().rows * lanes, -infinity),
        watched_(triggers_.size() / 8),
        found_(triggers_.size()) {
    for (std::size_t cell = 0; cell < policy.triggers_.size() * slots_; ++cell)
      triggers_[cell] = policy.triggers_[cell / slots_];
  }

  void start(const Block& /*block*/) override {
    spent_.fill(0);
    std::fill(watched_.begin(), watched_.end(), 0xFF);
  }

  void between_steps(Block& block) override {
    const Step& step = block.step();
    Step against_triggers = step;
    against_triggers.continuous = false;
    against_triggers.banks.level = triggers_.data();
    against_triggers.banks.level_mask = SIZE_MAX;
    const std::size_t count =
        block.plan().kernels.list_defaults(against_triggers, watched_.data(), found_.data());
    needy_.clear();
    for (std::size_t at = 0; at < count; ++at) {
      const std::size_t cell = found_[at];
      const std::size_t slot = cell % slots_;
      if (slot >= block.paths() || is_spent(slot) || block.defaulted(cell / slots_, slot)) {
        watched_[cell / 8] &= ~(1U << cell % 8);
      } else {
        needy_.emplace_back(step.reserve[cell], cell);
      }
    }
    std::sort(needy_.begin(), needy_.end());
    for (const auto& [reserve, cell] : needy_) {
      if (is_spent(cell % slots_)) continue;
      step.reserve[cell] = lift(reserve, cell / slots_, spent_[cell % slots_]);
      block.note_jump(cell);
      block.move_mean(cell % slots_, step.reserve[cell] - reserve);
    }
  }

  void report(const Block& block, Tally& tally) const override {
    const SumArray costs = tally.sum_array("support_cost", 2);
    std::int64_t* exhausted = tally.count_array("support_exhausted", 1);
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      costs.add(0, spent_[slot]);
      costs.add(1, spent_[slot] * spent_[slot]);
      *exhausted += static_cast<std::int64_t>(is_spent(slot));
    }
  }

 private:
  [[nodiscard]] bool is_spent(std::size_t slot) const { return spent_[slot] >= policy_.budget_; }

  // To its target, or as far as the budget goes.
  double lift(double reserve, std::size_t bank, double& spent) const {
    const auto worth = [&](double level) {
      return policy_.is_logarithmic_ ? portable_exp(std::max(level, -700.0)) : level;
    };
    const double unit = policy_.units_[bank];
    const double cost = unit * (worth(policy_.targets_[bank]) - worth(reserve));
    if (spent + cost <= policy_.budget_) {
      spent += cost;
      return policy_.targets_[bank];
    }
    const double reached =
        worth(reserve) + (policy_.budget_ - std::exchange(spent, policy_.budget_)) / unit;
    return std::max(policy_.is_logarithmic_ ? portable_log(reached) : reached, reserve);
  }

  const Recapitalisation& policy_;
  std::size_t slots_;
  // By cell. A bit of `watched_` is clear once the cell can get no more help.
  Aligned<double> triggers_;
  std::vector<std::uint8_t> watched_;
  std::vector<std::int32_t> found_;
  std::vector<std::pair<double, std::size_t>> needy_;
  std::array<double, lanes> spent_{};
};

std::unique_ptr<TermState> Recapitalisation::state(const Block& block) const {
  return std::make_unique<Fund>(*this, block);
}

}  // namespace hawkesfield
