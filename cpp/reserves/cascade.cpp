#include "reserves/cascade.hpp"

#include <functional>

#include "reserves/block.hpp"

namespace hawkesfield {

Cascade::Cascade(const BankModel& model, const Layout& layout, const Kernels& kernels,
                 LendingMean* lending_mean, CancellationToken& cancellation)
    : layout_(layout),
      kernels_(kernels),
      banks_(model.banks()),
      lending_mean_(lending_mean),
      alive_(layout.rows * lanes / 8),
      found_(layout.rows * lanes),
      losers_(model.spillovers.empty() ? 0 : banks_ + lanes + 1),
      before_(losers_.size() + lanes),
      after_(before_.size()) {
  for (const auto& spillover : model.spillovers)
    channels_.push_back(spillover->state(layout.slots));
  for (std::size_t slot = 0; slot < layout.slots; ++slot)
    paths_.push_back({Round(slot, banks_, kernels, cancellation)});
}

void Cascade::start(const Block& block) {
  const std::size_t cells = banks_ * layout_.slots;
  const auto row = static_cast<std::uint16_t>(0xFFFFU / ((1U << layout_.slots) - 1) *
                                              ((1U << block.paths()) - 1));
  for (std::size_t byte = 0; byte < alive_.size(); ++byte) {
    const std::size_t real = std::min<std::size_t>(cells - std::min(cells, 8 * byte), 8);
    alive_[byte] = static_cast<std::uint8_t>((row >> byte % 2 * 8) & ((1U << real) - 1));
  }
  for (Path& path : paths_) path.victims = 0;
  for (const auto& channel : channels_) channel->start(block);
  defaults_ = 0;
}

void Cascade::mark_defaulted(std::size_t cell) {
  alive_[cell / 8] &= ~(1U << cell % 8);
  ++defaults_;
  if (lending_mean_ != nullptr) lending_mean_->remove(cell);
}

void Cascade::spread(Block& block) {
  const Step& step = block.step();
  const std::size_t count = kernels_.list_defaults(step, alive_.data(), found_.data());
  const int shift = __builtin_ctzll(step.slots);
  for (std::size_t at = 0; at < count; ++at) {
    mark_defaulted(found_[at]);
    if (channels_.empty()) continue;
    Round& round = paths_[found_[at] & (step.slots - 1)].round;
    if (round.defaults.empty()) rounds_.push_back(&round);
    round.defaults.push_back(found_[at] >> shift);
  }
  while (!rounds_.empty()) {
    for (const auto& channel : channels_) channel->pass_on(block, rounds_);
    std::size_t going_on = 0;
    for (Round* round : rounds_) {
      Path& path = paths_[round->slot];
      round->defaults.clear();
      apply_amounts(block, path);
      apply_shared_loss(block, path);
      path.victims += round->defaults.size();
      if (round->defaults.empty()) {
        finish(block, path);
      } else {
        rounds_[going_on++] = round;
      }
    }
    rounds_.resize(going_on);
  }
  for (const auto& channel : channels_) channel->after_rounds(block);
}

void Cascade::apply_amounts(Block& block, Path& path) {
  const Step& step = block.step();
  const std::size_t slot = path.round.slot;
  std::size_t count = 0;
  path.round.collect([&](std::size_t bank, double loss) {
    const std::size_t cell = bank * step.slots + slot;
    losers_[count] = static_cast<std::int32_t>(bank);
    before_[count] = step.reserve[cell] - path.shift;
    after_[count] = loss;
    count += static_cast<std::size_t>(loss > 0) & static_cast<std::size_t>(is_alive(cell));
  });
  if (block.plan().model.capital) {
    for (std::size_t at = 0; at < count; ++at) after_[at] = before_[at] - after_[at];
  } else {
    kernels_.take_losses(before_.data(), after_.data(), count);
  }
  const bool is_shifted = path.shift + path.round.shared_loss > 0;
  double change = 0;
  for (std::size_t at = 0; at < count; ++at) {
    const std::size_t cell = losers_[at] * step.slots + slot;
    change += after_[at] - before_[at];
    step.reserve[cell] = after_[at] + path.shift;
    const double gap = step.reserve[cell] - layout_.banks.level_of(cell);
    if (is_shifted) {
      if (gap > path.reach) continue;
      path.near.emplace_back(gap, losers_[at]);
      std::push_heap(path.near.begin(), path.near.end(), std::greater<>());
    } else if (gap <= 0) {
      force_default(block, path, losers_[at]);
    } else {
      block.note_jump(cell);
    }
  }
  path.change += change;
}

void Cascade::apply_shared_loss(Block& block, Path& path) {
  const Step& step = block.step();
  auto& near = path.near;
  path.shift += std::exchange(path.round.shared_loss, 0);
  if (path.shift > path.reach) {
    path.reach = 4 * path.shift;
    near.clear();
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      const std::size_t cell = bank * step.slots + path.round.slot;
      const double gap = step.reserve[cell] - layout_.banks.level_of(cell);
      if ((static_cast<int>(gap <= path.reach) & static_cast<int>(is_alive(cell))) != 0)
        near.emplace_back(gap, static_cast<std::int32_t>(bank));
    }
    std::make_heap(near.begin(), near.end(), std::greater<>());
  }
  while (!near.empty() && near.front().first <= path.shift) {
    const std::int32_t bank = near.front().second;
    std::pop_heap(near.begin(), near.end(), std::greater<>());
    near.pop_back();
    if (is_alive(bank * step.slots + path.round.slot)) force_default(block, path, bank);
  }
}

void Cascade::force_default(Block& block, Path& path, std::size_t bank) {
  const std::size_t cell = bank * layout_.slots + path.round.slot;
  double& reserve = block.step().reserve[cell];
  // Rounding must not leave it above its level.
  reserve = std::min(reserve - path.shift, layout_.banks.level_of(cell));
  path.change -= path.shift;
  block.note_failure(cell);
  mark_defaulted(cell);
  path.round.defaults.push_back(static_cast<std::int32_t>(bank));
}

void Cascade::finish(Block& block, Path& path) const {
  const Step& step = block.step();
  if (path.shift != 0) {
    std::size_t survivors = 0;
    for (std::size_t cell = path.round.slot; cell < banks_ * step.slots; cell += step.slots) {
      const bool survives = is_alive(cell);
      survivors += static_cast<std::size_t>(survives);
      step.reserve[cell] -= survives ? path.shift : 0;
      block.note_jump(cell);
    }
    path.change -= path.shift * static_cast<double>(survivors);
  }
  block.move_mean(path.round.slot, path.change);
  path.shift = path.change = path.reach = 0;
  path.near.clear();
}

}  // namespace hawkesfield
