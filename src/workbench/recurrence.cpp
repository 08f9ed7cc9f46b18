#include "workbench/recurrence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "graph/derivative.hpp"
#include "model/node_names.hpp"
#include "model/terms.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/runge_kutta.hpp"
#include "support/text.hpp"
#include "workbench/difference_equations.hpp"

namespace epistep {
namespace {

using Level = IndexedModel::Level;
using Movement = IndexedModel::Movement;
using Amount = DifferenceEquations::Amount;

/// An explicit scheme's coefficients, read from the step that it builds.
struct ButcherTableau {
  explicit ButcherTableau(const SymbolicStep& step) {
    Definition& model = step.network.model();
    System system(step.network, step.system->inputs(), step.solver);
    const Slot first = system.slots_end();
    const auto weights_in = [&](Expr formula) {
      std::vector<double> weights(times.size());
      for (Slot k = 0; k < weights.size(); ++k)
        weights[k] = Tape(model.graph, formula.id).result([&](Slot slot) {
          return slot < first || slot == first + k ? 1 : 0;
        });
      return weights;
    };
    system.treat_alike(model.number(0), [&](double c, Expr y) {
      rows.push_back(weights_in(y));
      times.push_back(c);
      return model.input(first + times.size() - 1);
    });
    last = weights_in(step.scheme.step(system).next.front());
    while (last.back() == 0) last.pop_back();
  }

  std::vector<double> times;
  std::vector<std::vector<double>> rows;
  std::vector<double> last;
};

class RecurrenceWriter {
 public:
  explicit RecurrenceWriter(SymbolicStep& step)
      : step_(step),
        out_(step.model),
        model_(out_.model),
        h_(model_.symbol("step()")),
        phi_(takes(step.scheme, "phi") ? model_.symbol("phi()") : h_) {
    if (step.system->phi_kind() != Denominator::Kind::Step) out_.arrival_factor = h_ / phi_;
  }

  SchemeDescription write() {
    const std::string name(step_.scheme.method.name);
    if (step_.own) {
      out_.blocks = {{"Difference equations", model_.own_scheme}, {"with", model_.own_terms}};
      notes_.emplace_back(
          step_.own->is_linear
              ? "The equations are linear in the next state, and are solved exactly."
              : "The equations are solved by Newton's method. Of several roots, it follows the "
                "positive one from shorter steps.");
    } else if (name == "nsfd") {
      out_.add_stage("Difference equations", next_, phi_,
                     recycled(implicit_source({}, next_), false));
    } else if (name == "nsfd-sequential") {
      sequential();
    } else if (name == "nsfd-pc") {
      predictor_corrector();
    } else if (name == "nsfd-theta") {
      theta_method();
    } else if (name.starts_with("matrix-")) {
      matrix_form(name == "matrix-3" || name == "matrix-4",
                  name == "matrix-2" || name == "matrix-4");
    } else if (name.starts_with("mprk")) {
      patankar_runge_kutta(name == "mprk43");
    } else if (name == "mpdec") {
      deferred_correction();
    } else {
      step_.scheme.is_explicit ? runge_kutta() : rosenbrock();
    }
    add_definitions();
    add_notes();
    std::erase_if(out_.blocks, [](const EquationBlock& block) { return block.equations.empty(); });
    return {.method = name, .recurrence = out_.blocks, .notes = notes_};
  }

 private:
  /// The rates at one level, but for their sources, which are at another.
  Amount implicit_source(const Level& rates, const Level& sources) {
    return [this, rates, sources](const Movement& each, std::size_t) {
      const Expr rate = model_.at(each.rate, rates);
      return each.source ? out_.with_source(rate, model_.at(*each.source, rates),
                                            model_.at(*each.source, sources))
                         : rate;
    };
  }

  /// Births that balance deaths are transfers from those who die; see LinearStep.
  Amount recycled(const Amount& amount, bool always) {
    std::vector<std::vector<std::size_t>> populations;
    const std::vector<Population>& all = step_.network.populations();
    for (std::size_t p = 0; p < all.size(); ++p) {
      if (all[p].kind == Population::Kind::Balanced &&
          step_.system->inputs().keeps_total[p].is(1) &&
          (always || !has_one_death_rate(*step_.system, all[p])))
        populations.push_back(all[p].members);
    }
    if (!populations.empty()) {
      note(model_.has_indices
               ? "Births balance deaths, so each birth term is scaled to make their sum that of "
                 "the death terms."
               : "Births balance deaths, so they are taken as transfers from those who die.");
    }
    return [this, amount, populations](const Movement& each, std::size_t e) {
      const auto own = std::ranges::find_if(populations, [&](const auto& members) {
        return std::ranges::binary_search(members, model_.equations[e].first);
      });
      if (each.source || model_.has_indices || own == populations.end()) return amount(each, e);
      Expr born = model_.number(0);
      Expr dead = born;
      for (const std::size_t i : *own) {
        for (const Movement& other : model_.equations[i].movements) {
          if (!other.source) born += amount(other, i);
          if (!other.target) dead += amount(other, i);
        }
      }
      return born.id == amount(each, e).id ? dead : amount(each, e) / born * dead;
    };
  }

