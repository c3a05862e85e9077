// What a range of paths leaves behind, in a form that merges the same way for every model.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "runtime/exact_sum.hpp"

namespace hawkesfield {

class SumArray {
 public:
  explicit SumArray(std::int64_t* limbs = nullptr) : limbs_(limbs) {}
  void add(std::size_t index, double term) const { add_exactly(limbs_ + index * sum_limbs, term); }

 private:
  std::int64_t* limbs_;
};

using Column = std::variant<std::vector<double>, std::vector<std::int32_t>>;

struct Tally {
  using Integers = std::map<std::string, std::vector<std::int64_t>>;
  // Values kept path by path: for each name, the pieces by the path at which they start.
  using Records = std::map<std::string, std::map<std::uint64_t, Column>>;

  Integers counts;
  Integers sums;
  Records records;
  std::size_t record_bytes = 0;
  std::size_t record_limit = SIZE_MAX;

  // These two make the array on first use. It stays where it is for as long as the tally lives.
  std::int64_t* count_array(const std::string& name, std::size_t size);
  SumArray sum_array(const std::string& name, std::size_t size);

  // Throws LimitError if the records would pass their limit with this many more bytes.
  void require_room(std::size_t bytes) const;
  void record(const std::string& name, std::uint64_t path, Column values);
  void merge(Tally&& other);
  // A record's pieces joined in the order of their paths. They are used up.
  Column take_record(const std::string& name);
};

}  // namespace hawkesfield
