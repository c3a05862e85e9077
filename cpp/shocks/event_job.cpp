#include "shocks/event_job.hpp"

#include <algorithm>
#include <utility>

namespace hawkesfield {
namespace {

class EventWorker : public Worker {
 public:
  EventWorker(const ShockProcess& process, const EventSettings& settings, Tally& tally,
              CancellationToken& cancellation)
      : settings_(settings),
        tally_(tally),
        sampler_(process.sampler(settings.window, cancellation)) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    EventList events;
    if (settings_.keeps_jumps) events.jumps.emplace();
    const auto room = static_cast<std::size_t>(1.1 * settings_.expected_events *
                                               static_cast<double>(last - first));
    events.times.reserve(room);
    events.banks.reserve(room);
    std::vector<std::int32_t> event_counts;
    std::vector<std::int32_t> jump_counts;
    for (std::uint64_t path = first; path < last; ++path) {
      const std::size_t events_before = events.size();
      const std::size_t jumps_before = events.jumps ? events.jumps->times.size() : 0;
      sampler_->simulate({settings_.seed, path}, events);
      event_counts.push_back(static_cast<std::int32_t>(events.size() - events_before));
      if (events.jumps) {
        jump_counts.push_back(static_cast<std::int32_t>(events.jumps->times.size() - jumps_before));
      }
      tally_.require_room(12 * events.size());
    }
    keep("event_counts", first, event_counts);
    keep("event_times", first, events.times);
    keep("event_banks", first, events.banks);
    if (!events.jumps) return;
    keep("jump_counts", first, jump_counts);
    keep("jump_times", first, events.jumps->times);
    keep("jump_banks", first, events.jumps->banks);
    keep("jump_sizes", first, events.jumps->sizes);
  }

 private:
  template <typename Values>
  void keep(const char* name, std::uint64_t first, Values& values) {
    if (values.capacity() > 2 * values.size()) values.shrink_to_fit();
    tally_.record(name, first, std::move(values));
  }

  const EventSettings& settings_;
  Tally& tally_;
  std::unique_ptr<ShockSampler> sampler_;
};

}  // namespace

EventJob::EventJob(std::shared_ptr<const ShockProcess> process, const EventSettings& settings)
    : process_(std::move(process)), settings_(settings) {}

std::uint64_t EventJob::batch_paths() const {
  return 1 + static_cast<std::uint64_t>(8192 / std::max(settings_.expected_events, 8.0));
}

std::unique_ptr<Worker> EventJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return std::make_unique<EventWorker>(*process_, settings_, tally, cancellation);
}

}  // namespace hawkesfield
