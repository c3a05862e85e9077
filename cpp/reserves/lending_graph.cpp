#include "reserves/lending_graph.hpp"

#include <stdexcept>

#include "reserves/block.hpp"

namespace hawkesfield {

LendingGraph::LendingGraph(const ExposureMatrix& weights, std::vector<double> lending_rates)
    : starts_{0}, lending_rates_(std::move(lending_rates)) {
  const auto first_cell = [](std::size_t bank) { return static_cast<std::uint32_t>(bank * lanes); };
  if (!weights.has_shape(weights.columns, weights.columns) ||
      weights.ends.size() != weights.amounts.size()) {
    throw std::invalid_argument("a lending graph needs a square, sparse matrix");
  }
  for (std::size_t bank = 0; bank < weights.columns; ++bank) {
    for (std::int64_t at = weights.starts[bank]; at < weights.starts[bank + 1]; ++at)
      links_.push_back({first_cell(weights.ends[at]), static_cast<float>(weights.amounts[at])});
    // A bank that is pulled towards itself is not pulled.
    if (links_.size() == starts_.back()) links_.push_back({first_cell(bank), 1});
    while (links_.size() % link_group != 0) links_.push_back({first_cell(bank), 0});
    starts_.push_back(links_.size());
  }
}

class LendingGraph::Flows : public TermState {
 public:
  Flows(const LendingGraph& graph, const Block& block)
      : graph_(graph),
        strengths_(block.plan().model.banks()),
        offsets_(strengths_.size() * lanes),
        flows_(block.step().exponential ? offsets_.size() : 0),
        members_(block.plan().model.leaves ? offsets_.size() : 0),
        totals_(members_.size()) {
    if (block.step().slots != lanes ||
        graph.lending_rates_.size() != strengths_.size() * block.plan().grid.periods()) {
      throw std::invalid_argument("a lending graph needs full rows, and rates for each period");
    }
  }

  void start(const Block& /*block*/) override { leavers_ = SIZE_MAX; }

  void add_shifts(const Block& block, const double* so_far, double* shifts) override {
    if (std::exchange(period_, block.period()) != block.period()) {
      const double* rates = &graph_.lending_rates_[period_ * strengths_.size()];
      for (std::size_t bank = 0; bank < strengths_.size(); ++bank)
        strengths_[bank] = static_cast<float>(rates[bank] * block.layout().dt);
    }
    if (!members_.empty()) note_leavers(block);
    block.plan().kernels.add_graph_shifts(rows(block), so_far, shifts);
    block.cancellation().spend(graph_.links_.size());
  }

  void correct_step(const Block& block) override {
    block.plan().kernels.correct_graph_flows(rows(block));
  }

 private:
  void note_leavers(const Block& block) {
    if (std::exchange(leavers_, block.cascade().defaults()) == block.cascade().defaults()) return;
    std::fill(members_.begin(), members_.end(), 1.0F);
    block.for_each_default(
        [&](std::size_t bank, std::size_t slot) { members_[bank * lanes + slot] = 0; });
    block.plan().kernels.total_member_weights(rows(block));
  }

  GraphRows rows(const Block& block) {
    const Step& step = block.step();
    return {strengths_.size(),
            graph_.starts_.data(),
            strengths_.data(),
            graph_.links_.data(),
            step.reserve,
            step.state->mean,
            step.state->sum,
            data_or_null(members_),
            totals_.data(),
            offsets_.data(),
            flows_.empty() ? nullptr : flows_.data()};
  }

  const LendingGraph& graph_;
  std::size_t period_ = SIZE_MAX;
  // Of all the block's paths, when the members were last noted.
  std::size_t leavers_ = 0;
  std::vector<float> strengths_;
  Aligned<float> offsets_;
  Aligned<float> flows_;
  Aligned<float> members_;
  Aligned<float> totals_;
};

std::unique_ptr<TermState> LendingGraph::state(const Block& block) const {
  return std::make_unique<Flows>(*this, block);
}

}  // namespace hawkesfield
