// The scheme of a model's `scheme:` lines. Linear equations are solved exactly, and others by
// Newton's method from the present state.
#include <cmath>

#include "schemes/own_equations.hpp"
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr std::size_t most_iterations = 60;

class OwnSolver {
 public:
  explicit OwnSolver(System& system)
      : system_(system),
        model_(system.model()),
        equations_(model_),
        phi_(system.use_phi()),
        x_(system.x()) {}

  bool has_equation(std::size_t state) const {
    return std::ranges::binary_search(equations_.unknowns, state);
  }

  Vector next_state() {
    if (system_.inputs().is_linearised) return evaluate(equations_.solution, x_);
    if (equations_.is_linear) {
      const Vector first = evaluate(equations_.first_solution, x_);
      return equations_.is_coupled ? refined(first, 1e-3) : first;
    }
    const auto newton = [&](const Vector& y) { return evaluate(equations_.refinement, y); };
    return refined(system_.iterate(positive_root(), newton, most_iterations, 1e-9, true), 1e-8);
  }

 private:
  /// With y as the next state, after that share of the step.
  Vector evaluate(const Vector& formulas, Vector y, std::optional<Expr> share = {}) {
    const Vector solved = Tape(model_.graph, formulas).substitute(model_.graph, [&](Expr input) {
      const Slot slot = input.node().slot();
      if (!input.depends(on_step)) return system_.at({input}, 0, x_).front();
      if (slot == Definition::phi_slot) return share.value_or(phi_.number(1)) * phi_;
      if (slot == Definition::step_slot) return share.value_or(phi_.number(1)) * system_.h();
      const Slot now = slot ^ Definition::next_bit;
      return Definition::is_lag(now) ? system_.history(now, 1, false) : y[model_.state_index(now)];
    });
    for (std::size_t k = 0; k < solved.size(); ++k) y[equations_.unknowns[k]] = solved[k];
    return y;
  }

  /// Of several roots, the scheme means the one that starts at x as the step grows from 0. So where
  /// an iterate is negative, the root is followed from a shorter step. Gives x if it leaves the
  /// positive states.
  Vector positive_root() {
    const std::size_t n = x_.size();
    const Expr one = phi_.number(1);
    // The iterate, the last root, and the share of the step for each.
    Vector start = x_;
    start.insert(start.end(), x_.begin(), x_.end());
    start.insert(start.end(), {has_no_negative(x_), phi_.number(0)});
    const auto improve = [&](Vector all) {
      const Expr tried = all[2 * n];
      const Expr reached = all[2 * n + 1];
      const Vector z =
          evaluate(equations_.refinement, Vector(all.begin(), all.begin() + std::ssize(x_)), tried);
      const Expr is_valid = both(0 < tried, has_no_negative(z));
      Expr is_root = is_valid;
      for (const std::size_t i : equations_.unknowns)
        is_root = both(is_root, magnitude(z[i] - all[i]) <=
                                    1e-3 * (magnitude(z[i]) + 1e-9 * magnitude(x_[i])));
      for (const std::size_t i : equations_.unknowns) {
        all[i] = select(is_valid, z[i], all[n + i]);
        all[n + i] = select(is_root, z[i], all[n + i]);
      }
      all[2 * n] = select(is_root, lesser(3 * tried - 2 * reached, one),
                          select(is_valid, tried, (tried + reached) / 2));
      all[2 * n + 1] = select(is_root, tried, reached);
      return all;
    };
    const Vector last = system_.iterate(start, improve, 10 * most_iterations, 1e-9, true);
    Vector root = x_;
    for (const std::size_t i : equations_.unknowns)
      root[i] = select(equal(last.back(), 1), last[i], x_[i]);
    return root;
  }

  /// One more iteration gives the last digits, and the exact derivatives that a fit needs. If it
  /// changes more than `tolerance`, y was no solution.
  Vector refined(const Vector& y, double tolerance) {
    Vector next = evaluate(equations_.refinement, y);
    const Expr noise = 1e-12 * total();
    for (const std::size_t i : equations_.unknowns) {
      const Expr has_converged =
          magnitude(next[i] - y[i]) <= tolerance * (magnitude(next[i]) + magnitude(x_[i])) + noise;
      next[i] = select(has_converged, next[i], phi_.number(std::nan("")));
    }
    return next;
  }

  Expr total() const {
    Vector sizes{phi_.number(0)};
    for (const std::size_t i : equations_.unknowns) {
      if (model_.states[i].is_compartment()) sizes.push_back(magnitude(x_[i]));
    }
    return sum(sizes);
  }

  Expr has_no_negative(const Vector& y) const {
    Vector signs{phi_.number(1)};
    for (const std::size_t i : equations_.unknowns) {
      if (model_.states[i].is_compartment()) signs.push_back(0 <= y[i]);
    }
    return reduce(Op::And, signs);
  }

  System& system_;
  Definition& model_;
  OwnEquations equations_;
  Expr phi_;
  const Vector& x_;
};

Step own_step(System& system) {
  const Definition& model = system.model();
  const Vector& x = system.x();
  OwnSolver solver(system);
  Vector next = solver.next_state();

  // The equations do not tell what each flow moves, so it is counted by the trapezoidal rule. A
  // variable without an equation takes Euler's step.
  const Network& network = system.network();
  const Vector before = system.at(network.rates(), 0, x);
  const Vector slopes = network.net(before);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (model.states[i].kind == State::Kind::Variable && !solver.has_equation(i))
      next[i] = x[i] + system.h() * slopes[i];
  }
  const Vector counted =
      network.net(combine({0.5, 0.5}, {before, system.at(network.rates(), 1, next)}));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (model.states[i].is_counter()) next[i] = x[i] + system.h() * counted[i];
  }
  return {next};
}

}  // namespace

const Scheme own{.method = {"own", "the model's own 'scheme:' lines", 1, never, never},
                 .step = own_step,
                 .takes = {"phi"}};

}  // namespace epistep::schemes
