#include "reserves/default_excitation.hpp"

#include <stdexcept>

#include "reserves/block.hpp"
#include "shocks/clusters.hpp"

namespace hawkesfield {

class DefaultExcitation::Paths : public SpilloverState {
 public:
  Paths(const DefaultExcitation& law, std::size_t slots) : law_(law), paths_(slots) {}

  void start(const Block& block) override {
    const ReservePlan& plan = block.plan();
    const MarkedShocks& shocks = plan.model.shocks;
    if (!shocks.process) throw std::invalid_argument("default excitation needs a shock process");
    for (Path& path : paths_) {
      path.has_started = false;
      if (path.clusters) continue;
      path.clusters = std::make_unique<Clusters>(
          *shocks.process, ShockWindow{plan.grid.horizon(), shocks.max_events},
          block.cancellation());
    }
    drawn_ahead_ = block.shocks().counts();
  }

  void pass_on(Block& /*block*/, const std::vector<Round*>& rounds) override {
    for (const Round* round : rounds) {
      std::vector<std::int32_t>& defaults = paths_[round->slot].defaults;
      defaults.insert(defaults.end(), round->defaults.begin(), round->defaults.end());
    }
  }

  // Only now is it known who survives this instant.
  void after_rounds(Block& block) override {
    const std::size_t step = block.steps_taken();
    const bool is_over = step == block.plan().grid.steps();
    for (std::size_t slot = 0; slot < paths_.size(); ++slot) {
      if (!is_over && !paths_[slot].defaults.empty()) add_clusters(block, slot);
      paths_[slot].defaults.clear();
    }
    if (!is_over) block.shocks().merge_added(step);
  }

 private:
  struct Path {
    std::unique_ptr<Clusters> clusters;
    std::vector<std::int32_t> defaults;
    // The frailty is drawn again at the first default, since many paths have none.
    bool has_started = false;
    std::uint64_t key = 0;
  };

  void add_clusters(Block& block, std::size_t slot) {
    Path& path = paths_[slot];
    Clusters& clusters = *path.clusters;
    if (!std::exchange(path.has_started, true)) {
      const PathId id{block.plan().settings.seed, block.first_path() + slot};
      clusters.start(id, drawn_ahead_[slot]);
      path.key = id.key(Purpose::default_shocks);
    }
    const double now = block.plan().grid.time(block.steps_taken());
    const Clusters::Instant from{now, clusters.frailty().period_at(now)};
    const std::size_t banks = law_.shares_.size();
    for (const std::int32_t source : path.defaults) {
      for (std::size_t part = 0; part < law_.jumps_.size(); ++part) {
        const auto [jump, decay] = law_.jumps_[part];
        Stream stream = keyed_stream(path.key, (part << 32) + source);
        // Drawn for all banks and thinned to the survivors, so no step visits each of them.
        const auto add_shock = [&](Clusters::Instant at) {
          const std::size_t bank = stream.below(banks);
          const std::uint64_t key = stream.bits() | 1;
          if (block.cascade().is_alive(bank * paths_.size() + slot)) {
            clusters.add(at, static_cast<std::int32_t>(bank), key);
          } else {
            clusters.take_room(at.time);
          }
        };
        const double level = jump * law_.shares_[source] * static_cast<double>(banks);
        clusters.for_each_arrival(level, decay, from, stream, add_shock);
      }
    }
    clusters.add_descendants();
    for (const Clusters::Shock& shock : clusters.shocks())
      block.shocks().add(block.steps_taken(), slot, shock.time, shock.bank, shock.key);
    clusters.forget_shocks();
  }

  const DefaultExcitation& law_;
  std::vector<Path> paths_;
  std::array<std::int32_t, lanes> drawn_ahead_{};
};

std::unique_ptr<SpilloverState> DefaultExcitation::state(std::size_t slots) const {
  return std::make_unique<Paths>(*this, slots);
}

}  // namespace hawkesfield
