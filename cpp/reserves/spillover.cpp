#include "reserves/spillover.hpp"

namespace hawkesfield {

void Round::charge(const ExposureMatrix& exposures, std::size_t row, double factor) {
  const auto first = static_cast<std::size_t>(exposures.starts[row]);
  const auto last = static_cast<std::size_t>(exposures.starts[row + 1]);
  if (first == last) return;
  amounts_.resize(banks_ + lanes);
  cancellation_.spend((last - first) / lanes);
  if (exposures.ends.empty()) {
    kernels_.add_row(&exposures.amounts[first], factor, last - first, amounts_.data());
    charges_all_ = true;
    return;
  }
  for (std::size_t link = first; link < last; ++link) {
    double& loss = amounts_[exposures.ends[link]];
    if (loss == 0) charged_.push_back(exposures.ends[link]);
    loss += factor * exposures.amounts[link];
  }
}

}  // namespace hawkesfield
