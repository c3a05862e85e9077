// What every shock process offers to every model.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "random/block_paths.hpp"
#include "random/stream.hpp"
#include "runtime/cancellation_token.hpp"

namespace hawkesfield {

// Jumps in the intensities of banks.
struct JumpList {
  std::vector<double> times;
  std::vector<std::int32_t> banks;
  std::vector<double> sizes;

  void add(double time, std::int32_t bank, double size) {
    times.push_back(time);
    banks.push_back(bank);
    sizes.push_back(size);
  }
};

// A shock of a cluster has an odd key, from which it draws what concerns it alone. These are the
// members of its `keyed_stream`.
constexpr std::uint64_t no_key = 0;
constexpr std::uint64_t mark_use = 0, strength_use = 1, first_channel_use = 2;

// Events in the order of time. Samplers append, so one list can hold several paths.
struct EventList {
  std::vector<double> times;
  std::vector<std::int32_t> banks;
  // Empty, or one for each event.
  std::vector<std::uint64_t> keys;
  // If present, a process whose jumps are random notes them here, in any order.
  std::optional<JumpList> jumps;

  [[nodiscard]] std::size_t size() const { return times.size(); }
  void add(double time, std::int32_t bank) {
    times.push_back(time);
    banks.push_back(bank);
  }
  void clear() {
    times.clear();
    banks.clear();
    keys.clear();
  }
};

struct ShockWindow {
  double horizon = 1;
  // The most events that one path may have.
  std::size_t max_events = SIZE_MAX;
};

[[noreturn]] void throw_too_many_events(const ShockWindow& window, double time,
                                        const char* to_lower = "the excitation");

class ShockFilter;
struct Offspring;

// One thread's scratch space for a process.
class ShockSampler {
 public:
  virtual ~ShockSampler() = default;
  virtual void simulate(const PathId& path, EventList& events) = 0;
  // Fills an empty list with the first `paths` paths of a block, with the cell bank * block.count +
  // slot in place of each bank. The paths' events may be mingled, but each path's are in the order
  // of time.
  virtual void simulate_block(const Kernels& kernels, const BlockPaths& block, std::size_t paths,
                              EventList& events);
  // With an empty list.
  virtual void simulate_filtered(Stream stream, EventList& events, ShockFilter& filter) = 0;
};

class ShockProcess {
 public:
  virtual ~ShockProcess() = default;
  [[nodiscard]] virtual std::size_t banks() const = 0;
  [[nodiscard]] virtual const Offspring& offspring() const = 0;
  virtual std::unique_ptr<ShockSampler> sampler(const ShockWindow& window,
                                                CancellationToken& cancellation) const = 0;
};

}  // namespace hawkesfield
