#include "model/rate_form.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_map>

#include "graph/cancellation.hpp"
#include "graph/slots_read.hpp"

namespace epistep {
namespace {

/// Stands in for an infinite coefficient such as beta / N with N = 0, so that times an empty
/// compartment it gives 0, as 0/0 does. If the compartment is not empty, a rate check fails.
constexpr double largest_coefficient = 1e150;

/// In `-expm1(-x)` the sign belongs to the factor, which is then positive like the coefficient.
bool is_sign_of_factor(Expr negation) {
  Expr inner = negation.operand(0);
  if (inner.node().op == Op::Select) inner = inner.operand(1);
  return inner.node().op == Op::Expm1 || inner.node().op == Op::Log1p;
}

/// `coefficient * numerators... / denominators...`, of which only the first is fixed.
struct Product {
  Expr coefficient;
  Vector numerators;
  Vector denominators;
  bool divides_by_parameter = false;

  explicit Product(Expr whole) : coefficient(whole.number(1)) {
    constexpr std::size_t most_factors = 64;
    Expr divisor = coefficient;
    Vector pending{whole};
    for (std::size_t visits = 0; !pending.empty(); ++visits) {
      const Expr factor = pending.back();
      pending.pop_back();
      const Op op = visits < most_factors ? factor.node().op : Op::Input;
      if (op == Op::Multiply) {
        pending.insert(pending.end(), {factor.operand(1), factor.operand(0)});
      } else if (op == Op::Negate && !is_sign_of_factor(factor)) {
        pending.insert(pending.end(), {factor.operand(0), factor.number(-1)});
      } else if (op == Op::Divide || op == Op::Ratio) {
        pending.push_back(factor.operand(0));
        if (factor.operand(1).is_fixed()) {
          divisor = divisor * factor.operand(1);
        } else {
          denominators.push_back(factor.operand(1));
        }
      } else if (factor.is_fixed()) {
        coefficient = coefficient * factor;
      } else {
        numerators.push_back(factor);
      }
    }
    divides_by_parameter = divisor.depends(on_parameters) || divisor.is(0);
    coefficient = ratio(coefficient, divisor);
  }

  Expr changing() const {
    Expr rest = coefficient.number(1);
    for (const Expr factor : numerators) rest = rest * factor;
    for (const Expr factor : denominators) rest = ratio(rest, factor);
    return rest;
  }

  Expr rebuild() const {
    if (!divides_by_parameter) return coefficient * changing();
    return lesser(largest_coefficient, coefficient) * changing();
  }
};

/// Divides an expression by one compartment, where that is a factor of every term.
class Canceller {
 public:
  explicit Canceller(Expr source) : source_(source) {}

  std::optional<Expr> cancel(Expr whole, int depth = 0) {
    if (whole.id == source_.id) return whole.number(1);
    if (whole.is(0)) return whole;
    if (!whole.depends(on_state) || depth > 300) return {};
    if (const std::optional<Expr>* const known = known_.find(whole.id)) return *known;
    return known_.set(whole.id, cancel_operation(whole, depth + 1));
  }

  Vector denominators;  ///< Those that the source was taken out of.

 private:
  std::optional<Expr> cancel_operation(Expr whole, int depth) {
    const Op op = whole.node().op;
    const Expr a = whole.operand(0);
    const Expr b = whole.operand(1);
    switch (op) {
      case Op::Negate:
        if (const auto rest = cancel(a, depth)) return -*rest;
        return {};
      case Op::Multiply:
        // Try the simpler side first: the other may be a force of infection with many terms.
        if (a.id == source_.id) return b;
        if (const auto rest = cancel(b, depth)) return a * *rest;
        [[fallthrough]];
      case Op::Divide:
      case Op::Ratio: {
        const auto rest = cancel(a, depth);
        if (!rest) return {};
        if (op != Op::Multiply && b.depends(on_state)) denominators.push_back(b);
        return make(op, *rest, b);
      }
      case Op::Power: {
        const bool is_factor = a.id == source_.id && a.graph->value(b.id).value_or(0) >= 1;
        return is_factor ? std::optional(power(a, b - 1)) : std::nullopt;
      }
      case Op::Add:
      case Op::Subtract:
      case Op::Min:
      case Op::Max:
      case Op::Select: {
        const std::size_t first = op == Op::Select ? 1 : 0;
        const auto right = cancel(whole.operand(first + 1), depth);
        const auto left = right ? cancel(whole.operand(first), depth) : std::nullopt;
        if (!left || !right) return {};
        const Expr x = Product(*left).rebuild();
        const Expr y = Product(*right).rebuild();
        return op == Op::Select ? select(a, x, y) : make(op, x, y);
      }
      default: return {};
    }
  }

