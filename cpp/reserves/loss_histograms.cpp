#include "reserves/loss_histograms.hpp"

#include <cstring>

#include "runtime/errors.hpp"

namespace hawkesfield {
namespace {

constexpr std::size_t fine_bins = 512;
constexpr int lowest_exponent = -60;
constexpr int highest_exponent = 200;
constexpr std::size_t exponents = highest_exponent - lowest_exponent + 1;
// With these, the sums hold a billion paths.
constexpr double fixed_one = 0x1p30;
constexpr double largest_part = 2;
// The first paths keep their equity through time, at this many times after the start.
constexpr std::uint64_t history_paths = 2000;
constexpr std::size_t history_times = 20;

std::int64_t signed_bits(double value) {
  std::int64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

// Rounded. Unlike a cast, it vectorises on any CPU.
std::int64_t to_fixed(double value) {
  constexpr double rounder = 0x1.8p52;
  return signed_bits(value * fixed_one + rounder) - signed_bits(rounder);
}

void add_part(std::int64_t* sums, std::size_t banks, double part, double place) {
  const double bounded = std::min(std::max(part, -largest_part), largest_part);
  sums[0] += to_fixed(bounded);
  sums[banks] += to_fixed(bounded * bounded);
  sums[2 * banks] += to_fixed(bounded * place);
}

}  // namespace

std::size_t coarse_bins_for(std::size_t banks) {
  std::size_t bins = 16;
  for (std::size_t most = 256; bins > 2 && banks > most; most *= 4) bins /= 2;
  return bins;
}

LossHistograms::LossHistograms(const ReservePlan& plan, Tally& tally)
    : tally_(tally),
      losses_(plan),
      banks_(plan.model.banks()),
      coarse_bins_(coarse_bins_for(banks_)),
      inverse_assets_(1 /
                      (average(plan.model.capital->total_assets) * static_cast<double>(banks_))),
      beyond_debts_(tally.count_array("holes_beyond_debts", 1)),
      octaves_(measure_count * 2 * exponents) {}

bool LossHistograms::follows(const Block& block) const {
  return block.first_path() < history_paths;
}

void LossHistograms::at_time(const Block& block, std::size_t time) {
  const std::size_t steps = block.plan().settings.steps;
  if (time > 0 && time * history_times / steps == (time - 1) * history_times / steps) return;
  losses_.measure(block);
  for (std::size_t slot = 0; slot < block.paths(); ++slot)
    histories_[slot].push_back(losses_.total(equity_loss, slot));
}

void LossHistograms::at_end(const Block& block) {
  losses_.measure(block);
  for (std::size_t slot = 0; slot < block.paths(); ++slot) {
    for (std::size_t measure = 0; measure < measure_count; ++measure)
      add(static_cast<Measure>(measure), slot);
    *beyond_debts_ += static_cast<std::int64_t>(losses_.exceeds_debts(slot));
    if (histories_[slot].empty()) continue;
    const std::uint64_t path = block.first_path() + slot;
    if (path < history_paths) tally_.record("equity_lost", path, histories_[slot]);
    histories_[slot].clear();
  }
}

LossHistograms::Octave& LossHistograms::octave(Measure measure, bool is_negative, int exponent) {
  const std::size_t side =
      2 * static_cast<std::size_t>(measure) + static_cast<std::size_t>(is_negative);
  Octave& found = octaves_[side * exponents + (exponent - lowest_exponent)];
  if (found.losses != nullptr) return found;
  const std::string name =
      std::to_string(measure) + (is_negative ? ".n" : ".p") + std::to_string(exponent);
  const std::size_t size = coarse_bins_ * 3 * banks_;
  tally_.record_bytes += size * sizeof(std::int64_t);
  tally_.require_room(0);
  found = {tally_.count_array("losses." + name, 3 * fine_bins),
           tally_.count_array("parts." + name, size)};
  return found;
}

void LossHistograms::add(Measure measure, std::size_t slot) {
  const double loss = losses_.total(measure, slot) * inverse_assets_;
  // Gains and losses of equity can cancel.
  if (loss == 0 && measure != equity_loss) return;
  const std::int64_t bits = signed_bits(std::max(std::abs(loss), 0x1p-60));
  const int exponent = static_cast<int>(bits >> 52) - 1023;
  if (exponent > highest_exponent) throw LimitError("a loss is beyond 1e60 times all assets");
  const Octave& bins = octave(measure, loss < 0, exponent);
  const double within = static_cast<double>(bits & ((std::int64_t{1} << 52) - 1)) * 0x1p-52;
  const auto place_among = [&](std::size_t count) {
    const auto bin = static_cast<std::int64_t>(within * static_cast<double>(count));
    return std::pair(bin, within * static_cast<double>(count) - static_cast<double>(bin));
  };
  const auto [fine, fine_place] = place_among(fine_bins);
  std::int64_t* sums = bins.losses + 3 * fine;
  sums[0] += 1;
  sums[1] += to_fixed(fine_place);
  sums[2] += to_fixed(fine_place * fine_place);
  const auto [coarse, place] = place_among(coarse_bins_);
  const std::size_t banks = banks_;
  std::int64_t* by_bank = bins.parts + coarse * 3 * banks;
  if (measure < equity_loss) {
    for (const PathLosses::FailedBank& failure : losses_.failed(slot))
      add_part(by_bank + failure.bank, banks, failure.parts[measure], place);
  } else {
    const double* parts = losses_.parts(measure, slot);
    for (std::size_t bank = 0; bank < banks; ++bank)
      add_part(by_bank + bank, banks, parts[bank], place);
  }
}

}  // namespace hawkesfield
