// The filter of a series' intensity, whose jumps are not observed, and its likelihood.
#pragma once

#include <vector>

#include "market/law.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// Series of one law, by series and day. NaN is a day without a move.
struct Moves {
  std::size_t series = 0;
  std::size_t days = 0;
  std::vector<double> values;
  // By day: the weight of the sector's jumps, over its mean.
  std::vector<double> sector;
};

struct Filtered {
  double log_likelihood = 0;
  // By series and day: the five numbers of a Belief, for the day after.
  std::vector<double> beliefs;
  // By day: the weight of the jumps over its mean, averaged over the series that moved.
  std::vector<double> peers;
};

// All series together, day by day, because each one's jumps excite its peers.
Filtered filtered(const Moves& moves, const SeriesLaw& law, CancellationToken& cancellation);

// Given `peers`, the series are apart. A path of this job is a group of them, and its record
// "scores" has for each day their log-likelihood and its derivatives.
class ScoreJob : public Job {
 public:
  ScoreJob(std::shared_ptr<const Moves> moves, const SeriesLaw& law, std::vector<double> peers);

  [[nodiscard]] std::size_t groups() const;
  [[nodiscard]] std::uint64_t batch_paths() const override { return 1; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  std::shared_ptr<const Moves> moves_;
  SeriesLaw law_;
  std::vector<double> peers_;
};

}  // namespace hawkesfield
