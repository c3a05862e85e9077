#include "shocks/lane_sampler.hpp"

namespace hawkesfield {
namespace {

double finish_exponential(ThinningLanes& paths, std::size_t lane, std::uint64_t word) {
  auto& [a, b, c, d] = paths.state;
  Stream stream({a[lane], b[lane], c[lane], d[lane]});
  const double exponential = stream.exponential_from(word);
  for (std::size_t part = 0; part < 4; ++part) paths.state[part][lane] = stream.state()[part];
  return exponential;
}

}  // namespace

LaneSampler::LaneSampler(std::size_t banks, double baseline, const Exponential& kernel,
                         const ShockWindow& window, CancellationToken& cancellation)
    : max_events_(window.max_events), cancellation_(cancellation) {
  static_assert(Ziggurat::layers == 256 && detail::roots == 256, "the kernel looks up by a byte");
  lanes_.banks = static_cast<double>(banks);
  lanes_.horizon = window.horizon;
  lanes_.baseline = baseline;
  lanes_.excitation = kernel.weight;
  lanes_.steps_per_time = Fader(kernel.decay).steps_per_time();
  lanes_.roots_of_two = detail::roots_of_two.data();
  lanes_.edges = ziggurat.edge.data();
  lanes_.finish_exponential = finish_exponential;
}

bool LaneSampler::simulate(const Kernels& kernels, const BlockPaths& block, std::size_t paths,
                           EventList& events) {
  for (std::size_t half = 0; half < 2; ++half) {
    const LaneGenerator words =
        lane_generator(kernels, block, Purpose::shock_times, LaneUse::repeated, half);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const auto& [a, b, c, d] = words.state;
      lanes_.state[2 * half][lane] = a[lane] | (std::uint64_t{b[lane]} << 32);
      lanes_.state[2 * half + 1][lane] = c[lane] | (std::uint64_t{d[lane]} << 32);
    }
  }
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    lanes_.time[lane] = lane < paths ? 0 : infinity;
    lanes_.level[lane] = 0;
  }
  lanes_.slots = block.count;
  for (std::size_t most = ThinningLanes::rounds; most <= max_events_;
       most += ThinningLanes::rounds) {
    kernels.thin_lanes(lanes_);
    events.times.insert(events.times.end(), lanes_.times, lanes_.times + lanes_.events);
    events.banks.insert(events.banks.end(), lanes_.cells, lanes_.cells + lanes_.events);
    cancellation_.spend(ThinningLanes::rounds * paths);
    if (lanes_.is_over) return true;
  }
  return false;
}

}  // namespace hawkesfield
