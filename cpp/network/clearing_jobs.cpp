#include "network/clearing_jobs.hpp"

namespace hawkesfield {

std::unique_ptr<Worker> ClearingJob::worker(Tally& /*tally*/, Pulse& pulse) const {
  return worker_of([this, swept = SweptClearing(network_, shares_, recovery_, kernels_, pulse),
                    eliminated = DenseClearing(network_, shares_, recovery_, kernels_, pulse),
                    general = Clearing(network_, recovery_, pulse)](std::uint64_t first,
                                                                    std::uint64_t last) mutable {
    const std::size_t banks = network_.banks();
    for (std::size_t at = first * banks; at < last * banks; at += banks) {
      const Cleared out{out_.payments + at, out_.receipts + at, out_.rounds + at};
      const double* external = external_ + at;
      if (!swept.clear(external, out) && !eliminated.clear(external, out))
        general.clear(external, out);
    }
  });
}

}  // namespace hawkesfield
