#include "reliability/structure.hpp"

namespace hawkesfield {

Structure::Structure(std::size_t components, const std::vector<Gate>& blocks)
    : components_(components),
      blocks_(blocks),
      parents_(components + blocks.size()),
      all_spare_(components),
      pending_(blocks.size() + 1),
      is_small_(components <= most_tabled) {
  for (const Gate& block : blocks) {
    for (const std::int32_t part : block.parts)
      parents_.at(part).push_back(static_cast<std::int32_t>(all_spare_.size()));
    all_spare_.push_back(static_cast<std::int32_t>(block.parts.size()) - block.needed);
  }
  spare_ = all_spare_;
  if (!is_small_) return;
  table_.resize(std::size_t{1} << components);
  // Gray's order changes one component at a time.
  for (std::uint32_t step = 1;; ++step) {
    table_[stopped_] = spare_.back() >= 0 ? 1 : 0;
    if (step == table_.size()) break;
    const int component = __builtin_ctz(step);
    recount(component, works(component) ? -1 : 1);
    stopped_ ^= std::uint32_t{1} << component;
  }
  restore();
}

void Structure::recount(std::size_t node, std::int32_t change) {
  const std::int32_t edge = change < 0 ? -1 : 0;
  spare_[node] += change;
  for (std::size_t waiting = 0;; node = pending_[--waiting]) {
    for (const std::int32_t parent : parents_[node]) {
      pending_[waiting] = parent;
      waiting += static_cast<std::size_t>((spare_[parent] += change) == edge);
    }
    if (waiting == 0) return;
  }
}

void Structure::find_culprits(std::vector<std::int32_t>& found) {
  if (is_small_) {
    spare_ = all_spare_;
    for (std::uint32_t left = stopped_; left != 0; left &= left - 1)
      recount(__builtin_ctz(left), -1);
  }
  reached_.assign(spare_.size(), 0);
  reached_.back() = 1;
  for (std::size_t node = spare_.size(); node-- > 0;) {
    if (reached_[node] == 0 || spare_[node] >= 0) continue;
    if (node < components_) {
      found.push_back(static_cast<std::int32_t>(node));
      continue;
    }
    for (const std::int32_t part : blocks_[node - components_].parts) reached_[part] = 1;
  }
}

std::size_t Structure::find_critical(std::int32_t* found) {
  const bool worked = works();
  std::size_t count = 0;
  for (std::size_t component = 0; component < components_; ++component) {
    if (!is_small_ && works(component) != worked) continue;
    shift(component, worked ? -1 : 1);
    found[count] = static_cast<std::int32_t>(component);
    count += static_cast<std::size_t>(works() != worked);
    shift(component, worked ? 1 : -1);
  }
  return count;
}

}  // namespace hawkesfield
