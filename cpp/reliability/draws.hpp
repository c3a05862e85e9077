// The lives and repair times of one path. They are drawn ahead, so that no event waits for one.
#pragma once

#include "reliability/plant.hpp"
#include "runtime/aligned.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

// A component has two events, and each uses up a number from a stream of its own.
constexpr std::size_t stop_of(std::size_t component) { return 2 * component; }
constexpr std::size_t start_of(std::size_t component) { return 2 * component + 1; }

// How far it draws ahead changes no number.
class Draws {
 public:
  Draws(const Plant& plant, const PlantSettings& settings, const Kernels& kernels);

  void begin(std::uint64_t path);
  // A repair time for a stop. For a start, the life of a component that is as good as new.
  double next(std::size_t event) {
    Queue& queue = queues_[event];
    return queue.next == queue.end ? draw_more(event) : *queue.next++;
  }
  double age_at_failure(std::size_t component, double age) {
    if (age == 0) return next(start_of(component));
    // Nothing has been drawn ahead for a component that has an age.
    const double exposure = queues_[start_of(component)].stream.exponential();
    return model(component).lifetime->age_at_failure(age, exposure);
  }
  double maintenance_time(std::size_t component) {
    return model(component).maintenance_time.draw(queues_[stop_of(component)].stream);
  }

 private:
  struct alignas(64) Queue {
    Stream stream{{}};
    double* next = nullptr;
    double* end = nullptr;
    std::uint32_t size = 0;
    // Whether it is filled when a path begins.
    bool starts_full = false;
    // For lives that the vector kernel finishes. The others in a queue are exponential.
    bool is_weibull = false;
  };

  void seed(std::uint64_t group);
  void fill(std::size_t event);
  void finish_weibull(std::size_t first, std::size_t count);
  double draw_more(std::size_t event);
  [[nodiscard]] const Component& model(std::size_t component) const {
    return plant_.components[component];
  }

  const Plant& plant_;
  std::uint64_t seed_;
  const Kernels& kernels_;
  // For each component, its streams' starting states on the paths of the group `seeded_`.
  std::vector<LaneGenerator> seeds_;
  std::uint64_t seeded_ = UINT64_MAX;
  std::vector<Queue> queues_;
  // The Weibull lives come first, and have their laws in the next three.
  Aligned<double> values_;
  Aligned<double> shapes_;
  Aligned<double> locations_;
  Aligned<double> scales_;
  std::size_t weibull_lives_ = 0;
};

}  // namespace hawkesfield
