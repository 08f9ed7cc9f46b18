#include "analysis/global_stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dynamics/spectrum.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

using Status = Condition::Status;
using Multiples = std::map<std::size_t, Expr>;

/// A rate as a sum of coefficients times infected compartments.
std::optional<Multiples> as_multiples(const Definition& model, const Members& infected, Expr rate,
                                      int depth = 0) {
  const Node node = rate.node();
  if (rate.is(0)) return Multiples();
  if (rate.is_fixed() || depth > 1000) return {};
  if (node.op == Op::Input) {
    const std::size_t j = model.state_index(node.slot());
    return infected[j] ? std::optional(Multiples{{j, rate.number(1)}}) : std::nullopt;
  }
  const auto of = [&](std::size_t k) {
    return as_multiples(model, infected, rate.operand(k), depth + 1);
  };
  std::optional<Multiples> result;
  if (node.op == Op::Add || node.op == Op::Subtract) {
    const std::optional<Multiples> more = of(1);
    if (!more || !(result = of(0))) return {};
    for (const auto& [j, coefficient] : *more) {
      Expr& sum = result->try_emplace(j, rate.number(0)).first->second;
      sum = make(node.op, sum, coefficient);
    }
  } else if (is_product(node.op)) {
    const std::size_t k = node.op == Op::Multiply && (result = of(1)) ? 1 : 0;
    if (k == 0 && !(result = of(0))) return {};
    for (auto& [j, coefficient] : *result)
      coefficient = make(node.op, coefficient, rate.operand(1 - k));
  }
  return result;
}

/// The largest real part of an eigenvalue, or 0 if that is within rounding.
double abscissa(const Matrix& matrix) {
  const std::vector<Complex> values = eigenvalues(matrix);
  const double rightmost = values.front().real();
  return std::abs(rightmost) <= 1e-12 * largest_modulus(values) ? 0 : rightmost;
}

bool is_irreducible(const Matrix& matrix) {
  Reachability reach(matrix.size);
  for (std::size_t k = 0; k < matrix.entries.size(); ++k) {
    if (matrix.entries[k] > 0) reach.add(k % matrix.size, k / matrix.size);
  }
  return listed(reach.after(reach.only(0))).size() == matrix.size &&
         listed(reach.before(reach.only(0))).size() == matrix.size;
}

Condition undecided(const std::string& name, const std::string& reason) {
  return {name, Status::Undecided, reason};
}

Condition decided(const std::string& name, bool holds, const std::string& reason) {
  return {name, holds ? Status::Holds : Status::Fails, reason};
}

}  // namespace

KamgangSallet::KamgangSallet(const Field& field, const Infection& infection,
                             const Point& disease_free)
    : field_(field),
      infection_(infection),
      rest_(disease_free),
      region_(field),
      linear_losses_(field.size()),
      forces_(field.size()) {
  if (!region_.is_bounded()) return;
  study_healthy();
  bound_infected_block();
}

void KamgangSallet::study_healthy() {
  Definition& model = field_.model;
  const auto without_infected = [&](Expr input) {
    const Slot slot = input.node().slot();
    return model.is_state(slot) && infection_.infected[model.state_index(slot)] ? input.number(0)
                                                                                : input;
  };
  for (const Flow& flow : model.flows) {
    healthy_are_linear_ &=
        region_.affine(substitute(region_.pinned(model.expr(flow.rate)), without_infected))
            .has_value();
  }
  std::vector<std::size_t> healthy = moving_states(field_);
  std::erase_if(healthy, [&](std::size_t i) -> bool { return infection_.infected[i]; });
  if (!healthy_are_linear_ || healthy.empty()) return;
  healthy_rates_ = characteristic_roots(field_, rest_, healthy);
  for (const Field::Group& group : field_.populations) {
    const auto is_healthy = [&](std::size_t i) { return std::ranges::binary_search(healthy, i); };
    if (group.is_conserved && std::ranges::any_of(group.members, is_healthy))
      drop_nearest(healthy_rates_, 0);
  }
}