  void sequential() {
    out_.add_stage("Difference equations", next_, phi_, [&](const Movement& each, std::size_t e) {
      if (!each.source) return each.rate;
      const auto is_source = [&](const IndexedModel::Equation& other) {
        return model_.has_indices
                   ? model_.atom_of(other.state)->family == model_.atom_of(*each.source)->family
                   : other.state.id == each.source->id;
      };
      const auto source = static_cast<std::size_t>(
          std::ranges::find_if(model_.equations, is_source) - model_.equations.begin());
      if (each.is_gain && source == e && !each.delay)
        note(
            "Between strata of one compartment, a source that comes later in their order has its "
            "present value.");
      return each.is_gain && source > e && !each.delay ? each.rate
                                                       : implicit_source({}, next_)(each, e);
    });
  }

  void predictor_corrector() {
    const Level predicted{"predicted"};
    out_.add_stage("Predictor", predicted, phi_, recycled(implicit_source({}, predicted), false));
    const Amount plain = recycled(implicit_source(predicted, next_), false);
    // Damping is a flow to the last compartment, of K / phi times what the corrector adds.
    const double damping = step_.solver.damping.value_or(0);
    const Expr marker = model_.symbol("damping");
    for (const Population& population : step_.network.populations()) {
      const auto equation_of = [&](std::size_t state) -> IndexedModel::Equation& {
        return *std::prev(
            std::ranges::upper_bound(model_.equations, state, {}, &IndexedModel::Equation::first));
      };
      IndexedModel::Equation& last = equation_of(population.members.back());
      for (const std::size_t j : population.members) {
        const auto is_nonlinear = [&](std::size_t r) {
          const Route& route = step_.network.routes()[r];
          return !route.per_capita || route.per_capita->depends(on_state);
        };
        IndexedModel::Equation& own = equation_of(j);
        if (damping == 0 || own.first != j || &own == &last ||
            std::ranges::none_of(step_.network.leaving(j), is_nonlinear))
          continue;
        own.movements.push_back({false, marker, own.state, last.state, {}, model_.number(1)});
        last.movements.push_back({true, marker, own.state, last.state, {}, model_.number(1)});
        if (model_.has_indices)
          note("Where flows join strata, the last of them gets all that damping displaces.");
      }
    }
    out_.add_stage("Corrector", next_, phi_, [&](const Movement& each, std::size_t e) {
      if (each.rate.id != marker.id) return plain(each, e);
      return damping *
             (model_.at(each.source.value(), next_) - model_.at(each.source.value(), predicted)) /
             phi_;
    });
    if (step_.solver.corrections.value_or(1) > 1 || step_.solver.correction_tol)
      note("The corrector is repeated, with its result as the new prediction.");
  }

  /// Anguelov et al. (57).
  void theta_method() {
    const double theta = step_.solver.theta.value_or(0.5);
    const double hat = step_.solver.theta_hat.value_or(0.5);
    const auto at_midpoint = [&](Expr formula) {
      return substitute(formula, [&](Expr input) {
        const bool moves = theta == 0.5 && hat == 0.5 && input.depends(on_time);
        if (moves) note("A term under midpoint() is taken at the time t + h / 2.");
        return moves ? model_.at(input, {"midpoint", 0.5}) : input;
      });
    };
    out_.add_stage("Difference equations", next_, phi_, [&](const Movement& each, std::size_t) {
      if (!each.source)
        return at_midpoint(each.rate + (1 - hat) * out_.first_order_change(each.rate));
      const Expr x = *each.source;
      const Expr y = model_.at(x, next_);
      const Expr q = out_.with_source(each.rate, x, x.number(1));
      if (!q.depends(on_state)) return at_midpoint(q * (theta * y + (1 - theta) * x));
      return at_midpoint(q * (hat * y + (1 - hat) * x) +
                         (1 - hat) * x * out_.first_order_change(q));
    });
  }

