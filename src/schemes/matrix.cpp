// The four schemes of Gonzalez-Parra et al. on z' = diag(z) A z + B z + c. In (12) neither part is
// implicit; in (14), (16) and (18), B, A and both act on the new state.
#include <fmt/format.h>

#include <algorithm>

#include "graph/derivative.hpp"
#include "graph/memo.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr int not_polynomial = 3;

/// A sum of so many terms is one unknown, so that the strata which read it stay sparse.
constexpr int long_sum = 64;

struct Shape {
  int degree = 0;  ///< In the present state, as far as `not_polynomial`.
  int terms = 0;   ///< How often it reads the state, as far as `long_sum`.
};

Shape shape_of(const Definition& model, const Node& node, const Memo<Shape>::Operands& x) {
  if (node.op == Op::Input) return model.is_state(node.slot()) ? Shape{1, 1} : Shape{};
  const int highest = std::max({x[0].degree, x[1].degree, x[2].degree});
  const bool is_square = node.op == Op::Power && model.graph.is(node.operand[1], 2);
  const bool is_linear = node.op == Op::Add || node.op == Op::Subtract || node.op == Op::Negate ||
                         ((node.op == Op::Divide || node.op == Op::Ratio) && x[1].degree == 0) ||
                         (node.op == Op::Select && x[0].degree == 0);
  const int degree = node.op == Op::Multiply     ? x[0].degree + x[1].degree
                     : is_square                 ? 2 * x[0].degree
                     : is_linear || highest == 0 ? highest
                                                 : not_polynomial;
  return {std::min(degree, not_polynomial),
          std::min(x[0].terms + x[1].terms + x[2].terms, long_sum)};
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

/// Takes the rates apart into A, B and c. The unknowns z are the states, then the long sums.
class MatrixForm {
 public:
  explicit MatrixForm(System& system) : system_(system), shapes_(system.model().graph) {
    for (const Route& route : system.routes()) add_rate(route);
    // The list grows, as a sum may hold further sums.
    for (std::size_t k = 0; k < sums_.size(); ++k) {
      for (const auto& [column, slope] : partials(sums_[k])) add({}, Part::Sum, k, column, slope);
    }
  }

  Vector step(bool implicit_a, bool implicit_b) {
    const Vector& x = system_.x();
    const Vector origin(x.size(), system_.h().number(0));
    const Vector coefficients = system_.at(formulas_, 0, origin);
    const Vector sums = system_.at(sums_, 0, x);
    const Vector constants = system_.at(sums_, 0, origin);
    LinearStep linear(system_);
    Vector z = x;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      linear.matrix().add_unknown();
      z.push_back(sums[k] - constants[k]);
    }
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const auto& [route, part, row, column, factor] = terms_[k];
      const Expr value = factor * coefficients[k];
      if (part == Part::Sum) {
        linear.matrix().move(outside, x.size() + row, column, value);
        continue;
      }
      const Expr amount = scale(system_.phi(), part == Part::A ? value * x[row] : value);
      if (part == Part::C) {
        linear.move(route, amount);
      } else if (part == Part::A ? implicit_a : implicit_b) {
        linear.move(route, column, amount);
      } else {
        linear.move(route, amount * z[column]);
      }
    }
    return linear.solve();
  }

 private:
  enum class Part : std::uint8_t { A, B, C, Sum };
  /// Its coefficient is the factor times one of `formulas_`, at the origin.
  struct Term {
    Route route;
    Part part;
    std::size_t row;
    std::size_t column;
    double factor;
  };

  void add(const Route& route, Part part, std::size_t row, std::size_t column, Expr formula,
           double factor = 1) {
    terms_.push_back({route, part, row, column, factor});
    formulas_.push_back(formula);
  }

  Shape shape(NodeId id) {
    return shapes_.of(id, [&](const Node& node, const Memo<Shape>::Operands& operands) {
      return shape_of(system_.model(), node, operands);
    });
  }

  /// By the unknowns.
  std::vector<std::pair<std::size_t, Expr>> partials(Expr formula) {
    Definition& model = system_.model();
    const auto is_long_sum = [&](NodeId id) {
      return shape(id).degree == 1 && shape(id).terms == long_sum;
    };
    std::vector<std::pair<std::size_t, Expr>> found;
    for (const auto& [slot, value, node] : gradient(formula, on_state, is_long_sum)) {
      if (is_long_sum(node)) {
        const auto [place, is_new] = places_.try_emplace(node, sums_.size());
        if (is_new) sums_.push_back(model.expr(node));
        found.emplace_back(system_.x().size() + place->second, value);
      } else if (model.is_state(slot)) {
        found.emplace_back(model.state_index(slot), value);
      }
    }
    return found;
  }

  void add_rate(const Route& route) {
    if (shape(route.rate.id).degree == not_polynomial)
      refuse(system_, route, "is not a polynomial of degree 2 in the compartments");
    add(route, Part::C, 0, 0, route.rate);
    for (const auto& [a, slope] : partials(route.rate)) {
      add(route, Part::B, 0, a, slope);
      for (const auto& [b, curvature] : partials(slope)) {
        // A product of two sums is refused, whichever comes first.
        if (b >= std::min(a, system_.x().size())) add_product(route, a, b, curvature);
      }
    }
  }

  /// A product z_a z_b stands in row a as A[a][b], and in row b as A[b][a].
  void add_product(const Route& route, std::size_t a, std::size_t b, Expr curvature) {
    Route leaving = route;
    Route arriving = route;
    leaving.to = arriving.from = outside;
    (route.to == outside ? arriving : leaving).counters.clear();
    for (const auto& [half, row] :
         {std::pair(leaving, route.from), std::pair(arriving, route.to)}) {
      if (row == outside) continue;
      if (row != a && row != b) {
        refuse(
            system_, route,
            fmt::format("has a product without the factor {}", system_.model().states[row].name));
      }
      add(half, Part::A, row, row == a ? b : a, curvature, a == b ? 0.5 : 1);
    }
  }

  System& system_;
  Memo<Shape> shapes_;
  std::vector<Term> terms_;
  Vector formulas_;
  Vector sums_;
  std::unordered_map<NodeId, std::size_t> places_;  ///< In `sums_`.
};

template <bool ImplicitA, bool ImplicitB>
Step matrix_step(System& system) {
  system.use_phi();
  return {MatrixForm(system).step(ImplicitA, ImplicitB)};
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
