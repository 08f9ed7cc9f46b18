#include "model/sbml/ranges.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace epistep::sbml {
namespace {

Interval anything() { return {-unbounded, unbounded}; }
Interval bounds(Op op, Interval a, Interval b = {}) { return apply(op, a, b, {}); }
Interval opposite(Interval a) { return {-a.high, -a.low}; }
Interval common(Interval a, Interval b) {
  return {std::max(a.low, b.low), std::min(a.high, b.high)};
}
bool is_zero(Interval a) { return a.low == 0 && a.high == 0; }

/// A divisor that only reaches 0 at the edge of its range still has a sign.
Interval quotient_bounds(Interval a, Interval b) {
  if (a.is_point() && b.is_point() && !is_zero(b)) return Interval(a.low / b.low);
  if (is_zero(b)) return anything();
  if (is_zero(a)) return a;
  if (b.high <= 0) return opposite(quotient_bounds(a, opposite(b)));
  if (b.low < 0) return anything();
  return bounds(Op::Multiply, a, {1 / b.high, b.low == 0 ? unbounded : 1 / b.low});
}

}  // namespace

Interval Ranges::of(const Formula& formula) {
  if (formula->kind == Math::Kind::Number) return bounds(Op::Copy, Interval(formula->value));
  if (formula->kind == Math::Kind::Name) return of_name(formula->text);
  auto& known = empty_ == nullptr ? known_ : known_when_empty_;
  if (const auto found = known.find(formula); found != known.end()) return found->second;
  const Interval range = formula->kind == Math::Kind::Sum       ? of_sum(formula)
                         : formula->kind == Math::Kind::Product ? of_product(*formula)
                                                                : of_call(*formula);
  return known[formula] = range;
}

Interval Ranges::when_empty(const Formula& formula, const Entity& state) {
  known_when_empty_ = {};
  empty_ = &state;
  const Interval range = of(formula);
  empty_ = nullptr;
  return range;
}

bool Ranges::has_one_sign(const Formula& formula) {
  const Interval range = of(formula);
  return range.low >= 0 || range.high <= 0;
}

Interval Ranges::of_name(const std::string& name) {
  const Entity* const entity = document_.find(name);
  if (entity == nullptr) return piece_.value_or(Interval(0, view_ == View::Start ? 0 : unbounded));
  if (view_ == View::Start) return entity->start;
  if (entity == empty_) return Interval(0);
  if (entity->rule) {
    const Entity* const empty = std::exchange(empty_, entity->uses_state ? empty_ : nullptr);
    const Interval range = of(entity->rule);
    empty_ = empty;
    return range;
  }
  const bool is_variable = entity->role == Entity::Role::State && !entity->is_compartment;
  return view_ == View::Computed && is_variable ? anything() : entity->range;
}

/// Whether it has only numbers and parameters, which no step changes.
bool Ranges::is_setting(const Formula& formula) const {
  return !any_part(formula, [&](const Math& math) {
    if (math.kind != Math::Kind::Name) return false;
    const Entity* const entity = document_.find(math.text);
    return entity == nullptr || entity->uses_state || entity->uses_time;
  });
}

/// Looks through rules and constant factors.
void Ranges::gather(const Formula& formula, Interval weight, Multiples& multiples) {
  const bool goes_on = --multiples.budget > 0;
  if (formula->kind == Math::Kind::Name) {
    const Entity* const entity = document_.find(formula->text);
    if (goes_on && entity != nullptr && entity->rule) {
      gather(entity->rule, weight, multiples);
    } else {
      Interval& known = multiples.names[formula->text];
      known = bounds(Op::Add, known, weight);
    }
    return;
  }
  if (goes_on && formula->kind == Math::Kind::Sum) {
    for (const auto& [term, inverted] : formula->parts)
      gather(term, inverted ? opposite(weight) : weight, multiples);
    return;
  }
  if (goes_on && formula->kind == Math::Kind::Product) {
    std::vector<Part> changing;
    Math factors{Math::Kind::Product};
    for (const Part& part : formula->parts)
      (is_setting(part.formula) ? factors.parts : changing).push_back(part);
    if (changing.size() == 1 && !changing[0].inverted) {
      gather(changing[0].formula, bounds(Op::Multiply, weight, of_product(factors)), multiples);
      return;
    }
  }
  multiples.rest = bounds(Op::Add, multiples.rest, bounds(Op::Multiply, weight, of(formula)));
}

