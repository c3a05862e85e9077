// Restarted GMRES (Saad and Schultz, 1986) on the fixed point of a Gauss-Seidel sweep. A large,
// well-mixed component has few slow modes, and each costs about one extra step.
#include <cmath>
#include <numeric>

#include "network/strongly_connected_component.hpp"
#include "runtime/errors.hpp"

namespace hawkesfield {
namespace {

using Vector = std::vector<double>;

constexpr std::size_t most_directions = 100;
constexpr int most_restarts = 200;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_scaled(Vector& to, double factor, const Vector& from) {
  for (std::size_t at = 0; at < to.size(); ++at) to[at] += factor * from[at];
}

double normalise(Vector& vector) {
  const double length = std::sqrt(dot(vector, vector));
  for (double& value : vector) value = length > 0 ? value / length : 0;
  return length;
}

// What a sweep with this much of the inflow takes away from x.
Vector sweep_loss(const StronglyConnectedComponent& component, const Vector& x, double inflow) {
  Vector swept = x;
  for (std::size_t bank = 0; bank < x.size(); ++bank)
    swept[bank] = inflow * component.inflow[bank] + component.passed_to(bank, swept);
  for (std::size_t bank = 0; bank < x.size(); ++bank) swept[bank] = x[bank] - swept[bank];
  return swept;
}

// One cycle, for a residual of length 1. Returns the step that removes it.
Vector correction(const StronglyConnectedComponent& component, const Vector& residual,
                  CancellationToken& cancellation) {
  std::vector<Vector> basis{residual};
  std::vector<Vector> triangle;
  Vector cosines;
  Vector sines;
  Vector right{1};
  while (triangle.size() < most_directions && std::abs(right.back()) > 1e-14) {
    Vector next = sweep_loss(component, basis.back(), 0);
    Vector column;
    for (const Vector& direction : basis) {
      column.push_back(dot(next, direction));
      add_scaled(next, -column.back(), direction);
      cancellation.spend(next.size() / 16);
    }
    const double length = normalise(next);
    for (std::size_t at = 0; at < cosines.size(); ++at) {
      const double upper = cosines[at] * column[at] + sines[at] * column[at + 1];
      column[at + 1] = cosines[at] * column[at + 1] - sines[at] * column[at];
      column[at] = upper;
    }
    const double diagonal = std::sqrt(column.back() * column.back() + length * length);
    if (diagonal == 0) break;
    cosines.push_back(column.back() / diagonal);
    sines.push_back(length / diagonal);
    column.back() = diagonal;
    right.push_back(-sines.back() * right.back());
    right[right.size() - 2] *= cosines.back();
    triangle.push_back(std::move(column));
    basis.push_back(std::move(next));
  }
  Vector step(residual.size());
  for (std::size_t at = triangle.size(); at-- > 0;) {
    const double weight = right[at] / triangle[at][at];
    for (std::size_t row = 0; row < at; ++row) right[row] -= weight * triangle[at][row];
    add_scaled(step, weight, basis[at]);
  }
  return step;
}

}  // namespace

std::vector<double> solve_by_gmres(const StronglyConnectedComponent& component,
                                   CancellationToken& cancellation) {
  Vector x(component.size());
  for (int restart = 0; restart < most_restarts; ++restart) {
    Vector residual = sweep_loss(component, x, 1);
    const double length = normalise(residual);
    // The demand eases, because rounding sets a floor that depends on the component.
    if (length <= 4e-16 * (1 + restart) * std::sqrt(dot(x, x))) return x;
    add_scaled(x, -length, correction(component, residual, cancellation));
  }
  throw LimitError(
      "a large group of defaulted banks owes almost nothing outside itself, and its payments "
      "cannot be resolved; give these banks their outside debts, or a recovery below 1");
}

}  // namespace hawkesfield