  Expr source_;
  NodeMap<std::optional<Expr>> known_;
};

/// If its operands vanish as those powers of a small number: the power at which the node does, in
/// whichever branch is taken. A root counts as its argument does.
int order_of_zero(const Node& node, const Memo<int>::Operands& x) {
  constexpr int always_zero = 1000;
  switch (node.op) {
    case Op::Constant: return node.value() == 0 ? always_zero : 0;
    case Op::Add:
    case Op::Subtract:
    case Op::Max: return std::min(x[0], x[1]);
    case Op::Min:
    case Op::Lesser:
      return x[0] == always_zero || x[1] == always_zero ? std::min(x[0], x[1])
                                                        : std::max(x[0], x[1]);
    case Op::Select: return std::min(x[1], x[2]);
    case Op::Multiply: return std::clamp(x[0] + x[1], -always_zero, always_zero);
    case Op::Divide:
    case Op::Ratio: return std::clamp(x[0] - x[1], -always_zero, always_zero);
    case Op::Negate:
    case Op::Abs:
    case Op::Sqrt:
    case Op::Power: return x[0];
    case Op::Expm1:
    case Op::Log1p:
    case Op::Sin:
    case Op::Atan:
    case Op::Tanh: return std::max(x[0], 0);
    default: return 0;
  }
}

/// Tells whether q stays finite when a denominator empties: I / N does, but 300 / N does not.
class Emptying {
 public:
  explicit Emptying(const Definition& model)
      : model_(model), read_(model.graph), unaffected_(model.graph) {}

  bool stays_finite(Expr q, Expr denominator) {
    if (!trials_.contains(denominator.id)) {
      // Many flows may divide by one total. But what is kept must not outgrow the model.
      if (kept_ > 4 * model_.graph.size()) {
        trials_.clear();
        kept_ = 0;
      }
      ++started_;
      trials_.emplace(denominator.id,
                      Trial{model_.graph.inputs(denominator.id), Memo<int>(model_.graph)});
    }
    Trial& trial = trials_.at(denominator.id);
    kept_ -= trial.values.size();
    const auto order_of = [&](const Node& node, const Memo<int>::Operands& x) {
      if (node.op != Op::Input) return order_of_zero(node, x);
      return node.slot() >= model_.state_slot(0) &&
                     std::ranges::binary_search(trial.emptied, node.slot())
                 ? 1
                 : 0;
    };
    // With a denominator for each stratum, a sum over all strata must not be gone through for each.
    const int order = trial.values.of(q.id, order_of, [&](NodeId id) -> std::optional<int> {
      if (started_ <= few_trials || read_.may_read(id, trial.emptied)) return {};
      return unaffected_.of(id, order_of_zero);
    });
    kept_ += trial.values.size();
    return order >= 0;
  }

 private:
  /// These cost less than it does to find what each node reads.
  static constexpr std::size_t few_trials = 4;

  struct Trial {
    std::vector<Slot> emptied;
    Memo<int> values;
  };

  const Definition& model_;
  SlotsRead read_;
  Memo<int> unaffected_;
  std::unordered_map<NodeId, Trial> trials_;
  std::size_t started_ = 0;
  std::size_t kept_ = 0;
};

/// What can be told of every node from its operation alone, if compartments are not negative.
class Assurances {
 public:
  explicit Assurances(const Definition& model) : model_(model) {}

  bool non_negative(Expr e) { return of(e.id).non_negative; }
  bool finite(Expr e) { return of(e.id).finite; }

 private:
  struct Assurance {
    bool non_negative = true;
    bool finite = true;
  };

  Assurance of(NodeId id) {
    while (known_.size() <= id) known_.push_back(derive(model_.graph[known_.size()]));
    return known_[id];
  }

