#include "bindings/common.hpp"
#include "network/cash_job.hpp"
#include "network/clearing_jobs.hpp"
#include "network/debt_rank.hpp"
#include "network/product_ranking.hpp"
#include "network/random_networks.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

using LoanColumns = std::tuple<Array<std::int32_t>, Array<std::int32_t>, Array<double>>;
using Shares = std::pair<double, double>;

std::vector<Loan> to_loans(const LoanColumns& columns) {
  const auto& [debtors, creditors, amounts] = columns;
  const std::int32_t* from = debtors.data();
  const std::int32_t* to = creditors.data();
  const double* amount = amounts.data();
  std::vector<Loan> loans(std::min({debtors.size(), creditors.size(), amounts.size()}));
  for (Loan& loan : loans) loan = {*from++, *to++, *amount++};
  return loans;
}

// By bank: external assets, claims, debts, payments, receipts and the round of default.
using ClearedColumns = std::tuple<Array<double>, Array<double>, Array<double>, Array<double>,
                                  Array<double>, Array<std::int32_t>>;
// The banks, and what each pays.
using FailureColumns = std::pair<Array<std::int32_t>, Array<double>>;

std::vector<LossResponse> to_standings(const ClearedColumns& columns, Shares recovery) {
  const auto& [external, claims, owed, payments, receipts, rounds] = columns;
  std::vector<LossResponse> standings;
  standings.reserve(external.size());
  for (py::ssize_t at = 0; at < external.size(); ++at) {
    standings.emplace_back(external.at(at), claims.at(at), owed.at(at), payments.at(at),
                           receipts.at(at), rounds.at(at) > 0,
                           Recovery{recovery.first, recovery.second});
  }
  return standings;
}

std::vector<Failure> to_failures(const FailureColumns& columns) {
  const auto& [banks, payments] = columns;
  std::vector<Failure> failures(banks.size());
  for (py::ssize_t at = 0; at < banks.size(); ++at) failures[at] = {banks.at(at), payments.at(at)};
  return failures;
}

// A copy of the assets, the payments, the receipts and the rounds. None if an asset is out of
// range.
py::object clear(const Network& network, const Array<double>& external, double largest,
                 Shares recovery, int threads, const std::string& instruction_set) {
  const py::ssize_t size = external.size();
  py::array_t<double> assets(size);
  py::array_t<double> payments(size);
  py::array_t<double> receipts(size);
  py::array_t<std::int32_t> rounds(size);
  const ClearingJob job(network, {recovery.first, recovery.second}, kernels_named(instruction_set),
                        {external.data(), assets.mutable_data(), largest},
                        {payments.mutable_data(), receipts.mutable_data(), rounds.mutable_data()});
  try {
    const WithoutGil released;
    run_range(job, 0, size / network.banks(), {threads, SIZE_MAX, check_signals});
  } catch (const std::range_error&) {
    return py::none();
  }
  return py::make_tuple(assets, payments, receipts, rounds);
}

void bind_one_period(py::module_& module) {
  py::class_<Network>(module, "Network")
      .def(py::init([](const LoanColumns& loans, const Array<double>& outside_debts) {
        Network network;
        network.assign(to_loans(loans), to_vector(outside_debts));
        return network;
      }))
      .def_property_readonly("owed", [](const Network& self) { return to_array(self.owed); })
      .def_property_readonly("claims", [](const Network& self) { return to_array(self.claims); })
      .def("clear", clear);
  py::class_<DamageJob, Job>(module, "DamageJob")
      .def(py::init([](const Network& network, Shares recovery, const ClearedColumns& cleared,
                       const FailureColumns& failures) {
             return std::make_unique<DamageJob>(network, Recovery{recovery.first, recovery.second},
                                                to_vector(std::get<0>(cleared)),
                                                to_standings(cleared, recovery),
                                                to_failures(failures));
           }),
           py::keep_alive<1, 2>());
  py::class_<ProductRankingJob, Job>(module, "ProductRankingJob")
      .def(
          py::init([](const Array<double>& borrowing, const Array<double>& lending, Shares recovery,
                      const ClearedColumns& cleared, const FailureColumns& failures,
                      const Array<double>& equity, const Array<double>& values) {
            return std::make_unique<ProductRankingJob>(
                ProductModel{to_vector(borrowing), to_vector(lending),
                             to_standings(cleared, recovery), to_vector(equity), to_vector(values)},
                to_failures(failures));
          }));
  py::class_<DebtRankJob, Job>(module, "DebtRankJob")
      .def(py::init([](const Network& network, const Array<double>& equity,
                       const Array<double>& values, std::size_t scenarios, const LoanColumns& cells,
                       bool iterates) {
             Links distress;
             distress.assign(scenarios, to_loans(cells), &Loan::debtor, &Loan::creditor);
             return std::make_unique<DebtRankJob>(
                 network, DebtRankModel{to_vector(equity), to_vector(values), std::move(distress),
                                        iterates});
           }),
           py::keep_alive<1, 2>());
  py::class_<RandomNetworkJob, Job>(module, "RandomNetworkJob")
      .def(py::init([](const Array<double>& lent, const Array<double>& borrowed,
                       const Array<double>& external, const Array<double>& outside_debts,
                       const Array<double>& link_chances, Shares recovery, std::uint64_t seed,
                       std::uint64_t keep_paths, const Array<double>& total_assets,
                       const Array<double>& headroom) {
        return std::make_unique<RandomNetworkJob>(
            RandomNetworkModel{to_vector(lent),
                               to_vector(borrowed),
                               to_vector(external),
                               to_vector(outside_debts),
                               to_vector(link_chances),
                               {recovery.first, recovery.second},
                               seed,
                               keep_paths,
                               to_vector(total_assets),
                               to_vector(headroom)});
      }));
}

}  // namespace

void bind_network(py::module_& module) {
  bind_one_period(module);
  using Kind = LendingRule::Kind;
  py::class_<LendingRule>(module, "LendingRule")
      .def_static(
          "fixed",
          [](const LoanColumns& loans) { return LendingRule{Kind::fixed, 0, to_loans(loans)}; })
      .def_static("mean_field", [](double rate) { return LendingRule{Kind::mean_field, rate, {}}; })
      .def_static("fitness", [](double rate, double selectivity, double max_haircut,
                                double opportunity_cost, double recovery) {
        return LendingRule{Kind::fitness,    rate,    {}, selectivity, max_haircut,
                           opportunity_cost, recovery};
      });
  py::class_<CashJob, Job>(module, "CashJob")
      .def(py::init([](const Array<double>& cash, const Array<double>& volatilities,
                       const Array<double>& loan_rates, const Array<double>& sizes,
                       double interest_rate, double default_cost, const LendingRule& lending,
                       std::tuple<double, int, double> assistance, const MarkedShocks& shocks,
                       std::tuple<double, std::size_t, std::uint64_t, std::uint64_t, bool> run,
                       const std::string& instruction_set) {
        const auto [budget, policy, buffer] = assistance;
        const auto [horizon, periods, seed, keep_paths, keeps_outcomes] = run;
        return std::make_unique<CashJob>(
            CashModel{to_vector(cash),
                      to_vector(volatilities),
                      to_vector(loan_rates),
                      to_vector(sizes),
                      interest_rate,
                      default_cost,
                      lending,
                      {budget, static_cast<Assistance::Policy>(policy), buffer},
                      shocks},
            CashSettings{horizon, periods, seed, keep_paths, keeps_outcomes},
            kernels_named(instruction_set));
      }));
}

}  // namespace hawkesfield
