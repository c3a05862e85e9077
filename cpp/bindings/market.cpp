#include "bindings/common.hpp"
#include "market/filter.hpp"
#include "market/market_jobs.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

SeriesLaw series_law(const Array<double>& values) {
  SeriesLaw law;
  if (values.size() != SeriesLaw::count) throw std::invalid_argument("a law has another length");
  std::copy_n(values.data(), SeriesLaw::count, law.values.begin());
  return law;
}

}  // namespace

void bind_market(py::module_& module) {
  py::class_<Moves, std::shared_ptr<Moves>>(module, "Moves")
      .def(py::init([](const Array<double>& values, const Array<double>& sector) {
        return Moves{static_cast<std::size_t>(values.shape(0)),
                     static_cast<std::size_t>(sector.size()), to_vector(values), to_vector(sector)};
      }))
      .def("filtered", [](const Moves& self, const Array<double>& values) {
        const SeriesLaw law = series_law(values);
        Filtered found;
        {
          const WithoutGil released;
          CancellationToken cancellation(nullptr, check_signals);
          found = filtered(self, law, cancellation);
        }
        return py::make_tuple(found.log_likelihood, to_array(std::move(found.beliefs)),
                              to_array(std::move(found.peers)));
      });
  py::class_<ScoreJob, Job>(module, "ScoreJob")
      .def(py::init(
          [](std::shared_ptr<Moves> moves, const Array<double>& law, const Array<double>& peers) {
            return std::make_unique<ScoreJob>(std::move(moves), series_law(law), to_vector(peers));
          }))
      .def_property_readonly("groups", &ScoreJob::groups);
  py::class_<MarketModel, std::shared_ptr<MarketModel>>(module, "MarketModel")
      .def(py::init([](const Array<double>& sector, const Array<double>& own,
                       const Array<double>& beliefs, const Array<double>& scales,
                       const Array<double>& loadings, const Array<double>& trends, double power,
                       double most, double kept, bool independent_jumps) {
        return MarketModel(series_law(sector), series_law(own), to_vector(beliefs),
                           to_vector(scales), to_vector(loadings), to_vector(trends),
                           {power, most, kept}, independent_jumps);
      }));
  module.def("market_job", [](std::shared_ptr<MarketModel> market, std::shared_ptr<BankModel> model,
                              const ReserveSettings& settings, const std::string& instruction_set) {
    return std::make_unique<ReserveJob>(std::move(model), settings, kernels_named(instruction_set),
                                        price_moves(std::move(market)));
  });
  py::class_<ReturnsJob, Job>(module, "ReturnsJob")
      .def(py::init([](std::shared_ptr<MarketModel> market, std::size_t days, std::uint64_t seed,
                       double level, std::size_t tries, const std::string& instruction_set) {
        return std::make_unique<ReturnsJob>(std::move(market),
                                            ReturnsJob::Settings{days, seed, level, tries},
                                            kernels_named(instruction_set));
      }));
}

}  // namespace hawkesfield
