// The marked shocks of a few paths, sorted into the steps of a time grid.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "random/distribution.hpp"
#include "runtime/time_grid.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

// A shock moves its bank by the bank's size times an independent mark.
struct MarkedShocks {
  std::shared_ptr<const ShockProcess> process;
  std::vector<double> sizes;
  Distribution marks;
  std::size_t max_events = SIZE_MAX;
};

class ShockSchedule {
 public:
  struct Hit {
    // bank * slots + the slot of its path
    std::int32_t cell;
    // The share of its step that had passed.
    float elapsed;
    double amount;
  };
  struct Hits {
    const Hit* first;
    const Hit* last;
    [[nodiscard]] const Hit* begin() const { return first; }
    [[nodiscard]] const Hit* end() const { return last; }
  };

  ShockSchedule(const MarkedShocks& shocks, const TimeGrid& grid, CancellationToken& cancellation);

  // For the first `paths` paths of the block.
  void draw(const Kernels& kernels, const BlockPaths& block, std::size_t paths);

  // A shock that comes of what happened before this step. Its mark is drawn from its key.
  void add(std::size_t first_step, std::size_t slot, double time, std::int32_t bank,
           std::uint64_t key);
  // Once for each step, if shocks may have been added: after the last of them, before `in_step`.
  void merge_added(std::size_t step);

  [[nodiscard]] Hits in_step(std::size_t step) const {
    if (added_.empty() || added_hits_[step].empty()) return drawn_in_step(step);
    return {added_hits_[step].data(), added_hits_[step].data() + added_hits_[step].size()};
  }
  // By slot.
  [[nodiscard]] std::array<std::int32_t, lanes> counts() const;
  // Appends the shocks of one path, in the order of time.
  void copy_path(std::size_t slot, EventList& events, std::vector<double>& amounts) const;

 private:
  struct Shock {
    double time;
    std::int32_t cell;
    double amount;
  };

  [[nodiscard]] Hits drawn_in_step(std::size_t step) const {
    return {hits_.data() + step_starts_[step], hits_.data() + step_starts_[step + 1]};
  }
  [[nodiscard]] double keyed_mark(std::uint64_t key) const;
  void draw_marks(const BlockPaths& block, std::size_t paths);
  void sort_into_steps();
  [[nodiscard]] double amount(std::size_t event) const;

  const MarkedShocks& shocks_;
  CancellationToken& cancellation_;
  std::unique_ptr<ShockSampler> sampler_;
  TimeGrid grid_;
  std::size_t slots_ = 1;
  // Its banks are cells. The marks are by event, and empty if they are constant.
  EventList events_;
  std::vector<double> marks_;
  std::vector<Stream> mark_streams_;
  // By event, as TimeGrid::position.
  std::vector<double> positions_;
  std::vector<std::int32_t> event_steps_;
  std::vector<std::size_t> step_starts_;
  std::vector<Hit> hits_;
  // Those of `add`, and their hits by step.
  std::vector<Shock> added_;
  std::vector<std::vector<Hit>> added_hits_;
};

}  // namespace hawkesfield