void KamgangSallet::bound_infected_block() {
  Definition& model = field_.model;
  const Members& infected = infection_.infected;
  const std::vector<RateForm> forms = rate_forms(model);
  std::map<std::pair<std::size_t, std::size_t>, Expr> entries;
  infections_ = lower_ = upper_ = attained_ = Matrix(field_.size());
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    const Expr rate = region_.pinned(model.expr(flow.rate));
    const std::optional<Expr> per_capita = forms[f].per_capita;
    const Expr q = per_capita ? region_.pinned(*per_capita) : model.number(0);
    if (per_capita) (q.is_fixed() ? linear_losses_ : forces_)[flow.from] += region_.bound(q).high;
    // Mass action: a force of infection that is linear, and every other flow linear itself.
    is_mass_action_ &= (flow.from == outside || per_capita) &&
                       region_.affine(infection_.is_new[f] && per_capita ? q : rate) &&
                       (infection_.is_new[f] ? per_capita.has_value() : q.is_fixed());
    const bool leaves = flow.from != outside && infected[flow.from];
    const bool enters = flow.to != outside && infected[flow.to];
    if (!leaves && !enters) continue;
    is_mass_action_ &= flow.from != outside;
    const auto multiples = !leaves      ? as_multiples(model, infected, rate)
                           : per_capita ? std::optional(Multiples{{flow.from, q}})
                                        : std::nullopt;
    if (!multiples) return;
    for (const auto& [j, coefficient] : *multiples) {
      if (leaves) entries.try_emplace({flow.from, j}, model.number(0)).first->second -= coefficient;
      if (enters) entries.try_emplace({flow.to, j}, model.number(0)).first->second += coefficient;
      if (leaves && is_mass_action_) infections_(flow.from, j) += region_.bound(coefficient).low;
      if (leaves && enters && is_mass_action_)
        infections_(flow.to, j) -= region_.bound(coefficient).low;
    }
  }
  std::vector<Point> points = region_.corners(rest_);
  points.push_back(rest_);
  for (const auto& [place, entry] : entries) {
    const auto [i, j] = place;
    lower_(i, j) = region_.bound(entry).low;
    upper_(i, j) = region_.bound(entry).high;
    attained_(i, j) = lower_(i, j);
    const Tape tape(model.graph, entry.id);
    for (const Point& x : points)
      attained_(i, j) = std::max(attained_(i, j), tape.result(field_.at(x)));
  }
  infections_ = combination(0, 1, upper_, 1, infections_);
  for (Matrix* matrix : {&infections_, &lower_, &upper_, &attained_})
    *matrix = matrix->part(infection_.compartments);
  has_form_ = true;
}

Condition KamgangSallet::healthy_condition() const {
  if (!healthy_are_linear_) return undecided("H2", "without infection, the flows are not linear");
  if (healthy_rates_.empty())
    return decided("H2", true, "without infection, the totals leave only one state");
  const double slowest = -healthy_rates_.front().real();
  if (slowest <= 1e-12 * largest_modulus(healthy_rates_))
    return decided("H2", false, "without infection, some states never return to the equilibrium");
  return decided(
      "H2", true,
      fmt::format("without infection the flows are linear, and return at the rate {:.4g} or faster",
                  slowest));
}

Condition KamgangSallet::metzler_condition() const {
  for (std::size_t k = 0; k < lower_.entries.size(); ++k) {
    if (k % (lower_.size + 1) != 0 && lower_.entries[k] < 0)
      return undecided("H3", "an entry of A2 off its diagonal may be negative");
  }
  if (!is_irreducible(upper_))
    return decided("H3", false, "A2 is reducible: some infected compartments never lead to others");
  if (!is_irreducible(attained_)) return undecided("H3", "A2 may be reducible");
  return decided("H3", true, "A2 is Metzler, and irreducible inside the region");
}

Condition KamgangSallet::abscissa_condition() const {
  if (const double least = attained_.is_finite() ? abscissa(attained_) : 0; least > 0) {
    return decided("H5", false,
                   fmt::format("any upper bound of A2 has an eigenvalue of {:.4g} or more", least));
  }
  if (!upper_.is_finite()) return undecided("H5", "A2 has no known bound");
  const double alpha = abscissa(upper_);
  if (alpha < 0)
    return decided("H5", true, fmt::format("the bound's rightmost eigenvalue is {:.4g}", alpha));
  return undecided(
      "H5", fmt::format("the bound's rightmost eigenvalue is {:.4g}, but a closer bound may exist",
                        alpha));
}

