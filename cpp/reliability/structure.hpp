// Whether a plant works. Each block counts its working parts, so a change costs only its depth.
// A small plant looks its state up in a table instead.
#pragma once

#include <cstdint>
#include <vector>

namespace hawkesfield {

// Nodes are the components and then the blocks, each after its parts. The last is the plant.
// A block works while `needed` of its parts do.
struct Gate {
  std::int32_t needed;
  std::vector<std::int32_t> parts;
};

class Structure {
 public:
  Structure(std::size_t components, const std::vector<Gate>& blocks);

  void restore() {
    if (!is_small_) spare_ = all_spare_;
    stopped_ = 0;
  }
  [[nodiscard]] bool works(std::size_t component) const {
    return is_small_ ? (stopped_ >> component & 1) == 0 : spare_[component] >= 0;
  }
  [[nodiscard]] bool works() const {
    return is_small_ ? table_[stopped_] != 0 : spare_.back() >= 0;
  }
  // `change` is -1 for a working component that stops, and 1 for one that starts again.
  void shift(std::size_t component, std::int32_t change) {
    if (is_small_) {
      stopped_ ^= std::uint32_t{1} << component;
    } else {
      recount(component, change);
    }
  }
  // The stopped components that reach the plant through stopped blocks alone.
  void find_culprits(std::vector<std::int32_t>& found);
  // Lists and counts the components that alone decide whether the plant works.
  std::size_t find_critical(std::int32_t* found);

 private:
  static constexpr std::size_t most_tabled = 12;

  void recount(std::size_t node, std::int32_t change);

  std::size_t components_;
  const std::vector<Gate>& blocks_;
  std::vector<std::vector<std::int32_t>> parents_;
  // Working parts beyond those that are needed.
  std::vector<std::int32_t> all_spare_;
  std::vector<std::int32_t> spare_;
  std::vector<std::int32_t> pending_;
  std::vector<std::uint8_t> reached_;
  // A small plant has a bit for each stopped component, and its state for every set of them.
  bool is_small_;
  std::uint32_t stopped_ = 0;
  std::vector<std::uint8_t> table_;
};

}  // namespace hawkesfield
