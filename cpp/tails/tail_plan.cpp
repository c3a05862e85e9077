#include "tails/tail_plan.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace hawkesfield {
namespace {

// So that a bank's number is its index in every array of the layout.
ReserveSettings one_at_a_time(ReserveSettings settings) {
  settings.most_slots = 1;
  settings.condenses = false;
  return settings;
}

bool fits(const MixtureComponent& route, const Mixture& mixture, std::size_t classes) {
  const ImportanceFunction& guide = route.guide;
  const std::size_t stages = mixture.stages;
  const std::size_t table = classes * guide.rows * guide.nodes;
  bool has_bins = true;
  for (std::size_t law = 0; law < laws; ++law)
    has_bins &= route.loadings[law].bins() == mixture.tables[law].bins.size();
  for (const Trigger& each : route.triggers)
    has_bins &=
        each.kind == arrival || each.loading.bins() == mixture.tables[each.kind].bins.size();
  return has_bins && route.contagiousness.size() == stages * classes &&
         route.weights.size() == stages * channels * features &&
         (route.boosts.empty() || route.boosts.size() == stages) &&
         route.typical.size() == route.boosts.size() && guide.values.size() == table &&
         guide.slopes.size() == table &&
         (table == 0 || (guide.nodes > 1 && guide.spacings.size() == classes)) &&
         (route.triggers.empty() ||
          (route.pace.size() == stages && route.appeal.size() == mixture.classes.size()));
}

}  // namespace

TailPlan::TailPlan(BankModel system, const ReserveSettings& run, const Kernels& code,
                   std::size_t wanted, Mixture routes)
    : shocks(std::exchange(system.shocks, MarkedShocks())),
      euler(std::make_shared<BankModel>(std::move(system)), one_at_a_time(run), code),
      defaults(wanted),
      mixture(std::move(routes)),
      classes(mixture.influence.size() / run.steps) {
  const std::size_t banks = euler.model.banks();
  const auto unknown = [&](std::int32_t kind) { return static_cast<std::size_t>(kind) >= classes; };
  const auto unfit = [&](const MixtureComponent& route) { return !fits(route, mixture, classes); };
  if (defaults > banks || mixture.classes.size() != banks || mixture.stages == 0 ||
      mixture.routes.empty() ||
      std::any_of(mixture.classes.begin(), mixture.classes.end(), unknown) ||
      std::any_of(mixture.routes.begin(), mixture.routes.end(), unfit)) {
    throw std::invalid_argument("a mixture of tilts does not match its system");
  }
  std::vector<double> shares;
  shares.reserve(mixture.routes.size());
  for (const MixtureComponent& route : mixture.routes) shares.push_back(route.share);
  route_chances = AliasRows(shares);
  for (MixtureComponent& route : mixture.routes) route.share /= route_chances.total(0);
  for (std::size_t law = 0; law < laws; ++law)
    untilted[law] = BinProposal(mixture.tables[law], mixture.tables[law].chances);
}

}  // namespace hawkesfield
