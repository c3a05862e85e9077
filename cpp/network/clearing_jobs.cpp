#include "network/clearing_jobs.hpp"

#include <stdexcept>

namespace hawkesfield {

std::unique_ptr<Worker> ClearingJob::worker(Tally& /*tally*/,
                                            CancellationToken& cancellation) const {
  return worker_of(
      [this, swept = IterativeClearing(network_, shares_, recovery_, kernels_, cancellation),
       eliminated = DenseClearing(network_, shares_, recovery_, kernels_, cancellation),
       general = Clearing(network_, recovery_, cancellation)](std::uint64_t first,
                                                              std::uint64_t last) mutable {
        const std::size_t banks = network_.banks();
        const std::size_t start = first * banks;
        if (!kernels_.copy_within(external_.given + start, last * banks - start, external_.largest,
                                  external_.copy + start))
          throw std::range_error("external assets are out of range");
        for (std::size_t at = start; at < last * banks; at += banks) {
          const ClearingOutput out{out_.payments + at, out_.receipts + at, out_.rounds + at};
          const double* external = external_.copy + at;
          if (!swept.clear(external, out) && !eliminated.clear(external, out))
            general.clear(external, out);
        }
      });
}

}  // namespace hawkesfield
