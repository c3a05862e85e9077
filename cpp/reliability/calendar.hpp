// Each component's next event, in a tournament: a node holds the earlier of its two children.
#pragma once

#include <cstdint>
#include <vector>

#include "random/elementary.hpp"

namespace hawkesfield {

// Who wins a tie depends on the tree's shape and on who was entered last. Seeded results depend on
// both, as events at time 0 do tie.
class Calendar {
 public:
  struct Entry {
    // The bits of a time that is not negative. They sort as it does, and compare without a branch.
    std::uint64_t place;
    std::size_t event;
  };

  explicit Calendar(std::size_t components) : components_(components) {
    while (width_ < components) width_ *= 2;
    nodes_.assign(2 * width_, {UINT64_MAX, 0});
  }

  // Enters every component in its order, far faster than `replace` would.
  template <typename EntryOf>
  Entry fill(EntryOf entry_of) {
    for (std::size_t component = 0; component < components_; ++component)
      nodes_[leaf(component)] = entry_of(component);
    for (std::size_t node = width_ - 1; node > 0; --node)
      nodes_[node] = earlier(nodes_[2 * node + 1], nodes_[2 * node]);
    return replace(components_ - 1, nodes_[leaf(components_ - 1)]);
  }

  // Gives the earliest entry, as `fill` does.
  Entry replace(std::size_t component, Entry entry) {
    Entry* nodes = nodes_.data();
    for (std::size_t node = leaf(component); node > 1; node /= 2) {
      nodes[node] = entry;
      entry = earlier(entry, nodes[node ^ 1]);
    }
    return entry;
  }

 private:
  static Entry earlier(Entry favoured, Entry rival) {
    const std::size_t is_beaten = 0 - static_cast<std::size_t>(rival.place < favoured.place);
    return {rival.place < favoured.place ? rival.place : favoured.place,
            favoured.event ^ ((favoured.event ^ rival.event) & is_beaten)};
  }

  // A leaf above the last row moves down beside an empty one, so that all climbs are equally long.
  [[nodiscard]] std::size_t leaf(std::size_t component) const {
    const std::size_t node = components_ + component;
    return node << static_cast<int>(node < width_);
  }

  std::size_t components_;
  std::size_t width_ = 1;
  std::vector<Entry> nodes_;
};

}  // namespace hawkesfield
