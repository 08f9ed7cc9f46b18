#include "graph/elimination.hpp"

#include <algorithm>
#include <queue>

#include "graph/rewrite.hpp"

namespace epistep {

Expr off_zero(Expr pivot) {
  // Its size if no term were subtracted.
  const auto leaf = [](Expr each) {
    const Op op = each.node().op;
    const bool opens =
        op == Op::Add || op == Op::Subtract || op == Op::Multiply || op == Op::Negate;
    return opens ? std::nullopt : std::optional(magnitude(each));
  };
  const Expr least =
      1e-11 * GraphRewriter()(pivot, leaf, [](Expr old, const GraphRewriter::Operands& x) {
        const Op op = old.node().op;
        return op == Op::Negate ? x[0] : op == Op::Multiply ? x[0] * x[1] : x[0] + x[1];
      });
  return select(magnitude(pivot) < least, least, pivot);
}

Elimination::Elimination(Graph& graph, std::vector<std::size_t> groups, bool unbiased)
    : zero_{&graph, graph.constant(0)}, unbiased_(unbiased), unknowns_(groups.size()) {
  for (std::size_t i = 0; i < groups.size(); ++i) {
    unknowns_[i].group = groups[i];
    unknowns_[i].kept = zero_.number(1);
  }
}

std::size_t Elimination::add_junction(std::size_t group, Expr open) {
  Unknown& junction = unknowns_.emplace_back();
  junction.group = group;
  junction.kept = equal(open, 0);
  return unknowns_.size() - 1;
}

std::size_t Elimination::add_unknown() { return add_junction(unknowns_.size(), zero_); }

void Elimination::add_entry(std::size_t row, std::size_t column, Expr value) {
  if (row == outside || row == column) return;
  const auto [entry, is_new] = unknowns_[column].gives.try_emplace(row, value);
  if (!is_new) entry->second += value;
  unknowns_[row].givers.insert(column);
}

void Elimination::move(std::size_t from, std::size_t to, std::size_t column, Expr coefficient) {
  if (coefficient.is(0)) return;
  add_entry(to, column, coefficient);
  if (from != column) add_entry(from, column, -coefficient);
  const auto counts = [&](std::size_t row) {
    return row != outside && unknowns_[row].group == unknowns_[column].group;
  };
  if (counts(from) != counts(to)) {
    unknowns_[column].leaks.push_back(counts(from) ? coefficient : -coefficient);
  }
}

bool Elimination::factor(std::size_t limit) {
  // Markowitz ordering. It takes sources first, so a network without cycles is solved by plain
  // forward substitution, which gives the schemes' published recurrences.
  const auto cost = [&](std::size_t k) {
    return unknowns_[k].givers.size() * (unknowns_[k].gives.size() + 1);
  };
  using Candidate = std::pair<std::size_t, std::size_t>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> candidates;
  for (std::size_t k = 0; k < unknowns_.size(); ++k) candidates.emplace(cost(k), k);
  std::vector<bool> done(unknowns_.size());
  std::size_t work = 0;
  while (!candidates.empty()) {
    const auto [known_cost, k] = candidates.top();
    candidates.pop();
    if (done[k] || known_cost != cost(k)) continue;
    work += known_cost;
    if (work > limit) return false;
    eliminate(k);
    done[k] = true;
    order_.push_back(k);
    for (const auto& [row, value] : unknowns_[k].gives) candidates.emplace(cost(row), row);
    for (const auto& [column, value] : unknowns_[k].gets) candidates.emplace(cost(column), column);
  }
  return true;
}

bool Elimination::has_cycles() const {
  return std::ranges::any_of(unknowns_, [](const Unknown& each) { return !each.leaks.empty(); });
}

void Elimination::invert_pivot(Unknown& unknown) {
  Vector terms = unknown.leaks;
  for (const auto& [row, value] : unknown.gives) {
    if (unknowns_[row].group == unknown.group) terms.push_back(value);
  }
  terms.push_back(unknown.kept);
  const Expr pivot = least_pivot ? greater(*least_pivot, sum(terms)) : sum(terms);
  unknown.inverse = reciprocal(shifts_zero_pivots ? off_zero(pivot) : pivot);
  unknown.inverse_rest = zero_;
  if (unbiased_ && pivot.is_fixed()) {
    // A fixed pivot rounds the same way at every step, and the total would drift steadily.
    terms.back() = zero_;
    const Expr r = unknown.inverse;
    unknown.inverse_rest = r * ((1 - r * unknown.kept) - r * sum(terms));
  }
}

void Elimination::eliminate(std::size_t k) {
  Unknown& pivot = unknowns_[k];
  invert_pivot(pivot);
  for (const auto& [row, value] : pivot.gives) unknowns_[row].givers.erase(k);
  for (const std::size_t j : pivot.givers) {
    Unknown& giver = unknowns_[j];
    const Expr given = giver.gives.extract(k).mapped();
    pivot.gets.emplace_back(j, given);
    // The Schur complement: j's flow into k is passed on to k's targets, in shares that are at most
    // 1 for an M-matrix.
    for (const auto& [row, value] : pivot.gives) {
      const Expr passed = given * (value * pivot.inverse);
      add_entry(row, j, passed);
      if (giver.group != pivot.group && unknowns_[row].group == giver.group) {
        giver.leaks.push_back(-passed);
      }
    }
    if (giver.group == pivot.group) {
      Vector column_sum = pivot.leaks;
      column_sum.push_back(pivot.kept);
      giver.leaks.push_back(given * (sum(column_sum) * pivot.inverse));
    }
  }
}

Vector Elimination::solve(Vector b) const {
  const std::size_t size = b.size();
  b.resize(unknowns_.size(), zero_);
  const auto divided = [&](std::size_t k) {
    const Unknown& unknown = unknowns_[k];
    return make(Op::MultiplyAdd, b[k], unknown.inverse, b[k] * unknown.inverse_rest);
  };
  for (const std::size_t k : order_) {
    for (const auto& [row, value] : unknowns_[k].gives) b[row] += value * divided(k);
  }
  for (auto k = order_.rbegin(); k != order_.rend(); ++k) {
    for (const auto& [column, value] : unknowns_[*k].gets) b[*k] += value * b[column];
    b[*k] = divided(*k);
  }
  b.resize(size);
  return b;
}

}  // namespace epistep
