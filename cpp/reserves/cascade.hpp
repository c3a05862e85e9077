// Between steps, the banks that have newly defaulted pass on their losses, round after round. The
// work is in proportion to their links, and to the number of banks for a shared loss.
#pragma once

#include <utility>

#include "reserves/barrier_monitor.hpp"
#include "reserves/lending_mean.hpp"
#include "runtime/cancellation_token.hpp"

namespace hawkesfield {

class Cascade {
 public:
  // Banks that default leave `lending_mean`, unless that is null.
  Cascade(const BankModel& model, const Layout& layout, const Kernels& kernels,
          LendingMean* lending_mean, CancellationToken& cancellation);

  // Of all the block's paths so far.
  [[nodiscard]] std::size_t defaults() const { return defaults_; }
  // Whether its default, if any, is still to be passed on.
  [[nodiscard]] bool is_alive(std::size_t cell) const {
    return ((alive_[cell / 8] >> cell % 8) & 1) != 0;
  }
  // The banks that a spillover itself took to their level.
  [[nodiscard]] std::size_t victims(std::size_t slot) const { return paths_[slot].victims; }

  void start(const Block& block);
  void spread(Block& block);

 private:
  // One path's cascade. A survivor's reserve is the stored one less `shift`, until the end.
  struct Path {
    Round round;
    std::size_t victims = 0;
    double shift = 0;
    // Of the sum of all reserves.
    double change = 0;
    // A heap of distances to the level, with their banks. It has all survivors within `reach`.
    std::vector<std::pair<double, std::int32_t>>
        near{};  // NOLINT(readability-redundant-member-init)
    double reach = 0;
  };

  void mark_defaulted(std::size_t cell);
  void force_default(Block& block, Path& path, std::size_t bank);
  void apply_amounts(Block& block, Path& path);
  void apply_shared_loss(Block& block, Path& path);
  void finish(Block& block, Path& path) const;

  const Layout& layout_;
  const Kernels& kernels_;
  std::size_t banks_;
  std::vector<std::unique_ptr<SpilloverState>> channels_;
  LendingMean* lending_mean_;
  std::size_t defaults_ = 0;
  // A bit for each cell whose default is still to be passed on.
  std::vector<std::uint8_t> alive_;
  std::vector<std::int32_t> found_;
  // By slot, and the rounds of those whose cascade goes on.
  std::vector<Path> paths_;
  std::vector<Round*> rounds_;
  // The survivors that a round has charged, side by side.
  std::vector<std::int32_t> losers_;
  std::vector<double> before_;
  std::vector<double> after_;
};

}  // namespace hawkesfield
