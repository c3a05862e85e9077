// Whether a plant works. Each block counts its working parts, so a change costs only its depth.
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

  void restore() { spare_ = all_spare_; }
  [[nodiscard]] bool works(std::size_t node) const { return spare_[node] >= 0; }
  [[nodiscard]] bool works() const { return spare_.back() >= 0; }
  // `change` is -1 for a working component that stops, and 1 for one that starts again.
  void shift(std::int32_t component, std::int32_t change);
  // The stopped components that reach the plant through stopped blocks alone.
  [[nodiscard]] std::vector<std::int32_t> culprits() const;

 private:
  std::size_t components_;
  const std::vector<Gate>& blocks_;
  std::vector<std::vector<std::int32_t>> parents_;
  // Working parts beyond those that are needed.
  std::vector<std::int32_t> all_spare_;
  std::vector<std::int32_t> spare_;
  std::vector<std::int32_t> pending_;
};

}  // namespace hawkesfield
