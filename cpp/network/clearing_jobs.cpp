#include "network/clearing_jobs.hpp"

namespace hawkesfield {

std::unique_ptr<Worker> ClearingJob::worker(Tally& /*tally*/, Pulse& pulse) const {
  return worker_of([this, quick = DenseClearing(network_, shares_, recovery_, kernels_, pulse),
                    general = Clearing(network_, recovery_, pulse)](std::uint64_t first,
                                                                    std::uint64_t last) mutable {
    const std::size_t banks = network_.banks();
    for (std::size_t at = first * banks; at < last * banks; at += banks) {
      const Cleared out{out_.payments + at, out_.receipts + at, out_.rounds + at};
      if (!quick.clear(external_ + at, out)) general.clear(external_ + at, out);
    }
  });
}

std::unique_ptr<Worker> DamageJob::worker(Tally& tally, Pulse& pulse) const {
  return worker_of(
      [this, &tally, clearing = Clearing(network_, recovery_, pulse),
       out = ClearedArrays(network_.banks())](std::uint64_t first, std::uint64_t last) mutable {
        std::vector<double> damage;
        for (std::uint64_t scenario = first; scenario < last; ++scenario) {
          const Failure failure = failures_.at(scenario);
          clearing.clear(external_.data(), out.view(), failure);
          out.receipts[failure.bank] = network_.claims[failure.bank];
          double defaults = 0;
          double losses = 0;
          for (std::size_t bank = 0; bank < network_.banks(); ++bank) {
            defaults += out.rounds[bank] > 0 ? 1 : 0;
            losses += network_.claims[bank] - out.receipts[bank];
          }
          damage.insert(damage.end(), {defaults, losses});
        }
        tally.record("damage", first, std::move(damage));
      });
}

}  // namespace hawkesfield
