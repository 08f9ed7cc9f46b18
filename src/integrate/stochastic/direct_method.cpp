// One jump of Gillespie's direct method (1977), as expressions. Rates that change with time are
// thinned (Lewis and Shedler 1979): jumps are proposed at their bounds over a window of time, and
// each is kept with the chance of its rate over its bound.
#include <algorithm>
#include <cmath>
#include <map>

#include "graph/rewrite.hpp"
#include "integrate/stochastic/integrator.hpp"
#include "stats/lane_stream.hpp"

namespace epistep {
namespace {

/// The kernel works out every rate for each jump. Beyond this many operations, it is faster to work
/// out only those that have changed, one run at a time.
constexpr std::size_t most_operations = 1500;

/// The largest parts of the formulas that read time and no state.
std::vector<NodeId> time_terms_of(const Graph& graph, const std::vector<NodeId>& formulas) {
  std::vector<NodeId> terms =
      reachable_above(graph, formulas, [&](NodeId id) { return !graph.depends(id, on_state); });
  std::erase_if(
      terms, [&](NodeId id) { return graph.depends(id, on_state) || !graph.depends(id, on_time); });
  return terms;
}

/// Interval arithmetic on expressions, from the bounds of the time terms.
class SymbolicBounds {
 public:
  using Range = std::pair<Expr, Expr>;

  std::map<NodeId, Range> known;

  /// Empty if time and the state meet in an operation that has no rule here.
  std::optional<Range> of(Expr formula) {
    if (!formula.depends(on_time)) return Range(formula, formula);
    if (const auto found = known.find(formula.id); found != known.end()) return found->second;
    std::vector<Range> x;
    for (int k = 0; k < arity(formula.node().op); ++k) {
      const std::optional<Range> operand = of(formula.operand(k));
      if (!operand) return {};
      x.push_back(*operand);
    }
    const std::optional<Range> range = combine(formula.node().op, x);
    if (range) known.emplace(formula.id, *range);
    return range;
  }

