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
  enum class Next : std::uint8_t { failure, maintenance, restart };
  struct State {
    Stream lives;
    Stream durations;
    // At `since`, the time of its last start or stop.
    double age;
    double since;
    Next next;
  };

  void schedule(std::int32_t component, double time, Next next);
  void start(std::int32_t component, double now);
  void stop(std::int32_t component, double now, bool has_failed);
  void strike(std::int32_t bank, double now, Stream& coins);
  [[nodiscard]] bool is_up(std::size_t component) const { return structure_.works(component); }

  const Plant& plant_;
  const PlantSettings& settings_;
  Pulse& pulse_;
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
  bool wants_sequence_ = false;
  Outcome outcome_;
};

}  // namespace hawkesfield
