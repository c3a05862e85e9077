// One path of a plant, event by event.
#pragma once

#include <tuple>

#include "reliability/plant.hpp"

namespace hawkesfield {

struct Outcome {
  // Infinite if the plant never failed.
  double first_failure = infinity;
  double failures = 0;
  double downtime = 0;
  double cost = 0;
  // The culprits of the first failure, in the order in which they stopped.
  std::vector<std::int32_t> sequence;
  // When the plant stopped and started, in turn.
  std::vector<double> switches;
};

class History {
 public:
  History(const Plant& plant, const PlantSettings& settings, Pulse& pulse);

  const Outcome& simulate(std::uint64_t path, bool wants_sequence);
  // As it stands at the horizon.
  Structure& structure() { return structure_; }

 private:
  // Within one instant, the last of these comes first.
  enum class Next : std::uint8_t { failure, maintenance, restart };
  struct State {
    Stream lives;
    Stream durations;
    // At `since`, the time of its last start or stop.
    double age;
    double since;
    double due = 0;
    Next next = Next::failure;
    // The number of the instant of its last stop.
    std::size_t stopped_in = 0;
  };

  void schedule(std::int32_t component, double time, Next next);
  void start(std::int32_t component, double now);
  void stop(std::int32_t component, double now, bool has_failed);
  void restart(std::int32_t component, double now);
  [[nodiscard]] double expected_restart(double now);
  void count_failure(double now);
  void strike(std::int32_t bank, double now, Stream& coins);
  [[nodiscard]] bool is_up(std::size_t component) const { return structure_.works(component); }

  const Plant& plant_;
  const PlantSettings& settings_;
  Pulse& pulse_;
  // All components together take up half an instant in the calendar.
  double turn_;
  Structure structure_;
  std::unique_ptr<ShockSampler> sampler_;
  std::vector<std::int32_t> susceptible_;
  EventList shocks_;
  std::vector<State> states_;
  // A tournament: the leaves are the components' next times, and each other node its earlier child.
  struct Entry {
    double time;
    std::int32_t component;
  };
  std::vector<Entry> calendar_;
  // Without maintenance every stop is a failure, and the next two are not kept.
  bool has_maintenance_ = false;
  // The stopped components that will start again, the earliest first.
  std::vector<Entry> returning_;
  // A failure before this time belongs to the last one that was counted.
  double failed_until_ = 0;
  std::size_t instants_ = 0;
  double instant_ends_ = 0;
  bool wants_sequence_ = false;
  Outcome outcome_;
};

}  // namespace hawkesfield
