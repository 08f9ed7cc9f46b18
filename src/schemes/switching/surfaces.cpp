#include "schemes/switching/surfaces.hpp"

#include <cmath>

#include "stats/random.hpp"

namespace epistep {

/// Parameters have one value for all the points. What has branches counts as an input of its own,
/// as a few points cannot visit them all.
Surfaces::Values Surfaces::values_of(Expr formula) {
  static const RandomStream arbitrary(0, "");
  // States of very different sizes, so that a bound of any size shows beside one of them.
  static constexpr Values sizes{1, 1e6, 1e12};
  return values_.of(formula.id, [](const Node& node, const Memo<Values>::Operands& x) {
    const bool is_smooth = node.op >= Op::Add && node.op <= Op::Ratio;
    const auto& [a, b, c] = node.operand;
    const std::uint64_t key =
        ((std::uint64_t{a} * 1'000'003 + b) * 1'000'003 + c) * 64 + static_cast<unsigned>(node.op);
    Values values{};
    for (std::size_t k = 0; k < values.size(); ++k) {
      const bool moves = (node.dependence & (on_time | on_state)) != 0;
      values.at(k) =
          node.op == Op::Constant ? node.value()
          : is_smooth || node.op == Op::Negate
              ? apply(node.op, x[0].at(k), x[1].at(k))
              : (0.5 + arbitrary.uniform(4 * key + (moves ? k : 0))) * (moves ? sizes.at(k) : 1);
    }
    return values;
  });
}

Surfaces::Match Surfaces::find(Expr low, Expr high, std::size_t number) {
  Expr level = high - low;
  // A total is positive, so multiplying by it moves no threshold.
  NodeId multiplied = level.id;
  for (const Expr side : {low, high}) {
    if (side.node().op != Op::Ratio || !facts_(side.operand(1)).is_total ||
        side.operand(1).id == multiplied)
      continue;
    multiplied = side.operand(1).id;
    level = level * side.operand(1);
  }
  const Values values = values_of(level);
  const double first = values[1] / values[0];
  const double second = values[2] / values[0];
  const double reach = 1e-12 * std::abs(first);
  if (!std::isfinite(first + second)) return {number, false};
  for (auto each = by_first_ratio_.lower_bound(first - reach);
       each != by_first_ratio_.end() && each->first <= first + reach; ++each) {
    const Known& known = each->second;
    if (std::abs(known.second_ratio - second) <= 1e-12 * std::abs(second))
      return {known.number, (known.first_value < 0) != (values[0] < 0)};
  }
  by_first_ratio_.emplace(first, Known{second, values[0], number});
  return {number, false};
}

}  // namespace epistep
