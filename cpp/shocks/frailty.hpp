// A random factor on every bank's intensity, which is constant within each period.
#pragma once

#include <algorithm>
#include <vector>

#include "random/stream.hpp"

namespace hawkesfield {

// log F_k = u_k + season_k, with u_k = persistence u_(k-1) + volatility e_k. The default is F = 1.
struct Frailty {
  double volatility = 0;
  double persistence = 0;
  double period = infinity;
  double start = 0;
  std::vector<double> season{};  // NOLINT(readability-redundant-member-init): GCC wants it
  // Of log F. The default keeps sums finite, and is far beyond any limit on events.
  double ceiling = 200;

  [[nodiscard]] bool is_present() const { return period != infinity; }
};

class FrailtyPath {
 public:
  // For the periods that begin at or before the horizon.
  FrailtyPath(const Frailty& law, double horizon) : law_(law) {
    do {
      ends_.push_back(static_cast<double>(ends_.size() + 1) * law.period);
    } while (ends_.back() <= horizon);
    ends_.back() = horizon;
    factors_.assign(ends_.size(), 1);
    highest_ = factors_;
  }

  void draw(const PathId& path) {
    if (!law_.is_present()) return;
    Stream stream = path.stream(Purpose::frailty);
    double state = law_.start;
    for (std::size_t period = 0; period < periods(); ++period) {
      state = law_.persistence * state + law_.volatility * stream.normal();
      const double season = law_.season.empty() ? 0 : law_.season[period % law_.season.size()];
      factors_[period] = portable_exp(std::min(state + season, law_.ceiling));
    }
    double highest = 0;
    for (std::size_t period = periods(); period-- > 0;)
      highest_[period] = highest = std::max(highest, factors_[period]);
  }

  [[nodiscard]] std::size_t periods() const { return ends_.size(); }
  [[nodiscard]] const std::vector<double>& factors() const { return factors_; }
  [[nodiscard]] double end(std::size_t period) const { return ends_[period]; }
  [[nodiscard]] double highest_from(std::size_t period) const { return highest_[period]; }
  [[nodiscard]] std::size_t period_at(double time) const {
    return std::upper_bound(ends_.begin(), ends_.end() - 1, time) - ends_.begin();
  }

 private:
  const Frailty& law_;
  std::vector<double> ends_;
  std::vector<double> factors_;
  std::vector<double> highest_;
};

}  // namespace hawkesfield
