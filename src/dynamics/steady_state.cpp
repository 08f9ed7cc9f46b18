// Pseudo-transient continuation (Kelley and Keyes, 1998): linearly implicit Euler steps that grow
// until they are Newton steps. On a continuum of equilibria this follows the model to its own
// limit, which Newton's method alone would not.
#include <algorithm>
#include <cmath>

#include "dynamics/equilibria.hpp"

namespace epistep {
namespace {

/// Returns whether the state can have its new size.
bool move_to_rest(const Field& field, std::size_t state, double& size, double change) {
  const bool is_compartment = field.model.states[state].is_compartment();
  size += change;
  // A decaying state reaches zero only in the limit, so round tiny values to zero.
  if (std::abs(size) < (is_compartment ? 1e-15 * field.scale : 1e-100)) size = 0;
  return std::isfinite(size) && (size >= 0 || !is_compartment);
}

class PseudoTransient {
 public:
  PseudoTransient(const Field& field, const Members& held) : field_(field) {
    for (std::size_t i = 0; i < field.size(); ++i) {
      if (!held[i] && !field.accumulates[i]) free_.push_back(i);
    }
  }

  std::optional<Point> run(Point x) const {
    double fastest_rate = 0;
    for (const double entry : field_.jacobian(field_.local(x)).entries) {
      if (std::isfinite(entry)) fastest_rate = std::max(fastest_rate, std::abs(entry));
    }
    double h = fastest_rate > 0 ? 0.3 / fastest_rate : 1;
    for (int round = 0; round < 400; ++round) {
      const Local here = field_.local(x);
      const Matrix slopes = field_.jacobian(here);
      if (is_at_rest(x, here, slopes)) return x;
      const std::optional<Point> next = step(x, here, slopes, h);
      h *= next ? 2.5 : 0.1;
      if (next) x = *next;
      if (std::ranges::any_of(x, [&](double size) { return std::abs(size) > 1e30 * field_.scale; }))
        break;
    }
    return {};
  }

 private:
  bool is_at_rest(const Point& x, const Local& here, const Matrix& slopes) const {
    const bool has_totals = std::ranges::all_of(field_.populations, [&](const Field::Group& group) {
      return !group.is_conserved || !group.has_delay ||
             std::abs(field_.total(group, x, here) - group.total_at_start) <=
                 1e-13 * group.total_at_start;
    });
    return has_totals && std::ranges::all_of(free_, [&](std::size_t i) {
             // The scale of the rounding error in the residual.
             double noise = std::abs(here.gains[i]) + std::abs(here.losses[i]);
             for (std::size_t j = 0; j < x.size(); ++j)
               noise += x[j] == 0 ? 0 : std::abs(slopes(i, j) * x[j]);
             return std::abs(here.gains[i] - here.losses[i]) <= 2e-15 * noise;
           });
  }

  std::optional<Point> step(Point x, const Local& here, const Matrix& slopes, double h) const {
    Matrix system = combination(1 / h, -1, slopes, 0, slopes);
    Point change(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) change[i] = here.gains[i] - here.losses[i];
    // In a long step a conserved total would drift by rounding, so the conservation law replaces
    // the equation of the largest member.
    for (const Field::Group& group : field_.populations) {
      if (!group.is_conserved) continue;
      const std::size_t i =
          std::ranges::max(group.members, {}, [&](std::size_t j) { return x[j]; });
      std::fill_n(&system(i, 0), x.size(), 0);
      change[i] = group.total_at_start - field_.total(group, x, here, &system(i, 0));
    }
    system = system.part(free_);
    Point right;
    for (std::size_t k = 0; k < free_.size(); ++k) {
      double largest = 0;
      for (std::size_t j = 0; j < free_.size(); ++j)
        largest = std::max(largest, std::abs(system(k, j)));
      for (std::size_t j = 0; j < free_.size(); ++j) system(k, j) /= largest;
      right.push_back(change[free_[k]] / largest);
    }
    if (!system.is_finite()) return {};
    const Point moves = least_squares(system, right);
    for (std::size_t k = 0; k < free_.size(); ++k) {
      if (!move_to_rest(field_, free_[k], x[free_[k]], moves[k])) return {};
    }
    return x;
  }

  const Field& field_;
  std::vector<std::size_t> free_;
};

/// The same steps with sparse matrices.
std::optional<Point> rest_of_large(const Field& field, Point x, const Members& held) {
  Members is_free(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) is_free[i] = !held[i] && !field.accumulates[i];
  const std::vector<std::size_t> free = listed(is_free);
  double h = 0;
  for (int round = 0; round < 400; ++round) {
    const Local here = field.local(x);
    const auto rests = [&](std::size_t i) {
      return std::abs(here.gains[i] - here.losses[i]) <=
             1e-13 * (std::abs(here.gains[i]) + here.losses[i]);
    };
    if (std::ranges::all_of(free, rests)) return x;
    const SparseMatrix slopes = field.sparse_jacobian(x);
    for (const SparseMatrix::Entry& entry : slopes.entries) {
      if (round == 0 && entry.row == entry.column)
        h = std::min(h == 0 ? HUGE_VAL : h, 0.3 / std::abs(entry.value));
    }
    if (!(h > 0 && std::isfinite(h))) h = 1;
    SparseMatrix system = combination(1 / h, -1, slopes, 0, slopes);
    Point change(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) change[i] = here.gains[i] - here.losses[i];
    Members is_replaced(x.size());
    std::vector<SparseMatrix::Entry> totals;
    for (const Field::Group& group : field.populations) {
      if (!group.is_conserved) continue;
      const std::size_t i =
          std::ranges::max(group.members, {}, [&](std::size_t j) { return x[j]; });
      is_replaced[i] = true;
      change[i] = group.total_at_start - field.total(group, x, here);
      for (const std::size_t j : group.members) totals.push_back({i, j, 1});
    }
    std::erase_if(system.entries,
                  [&](const auto& entry) -> bool { return is_replaced[entry.row]; });
    system.entries.insert(system.entries.end(), totals.begin(), totals.end());
    Point right;
    for (const std::size_t i : free) right.push_back(change[i]);
    const std::optional<Point> moves = system.part(free).solve(right);
    Point next = x;
    bool is_valid = moves.has_value();
    for (std::size_t k = 0; k < free.size() && moves; ++k)
      is_valid &= move_to_rest(field, free[k], next[free[k]], (*moves)[k]);
    h *= is_valid ? 2.5 : 0.1;
    if (is_valid) x = std::move(next);
    if (std::ranges::max(x) > 1e30 * field.scale) break;
  }
  return {};
}

}  // namespace

std::optional<Point> come_to_rest(const Field& field, Point x, const Members& held) {
  if (field.is_large()) return rest_of_large(field, std::move(x), held);
  return PseudoTransient(field, held).run(std::move(x));
}

bool stays_disease_free(const Field& field, const Infection& infection) {
  const Local here = field.local(field.typical(infection.healthy()));
  return std::ranges::all_of(infection.compartments,
                             [&](std::size_t i) { return here.gains[i] == 0; });
}

std::optional<Point> disease_free_equilibrium(const Field& field, const Infection& infection) {
  if (infection.compartments.empty() || !stays_disease_free(field, infection)) return {};
  return come_to_rest(field, infection.naive_state(field), infection.infected);
}

}  // namespace epistep
