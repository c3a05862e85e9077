#include <algorithm>
#include <array>

#include "check.hpp"
#include "runtime/errors.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {
namespace {

TEST(exact_sums_lose_nothing_in_any_order) {
  std::array<double, 5> terms{-1e30, -0.25, 1e-20, 0.25, 1e30};
  for (bool more = true; more; more = std::next_permutation(terms.begin(), terms.end())) {
    std::array<std::int64_t, sum_limbs> limbs{};
    for (const double term : terms) add_exactly(limbs.data(), term);
    CHECK(exact_value(limbs.data()) == 1e-20);
  }
}

TEST(exact_sums_refuse_what_they_cannot_hold) {
  std::array<std::int64_t, sum_limbs> limbs{};
  CHECK(throws<LimitError>([&] { add_exactly(limbs.data(), 1e70); }));
}

// Records each path's number, and fails on one of them.
class Numbering : public Job {
 public:
  explicit Numbering(std::uint64_t failing) : failing_(failing) {}
  [[nodiscard]] std::uint64_t batch_paths() const override { return 4; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& /*cancellation*/) const override {
    return std::make_unique<Numberer>(tally, failing_);
  }

 private:
  struct Numberer : Worker {
    Numberer(Tally& into, std::uint64_t bad) : tally(into), failing(bad) {}
    void simulate(std::uint64_t first, std::uint64_t last) override {
      for (std::uint64_t path = first; path < last; ++path) {
        if (path == failing) throw std::domain_error("a bad path");
        ++*tally.count_array("paths", 1);
        tally.record("numbers", path, std::vector{static_cast<std::int32_t>(path)});
      }
    }
    Tally& tally;
    std::uint64_t failing;
  };
  std::uint64_t failing_;
};

TEST(every_path_runs_once_and_records_keep_their_order) {
  Tally tally = run_range(Numbering(0), 8, 1001, {3, SIZE_MAX, {}});
  CHECK(tally.counts["paths"][0] == 993);
  const auto numbers = std::get<std::vector<std::int32_t>>(tally.take_record("numbers"));
  CHECK(numbers.size() == 993 && numbers[0] == 8 && std::is_sorted(numbers.begin(), numbers.end()));
}

TEST(an_exception_on_any_thread_reaches_the_caller) {
  CHECK(throws<std::domain_error>([] { run_range(Numbering(777), 0, 1000, {3, SIZE_MAX, {}}); }));
}

TEST(records_stop_at_their_limit) {
  CHECK(throws<LimitError>([] { run_range(Numbering(5000), 0, 1000, {2, 100, {}}); }));
}

}  // namespace
}  // namespace hawkesfield
