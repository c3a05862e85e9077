#include "reliability/structure.hpp"

namespace hawkesfield {

Structure::Structure(std::size_t components, const std::vector<Gate>& blocks)
    : components_(components),
      blocks_(blocks),
      parents_(components + blocks.size()),
      all_spare_(components) {
  for (const Gate& block : blocks) {
    for (const std::int32_t part : block.parts)
      parents_.at(part).push_back(static_cast<std::int32_t>(all_spare_.size()));
    all_spare_.push_back(static_cast<std::int32_t>(block.parts.size()) - block.needed);
  }
}

void Structure::shift(std::int32_t component, std::int32_t change) {
  const std::int32_t edge = change < 0 ? -1 : 0;
  spare_[component] += change;
  for (std::int32_t node = component;; pending_.pop_back()) {
    for (const std::int32_t parent : parents_[node]) {
      spare_[parent] += change;
      if (spare_[parent] == edge) pending_.push_back(parent);
    }
    if (pending_.empty()) return;
    node = pending_.back();
  }
}

std::vector<std::int32_t> Structure::culprits() const {
  std::vector<bool> reached(spare_.size());
  std::vector<std::int32_t> found;
  reached.back() = true;
  for (std::size_t node = spare_.size(); node-- > 0;) {
    if (!reached[node] || works(node)) continue;
    if (node < components_) {
      found.push_back(static_cast<std::int32_t>(node));
      continue;
    }
    for (const std::int32_t part : blocks_[node - components_].parts) reached[part] = true;
  }
  return found;
}

}  // namespace hawkesfield
