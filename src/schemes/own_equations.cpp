#include "schemes/own_equations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "epistep/error.hpp"
#include "graph/elimination.hpp"
#include "graph/jacobian.hpp"
#include "graph/tape.hpp"

namespace epistep {
namespace {

/// Gives each equation a state that it holds, by augmenting paths. It prefers the first that it
/// names.
class Matching {
 public:
  Matching(const Definition& model, const SparseJacobian& jacobian)
      : equation_of(model.states.size(), outside), holds_(model.scheme.size()) {
    for (const auto& [row, column, value] : jacobian.entries) {
      if (row < holds_.size() && column < equation_of.size()) holds_[row].push_back(column);
    }
    std::vector<std::size_t> waiting;
    for (std::size_t e = 0; e < holds_.size(); ++e) {
      const std::size_t subject = model.scheme[e].subject.value_or(outside);
      const bool is_free =
          std::ranges::count(holds_[e], subject) > 0 && equation_of[subject] == outside;
      is_free ? void(equation_of[subject] = e) : waiting.push_back(e);
    }
    for (const std::size_t e : waiting) {
      std::vector<bool> visited(equation_of.size());
      if (augment(e, visited, 0)) continue;
      model.source->fail(
          model.scheme[e].place,
          "the other equations already give the next value of every state in this one",
          "write one equation for each compartment");
    }
  }

  std::vector<std::size_t> equation_of;  ///< By state.

 private:
  bool augment(std::size_t e, std::vector<bool>& visited, int depth) {
    for (const bool takes_over : {false, true}) {
      for (const std::size_t i : holds_[e]) {
        if (visited[i] || (equation_of[i] != outside) != takes_over || depth > 1000) continue;
        visited[i] = true;
        if (takes_over && !augment(equation_of[i], visited, depth + 1)) continue;
        equation_of[i] = e;
        return true;
      }
    }
    return false;
  }

  std::vector<std::vector<std::size_t>> holds_;
};

/// The Jacobian in factors, with each equation divided by the slope of its own unknown.
class NewtonMatrix {
 public:
  NewtonMatrix(Definition& model, const SparseJacobian& jacobian,
               const std::vector<std::size_t>& state_of, bool shifts_zero_pivots)
      : state_of_(state_of),
        diagonals_(state_of.size()),
        zeros_(model.states.size(), model.number(0)),
        matrix_(model.graph, separate_groups(zeros_.size()), false) {
    const std::size_t equations = state_of.size();
    for (const auto& [row, column, value] : jacobian.entries) {
      if (row < equations && column == state_of[row])
        diagonals_[row] = shifts_zero_pivots ? off_zero(value) : value;
    }
    for (std::size_t k = 0; k < jacobian.intermediates; ++k) matrix_.add_unknown();
    for (const auto& [row, column, value] : jacobian.entries) {
      if (row >= equations) {
        matrix_.move(outside, zeros_.size() + row - equations, column, value);
      } else if (column != state_of[row]) {
        matrix_.move(outside, state_of[row], column, -(value / diagonals_[row]));
      }
    }
    matrix_.shifts_zero_pivots = shifts_zero_pivots;
    matrix_.factor();
  }

  bool has_cycles() const { return matrix_.has_cycles(); }

  /// Of each state, to make those residuals 0.
  Vector change(const Vector& residuals) const {
    Vector right = zeros_;
    for (std::size_t e = 0; e < residuals.size(); ++e)
      right[state_of_[e]] = -(residuals[e] / diagonals_[e]);
    return matrix_.solve(right);
  }

 private:
  static std::vector<std::size_t> separate_groups(std::size_t count) {
    std::vector<std::size_t> groups(count);
    std::iota(groups.begin(), groups.end(), 0);
    return groups;
  }

  const std::vector<std::size_t>& state_of_;
  Vector diagonals_;
  Vector zeros_;
  Elimination matrix_;
};

void refuse_missing(const Definition& model, const SparseJacobian& jacobian,
                    const Matching& matching) {
  std::vector<bool> is_read(model.states.size());
  for (const SparseJacobian::Entry& entry : jacobian.entries) {
    if (entry.column < is_read.size()) is_read[entry.column] = true;
  }
  for (std::size_t i = 0; i < is_read.size(); ++i) {
    const State& state = model.states[i];
    if (matching.equation_of[i] != outside || !(is_read[i] || state.is_compartment())) continue;
    model.source->fail(state.place, fmt::format("the scheme has no equation for '{}'", state.name),
                       fmt::format("add a line 'scheme: next({}) = ...'", state.name));
  }
}

}  // namespace

OwnEquations::OwnEquations(Definition& model) {
  if (model.scheme.empty()) {
    throw InputError(
        fmt::format("the method 'own' needs 'scheme:' lines, and {} has none", model.source->name));
  }
  const std::size_t states = model.states.size();
  const auto next = [&](std::size_t i) {
    return model.scheme_input(model.state_slot(i) | Definition::next_bit);
  };
  Vector written;
  for (const SchemeEquation& equation : model.scheme)
    written.push_back(model.expr(equation.residual));
  constexpr std::size_t largest_dense = 40;
  const SparseJacobian jacobian(written, next(0).node().slot(), states,
                                written.size() > largest_dense, on_next);
  const Matching matching(model, jacobian);
  refuse_missing(model, jacobian, matching);
  is_linear =
      std::ranges::none_of(jacobian.values(), [](Expr each) { return each.depends(on_next); });

  std::vector<std::size_t> state_of(written.size());
  for (std::size_t i = 0; i < states; ++i) {
    if (matching.equation_of[i] == outside) continue;
    state_of[matching.equation_of[i]] = unknowns.emplace_back(i);
    residuals.push_back(written[matching.equation_of[i]]);
  }
  // A linear equation is expanded about 0, so that nothing is subtracted that the scheme does not
  // subtract.
  const Vector at_zero = Tape(model.graph, written).substitute(model.graph, [](Expr input) {
    return input.depends(on_next) ? input.number(0) : input;
  });
  const auto solve = [&](const NewtonMatrix& matrix, bool from_zero) {
    const Vector change = matrix.change(from_zero ? at_zero : written);
    Vector result;
    for (const std::size_t i : unknowns)
      result.push_back(from_zero ? change[i] : next(i) + change[i]);
    return result;
  };
  const NewtonMatrix exact(model, jacobian, state_of, false);
  solution = first_solution = refinement = solve(exact, is_linear);
  is_coupled = exact.has_cycles();
  if (!is_coupled) return;
  const NewtonMatrix shifted(model, jacobian, state_of, true);
  first_solution = solve(shifted, is_linear);
  refinement = solve(shifted, false);
}

}  // namespace epistep
