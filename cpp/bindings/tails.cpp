#include "bindings/common.hpp"
#include "runtime/dispatch.hpp"
#include "tails/tail_job.hpp"

namespace hawkesfield {
namespace {

// These read the attributes of the classes in tails/tilted.py.
std::vector<double> doubles(const py::handle& owner, const char* name) {
  return to_vector(owner.attr(name).cast<Array<double>>());
}

ImportanceFunction make_guide(const py::handle& given) {
  if (given.is_none()) return {};
  const auto values = given.attr("values").cast<Array<double>>();
  return {static_cast<std::size_t>(values.shape(1)),
          static_cast<std::size_t>(values.shape(2)),
          doubles(given, "spacings"),
          to_vector(values),
          doubles(given, "slopes"),
          given.attr("value_of_default").cast<double>()};
}

MixtureComponent make_route(const py::handle& given, const std::array<BinnedLaw, laws>& tables) {
  MixtureComponent route;
  route.share = given.attr("share").cast<double>();
  route.log_credit = given.attr("log_credit").cast<double>();
  route.contagiousness = doubles(given, "contagiousness");
  route.weights = doubles(given, "weights");
  route.boosts = doubles(given, "boosts");
  route.typical = doubles(given, "typical");
  route.reach = given.attr("reach").cast<std::array<double, 2>>();
  route.guide = make_guide(given.attr("guide"));
  const auto loadings = given.attr("loadings").cast<std::array<Array<double>, laws>>();
  for (std::size_t law = 0; law < laws; ++law)
    route.loadings[law] = BinProposal(tables[law], to_vector(loadings[law]));
  route.arrival_factor = given.attr("arrival_factor").cast<double>();
  for (const py::handle each : given.attr("triggers")) {
    const auto kind = static_cast<Draw>(each.attr("kind").cast<std::uint8_t>());
    const BinProposal loading =
        kind == arrival ? BinProposal() : BinProposal(tables.at(kind), doubles(each, "loading"));
    for (auto left = each.attr("count").cast<std::size_t>(); left > 0; --left) {
      const auto urgency = static_cast<double>(left);
      route.triggers.push_back({kind, loading, urgency * each.attr("injected").cast<double>(),
                                urgency * each.attr("forced").cast<double>()});
    }
  }
  route.pace = doubles(given, "pace");
  route.appeal = doubles(given, "appeal");
  route.each = given.attr("each").cast<std::size_t>();
  if (!given.attr("turn").is_none()) route.turn = given.attr("turn").cast<std::int64_t>();
  return route;
}

Mixture make_mixture(const Array<std::int32_t>& classes, const Array<double>& influence,
                     std::array<BinnedLaw, laws> tables, double external_rate,
                     double most_proposals, const py::sequence& routes) {
  Mixture mixture{py::len(routes[0].attr("weights")),
                  to_vector(classes),
                  to_vector(influence),
                  std::move(tables),
                  external_rate,
                  most_proposals,
                  {}};
  for (const py::handle route : routes) mixture.routes.push_back(make_route(route, mixture.tables));
  return mixture;
}

}  // namespace

void bind_tails(py::module_& module) {
  py::class_<BinnedLaw>(module, "BinnedLaw")
      .def(py::init([](std::vector<Distribution> bins, const Array<double>& chances,
                       const Array<double>& values) {
        return BinnedLaw{std::move(bins), to_vector(chances), to_vector(values)};
      }));
  py::class_<Mixture>(module, "Mixture").def(py::init(&make_mixture));
  py::class_<TailJob, Job>(module, "TailJob")
      .def(py::init([](const BankModel& model, const ReserveSettings& settings,
                       const std::string& instruction_set, std::size_t defaults,
                       const Mixture& mixture, std::optional<double> log_unit) {
             return std::make_unique<TailJob>(
                 TailPlan(model, settings, kernels_named(instruction_set), defaults, mixture),
                 log_unit);
           }),
           "model"_a, "settings"_a, "instruction_set"_a, "defaults"_a, "mixture"_a, "log_unit"_a);
}

}  // namespace hawkesfield
