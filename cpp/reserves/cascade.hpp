// Between steps, the banks that have newly defaulted pass on their losses, round after round. The
// work is in proportion to their links, and to the number of banks for a shared loss.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "reserves/pool.hpp"
#include "reserves/watch.hpp"
#include "runtime/pulse.hpp"

namespace hawkesfield {

class Cascade {
 public:
  Cascade(const BankModel& model, const EulerSettings& settings, const Layout& layout,
          const Kernels& kernels, Pulse& pulse);

  // Null unless banks leave.
  [[nodiscard]] Pool* pool() { return pool_ ? &*pool_ : nullptr; }
  // The banks that a spillover itself took to their level.
  [[nodiscard]] std::size_t victims(std::size_t slot) const { return victims_[slot]; }

  void start(std::size_t paths);
  // `moments` already hold the mean as the step left it, and are corrected.
  void spread(const Step& step, Watch& banks, Watch& mean, Moments& moments);

 private:
  // One path's cascade. A survivor's reserve is the stored one less `shift`, until the end.
  struct Path {
    const Step& step;
    Watch& watch;
    std::size_t slot;
    double shift = 0;
    // All survivors that are stored within this of their level are in `near_`.
    double reach = 0;
    // Of the sum of all reserves.
    double change = 0;
  };

  [[nodiscard]] bool is_alive(std::size_t cell) const {
    return ((alive_[cell / 8] >> cell % 8) & 1) != 0;
  }
  void strike_off(std::size_t cell);
  void fell(Path& path, std::size_t bank);
  void run(Path& path);
  void charge(const Stakes& links, std::size_t row, double factor);
  void sell(std::size_t slot);
  void apply_amounts(Path& path);
  void apply_shared_loss(Path& path);
  static void move_mean(const Path& path, Watch& mean, Moments& moments);

  const Spillovers& spillovers_;
  const Layout& layout_;
  const Kernels& kernels_;
  Pulse& pulse_;
  std::size_t banks_;
  std::optional<Pool> pool_;
  // A bit for each cell whose default is still to be passed on.
  std::vector<std::uint8_t> alive_;
  std::vector<std::int32_t> found_;
  std::array<std::size_t, lanes> victims_{};
  // Banks: those that pass their losses on in this round, and in the next.
  std::vector<std::int32_t> fallen_;
  std::vector<std::int32_t> next_;
  // By slot and asset. `is_sold_` marks the assets of this round, which `assets_` lists.
  std::vector<double> sold_;
  std::vector<double> falls_;
  std::vector<std::uint8_t> is_sold_;
  std::vector<std::int32_t> assets_;
  // By bank, in this round. Unless `charges_all_`, `charged_` lists those with a loss.
  std::vector<double> losses_;
  std::vector<std::int32_t> charged_;
  bool charges_all_ = false;
  // The same for the survivors alone, side by side.
  std::vector<std::int32_t> losers_;
  std::vector<double> before_;
  std::vector<double> after_;
  // A heap of distances to the level, with their banks.
  std::vector<std::pair<double, std::int32_t>> near_;
};

}  // namespace hawkesfield
