#include "graph/interval.hpp"

#include <algorithm>
#include <initializer_list>
#include <limits>
#include <numbers>

namespace epistep {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Interval whole_line() { return {-infinity, infinity}; }

Interval hull(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double v) { return std::isnan(v); })) return whole_line();
  return {std::min(values), std::max(values)};
}

/// For an operation that is monotonic in each operand.
Interval corners(Op op, Interval a, Interval b) {
  const auto at = [op](double x, double y) {
    // An infinite bound is never reached, so zero times it is zero.
    return op == Op::Multiply && (x == 0 || y == 0) ? 0 : apply(op, x, y);
  };
  return hull({at(a.low, b.low), at(a.low, b.high), at(a.high, b.low), at(a.high, b.high)});
}

Interval absolute(Interval a) {
  const Interval ends = hull({std::abs(a.low), std::abs(a.high)});
  return {a.contains(0) ? 0 : ends.low, ends.high};
}

Interval truth(bool always, bool never) { return {always ? 1.0 : 0.0, never ? 0.0 : 1.0}; }

Interval as_truth(Interval a) { return truth(!a.contains(0), a.low == 0 && a.high == 0); }

/// A sine or cosine, which has its crests at `crest` plus whole turns.
Interval wave(Op op, Interval a, double crest) {
  constexpr double turn = 2 * std::numbers::pi;
  if (!(a.high - a.low < turn)) return {-1, 1};
  const auto passes = [&](double phase) {
    return std::floor((a.high - phase) / turn) > std::floor((a.low - phase) / turn);
  };
  const Interval ends = corners(op, a, Interval(0));
  return {passes(crest + turn / 2) ? -1 : ends.low, passes(crest) ? 1 : ends.high};
}

Interval quotient(Op op, Interval a, Interval b) {
  if (!b.contains(0)) return corners(op, a, b);
  return a.low >= 0 && b.low >= 0 ? Interval(0, infinity) : whole_line();
}

Interval raised(Interval a, Interval b) {
  if (a.low >= 0) return corners(Op::Power, a, b);
  if (!b.is_point() || std::floor(b.low) != b.low) return whole_line();
  if (std::fmod(b.low, 2) == 0) return corners(Op::Power, absolute(a), b);
  return b.low < 0 && a.contains(0) ? whole_line() : corners(Op::Power, a, b);
}

Interval remainder(Interval a, Interval b) {
  if (b.contains(0)) return whole_line();
  if (b.is_point() && a.high - a.low < std::abs(b.low) / 2) {
    const Interval ends(apply(Op::Mod, a.low, b.low), apply(Op::Mod, a.high, b.low));
    if (ends.low <= ends.high) return ends;
  }
  return hull({0, b.low, b.high});
}

[[gnu::noinline]] Interval apply_to_ranges(Op op, Interval a, Interval b, Interval c) {
  const bool apart = a.high < b.low || b.high < a.low;
  switch (op) {
    case Op::Abs: return absolute(a);
    case Op::Reciprocal: return quotient(Op::Divide, Interval(1), a);
    case Op::LogGamma: {
      // It falls to its least value here, and rises after.
      constexpr double least = 1.4616321449683623;
      return hull(
          {log_gamma(a.low), log_gamma(a.high), log_gamma(std::clamp(least, a.low, a.high))});
    }
    case Op::Sin: return wave(op, a, std::numbers::pi / 2);
    case Op::Cos: return wave(op, a, 0);
    case Op::Power: return raised(a, b);
    case Op::Mod: return remainder(a, b);
    case Op::Divide:
    case Op::Ratio: return quotient(op, a, b);
    case Op::Equal: return truth(false, apart);
    case Op::NotEqual: return truth(apart, false);
    case Op::And:
    case Op::Or: return corners(op, as_truth(a), as_truth(b));
    case Op::MultiplyAdd: return corners(Op::Add, corners(Op::Multiply, a, b), c);
    case Op::Select: {
      const Interval condition = as_truth(a);
      if (condition.is_point()) return condition.low != 0 ? b : c;
      return hull({b.low, b.high, c.low, c.high});
    }
    default: return corners(op, a, b);
  }
}

}  // namespace

Interval apply(Op op, Interval a, Interval b, Interval c) {
  // Apart from the rest, where compilers would copy the operands through memory first.
  if (a.is_point() && (arity(op) < 2 || b.is_point()) && (arity(op) < 3 || c.is_point()))
    return hull({apply(op, a.low, b.low, c.low)});
  return apply_to_ranges(op, a, arity(op) < 2 ? Interval(0) : b, c);
}

}  // namespace epistep
