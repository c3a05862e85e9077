// One path of a plant, event by event.
#pragma once

#include <tuple>

#include "reliability/calendar.hpp"
#include "reliability/draws.hpp"

namespace hawkesfield {

struct Outcome {
  // Infinite if the plant never failed.
  double first_failure = infinity;
  double failures = 0;
  double downtime = 0;
  double cost = 0;
  // The culprits of the first failure, in the order in which they stopped.
  std::vector<std::int32_t> sequence;
  // When the plant stopped and started, in turn. Only the first `switch_count` are in use.
  std::vector<double> switches = std::vector<double>(2);
  std::size_t switch_count = 0;
};

class History {
 public:
  History(const Plant& plant, const PlantSettings& settings, const Kernels& kernels,
          CancellationToken& cancellation);

  const Outcome& simulate(std::uint64_t path, bool wants_sequence);
  // As it stands at the horizon.
  Structure& structure() { return structure_; }

 private:
  // Within one instant, the last of these comes first.
  enum class Next : std::uint8_t { failure, maintenance, restart };
  using Entry = Calendar::Entry;
  struct State {
    // At `since`, the time of its last start or stop. A simple component keeps neither.
    double age = 0;
    double since = 0;
    double due = 0;
    // The number of the instant of its last stop.
    std::size_t stopped_in = 0;
    Next next = Next::failure;
    // It only alternates between the lives of a new component and repairs.
    bool is_simple = false;
    // By the last bit of an event: its cost, and the `lead` of the event that follows it.
    std::array<double, 2> costs{};
    std::array<double, 2> leads{};
  };
  struct Return {
    double time;
    std::size_t component;
  };

  Entry begin(std::uint64_t path);
  void finish();
  // These give the component's next event.
  Entry plan(std::size_t component, double time, Next next);
  Entry start(std::size_t component, double now);
  Entry stop(std::size_t component, double now, bool has_failed);
  // These also follow what the event does to the plant.
  Entry toggle(std::size_t event, double now);
  Entry stop_with_maintenance(std::size_t component, double now, bool has_failed);
  Entry restart_with_maintenance(std::size_t component, double now);

  [[nodiscard]] double lead(std::size_t component, Next next) const;
  void note_stop(std::size_t component, double now);
  void note_switch(double now, bool has_switched);
  void note_sequence();
  [[nodiscard]] double expected_restart(double now);
  void count_failure(double now);
  Entry strike(std::int32_t bank, double now, Stream& coins, Entry earliest);
  [[noreturn]] void refuse_more_events(std::size_t component, double now) const;

  const Plant& plant_;
  const PlantSettings& settings_;
  CancellationToken& cancellation_;
  // All components together take up half an instant in the calendar.
  double turn_;
  Structure structure_;
  std::unique_ptr<ShockSampler> sampler_;
  std::vector<std::int32_t> susceptible_;
  EventList shocks_;
  std::vector<State> states_;
  Draws draws_;
  Calendar calendar_;
  // Without maintenance every stop is a failure, and the next two are not kept.
  bool has_maintenance_ = false;
  // The stopped components that will start again, the earliest first.
  std::vector<Return> returning_;
  // A failure before this time belongs to the last one that was counted.
  double failed_until_ = 0;
  std::size_t instants_ = 0;
  double instant_ends_ = 0;
  // Until the first failure.
  bool wants_sequence_ = false;
  Outcome outcome_;
};

}  // namespace hawkesfield
