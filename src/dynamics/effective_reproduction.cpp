#include "dynamics/effective_reproduction.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "dynamics/infection.hpp"
#include "graph/derivative.hpp"
#include "graph/elimination.hpp"
#include "graph/tape.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

using SparseRow = std::map<std::size_t, Expr>;

constexpr std::size_t most_updates = 150'000;
/// Stands for a rate of leaving of 0.
constexpr double at_rest = 1e-100;

void add_entry(SparseRow& row, std::size_t column, Expr value) {
  if (value.is(0)) return;
  const auto [known, is_new] = row.try_emplace(column, value);
  if (!is_new) known->second += value;
}

/// The spectral radius of F V^-1 (van den Driessche and Watmough 2002).
class NextGeneration {
 public:
  explicit NextGeneration(Definition& model)
      : model_(model),
        infection_(find_infection(model)),
        size_(infection_.compartments.size()),
        transmission_(size_),
        transfer_(size_),
        leaving_(size_, model.number(0)) {
    if (size_ == 0) fail_without_infection("Rt()", model);
    const std::vector<RateForm> forms = rate_forms(model);
    for (std::size_t f = 0; f < model.flows.size(); ++f) {
      const Flow& flow = model.flows[f];
      const std::size_t from = place(flow.from);
      const std::size_t to = place(flow.to);
      if (from == outside && to == outside) continue;
      const Expr survival = present(model.expr(flow.survival));
      const SparseRow slopes = from != outside && forms[f].per_capita
                                   ? SparseRow{{from, present(*forms[f].per_capita)}}
                                   : per_infected(present(model.expr(flow.rate)));
      for (const auto& [j, slope] : slopes) {
        if (to != outside)
          add_entry((infection_.is_new[f] ? transmission_ : transfer_)[to], j, survival * slope);
        if (from != outside) add_entry(transfer_[from], j, -slope);
      }
    }
    for (std::size_t i = 0; i < size_; ++i) {
      if (const auto own = transfer_[i].extract(i)) leaving_[i] = -own.mapped();
      // A compartment that stands still, and infects nobody, must not give 0 / 0.
      leaving_[i] = select(equal(leaving_[i], 0), model.number(at_rest), leaving_[i]);
      if (!transmission_[i].empty()) types_.push_back(i);
    }
  }

  /// By the matrix with small domain (Diekmann, Heesterbeek and Roberts 2010), whose rows are the
  /// states in which an infection begins.
  Expr radius() const {
    const std::size_t m = types_.size();
    if (m == 0) return model_.number(0);
    if (m * size_ > most_updates) refuse();
    Elimination stays = solver(transfer_, leaving_);
    std::vector<SparseRow> matrix(m);
    for (std::size_t b = 0; b < m; ++b) {
      Vector one(size_, model_.number(0));
      one[types_[b]] = 1 / leaving_[types_[b]];
      const Vector times = stays.solve(one);
      for (std::size_t a = 0; a < m; ++a)
        add_entry(matrix[a], b, product(transmission_[types_[a]], times));
    }
    const auto entry = [&](std::size_t a, std::size_t b) {
      return matrix[a].contains(b) ? matrix[a].at(b) : model_.number(0);
    };
    if (m == 1) return entry(0, 0);
    if (m > 2) return perron_root(matrix);
    const Expr half_gap = (entry(0, 0) - entry(1, 1)) / 2;
    return (entry(0, 0) + entry(1, 1)) / 2 + sqrt(half_gap * half_gap + entry(0, 1) * entry(1, 0));
  }

 private:
  [[noreturn]] void refuse() const {
    throw InputError(
        fmt::format("Rt() would be too long a formula for the {} states in which an infection "
                    "begins; 'analyze' gives R0",
                    types_.size()));
  }

  std::size_t place(std::size_t state) const {
    const std::vector<std::size_t>& all = infection_.compartments;
    return state == outside || !infection_.infected[state]
               ? outside
               : std::ranges::lower_bound(all, state) - all.begin();
  }
  std::size_t place_of_slot(Slot slot) const {
    return model_.is_state(slot) ? place(model_.state_index(slot)) : outside;
  }

