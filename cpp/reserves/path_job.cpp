#include "reserves/path_job.hpp"

#include <cstring>
#include <optional>
#include <utility>

#include "reserves/observers.hpp"

namespace hawkesfield {
namespace {

// Finds the time at which each cell of a block defaults.
class DefaultLog {
 public:
  explicit DefaultLog(const ReservePlan& plan)
      : kernels_(plan.kernels),
        cells_(plan.model.banks() * plan.layout.slots),
        last_time_(plan.settings.steps),
        alive_((cells_ + 63) / 64),
        found_(cells_),
        entries_(cells_ + 1) {}

  // For the block's paths from this slot on.
  void start(const Block& block, std::size_t first_slot) {
    const std::uint64_t slots = (1U << block.paths()) - (1U << first_slot);
    std::fill(alive_.begin(), alive_.end(), UINT64_MAX / ((1U << block.step().slots) - 1) * slots);
    if (cells_ % 64 != 0) alive_.back() &= ~(UINT64_MAX << cells_ % 64);
    size_ = 0;
  }

  void note(const Step& step, std::size_t time) {
    // On a grid, a step compares the reserves at its start with their levels anyway.
    if (!step.continuous && time > 0) note_cleared_bits(step.banks.standing, time - 1);
    if (step.continuous || time == last_time_) note_listed_cells(step, time);
  }

  // Calls visit(cell, time), and uses the log up.
  template <typename Visit>
  void drain(Visit visit) {
    std::size_t size = std::exchange(size_, 0);
    for (std::size_t at = 0; at < size; ++at) {
      Entry entry = entries_[at];
      visit(64 * std::size_t{entry.word} + __builtin_ctzll(entry.bits), entry.time);
      // Its other bits queue again, because no CPU could predict the length of a loop over them.
      entry.bits &= entry.bits - 1;
      entries_[size] = entry;
      size += static_cast<std::size_t>(entry.bits != 0);
    }
  }

 private:
  // The cells of one word of `alive_` that defaulted at one time of the grid.
  struct Entry {
    std::uint64_t bits;
    std::uint32_t word;
    std::uint32_t time;
  };

  void note_cleared_bits(const std::uint8_t* standing, std::uint32_t time) {
    std::size_t size = size_;
    for (std::uint32_t word = 0; word < alive_.size(); ++word) {
      std::uint64_t stands = 0;
      std::memcpy(&stands, standing + sizeof stands * word, sizeof stands);
      const std::uint64_t fallen = alive_[word] & ~stands;
      alive_[word] ^= fallen;
      entries_[size] = {fallen, word, time};
      size += static_cast<std::size_t>(fallen != 0);
    }
    size_ = size;
  }

  void note_listed_cells(const Step& step, std::uint32_t time) {
    const auto* bits = reinterpret_cast<const std::uint8_t*>(alive_.data());
    const std::size_t count = kernels_.list_defaults(step, bits, found_.data());
    for (std::size_t at = 0; at < count; ++at) {
      const auto cell = static_cast<std::uint32_t>(found_[at]);
      const std::uint64_t bit = std::uint64_t{1} << cell % 64;
      alive_[cell / 64] ^= bit;
      entries_[size_++] = {bit, cell / 64, time};
    }
  }

  const Kernels& kernels_;
  std::size_t cells_;
  std::size_t last_time_;
  // A bit for each cell that is wanted and not yet in the log.
  std::vector<std::uint64_t> alive_;
  std::vector<std::int32_t> found_;
  // Each stands for a cell of its own, and one more is written but not counted.
  std::vector<Entry> entries_;
  std::size_t size_ = 0;
};

class PathWriter : public Observer {
 public:
  PathWriter(const ReservePlan& plan, const PathArrays& arrays, Tally& tally)
      : arrays_(arrays),
        tally_(tally),
        banks_(plan.model.banks()),
        times_(plan.settings.steps + 1) {
    for (std::size_t time = 0; time < times_.size(); ++time) times_[time] = plan.grid.time(time);
    if (arrays.default_times != nullptr) defaults_.emplace(plan);
  }

  [[nodiscard]] bool follows(const Block& /*block*/) const override {
    return defaults_ || arrays_.reserves != nullptr;
  }

  void at_time(const Block& block, std::size_t time) override {
    if (defaults_) {
      if (time == 0) defaults_->start(block, first_slot(block));
      defaults_->note(block.step(), time);
    }
    if (arrays_.reserves != nullptr)
      write_reserves(block, arrays_.reserves + time * banks_, times_.size() * banks_);
  }

  void at_end(const Block& block) override {
    if (defaults_) write_default_times(block, *defaults_);
    if (arrays_.final_reserves != nullptr) write_reserves(block, arrays_.final_reserves, banks_);
    if (arrays_.has_shocks) record_shocks(block);
  }

 private:
  // The first block may begin before the range does.
  [[nodiscard]] std::size_t first_slot(const Block& block) const {
    return arrays_.first - std::min(arrays_.first, block.first_path());
  }
  [[nodiscard]] std::size_t row_of(const Block& block, std::size_t slot) const {
    return block.first_path() + slot - arrays_.first;
  }

  void write_default_times(const Block& block, DefaultLog& log) const {
    const std::size_t first = first_slot(block);
    const std::size_t slots = block.step().slots;
    const int shift = __builtin_ctzll(slots);
    double* rows = arrays_.default_times + row_of(block, first) * banks_;
    std::fill_n(rows, (block.paths() - first) * banks_, infinity);
    log.drain([&](std::size_t cell, std::size_t time) {
      rows[((cell & (slots - 1)) - first) * banks_ + (cell >> shift)] = times_[time];
    });
  }

  void write_reserves(const Block& block, double* rows, std::size_t row_length) const {
    for (std::size_t slot = first_slot(block); slot < block.paths(); ++slot) {
      double* row = rows + row_of(block, slot) * row_length;
      for (std::size_t bank = 0; bank < banks_; ++bank) row[bank] = block.reserve(bank, slot);
    }
  }

  void record_shocks(const Block& block) {
    EventList shocks;
    std::vector<double> sizes;
    std::vector<std::int32_t> counts;
    for (std::size_t slot = first_slot(block); slot < block.paths(); ++slot) {
      const std::size_t before = shocks.size();
      block.shocks().copy_path(slot, shocks, sizes);
      counts.push_back(static_cast<std::int32_t>(shocks.size() - before));
    }
    const std::uint64_t path = block.first_path();
    tally_.record("shock_counts", path, std::move(counts));
    tally_.record("shock_times", path, std::move(shocks.times));
    tally_.record("shock_banks", path, std::move(shocks.banks));
    tally_.record("shock_sizes", path, std::move(sizes));
  }

  PathArrays arrays_;
  Tally& tally_;
  std::size_t banks_;
  std::vector<double> times_;
  std::optional<DefaultLog> defaults_;
};

}  // namespace

std::unique_ptr<Worker> PathJob::worker(Tally& tally, CancellationToken& cancellation) const {
  const ReservePlan& plan = run_.plan();
  // A path's numbers need its own slot, so a block starts where it would in the whole run.
  const std::uint64_t start = arrays_.first - arrays_.first % plan.layout.slots;
  const std::uint64_t end = arrays_.first + arrays_.paths;
  std::vector<std::unique_ptr<Observer>> observers;
  observers.push_back(std::make_unique<PathWriter>(plan, arrays_, tally));
  return worker_of([start, end, inner = run_.worker_for(std::move(observers), tally, cancellation)](
                       std::uint64_t first, std::uint64_t last) {
    inner->simulate(std::max(first, start), std::min(last, end));
  });
}

}  // namespace hawkesfield