GlobalStability KamgangSallet::of_model() const {
  GlobalStability result{"Kamgang and Sallet's conditions (Anguelov et al., Theorem 1)"};
  std::vector<Condition>& conditions = result.conditions;
  if (!region_.is_bounded()) {
    conditions.push_back(undecided("H1", "no bound on the population was found"));
    for (const char* name : {"H2", "H3", "H4", "H5"})
      conditions.push_back(undecided(name, "it needs the region of H1"));
    return result;
  }
  result.region = region_.text();
  conditions = {decided("H1", true, "no solution leaves the region, which is bounded"),
                healthy_condition()};
  if (!has_form_) {
    for (const char* name : {"H3", "H4", "H5"})
      conditions.push_back(undecided(name, "the infected do not take the form z' = A2(x) z"));
    return result;
  }
  conditions.push_back(metzler_condition());
  // H4 also requires that the bound be attained only at disease-free states. A slightly larger
  // bound is never attained, and so satisfies that.
  conditions.push_back(upper_.is_finite()
                           ? decided("H4", true, "interval arithmetic bounds A2 over the region")
                           : undecided("H4", "interval arithmetic finds no bound of A2"));
  conditions.push_back(abscissa_condition());
  return result;
}

GlobalStability KamgangSallet::of_scheme(double theta, double hat,
                                         std::optional<double> phi) const {
  const int number = theta == 1 && hat == 1 ? 11 : theta == 0 && hat == 1 ? 9 : 14;
  GlobalStability result{
      fmt::format("the discrete conditions (Anguelov et al., Theorems 3 and {})", number),
      region_.is_bounded() ? region_.text() : ""};
  std::vector<Condition>& conditions = result.conditions;
  if (!has_form_ || !is_mass_action_ || !healthy_are_linear_ || !upper_.is_finite()) {
    for (const char* name : {"D1", "D2", "D3", "D4", "D5"})
      conditions.push_back(undecided(name, "they are derived for mass action in a bounded region"));
    return result;
  }
  // With V the fixed transitions and F the new infections, a step of the infected is E z+ = G z:
  //   E = I + theta phi V - (1 - hat) phi F(x),   G = I - (1 - theta) phi V + hat phi F(x+).
  const double step = phi.value_or(1);
  double explicit_loss = 0;
  for (std::size_t i = 0; i < forces_.size(); ++i) {
    explicit_loss =
        std::max(explicit_loss, (1 - theta) * linear_losses_[i] + (1 - hat) * forces_[i]);
  }
  const bool is_positive = step * explicit_loss <= 1 + 1e-12;
  const std::string bound = explicit_loss == 0
                                ? "(61) sets phi no bound"
                                : fmt::format("phi = {:.4g} is {} the bound {:.4g} of (61)", step,
                                              is_positive ? "within" : "beyond", 1 / explicit_loss);
  conditions.push_back(is_positive ? decided("D1", true, "no step leaves the region: " + bound)
                                   : undecided("D1", bound));
  const bool returns =
      healthy_condition().status == Status::Holds &&
      std::ranges::all_of(healthy_rates_, [&](Complex rate) {
        return std::abs(1.0 + (1 - theta) * step * rate) < std::abs(1.0 - theta * step * rate);
      });
  conditions.push_back(
      decided("D2", returns,
              returns ? "without infection, the steps return to the equilibrium"
                      : "without infection, some states never return to the equilibrium"));

  const Matrix transitions = combination(0, 1, infections_, -1, upper_);
  const Matrix implicit = combination(1, theta * step, transitions, (hat - 1) * step, infections_);
  const Matrix known = combination(1, (theta - 1) * step, transitions, hat * step, infections_);
  if (!is_positive || eigenvalues(implicit).back().real() <= 0) {
    conditions.push_back(
        undecided("D3", is_positive ? "the implicit part may have a negative inverse" : bound));
    for (const char* name : {"D4", "D5"}) conditions.push_back(undecided(name, "it needs D3"));
    return result;
  }
  conditions.push_back(decided("D3", true, "the step of the infected is a non-negative matrix"));
  conditions.push_back(decided("D4", true, "the bound of A2 gives one of that matrix"));
  const Status continuous = abscissa_condition().status;
  const double radius = spectral_radius(left_divide(implicit, known));
  const std::string reason =
      phi ? fmt::format("the bound's spectral radius is {:.6g}", radius)
          : fmt::format("the bound's spectral radius is {}below 1, at any step",
                        continuous == Status::Holds ? "" : "not ");
  conditions.push_back({"D5", continuous, reason});
  if (number == 14) {
    conditions.push_back(decided("theta", theta == 0 || theta + hat >= 1,
                                 "Theorem 14 asks for theta = 0, or theta + theta-hat >= 1"));
  }
  return result;
}

}  // namespace epistep