Interval Ranges::of_sum(const Formula& sum) {
  Interval total(0);
  for (const auto& [term, inverted] : sum->parts)
    total = bounds(inverted ? Op::Subtract : Op::Add, total, of(term));
  if (total.low >= 0 || total.high <= 0 || view_ == View::Start) return total;
  // N - I is not negative if N is S + I, nor is S - 0.8 * S.
  Multiples multiples;
  for (const auto& [term, inverted] : sum->parts)
    gather(term, Interval(inverted ? -1 : 1), multiples);
  Interval collected = multiples.rest;
  for (const auto& [name, weight] : multiples.names)
    collected = bounds(Op::Add, collected, bounds(Op::Multiply, weight, of_name(name)));
  total = common(total, collected);
  return total.low >= 0 || total.high <= 0 || piece_ ? total : common(total, piece_by_piece(sum));
}

/// Bounds a piecewise function of time on each interval between its breakpoints, which is tighter
/// than bounding all pieces at once.
Interval Ranges::piece_by_piece(const Formula& formula) {
  constexpr std::size_t most_work = 1'000'000;
  std::set<double> ends;
  const bool has_state = any_part(formula, [&](const Math& math) {
    if (math.kind == Math::Kind::Name) {
      const Entity* const entity = document_.find(math.text);
      return entity != nullptr && entity->uses_state;
    }
    if (math.is_condition() && math.parts.size() == 2) {
      for (const std::size_t k : {0, 1}) {
        if (!math[k]->is_name("t") || !is_setting(math[1 - k])) continue;
        if (const double end = of(math[1 - k]).high; end > 0) ends.insert(end);
      }
    }
    return false;
  });
  if (has_state || ends.empty() || ends.size() * formula->size > most_work) return anything();
  ends.insert(unbounded);
  Interval all(unbounded, -unbounded);
  double from = 0;
  for (const double end : ends) {
    Ranges within(document_, view_);
    within.piece_ = Interval(std::nextafter(from, end), std::nextafter(end, from));
    const Interval range = within.of(formula);
    all = {std::min(all.low, range.low), std::max(all.high, range.high)};
    from = end;
  }
  return all;
}

Interval Ranges::of_product(const Math& product) {
  Interval total(1);
  for (const auto& [factor, inverted] : product.parts)
    total = inverted ? quotient_bounds(total, of(factor)) : bounds(Op::Multiply, total, of(factor));
  return total;
}

Interval Ranges::of_choice(const Math& choice) {
  // A condition on parameters may go either way, as the user may change them.
  const bool is_open =
      view_ != View::Start && is_setting(choice[0]) && !names_in(choice[0]).empty();
  const Interval condition = is_open ? Interval(0, 1) : of(choice[0]);
  // A piecewise with no last value is taken to cover every case.
  if (choice[2]->kind == Math::Kind::Number && std::isnan(choice[2]->value) && !is_zero(condition))
    return of(choice[1]);
  return apply(Op::Select, condition, of(choice[1]), of(choice[2]));
}

Interval Ranges::of_call(const Math& math) {
  static const std::map<std::string_view, Op> operations{
      {"^", Op::Power},      {"<", Op::Less},   {">", Op::Less},      {"<=", Op::LessEqual},
      {">=", Op::LessEqual}, {"==", Op::Equal}, {"!=", Op::NotEqual}, {"not", Op::Equal},
      {"and", Op::And},      {"or", Op::Or},    {"min", Op::Min},     {"max", Op::Max},
      {"abs", Op::Abs},      {"exp", Op::Exp},  {"log", Op::Log},     {"sqrt", Op::Sqrt},
      {"sin", Op::Sin},      {"cos", Op::Cos},  {"tanh", Op::Tanh},   {"floor", Op::Floor},
      {"mod", Op::Mod},      {"atan", Op::Atan}};
  if (math.text == "lag") {
    // A state that is 0 now need not have been at the lagged time, which may be before the start.
    const Entity* const empty = std::exchange(empty_, nullptr);
    const bool is_timed = std::ranges::any_of(names_in(math[0]), [&](const std::string& name) {
      return name == "t" || document_.find(name)->uses_time;
    });
    const Interval range = is_timed ? anything() : of(math[0]);
    empty_ = empty;
    return range;
  }
  if (math.text == "if") return of_choice(math);
  const Op op = operations.at(math.text);
  if (math.text.starts_with('>')) return bounds(op, of(math[1]), of(math[0]));
  Interval range = of(math[0]);
  if (op == Op::Sqrt && range.high >= 0) range.low = std::max(range.low, 0.0);
  if (math.parts.size() == 1) return bounds(op, range);
  for (std::size_t k = 1; k < math.parts.size(); ++k) range = bounds(op, range, of(math[k]));
  return range;
}

}  // namespace epistep::sbml