  Expr present(Expr formula) const { return model_.without_lags({formula}).front(); }

  /// The slopes of a rate with nobody infected, scaled so that they give what the infected cause
  /// now. For beta S I / N that is beta S / N, and saturation or caution lower it as they do the
  /// rate.
  SparseRow per_infected(Expr rate) const {
    std::vector<std::size_t> columns;
    Vector formulas{rate};
    for (const Partial& partial : gradient(rate, on_state)) {
      if (place_of_slot(partial.input) == outside) continue;
      columns.push_back(place_of_slot(partial.input));
      formulas.push_back(partial.value);
    }
    const Vector at_zero = Tape(model_.graph, formulas).substitute(model_.graph, [&](Expr input) {
      return place_of_slot(input.node().slot()) == outside ? input : model_.number(0);
    });
    Expr linear = model_.number(0);
    for (std::size_t k = 0; k < columns.size(); ++k)
      linear += at_zero[1 + k] * model_.state(infection_.compartments[columns[k]]);
    const Expr imported = at_zero[0];
    const Expr factor =
        select(1e-8 * imported < linear, (rate - imported) / linear, model_.number(1));
    SparseRow slopes;
    for (std::size_t k = 0; k < columns.size(); ++k)
      add_entry(slopes, columns[k], factor * at_zero[1 + k]);
    return slopes;
  }

  Expr product(const SparseRow& row, const Vector& x) const {
    Vector terms{model_.number(0)};
    for (const auto& [j, value] : row) terms.push_back(value * x[j]);
    return reduce(Op::Add, terms);
  }

  /// For y = b + M y / diagonal, row by row.
  Elimination solver(const std::vector<SparseRow>& matrix, const Vector& diagonal) const {
    std::vector<std::size_t> groups(matrix.size());
    std::iota(groups.begin(), groups.end(), 0);
    Elimination result(model_.graph, groups, false);
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      for (const auto& [j, value] : matrix[i])
        result.move(Elimination::outside, i, j, value / diagonal[i]);
    }
    if (!result.factor(most_updates)) refuse();
    return result;
  }

  /// Noda's (1971) inverse iteration, whose shift falls to the root from above, quadratically. Some
  /// power iterations start it.
  Expr perron_root(const std::vector<SparseRow>& matrix) const {
    Vector x(matrix.size(), model_.number(1));
    for (int round = 0;; ++round) {
      Vector ratios;
      for (std::size_t i = 0; i < x.size(); ++i) ratios.push_back(product(matrix[i], x) / x[i]);
      const Expr bound = reduce(Op::Max, ratios);
      if (round == 20) return bound;
      const Expr shift = bound * (1 + 1e-10) + 1e-100;
      if (round >= 6) x = solver(matrix, Vector(x.size(), shift)).solve(x);
      for (std::size_t i = 0; i < x.size() && round < 6; ++i)
        x[i] = x[i] * (0.1 + ratios[i] / shift);
    }
  }

  Definition& model_;
  const Infection infection_;
  const std::size_t size_;
  std::vector<SparseRow> transmission_;  ///< F
  std::vector<SparseRow> transfer_;      ///< Minus V, without its diagonal,
  Vector leaving_;                       ///< and that diagonal of V.
  std::vector<std::size_t> types_;
};

}  // namespace

Expr with_reproduction(Definition& model, Expr formula) {
  const auto is_placeholder = [](Slot slot) { return slot == Definition::reproduction_slot; };
  if (std::ranges::none_of(model.graph.inputs(formula.id), is_placeholder)) return formula;
  const Expr found = NextGeneration(model).radius();
  // Those who never leave infect without end.
  const Expr radius = select(std::pow(at_rest, -0.25) < found, model.number(HUGE_VAL), found);
  return substitute(
      formula, [&](Expr input) { return is_placeholder(input.node().slot()) ? radius : input; });
}

}  // namespace epistep
