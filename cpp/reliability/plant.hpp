// Components that fail, are repaired and are maintained. Python has checked the values.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "random/distribution.hpp"
#include "reliability/structure.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

// Times that differ by less than this share are one instant: sums of durations carry rounding.
constexpr double same_instant = 1e-10;

// A life ends when its cumulative hazard has grown by a unit exponential.
struct Lifetime {
  // Weibull, if the shape is above zero.
  double shape = 0;
  double location = 0;
  double scale = 1;
  // Otherwise a table with straight pieces. A life that outlasts it outlasts the horizon.
  std::vector<double> ages;
  std::vector<double> hazards;
  // Unless the table had to end early, at this age.
  double known_until = infinity;

  // An age that only rounding keeps below a single value of a discrete life has reached it.
  [[nodiscard]] double rounded(double age, double now) const {
    if (ages.empty() || age == 0) return age;
    const auto next = std::upper_bound(ages.begin(), ages.end(), age);
    const bool is_atom = ages.end() - next > 1 && next[0] == next[1];
    return is_atom && *next - age <= same_instant * std::max(age, now) ? *next : age;
  }

  [[nodiscard]] double age_at_failure(double age, double exposure) const {
    if (shape == 1) return std::max(age, location) + scale * exposure;
    if (shape > 0) {
      const double used =
          age > location ? portable_exp(shape * portable_log((age - location) / scale)) : 0;
      return used < 1e300 ? location + scale * portable_exp(portable_log(used + exposure) / shape)
                          : age;
    }
    return between(hazards, ages, (age > 0 ? between(ages, hazards, age) : 0) + exposure);
  }

 private:
  static double between(const std::vector<double>& xs, const std::vector<double>& ys, double x) {
    // As std::upper_bound from the second point, without its unpredictable branches.
    std::size_t left = 0;
    for (std::size_t count = xs.size(); count > 1; count -= count / 2)
      left = xs[left + count / 2] > x ? left : left + count / 2;
    const std::size_t right = left + 1;
    if (right == xs.size()) return infinity;
    return ys[right - 1] +
           (x - xs[right - 1]) / (xs[right] - xs[right - 1]) * (ys[right] - ys[right - 1]);
  }
};

struct Component {
  std::shared_ptr<const Lifetime> lifetime;
  // Infinite without repair.
  Distribution repair_time;
  double initial_age;
  double age_reduction;
  double repair_cost;
  double shock_probability;
  // Infinite where there is no such maintenance.
  double maintenance_age;
  double maintenance_period;
  Distribution maintenance_time;
  double maintenance_cost;

  [[nodiscard]] double maintenance_interval() const {
    return std::min(maintenance_age, maintenance_period);
  }
  [[nodiscard]] bool is_repaired() const {
    return !repair_time.is_constant() || repair_time.location() < infinity;
  }
  // Whether every restart finds it as good as new.
  [[nodiscard]] bool renews() const { return age_reduction == 1 || !is_repaired(); }
};

struct Plant {
  std::vector<Component> components;
  std::vector<Gate> blocks;
  double downtime_cost = 0;
  // A process of one bank reaches every component. Otherwise its banks are the components.
  std::shared_ptr<const ShockProcess> shocks;
};

struct PlantSettings {
  double horizon = 1;
  std::size_t steps = 1;
  std::uint64_t seed = 0;
  std::size_t max_events = SIZE_MAX;
  bool keeps_outcomes = false;
};

}  // namespace hawkesfield
