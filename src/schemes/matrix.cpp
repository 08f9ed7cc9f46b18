// The four schemes of Gonzalez-Parra et al. on z' = diag(z) A z + B z + c. In (12) neither part is
// implicit; in (14), (16) and (18), B, A and both act on the new state.
#include <fmt/core.h>

#include <algorithm>

#include "graph/derivative.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr int not_polynomial = 3;

/// The degree of a rate in the present state, as far as 2.
int degree(const Definition& model, Expr rate) {
  const Tape tape(model.graph, rate.id);
  std::vector<int> degrees;
  for (const Node& node : tape.nodes()) {
    const auto of = [&](std::size_t k) { return degrees[node.operand[k]]; };
    int highest = 0;
    for (const NodeId operand : node.operands()) highest = std::max(highest, degrees[operand]);
    const bool is_square = node.op == Op::Power &&
                           tape.nodes()[node.operand[1]].op == Op::Constant &&
                           tape.nodes()[node.operand[1]].value() == 2;
    const bool is_linear = node.op == Op::Add || node.op == Op::Subtract || node.op == Op::Negate ||
                           ((node.op == Op::Divide || node.op == Op::Ratio) && of(1) == 0) ||
                           (node.op == Op::Select && of(0) == 0);
    const int result = node.op == Op::Input        ? static_cast<int>(model.is_state(node.slot()))
                       : node.op == Op::Multiply   ? of(0) + of(1)
                       : is_square                 ? 2 * of(0)
                       : is_linear || highest == 0 ? highest
                                                   : not_polynomial;
    degrees.push_back(std::min(result, not_polynomial));
  }
  return degrees[tape.outputs()[0]];
}

[[noreturn]] void refuse(const System& system, const Route& route, const std::string& cause) {
  const Definition& model = system.model();
  const Flow& flow = model.flows[route.flow];
  model.source->fail(flow.place,
                     fmt::format("the matrix schemes need z' = diag(z) A z + B z + c, but the rate "
                                 "of {} {}",
                                 model.label(flow), cause),
                     "use --method nsfd, which takes any model");
}

/// Adds `phi * coefficient * z_column` to one row, at the new state or the old.
void add_term(LinearStep& step, const System& system, const Route& route, std::size_t column,
              Expr coefficient, bool implicit) {
  const Expr amount = scale(system.phi(), coefficient);
  if (implicit) {
    step.move(route, column, amount);
  } else {
    step.move(route, amount * system.x()[column]);
  }
}

/// A product z_a z_b stands in row a as A[a][b], and in row b as A[b][a].
void add_product(LinearStep& step, const System& system, const Route& route, std::size_t a,
                 std::size_t b, Expr coefficient, bool implicit) {
  Route leaving = route;
  Route arriving = route;
  leaving.to = arriving.from = outside;
  (route.to == outside ? arriving : leaving).counters.clear();
  for (const auto& [half, row] : {std::pair(leaving, route.from), std::pair(arriving, route.to)}) {
    if (row == outside) continue;
    if (row != a && row != b) {
      refuse(system, route,
             fmt::format("has a product without the factor {}", system.model().states[row].name));
    }
    add_term(step, system, half, row == a ? b : a, coefficient * system.x()[row], implicit);
  }
}

template <bool ImplicitA, bool ImplicitB>
Step matrix_step(System& system) {
  const Expr phi = system.use_phi();
  const Definition& model = system.model();
  const auto partials = [&](Expr formula) {
    std::vector<Partial> all = gradient(formula, on_state);
    std::erase_if(all, [&](const Partial& partial) { return !model.is_state(partial.input); });
    return all;
  };
  const Vector origin(system.x().size(), phi.number(0));
  const auto at_origin = [&](Expr formula) { return system.at({formula}, 0, origin).front(); };
  LinearStep step(system);
  for (const Route& route : system.routes()) {
    if (degree(model, route.rate) == not_polynomial) {
      refuse(system, route, "is not a polynomial of degree 2 in the compartments");
    }
    step.move(route, scale(phi, at_origin(route.rate)));
    for (const auto& [first, slope, node] : partials(route.rate)) {
      const std::size_t a = model.state_index(first);
      add_term(step, system, route, a, at_origin(slope), ImplicitB);
      for (const auto& [second, curvature, node] : partials(slope)) {
        if (second < first) continue;
        add_product(step, system, route, a, model.state_index(second),
                    (second == first ? 0.5 : 1) * at_origin(curvature), ImplicitA);
      }
    }
  }
  return {step.solve()};
}

}  // namespace

const Scheme matrix_1{.method = {"matrix-1", "matrix form, explicit", 1, never, always},
                      .step = matrix_step<false, false>,
                      .takes = {"phi"}};
const Scheme matrix_2{.method = {"matrix-2", "matrix form, linear part implicit", 1, never, always},
                      .step = matrix_step<false, true>,
                      .takes = {"phi"}};
const Scheme matrix_3{.method = {"matrix-3", "matrix form, products implicit", 1, never, never},
                      .step = matrix_step<true, false>,
                      .takes = {"phi"}};
const Scheme matrix_4{.method = {"matrix-4", "matrix form, both implicit", 1, never, never},
                      .step = matrix_step<true, true>,
                      .takes = {"phi"}};

}  // namespace epistep::schemes
