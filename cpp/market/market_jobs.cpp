#include "market/market_jobs.hpp"

namespace hawkesfield {
namespace {

class PriceMoves : public MoveSource {
 public:
  PriceMoves(const MarketModel& model, const ReservePlan& plan, CancellationToken& cancellation)
      : paths_(model, plan.settings.steps, plan.kernels, cancellation), plan_(plan) {
    if (model.banks() != plan.model.banks())
      throw std::invalid_argument("the market and the system have different banks");
  }

  void draw(std::uint64_t first_path, std::size_t paths) override {
    const std::size_t banks = plan_.model.banks();
    per_step_ = banks * paths;
    hits_.resize(plan_.settings.steps * per_step_);
    for (std::size_t slot = 0; slot < paths; ++slot) {
      paths_.start(plan_.settings.seed, first_path + slot);
      paths_.draw_sector();
      const double* move = paths_.draw_banks().data();
      for (std::size_t step = 0; step < plan_.settings.steps; ++step) {
        ShockSchedule::Hit* hit = &hits_[step * per_step_ + slot * banks];
        for (std::size_t bank = 0; bank < banks; ++bank)
          hit[bank] = {static_cast<std::int32_t>(bank * plan_.layout.slots + slot), 1, *move++};
      }
    }
  }

  [[nodiscard]] ShockSchedule::Hits in_step(std::size_t step) const override {
    return {hits_.data() + step * per_step_, hits_.data() + (step + 1) * per_step_};
  }

 private:
  PricePaths paths_;
  const ReservePlan& plan_;
  std::vector<ShockSchedule::Hit> hits_;
  std::size_t per_step_ = 0;
};

}  // namespace

MoveSources price_moves(std::shared_ptr<const MarketModel> model) {
  return [model = std::move(model)](const ReservePlan& plan, CancellationToken& cancellation) {
    return std::make_unique<PriceMoves>(*model, plan, cancellation);
  };
}

std::unique_ptr<Worker> ReturnsJob::worker(Tally& tally, CancellationToken& cancellation) const {
  auto prices = std::make_unique<PricePaths>(*model_, settings_.days, kernels_, cancellation);
  std::int64_t* tries = tally.count_array("tries", 1);
  return worker_of(
      [this, &tally, tries, paths = std::move(prices)](std::uint64_t first, std::uint64_t last) {
        const std::size_t banks = model_->banks();
        std::vector<double> rows;
        for (std::uint64_t path = first; path < last; ++path) {
          paths->start(settings_.seed, path);
          for (std::size_t tried = 0; tried < settings_.tries; ++tried) {
            ++*tries;
            const double sector = paths->draw_sector();
            if (sector > settings_.level) continue;
            rows.push_back(sector);
            rows.resize(rows.size() + banks);
            const double* move = paths->draw_banks().data();
            for (std::size_t day = 0; day < settings_.days; ++day) {
              for (std::size_t at = rows.size() - banks; at < rows.size(); ++at)
                rows[at] += *move++;
            }
            break;
          }
        }
        tally.record("returns", first, std::move(rows));
      });
}

}  // namespace hawkesfield