  Assurance derive(const Node& node) const {
    if (node.op == Op::Constant) return {node.value() >= 0, std::isfinite(node.value())};
    if (node.op == Op::Input) return {model_.is_compartment(node.slot()), true};
    if (is_truth(node.op)) return {};
    Assurance all;
    for (const NodeId operand : node.operands().subspan(node.op == Op::Select ? 1 : 0)) {
      all.non_negative &= known_[operand].non_negative;
      all.finite &= known_[operand].finite;
    }
    switch (node.op) {
      case Op::Add:
      case Op::Multiply:
      case Op::Min:
      case Op::Max:
      case Op::Select: return all;
      case Op::Abs: return {true, all.finite};
      case Op::Exp:
      case Op::Sqrt: return {true, false};
      case Op::Divide:
      case Op::Ratio:
      case Op::Power: return {all.non_negative, false};
      case Op::Subtract:
      case Op::Negate:
      case Op::Sin:
      case Op::Cos:
      case Op::Atan:
      case Op::Tanh: return {false, all.finite};
      default: return {false, false};
    }
  }

  const Definition& model_;
  std::vector<Assurance> known_;
};

Vector rate_checks(const Product& product, Assurances& assurances) {
  Vector result;
  const auto watch_sign = [&](Expr factor) {
    if (!assurances.non_negative(factor)) result.push_back(factor);
  };
  watch_sign(product.coefficient);
  std::ranges::for_each(product.numerators, watch_sign);
  std::ranges::for_each(product.denominators, watch_sign);
  // x - x is 0 if x is finite, and NaN if not.
  for (const Expr part : {product.coefficient, product.changing()}) {
    if (!assurances.finite(part)) result.push_back(make(Op::Subtract, part, part));
  }
  return result;
}

std::optional<Expr> crowding(Product product, Expr target) {
  for (Expr& factor : product.numerators) {
    const std::optional<Expr> per_capita = factor.node().op == Op::Subtract
                                               ? Canceller(target).cancel(factor.operand(1))
                                               : std::nullopt;
    if (!per_capita) continue;
    factor = *per_capita;
    return product.rebuild();
  }
  return {};
}

}  // namespace

std::vector<RateForm> rate_forms(Definition& model) {
  std::vector<RateForm> forms;
  forms.reserve(model.flows.size());
  Assurances assurances(model);
  Emptying emptying(model);
  WithoutCancellation stable(model.graph);
  for (const Flow& flow : model.flows) {
    const Expr rate = stable(model.expr(flow.rate));
    if (model.is_signed(flow)) {
      forms.push_back({rate, {}, {}});
      continue;
    }
    if (flow.from != outside) {
      const Expr source = model.state(flow.from);
      Canceller canceller(source);
      if (const auto cancelled = canceller.cancel(rate)) {
        const Product product(*cancelled);
        const Expr q = product.rebuild();
        if (std::ranges::all_of(canceller.denominators,
                                [&](Expr each) { return emptying.stays_finite(q, each); })) {
          forms.push_back({q * source, q, rate_checks(product, assurances)});
          continue;
        }
      }
    }
    const Product product(rate);
    forms.push_back({product.rebuild(), {}, rate_checks(product, assurances)});
    if (flow.from == outside && !flow.delay)
      forms.back().crowding = crowding(product, model.state(flow.to));
  }
  return forms;
}

std::vector<double> probe_values(const Definition& model, unsigned variation) {
  std::vector<double> values = model.initial_values();
  double largest = 0;
  for (Slot slot = model.state_slot(0); slot < values.size(); ++slot) {
    if (model.is_compartment(slot)) largest = std::max(largest, values[slot]);
  }
  // Multiples of the golden ratio spread evenly and never repeat.
  const auto share = [&](std::size_t k) {
    const double multiple = std::numbers::phi * static_cast<double>((k + 3) * (variation + 1));
    return 0.05 + 0.9 * (multiple - std::floor(multiple));
  };
  for (Slot slot = model.state_slot(0); slot < values.size(); ++slot) {
    if (model.is_compartment(slot)) values[slot] = (largest > 0 ? largest : 1) * share(slot);
  }
  values[time_slot] += share(0) * (model.span ? model.span->second - model.span->first : 100);
  return values;
}

}  // namespace epistep
