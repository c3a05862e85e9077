// Draws an earlier event in proportion to what is left of its exponentially fading effect.
#pragma once

#include <cstddef>
#include <vector>

#include "random/stream.hpp"

namespace hawkesfield {

// Events are grouped in epochs, each with weights in units of its own start, so that nothing
// overflows and nothing is ever rescaled. Older epochs matter geometrically less.
class ParentSampler {
 public:
  void clear() {
    cumulative_.clear();
    epochs_.clear();
    left_ = 0;
  }

  void fade(double factor) { left_ *= factor; }

  void add(double strength) {
    double before = 0;
    if (left_ < shortest_epoch) {
      const double older =
          epochs_.empty() ? 0 : (epochs_.back().older + cumulative_.back()) * left_;
      epochs_.push_back({cumulative_.size(), older});
      left_ = 1;
    } else {
      before = cumulative_.back();
    }
    cumulative_.push_back(before + strength / left_);
  }

  // By bisection within an epoch. Some earlier strength must be positive.
  std::size_t draw(Stream& stream) const {
    auto [first, end] = draw_epoch(stream);
    const double target = stream.uniform() * cumulative_[end - 1];
    for (std::size_t size = end - first; size > 1;) {
      const std::size_t half = size / 2;
      // With many banks an epoch outgrows the cache.
      __builtin_prefetch(&cumulative_[first + half / 2]);
      __builtin_prefetch(&cumulative_[first + half + half / 2]);
      first += cumulative_[first + half - 1] <= target ? half : 0;
      size -= half;
    }
    return first;
  }

  // In constant expected time, by rejection, when every strength was 1.
  std::size_t draw_among_equals(Stream& stream) const {
    const auto [first, end] = draw_epoch(stream);
    const double heaviest = weight(end - 1, first);
    for (;;) {
      const std::size_t event = first + stream.below(end - first);
      if (stream.uniform() * heaviest <= weight(event, first)) return event;
    }
  }

 private:
  // An epoch ends when its first event has faded to this share.
  static constexpr double shortest_epoch = 0.125;

  struct Epoch {
    std::size_t first;
    double older;
  };
  struct Span {
    std::size_t first, end;
  };

  [[nodiscard]] double weight(std::size_t event, std::size_t first) const {
    return cumulative_[event] - (event > first ? cumulative_[event - 1] : 0);
  }

  Span draw_epoch(Stream& stream) const {
    std::size_t end = cumulative_.size();
    for (std::size_t index = epochs_.size() - 1;; --index) {
      const Epoch& epoch = epochs_[index];
      const double own = cumulative_[end - 1];
      if (epoch.older == 0 || stream.uniform() * (epoch.older + own) < own)
        return {epoch.first, end};
      end = epoch.first;
    }
  }

  std::vector<double> cumulative_;
  std::vector<Epoch> epochs_;
  double left_ = 0;
};

}  // namespace hawkesfield
