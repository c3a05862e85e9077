#include "reliability/draws.hpp"

namespace hawkesfield {
namespace {

constexpr std::uint32_t longest_queue = LifeRows::multiple;
// The paths that one row of seeds serves.
constexpr std::uint64_t row_paths = lanes / 4;

// Roughly how many lives a path uses.
std::uint32_t likely_lives(const Component& model, double horizon) {
  Stream pilot(0, 0, Purpose::durations);
  double cycle = model.lifetime->age_at_failure(0, 0.7);
  for (int draw = 0; draw < 4; ++draw) cycle += model.repair_time.draw(pilot) / 4;
  const double lives = 1.75 + horizon / std::min(cycle, model.maintenance_interval());
  return lives < longest_queue ? static_cast<std::uint32_t>(lives) : longest_queue;
}

}  // namespace

Draws::Draws(const Plant& plant, const PlantSettings& settings, const Kernels& kernels)
    : plant_(plant),
      seed_(settings.seed),
      kernels_(kernels),
      seeds_(plant.components.size()),
      queues_(2 * plant.components.size()) {
  std::size_t total = 0;
  for (std::size_t component = 0; component < plant.components.size(); ++component) {
    const Component& part = model(component);
    const Lifetime& life = *part.lifetime;
    Queue& lives = queues_[start_of(component)];
    Queue& repairs = queues_[stop_of(component)];
    if (!part.renews()) continue;
    const std::uint32_t likely = likely_lives(part, settings.horizon);
    // Some of what is drawn ahead goes unused, so only cheap draws gain by it.
    if (life.shape > 0) lives.size = likely;
    // Maintenance takes its times from the same stream as repairs.
    if (part.repair_time.is_cheap() && part.maintenance_interval() == infinity)
      repairs.size = likely == longest_queue ? likely : likely - 1;
    lives.starts_full = lives.size > 0 && part.initial_age == 0;
    repairs.starts_full = repairs.size > 0;
    // A short queue that starts empty is never filled.
    lives.is_weibull = life.shape != 1 && (lives.starts_full || lives.size == longest_queue);
    total += lives.size + repairs.size;
    if (!lives.is_weibull) continue;
    shapes_.insert(shapes_.end(), lives.size, life.shape);
    locations_.insert(locations_.end(), lives.size, life.location);
    scales_.insert(scales_.end(), lives.size, life.scale);
  }
  weibull_lives_ = shapes_.size();
  for (auto* row : {&shapes_, &locations_, &scales_}) row->insert(row->end(), longest_queue, 1.0);
  values_.assign(total + longest_queue, 1.0);
  double* weibull = values_.data();
  double* other = weibull + shapes_.size();
  for (Queue& queue : queues_) queue.end = (queue.is_weibull ? weibull : other) += queue.size;
}

void Draws::begin(std::uint64_t path) {
  if (path / row_paths != seeded_) seed(path / row_paths);
  for (std::size_t event = 0; event < queues_.size(); ++event) {
    const auto& words = seeds_[event / 2].state;
    const std::size_t lane = 4 * (path % row_paths) + 2 * (event % 2);
    const auto joined = [&](std::size_t word, std::size_t half) {
      return words[word][lane + half] | (std::uint64_t{words[word + 1][lane + half]} << 32);
    };
    Queue& queue = queues_[event];
    queue.stream = Stream({joined(0, 0), joined(2, 0), joined(0, 1), joined(2, 1)});
    queue.next = queue.end;
    if (queue.starts_full) fill(event);
  }
  finish_weibull(0, weibull_lives_);
}

// A queue's stream is Stream(seed, path, its purpose, its component), which takes two lanes.
void Draws::seed(std::uint64_t group) {
  seeded_ = group;
  LaneGenerator counters{};
  for (std::uint32_t lane = 0; lane < lanes; ++lane) {
    const Purpose purpose = lane % 4 < 2 ? Purpose::durations : Purpose::lifetimes;
    const Words counter = counter_for(group * row_paths + lane / 4, purpose, lane % 2);
    for (std::size_t word = 0; word < 4; ++word) counters.state[word][lane] = counter[word];
  }
  for (LaneGenerator& row : seeds_) {
    row = counters;
    for (std::uint32_t& substream : counters.state[3]) substream += 2;
  }
  for (LaneGenerator& row : seeds_) kernels_.philox_lanes(row, seed_);
}

void Draws::fill(std::size_t event) {
  Queue& queue = queues_[event];
  const Component& part = model(event / 2);
  queue.next = queue.end - queue.size;
  if (event == stop_of(event / 2)) {
    part.repair_time.fill(queue.stream, queue.next, queue.size);
  } else if (queue.is_weibull) {
    queue.stream.fill_exponentials(queue.next, queue.size);
  } else {
    queue.stream.fill_exponentials(queue.next, queue.size, part.lifetime->location,
                                   part.lifetime->scale);
  }
}

void Draws::finish_weibull(std::size_t first, std::size_t count) {
  const LifeRows laws{&shapes_[first], &locations_[first], &scales_[first],
                      detail::roots_of_two.data()};
  kernels_.weibull_lives(laws, &values_[first], count);
}

double Draws::draw_more(std::size_t event) {
  Queue& queue = queues_[event];
  if (queue.size < longest_queue) {
    const Component& part = model(event / 2);
    if (event == stop_of(event / 2)) return part.repair_time.draw(queue.stream);
    // The calendar takes no negative time, whatever a table holds.
    return std::max(part.lifetime->age_at_failure(0, queue.stream.exponential()), 0.0);
  }
  fill(event);
  if (queue.is_weibull) finish_weibull(queue.next - values_.data(), longest_queue);
  return *queue.next++;
}

}  // namespace hawkesfield
