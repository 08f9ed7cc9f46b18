// Steinebach's Rodas5P (2023): a Rosenbrock method of order 5, stiffly accurate and L-stable, with
// dense output of order 4. Each stage solves, with the exact Jacobian J,
//   (I - gamma h J) u = gamma (h f(t + c h, x + sum a u) + sum C u + d h^2 df/dt).
#include <algorithm>

#include "graph/jacobian.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr double diagonal = 0.21193756319429014;  // gamma

/// Dense coupling between many compartments fills the factors until a step costs more than it
/// saves.
constexpr std::size_t largest_elimination = 2'000'000;

/// Up to so many states, sums over strata are multiplied out in the Jacobian.
constexpr std::size_t largest_dense = 40;

class RosenbrockStages {
 public:
  explicit RosenbrockStages(System& system)
      : system_(system),
        linear_(system),
        time_slope_(system.time_slope()),
        held_(system.at(system.network().held(), 0, system.x())) {
    const std::size_t states = system.x().size();
    const std::size_t routes = system.routes().size();
    const SparseJacobian jacobian(system.network().rates(), system.model().state_slot(0), states,
                                  states > largest_dense);
    for (std::size_t k = 0; k < jacobian.intermediates; ++k) linear_.matrix().add_unknown();
    Vector slopes = system.at(jacobian.values(), 0, system.x());
    loss_rates.assign(states, system.h().number(0));
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      const auto [row, column, formula] = jacobian.entries[k];
      // A state that is held does not change, and its rounding must not reach a small neighbour.
      if (column < states && !held_[column].is(0))
        slopes[k] = select(held_[column], system.h().number(0), slopes[k]);
      if (row >= routes) {
        linear_.matrix().move(outside, states + row - routes, column, slopes[k]);
        continue;
      }
      const Route& route = system.routes()[row];
      linear_.move(route, column, (diagonal * system.h()) * slopes[k]);
      if (route.from == column) loss_rates[column] += slopes[k];
      if (route.to == column) loss_rates[column] -= slopes[k];
    }
    if (!linear_.matrix().factor(largest_elimination + 20 * slopes.size())) refuse();
  }

  Vector state(Weights a) const {
    return u.empty() ? system_.x() : combine({1, 1}, {system_.x(), combine(a, u)});
  }

  void add(double c, double d, const Vector& y, Weights coupling) {
    const Expr h = system_.h();
    Vector b = system_.derivative(c, y);
    for (std::size_t i = 0; i < b.size(); ++i) b[i] = h * (b[i] + (d * h) * time_slope_[i]);
    if (!u.empty()) b = combine({1, 1}, {b, combine(coupling, u)});
    Vector solved = linear_.matrix().solve(combine({diagonal}, {b}));
    for (std::size_t i = 0; i < b.size(); ++i) {
      // The row of a state that is held is zero, but its sum of terms leaves rounding.
      if (held_[i].is(0)) continue;
      solved[i] = select(both(held_[i], equal(b[i], 0)), b[i], solved[i]);
    }
    u.push_back(solved);
  }

  std::vector<Vector> u;
  Vector loss_rates;  ///< Minus the diagonal of J.

 private:
  [[noreturn]] static void refuse() {
    throw ComputationError("the model is too large for 'rodas5p'; use --method auto or mprk43");
  }

  System& system_;
  LinearStep linear_;
  Vector time_slope_;
  Vector held_;
};

Step rodas5p_step(System& system) {
  RosenbrockStages s(system);
  s.add(0, diagonal, system.x(), {});
  s.add(0.6358126895828704, -0.42387512638858027, s.state({3}), {-14.155112264123755});
  s.add(0.4095798393397535, -0.3384627126235924, s.state({2.849394379747939, 0.45842242204463923}),
        {-17.97296035885952, -2.859693295451294});
  s.add(0.9769306725060716, 1.8046452872882734,
        s.state({-6.954028509809101, 2.489845061869568, -10.358996098473584}),
        {147.12150275711716, -1.41221402718213, 71.68940251302358});
  s.add(
      0.4288403609558664, 2.325825639765069,
      s.state({2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641}),
      {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306});
  // From here on, each stage corrects the one before.
  Vector change = combine({-7.502846399306121, 2.561846144803919, -11.627539656261098,
                           -0.18268767659942256, 0.030198172008377946},
                          s.u);
  const auto correct = [&](Weights coupling) {
    s.add(1, 0, combine({1, 1}, {system.x(), change}), coupling);
    change = combine({1, 1}, {change, s.u.back()});
  };
  correct({24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
           -0.6610691825249471});
  correct({30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
           -19.097331116725623, -28.087943162872662});
  correct({37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
           -40.06618937091002, -54.66780262877968, -9.48861652309627});

  const std::vector<Bulge> bulges{
      {1, 1,
       combine({25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
                0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493},
               s.u)},
      {2, 1,
       combine({-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
                20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372},
               s.u)},
      {3, 1,
       combine({11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
                -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722},
               s.u)}};
  return {.next = combine({1, 1}, {system.x(), change}),
          .interior = dense_output(system.x(), change, bulges),
          .error = s.u.back(),
          // A stiff state may end a long step exactly, whatever the curve between. Its highest term
          // is the error of a cubic, which may be some thirty times the tolerance.
          .dense_error = combine({3e-3}, {bulges.back().value}),
          .stiff_response = scale_all(system.h(), s.loss_rates)};
}

}  // namespace

const Scheme rodas5p{.method = {"rodas5p", "Rosenbrock method for stiff models, unguarded", 5,
                                never, always, true, true},
                     .step = rodas5p_step,
                     .takes = {"atol"},
                     .history_degree = 4,
                     .error_order = 5,
                     .default_tol = 1e-3};

}  // namespace epistep::schemes
