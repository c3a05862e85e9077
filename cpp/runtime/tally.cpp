#include "runtime/tally.hpp"

#include <type_traits>
#include <utility>

#include "runtime/errors.hpp"

namespace hawkesfield {
namespace {

void add_integers(Tally::Integers& to, Tally::Integers& from) {
  to.merge(from);  // Moves the names that are new, and leaves the rest.
  for (const auto& [name, values] : from) {
    std::vector<std::int64_t>& total = to[name];
    for (std::size_t index = 0; index < values.size(); ++index) total[index] += values[index];
  }
}

}  // namespace

std::int64_t* Tally::count_array(const std::string& name, std::size_t size) {
  return counts.try_emplace(name, size).first->second.data();
}

SumArray Tally::sum_array(const std::string& name, std::size_t size) {
  return SumArray(sums.try_emplace(name, size * sum_limbs).first->second.data());
}

void Tally::require_room(std::size_t bytes) const {
  if (record_bytes + bytes > record_limit) {
    throw LimitError("the paths being kept have filled max_memory; keep fewer or raise it");
  }
}

void Tally::record(const std::string& name, std::uint64_t path, Column values) {
  std::visit([&](const auto& piece) { record_bytes += piece.size() * sizeof(piece[0]); }, values);
  records[name].emplace(path, std::move(values));
}

void Tally::merge(Tally&& other) {
  Tally taken = std::move(other);
  add_integers(counts, taken.counts);
  add_integers(sums, taken.sums);
  for (auto& [name, limbs] : sums) {
    for (std::size_t first = 0; first < limbs.size(); first += sum_limbs) carry(&limbs[first]);
  }
  for (auto& [name, pieces] : taken.records) records[name].merge(pieces);
  record_bytes += taken.record_bytes;
}

Column Tally::take_record(const std::string& name) {
  auto& pieces = records.at(name);
  Column joined = std::move(pieces.begin()->second);
  pieces.erase(pieces.begin());
  std::visit(
      [&](auto& values) {
        using Values = std::decay_t<decltype(values)>;
        std::size_t size = values.size();
        for (const auto& [path, piece] : pieces) size += std::get<Values>(piece).size();
        values.reserve(size);
        for (; !pieces.empty(); pieces.erase(pieces.begin())) {
          const Values& piece = std::get<Values>(pieces.begin()->second);
          values.insert(values.end(), piece.begin(), piece.end());
        }
      },
      joined);
  return joined;
}

}  // namespace hawkesfield
