// A law of the distance from default, as a sum of narrow normal lumps, one for each bin.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace hawkesfield {

// Near bin j is centred on j spacings. Far bins follow, and the last takes everything above.
// Two sizes keep the barrier in focus however far off other banks start or jump.
struct BinLayout {
  double spacing = 1;
  std::size_t near = 0;
  double far_spacing = 1;
  std::size_t far = 0;

  [[nodiscard]] double edge() const { return spacing * (static_cast<double>(near) - 0.5); }
};

struct Particle {
  double mass;
  double mean;
  double variance;
};

constexpr double negligible_mass = 1e-13;

class Bins {
 public:
  explicit Bins(const BinLayout& layout)
      : layout_(layout),
        per_spacing_(1 / layout.spacing),
        per_far_spacing_(1 / layout.far_spacing),
        bins_(layout.near + layout.far),
        first_(bins_.size()) {}

  void add(const Particle& lump) {
    // Rounding must not save a bank that lands exactly on its level.
    if (!(lump.mean > 1e-9 * layout_.spacing)) return;
    const double beyond = lump.mean - layout_.edge();
    const double position = beyond < 0
                                ? lump.mean * per_spacing_ + 0.5
                                : static_cast<double>(layout_.near) + beyond * per_far_spacing_;
    const auto index = static_cast<std::size_t>(
        static_cast<std::int64_t>(std::min(position, static_cast<double>(bins_.size() - 1))));
    Bin& bin = bins_[index];
    const double offset = lump.mean - node(index);
    bin.mass += lump.mass;
    bin.moment += lump.mass * offset;
    bin.square += lump.mass * (offset * offset + lump.variance);
    occupy(index, index + 1);
  }

  // For near bins, which the caller must also `occupy`.
  void add_on_node(std::size_t index, double mass) { bins_[index].mass += mass; }
  void occupy(std::size_t first, std::size_t end) {
    first_ = std::min(first_, first);
    end_ = std::max(end_, end);
  }

  // Empties the bins into `visit(lump)`.
  template <typename Visit>
  void drain(Visit visit) {
    for (std::size_t index = first_; index < end_; ++index) {
      if (bins_[index].mass == 0) continue;
      const Bin bin = std::exchange(bins_[index], {});
      if (bin.mass < negligible_mass) continue;
      const double per_mass = 1 / bin.mass;
      const double offset = bin.moment * per_mass;
      // The last bin is out of reach, and its spread would only make work.
      const double variance =
          index + 1 < bins_.size() ? bin.square * per_mass - offset * offset : 0;
      visit(Particle{bin.mass, node(index) + offset, std::max(variance, 0.0)});
    }
    first_ = bins_.size();
    end_ = 0;
  }

  [[nodiscard]] double total() const {
    double total = 0;
    for (std::size_t index = first_; index < end_; ++index) total += bins_[index].mass;
    return total;
  }

 private:
  // The moments are about the bin's node, so that a small variance is not lost to rounding.
  struct Bin {
    double mass = 0;
    double moment = 0;
    double square = 0;
  };

  [[nodiscard]] double node(std::size_t index) const {
    const auto position = static_cast<double>(static_cast<std::int64_t>(index));
    const double beyond = position - static_cast<double>(layout_.near);
    return beyond < 0 ? position * layout_.spacing : layout_.edge() + beyond * layout_.far_spacing;
  }

  BinLayout layout_;
  double per_spacing_;
  double per_far_spacing_;
  std::vector<Bin> bins_;
  std::size_t first_;
  std::size_t end_ = 0;
};

}  // namespace hawkesfield