  /// Gonzalez-Parra et al. (12) to (18). In a product, the factor of the row stays at the present.
  void matrix_form(bool implicit_a, bool implicit_b) {
    out_.add_stage("Difference equations", next_, phi_, [&](const Movement& each, std::size_t e) {
      Expr total = model_.number(0);
      const Expr own = each.delay && each.source ? *each.source : model_.equations[e].state;
      for (auto [factors, count] :
           multiply_out(out_.expanded(each.rate), [](Expr sum) { return sum.depends(on_state); })) {
        int degree = 0;
        for (const auto& [id, power] : factors)
          degree += !own.graph->depends(id, on_state)  ? 0
                    : (*own.graph)[id].op == Op::Power ? 2 * power
                                                       : power;
        Expr term = formula_of(*own.graph, {{factors, count}});
        const auto to_next = [&](Expr input) {
          return input.depends(on_state) ? model_.at(input, next_) : input;
        };
        if (degree == 1 && implicit_b) term = substitute(term, to_next);
        if (degree == 2 && implicit_a)
          term = out_.with_source(substitute(term, to_next), to_next(own), own);
        total += term;
      }
      return total;
    });
  }

  /// Each flow is weighted by the new value of its source over that at the level `weights`.
  Amount weighted(const std::function<Expr(Expr)>& mean, const Level& result,
                  const Level& weights) {
    return recycled(
        [this, mean, result, weights](const Movement& each, std::size_t) {
          // The weights of a stage add up to its time.
          const Expr rate = each.rate.is_fixed() && !std::isnan(result.c) ? result.c * each.rate
                                                                          : mean(each.rate);
          return each.source
                     ? rate * model_.at(*each.source, result) / model_.at(*each.source, weights)
                     : rate;
        },
        true);
  }

  void patankar_runge_kutta(bool is_third_order) {
    const Level second{"stage2"};
    const Level third{"stage3", 0.5};
    const Level heun{is_third_order ? "stage4" : "next"};
    const auto both = [&](Expr rate) { return rate + model_.at(rate, second); };
    out_.add_stage("Stage 2", second, h_, recycled(implicit_source({}, second), true));
    if (is_third_order)
      out_.add_stage("Stage 3", third, h_,
                     weighted([&](Expr rate) { return both(rate) / 4; }, third, second));
    out_.add_stage(is_third_order ? "Stage 4" : "The step", heun, h_,
                   weighted([&](Expr rate) { return both(rate) / 2; }, heun, second));
    if (!is_third_order) return;
    out_.add_stage(
        "The step", next_, h_,
        weighted([&](Expr rate) { return (both(rate) + 4 * model_.at(rate, third)) / 6; }, next_,
                 heun));
  }

  void deferred_correction() {
    const int order = step_.solver.order.value_or(step_.scheme.method.order);
    const std::size_t last = (order + 1) / 2;
    const Level first{"first", std::nan("")};
    const Level corrected{"corrected", std::nan("")};
    out_.add_stage("First, at each node m", first, model_.symbol("node[m]") * h_,
                   recycled(implicit_source({}, first), true));
    const auto mean = [&](Expr rate) {
      return model_.summed(
          "r in nodes", model_.symbol("weight[m, r]") * model_.at(rate, {"earlier", std::nan("")}));
    };
    out_.add_stage(fmt::format("Correction k, from 2 to {}", order), corrected, h_,
                   weighted(mean, corrected, {"previous", std::nan("")}));
    EquationBlock& table = out_.blocks.emplace_back(EquationBlock{"with", {}});
    const auto theta = lobatto_integrals(last);
    for (std::size_t m = 1; m <= last; ++m) {
      table.equations.push_back(
          {fmt::format("node[{}]", m), fraction_text(history_nodes(last).first[m])});
      for (std::size_t r = 0; r <= last; ++r)
        table.equations.push_back(
            {fmt::format("weight[{}, {}]", m, r), fraction_text(theta[m][r])});
    }
    note(fmt::format(
        "The nodes are 0 to {0}, and node 0 is the present state. A correction at node m sums each "
        "flow over the nodes r of the pass before, and divides by its source at node m of that "
        "pass. "
        "A sum that is negative counts as 0. The next state is the last correction at node {0}.",
        last));
  }

  /// The denominator of a simple fraction.
  static std::optional<int> denominator_of(double value) {
    for (int below = 1; below <= 1000; ++below) {
      if (std::abs(value * below - std::round(value * below)) < 1e-13) return below;
    }
    return {};
  }

  static std::string fraction_text(double value) {
    const int below = denominator_of(value).value_or(1);
    return below == 1 ? fmt::format("{:.15g}", value)
                      : fmt::format("{:.0f} / {}", value * below, below);
  }

  static Expr times_fraction(double value, Expr formula) {
    const std::optional<int> below = denominator_of(value);
    return below ? std::round(value * *below) * formula / *below : value * formula;
  }

