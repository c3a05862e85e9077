#include "reserves/cascade.hpp"

#include <cmath>
#include <functional>

namespace hawkesfield {

Cascade::Cascade(const BankModel& model, const EulerSettings& settings, const Layout& layout,
                 const Kernels& kernels, Pulse& pulse)
    : spillovers_(*model.spillovers),
      layout_(layout),
      kernels_(kernels),
      pulse_(pulse),
      banks_(model.banks()),
      alive_(layout.rows * lanes / 8),
      found_(layout.rows * lanes),
      sold_(layout.slots * spillovers_.softness.size()),
      falls_(sold_.size()),
      is_sold_(spillovers_.softness.size()),
      losses_(spillovers_.claims.empty() && spillovers_.holders.empty() ? 0 : banks_ + lanes),
      losers_(losses_.size() + 1),
      before_(losses_.size() + lanes),
      after_(before_.size()) {
  if (spillovers_.leaves) pool_.emplace(model, settings, layout, kernels);
}

void Cascade::start(std::size_t paths) {
  const std::size_t cells = banks_ * layout_.slots;
  const auto row =
      static_cast<std::uint16_t>(0xFFFFU / ((1U << layout_.slots) - 1) * ((1U << paths) - 1));
  for (std::size_t byte = 0; byte < alive_.size(); ++byte) {
    const std::size_t real = std::min<std::size_t>(cells - std::min(cells, 8 * byte), 8);
    alive_[byte] = static_cast<std::uint8_t>((row >> byte % 2 * 8) & ((1U << real) - 1));
  }
  victims_.fill(0);
  std::fill(sold_.begin(), sold_.end(), 0);
  std::fill(falls_.begin(), falls_.end(), 0);
  if (pool_) pool_->start();
}

void Cascade::strike_off(std::size_t cell) {
  alive_[cell / 8] &= ~(1U << cell % 8);
  if (pool_) pool_->remove(cell);
}

void Cascade::spread(const Step& step, Watch& banks, Watch& mean, Moments& moments) {
  const std::size_t count = kernels_.list_defaults(step, alive_.data(), found_.data());
  const int shift = __builtin_ctzll(step.slots);
  unsigned slots = 0;
  for (std::size_t at = 0; at < count; ++at) {
    strike_off(found_[at]);
    slots |= 1U << (found_[at] & (step.slots - 1));
  }
  for (; slots != 0 && spillovers_.has_losses(); slots &= slots - 1) {
    Path path{step, banks, static_cast<std::size_t>(__builtin_ctz(slots))};
    for (std::size_t at = 0; at < count; ++at) {
      if ((found_[at] & (step.slots - 1)) == path.slot) next_.push_back(found_[at] >> shift);
    }
    run(path);
    move_mean(path, mean, moments);
  }
  if (pool_) pool_->update(step);
}

void Cascade::run(Path& path) {
  near_.clear();
  while (!next_.empty()) {
    fallen_.swap(next_);
    next_.clear();
    if (!spillovers_.claims.empty()) {
      for (const std::int32_t bank : fallen_) charge(spillovers_.claims, bank, 1);
    }
    if (!spillovers_.holders.empty()) sell(path.slot);
    if (charges_all_ || !charged_.empty()) apply_amounts(path);
    if (spillovers_.shared_loss > 0) apply_shared_loss(path);
    victims_[path.slot] += next_.size();
  }
  if (path.shift == 0) return;
  const Step& step = path.step;
  std::size_t survivors = 0;
  for (std::size_t cell = path.slot; cell < banks_ * step.slots; cell += step.slots) {
    const bool survives = is_alive(cell);
    survivors += static_cast<std::size_t>(survives);
    step.reserve[cell] -= survives ? path.shift : 0;
    if (step.continuous) path.watch.jump_to(cell, step.reserve[cell]);
  }
  path.change -= path.shift * static_cast<double>(survivors);
}

void Cascade::charge(const Stakes& links, std::size_t row, double factor) {
  const auto first = static_cast<std::size_t>(links.starts[row]);
  const auto last = static_cast<std::size_t>(links.starts[row + 1]);
  pulse_.spend((last - first) / lanes);
  if (links.ends.empty()) {
    kernels_.add_row(&links.amounts[first], factor, last - first, losses_.data());
    charges_all_ = true;
    return;
  }
  for (std::size_t link = first; link < last; ++link) {
    double& loss = losses_[links.ends[link]];
    if (loss == 0) charged_.push_back(links.ends[link]);
    loss += factor * links.amounts[link];
  }
}

void Cascade::sell(std::size_t slot) {
  const Stakes& holdings = spillovers_.holdings;
  double* sold = &sold_[slot * is_sold_.size()];
  double* falls = &falls_[slot * is_sold_.size()];
  for (const std::int32_t bank : fallen_) {
    for (std::int64_t link = holdings.starts[bank]; link < holdings.starts[bank + 1]; ++link) {
      const std::int32_t asset = holdings.ends[link];
      sold[asset] += holdings.amounts[link];
      if (std::exchange(is_sold_[asset], 1) == 0) assets_.push_back(asset);
    }
  }
  for (const std::int32_t asset : assets_) {
    const double fall = std::min(spillovers_.softness[asset] * std::sqrt(sold[asset]), 1.0);
    if (fall > falls[asset]) charge(spillovers_.holders, asset, fall - falls[asset]);
    falls[asset] = fall;
    is_sold_[asset] = 0;
  }
  assets_.clear();
}

void Cascade::apply_amounts(Path& path) {
  const Step& step = path.step;
  std::size_t count = 0;
  const auto list = [&](std::size_t bank) {
    const std::size_t cell = bank * step.slots + path.slot;
    const double loss = std::exchange(losses_[bank], 0);
    losers_[count] = static_cast<std::int32_t>(bank);
    before_[count] = step.reserve[cell] - path.shift;
    after_[count] = loss;
    count += static_cast<std::size_t>(loss > 0) & static_cast<std::size_t>(is_alive(cell));
  };
  if (std::exchange(charges_all_, false)) {
    for (std::size_t bank = 0; bank < banks_; ++bank) list(bank);
  } else {
    for (const std::int32_t bank : charged_) list(bank);
  }
  charged_.clear();
  kernels_.take_losses(before_.data(), after_.data(), count);
  double change = 0;
  for (std::size_t at = 0; at < count; ++at) {
    const std::size_t cell = losers_[at] * step.slots + path.slot;
    change += after_[at] - before_[at];
    step.reserve[cell] = after_[at] + path.shift;
    const double gap = step.reserve[cell] - layout_.banks.level_of(cell);
    if (spillovers_.shared_loss > 0) {
      if (gap > path.reach) continue;
      near_.emplace_back(gap, losers_[at]);
      std::push_heap(near_.begin(), near_.end(), std::greater<>());
    } else if (gap <= 0) {
      fell(path, losers_[at]);
    } else if (step.continuous) {
      path.watch.jump_to(cell, after_[at]);
    }
  }
  path.change += change;
}

void Cascade::apply_shared_loss(Path& path) {
  const Step& step = path.step;
  path.shift += spillovers_.shared_loss * static_cast<double>(fallen_.size()) * step.inverse_banks;
  if (path.shift > path.reach) {
    path.reach = 4 * path.shift;
    near_.clear();
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      const std::size_t cell = bank * step.slots + path.slot;
      const double gap = step.reserve[cell] - layout_.banks.level_of(cell);
      if ((static_cast<int>(gap <= path.reach) & static_cast<int>(is_alive(cell))) != 0)
        near_.emplace_back(gap, static_cast<std::int32_t>(bank));
    }
    std::make_heap(near_.begin(), near_.end(), std::greater<>());
  }
  while (!near_.empty() && near_.front().first <= path.shift) {
    const std::int32_t bank = near_.front().second;
    std::pop_heap(near_.begin(), near_.end(), std::greater<>());
    near_.pop_back();
    if (is_alive(bank * step.slots + path.slot)) fell(path, bank);
  }
}

void Cascade::fell(Path& path, std::size_t bank) {
  const std::size_t cell = bank * path.step.slots + path.slot;
  double& reserve = path.step.reserve[cell];
  // Rounding must not leave it above its level.
  reserve = std::min(reserve - path.shift, layout_.banks.level_of(cell));
  path.change -= path.shift;
  if (path.step.continuous) path.watch.jump_to(cell, reserve);
  strike_off(cell);
  next_.push_back(static_cast<std::int32_t>(bank));
}

void Cascade::move_mean(const Path& path, Watch& mean, Moments& moments) {
  const Step& step = path.step;
  const double before = step.state->mean[path.slot] - step.starting_mean;
  const double now = step.state->mean[path.slot] + path.change * step.inverse_banks;
  const double after = now - step.starting_mean;
  moments.sum[path.slot] += after - before;
  moments.squares[path.slot] += after * after - before * before;
  for (std::size_t lane = path.slot; lane < lanes; lane += step.slots) {
    step.state->mean[lane] = now;
    if (step.continuous) mean.jump_to(lane, now);
    if (now <= step.mean.level[lane]) step.mean.standing[lane / 8] &= ~(1U << lane % 8);
  }
}

}  // namespace hawkesfield