 private:
  static std::optional<Range> combine(Op op, const std::vector<Range>& x) {
    const auto [a, b] = x.front();
    const auto [c, d] = x.back();
    if (op == Op::Negate) return Range(-b, -a);
    if (op == Op::Subtract) return Range(a - d, b - c);
    if (op == Op::Add || op == Op::Min || op == Op::Max)
      return Range(make(op, a, c), make(op, b, d));
    if (op == Op::Select && a.id == b.id)
      return Range(select(a, x[1].first, c), select(a, x[1].second, d));
    if (op == Op::Select) return Range(lesser(x[1].first, c), greater(x[1].second, d));
    const bool divides = (op == Op::Divide || op == Op::Ratio) && c.id == d.id;
    if (op != Op::Multiply && !divides) return {};
    const auto corner = [&](Op which) {
      return make(which, make(which, make(op, a, c), make(op, b, c)),
                  make(which, make(op, a, d), make(op, b, d)));
    };
    return Range(corner(Op::Lesser), corner(Op::Greater));
  }
};

/// What is negative if a rate is. Under mass action that is fixed, and leaves the loop.
Vector signs_of(const JumpProcess& process, const Vector& rates) {
  Vector signs;
  for (std::size_t r = 0; r < rates.size(); ++r)
    signs.push_back(process.reactions[r].coefficient.value_or(rates[r]));
  std::ranges::stable_partition(signs, &Expr::is_fixed);
  return signs;
}

/// Whether the kernel sees each change of a trigger or a measure, as it looks only at jumps and at
/// the discontinuities of time.
bool are_outputs_stepwise(const Plan& plan) {
  std::vector<NodeId> formulas;
  for (const Event& event : plan.model.events) {
    if (event.triggered) formulas.push_back(event.moment);
  }
  const auto uses_time = [&](NodeId id) { return plan.model.graph.depends(id, on_time); };
  if (plan.is_thinned && std::ranges::any_of(formulas, uses_time)) return false;
  for (const Measure& measure : plan.measures) {
    if (measure.is_extreme()) formulas.push_back(measure.formula);
  }
  return std::ranges::all_of(time_terms_of(plan.model.graph, formulas),
                             [&](NodeId id) { return is_truth(plan.model.graph[id].op); });
}

}  // namespace

std::vector<Stage> direct_method(StochasticIntegrator& integrator) {
  const RoundBuilder round(integrator);
  const auto& [plan, model, slots, process] = round;
  if (!process.variables.empty() || process.has_delayed_flow || !model.lags.empty() ||
      integrator.rates.nodes().size() + 4 * process.reactions.size() > most_operations ||
      !are_outputs_stepwise(plan))
    return {};
  const Vector rates = process.rates();
  const std::vector<NodeId> terms = time_terms_of(model.graph, ids(rates));
  SymbolicBounds bounds;
  for (Slot k = 0; k < terms.size(); ++k)
    bounds.known[terms[k]] = {round.input(slots.bounds + 2 * k),
                              round.input(slots.bounds + 2 * k + 1)};
  Vector highest;
  Vector sums{model.number(0)};
  for (const Expr rate : rates) {
    const auto range = bounds.of(rate);
    if (!range) return {};
    sums.push_back(sums.back() + highest.emplace_back(range->second));
  }
  slots.take(2 * terms.size());
  integrator.time_terms = Tape(model.graph, terms);

  Stage stage;
  const Expr total = sums.back();
  const Expr anchor = round.input(slots.anchor);
  const Expr horizon = round.input(slots.horizon);
  const Expr hazard = round.input(slots.hazard);
  // A total of 0 gives NaN or infinity, and either is beyond the horizon.
  const Expr when = anchor + hazard * reciprocal(total);
  const Vector exact = round.at(rates, lesser(when, horizon));
  const Expr least = reduce(Op::Lesser, signs_of(process, exact));
  const Expr is_valid = both(0 <= least, total < round.input(slots.most_total));
  // Mass action can do no harm before the end of the call, so its rates are checked only then.
  // The test is without the division, for which the next jump would otherwise wait.
  const Expr limit =
      least.is_fixed() ? select(0 <= least, horizon, model.number(std::nan(""))) : horizon;
  const Expr is_early = hazard < (limit - anchor) * total;
  const Expr is_due = least.is_fixed() ? is_early : both(is_valid, is_early);
  const Expr is_unchanged = round.observe(stage.assignments);
  const Expr goes = is_unchanged.is(1) ? is_due : both(is_unchanged, is_due);

  std::array<Expr, LaneStream::slots> words;
  for (Slot k = 0; k < LaneStream::slots; ++k) words.at(k) = round.input(plan.slots.stream + k);
  const auto [share, next_hazard] = jump_formulas(words);
  const auto picks_below = [&, pick = share * total](Expr sum) {
    return sum.id == total.id ? goes : both(goes, pick < sum);
  };
  Vector fired;
  for (std::size_t r = 0; r < rates.size(); ++r) {
    const Expr kept =
        rates[r].depends(on_time) ? sums[r] + lesser(exact[r], highest[r]) : sums[r + 1];
    fired.push_back(r == 0 ? picks_below(kept) : picks_below(sums[r]) < picks_below(kept));
  }
  round.add_changes(fired, stage.assignments);
  const auto if_it_goes = [&](Slot slot, Expr value) {
    stage.assignments.push_back({slot, select(goes, value, round.input(slot))});
  };
  // Keeping the old words for a lane that waits would take a quarter of AVX2's registers.
  for (Slot k = 0; k < LaneStream::slots; ++k)
    stage.assignments.push_back({plan.slots.stream + k, words.at(k)});
  stage.assignments.push_back({slots.taken, round.input(slots.taken) + goes});
  if_it_goes(slots.hazard, next_hazard);
  if_it_goes(slots.anchor, when);
  // Only a single run tells how many there were.
  const Expr jumps = !plan.request.single        ? model.number(0)
                     : integrator.rates_use_time ? sum(fired)
                                                 : goes;
  stage.assignments.insert(stage.assignments.end(),
                           {{slots.steps, round.input(slots.steps) + jumps},
                            {slots.total, total},
                            {slots.is_valid, is_valid},
                            {slots.next_time, select(both(goes, is_valid), model.number(-HUGE_VAL),
                                                     select(either(is_early, equal(is_valid, 0)),
                                                            when, greater(horizon, when)))}});
  return {stage};
}

}  // namespace epistep
