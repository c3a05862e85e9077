#include "check.hpp"
#include "network/cash_job.hpp"
#include "network/dense_clearing.hpp"
#include "network/random_networks.hpp"
#include "runtime/dispatch.hpp"

namespace hawkesfield {
namespace {

std::vector<Loan> random_loans(std::size_t banks, std::size_t each, Stream& stream) {
  std::vector<Loan> loans;
  for (std::size_t loan = 0; loan < banks * each && banks > 1; ++loan) {
    const std::size_t creditor = (loan + 1 + stream.below(banks - 1)) % banks;
    loans.push_back({static_cast<std::int32_t>(loan % banks), static_cast<std::int32_t>(creditor),
                     stream.exponential()});
  }
  return loans;
}

TEST(the_general_and_the_dense_way_agree_and_meet_the_definition) {
  Stream stream(1, 0, Purpose::links);
  CancellationToken cancellation;
  int dense_answers = 0;
  for (const std::size_t banks : {2, 8, 21, 300}) {
    for (const double leak : {1e-7, 3.0}) {
      Network network;
      network.assign(random_loans(banks, 6, stream), std::vector<double>(banks, leak));
      std::vector<double> external(banks);
      for (double& value : external) value = leak * (stream.uniform() - (leak < 1 ? 0.2 : 0));
      ClearingArrays general(banks);
      Clearing(network, {}, cancellation).clear(external.data(), general.view());
      ClearingArrays dense(banks);
      const DenseShares shares(network);
      const bool has_dense = DenseClearing(network, shares, {}, *usable_kernels()[0], cancellation)
                                 .clear(external.data(), dense.view());
      dense_answers += has_dense ? 1 : 0;
      for (std::size_t bank = 0; bank < banks; ++bank) {
        const double due =
            std::clamp(external[bank] + general.receipts[bank], 0.0, network.owed[bank]);
        CHECK(std::abs(general.payments[bank] - due) < 1e-10);
        CHECK(!has_dense || std::abs(dense.payments[bank] - due) < 1e-10);
      }
    }
  }
  CHECK(dense_answers >= 3);
}

TEST(sweeps_agree_with_the_general_way_on_every_instruction_set) {
  Stream stream(3, 0, Purpose::links);
  CancellationToken cancellation;
  for (const std::size_t banks : {20, 27, 32, 33, 131}) {
    Network network;
    network.assign(random_loans(banks, banks, stream), std::vector<double>(banks, 50.0 * banks));
    std::vector<double> external = network.owed;
    for (double& value : external) value *= 1.3 * stream.uniform() - 0.1;
    ClearingArrays general(banks);
    Clearing(network, {0.9, 0.8}, cancellation).clear(external.data(), general.view());
    const DenseShares shares(network);
    for (const Kernels* kernels : usable_kernels()) {
      ClearingArrays swept(banks);
      CHECK(IterativeClearing(network, shares, {0.9, 0.8}, *kernels, cancellation)
                .clear(external.data(), swept.view()));
      CHECK(swept.rounds == general.rounds);
      for (std::size_t bank = 0; bank < banks; ++bank)
        CHECK(std::abs(swept.payments[bank] - general.payments[bank]) < 1e-14 * network.owed[bank]);
    }
  }
}

TEST(cash_networks_and_random_networks_do_not_depend_on_the_threads) {
  using Kind = LendingRule::Kind;
  Stream stream(2, 0, Purpose::links);
  const auto repeats = [](const Job& job) {
    const Tally one = run_range(job, 0, 75, {1, SIZE_MAX, {}});
    const Tally three = run_range(job, 0, 75, {3, SIZE_MAX, {}});
    return one.counts == three.counts && one.sums == three.sums && one.records == three.records;
  };
  for (const std::size_t banks : {1, 2, 17}) {
    const std::vector<double> ones(banks, 1);
    for (const Kind kind : {Kind::fixed, Kind::mean_field, Kind::fitness}) {
      const LendingRule rule{kind, 3, random_loans(banks, 2, stream), 5, 0.5, 0.01, 0};
      const Assistance help{0.5, Assistance::Policy::most_damaging, 0};
      const CashModel model{ones, ones,          std::vector<double>(banks, 0.05), {}, 0, 0.2, rule,
                            help, MarkedShocks()};
      CHECK(repeats(CashJob(model, {1, 9, 1, 18, true}, *usable_kernels()[0])));
    }
    CHECK(repeats(RandomNetworkJob({ones, ones, ones, ones, {}, {}, 1, 3, ones, ones})));
  }
}

}  // namespace
}  // namespace hawkesfield