  void add_slopes(const std::string& title, const std::string& name, const Level& level) {
    EquationBlock block{title, {}};
    for (std::size_t e = 0; e < model_.equations.size(); ++e) {
      const Expr slope =
          out_.right_side(e, [](const Movement& each, std::size_t) { return each.rate; });
      block.equations.push_back({model_.print(model_.at(model_.equations[e].state, {name})),
                                 model_.print(model_.at(slope, level))});
    }
    out_.blocks.push_back(block);
  }

  void runge_kutta() {
    const ButcherTableau tableau(step_);
    if (tableau.last.size() == 1)
      return out_.add_stage("Difference equations", next_, h_,
                            [](const Movement& each, std::size_t) { return each.rate; });
    const auto combination = [&](const std::vector<double>& weights, const Level& level) {
      std::vector<ModelCheck::Equation> lines;
      for (const IndexedModel::Equation& equation : model_.equations) {
        Expr change = model_.number(0);
        for (std::size_t k = 0; k < weights.size(); ++k) {
          const Expr term = times_fraction(std::abs(weights[k]),
                                           model_.at(equation.state, {fmt::format("k{}", k + 1)}));
          change = weights[k] < 0 ? change - term : change + term;
        }
        lines.push_back({model_.print(model_.at(equation.state, level)),
                         model_.print(equation.state + h_ * change)});
      }
      return lines;
    };
    for (std::size_t s = 0; s < tableau.last.size(); ++s) {
      const Level level{s == 0 ? "" : fmt::format("stage{}", s + 1), tableau.times[s]};
      add_slopes(fmt::format("Stage {}", s + 1), fmt::format("k{}", s + 1), level);
      const auto states =
          s == 0 ? std::vector<ModelCheck::Equation>() : combination(tableau.rows[s], level);
      out_.blocks.back().equations.insert(out_.blocks.back().equations.begin(), states.begin(),
                                          states.end());
    }
    out_.blocks.push_back({"The step", combination(tableau.last, next_)});
  }

  void rosenbrock() {
    add_slopes("The slopes", "f", {});
    note(
        "Each stage i solves (I - gamma h J) u_i = gamma (h f(t + c_i h, x + sum a_ij u_j) + sum "
        "C_ij u_j + d_i h^2 "
        "df/dt), with J the Jacobian of f. The programs of --format hold the coefficients.");
  }

  void add_definitions() {
    EquationBlock where{"where", model_.definitions};
    if (phi_.id != h_.id) {
      Definition& model = step_.model;
      const Expr rate = step_.system->phi_rate();
      const bool is_given = !step_.solver.phi.empty() && step_.solver.phi != "auto";
      std::string q = is_given ? print_expression(model.graph, rate.id, node_names(model))
                               : exact_text(step_.at_start(rate));
      if (is_given && arity(rate.node().op) > 0) q = "(" + q + ")";
      const Expr factor = q == "1" ? model_.number(1) : model_.symbol(q);
      const Expr z = factor * h_;
      const std::array forms{h_, (1 - make(Op::Exp, -z)) / factor, (make(Op::Exp, z) - 1) / factor,
                             make(Op::Tanh, z) / factor, h_ / (1 + power(z, 2))};
      const auto kind = q == "0" ? Denominator::Kind::Step : step_.system->phi_kind();
      where.equations.push_back({"phi()", model_.print(forms.at(static_cast<std::size_t>(kind)))});
      if (!is_given && kind != Denominator::Kind::Step)
        note("The rate in phi is worked out from the model; here it has its value at the start.");
    }
    out_.blocks.push_back(where);
  }

  void add_notes() {
    const Definition& model = step_.model;
    if (!step_.own && model.has_delayed_flow())
      note(
          "A delayed flow brings what left it a delay ago. If that is no whole number of steps, it "
          "is split between two.");
    if (is_positive(step_.scheme, step_.solver) &&
        std::ranges::any_of(step_.network.routes(), &Route::drains))
      note(
          "A flow that does not vanish with its source has other weights in a step in which that "
          "source empties or fills.");
    if (std::ranges::any_of(step_.network.routes(), &Route::takes_back))
      note("In a step that would overshoot, the negative term of a birth is an outflow.");
    if (!model.events.empty()) note("Events are left out.");
  }

  void note(const std::string& text) {
    if (std::ranges::count(notes_, text) == 0) notes_.push_back(text);
  }

  SymbolicStep& step_;
  DifferenceEquations out_;
  IndexedModel& model_;
  Expr h_;
  Expr phi_;
  Level next_{"next"};
  std::vector<std::string> notes_;
};

}  // namespace

SchemeDescription write_recurrence(SymbolicStep& step) { return RecurrenceWriter(step).write(); }

}  // namespace epistep
