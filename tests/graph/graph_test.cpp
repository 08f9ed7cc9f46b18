#include "graph/derivative.hpp"
#include "graph/elimination.hpp"
#include "graph/interval.hpp"
#include "graph/rewrite.hpp"
#include "graph/slots_read.hpp"
#include "graph/tape.hpp"
#include "helpers.hpp"
#include "random_expressions.hpp"

namespace epistep::test {

TEST(Graph, StoresEachExpressionOnceAndFoldsConstants) {
  Graph graph;
  const Expr x{&graph, graph.input(1, on_state)};
  EXPECT_EQ((2 * x + 1).id, (2 * x + 1).id);
  EXPECT_EQ((1 * x + 0).id, x.id);
  EXPECT_TRUE((x.number(2) * 3 + 1).is(7));
}

TEST(Graph, DerivativesMatchCentralDifferences) {
  Graph graph;
  const Expr x{&graph, graph.input(0, on_state)};
  const Expr y{&graph, graph.input(1, on_state)};
  Vector formulas{power(x, y) * make(Op::Mod, 7 * x, y), select(x < y, x * y, x) - ratio(x, x + y)};
  for (const Op op : {Op::Abs, Op::Sqrt, Op::Reciprocal, Op::Exp, Op::Expm1, Op::Log, Op::Sin,
                      Op::Cos, Op::Atan, Op::Tanh}) {
    formulas.push_back(make(op, x * y / (1 + x)));
  }
  for (const Op op : {Op::Min, Op::Max}) formulas.push_back(make(op, x * x, y) * y);
  const auto value = [&](Expr formula, Slot moved, double by) {
    return Tape(graph, formula.id).result([&](Slot slot) {
      return (slot == 0 ? 0.7 : 1.3) + (slot == moved ? by : 0);
    });
  };
  for (const Expr formula : formulas) {
    for (const auto& [slot, partial, node] : gradient(formula, on_state)) {
      const double difference = (value(formula, slot, 1e-6) - value(formula, slot, -1e-6)) / 2e-6;
      EXPECT_NEAR(value(partial, 0, 0), difference, 1e-7);
      EXPECT_NEAR(value(differentiate(formula, slot), 0, 0), difference, 1e-7);
    }
  }
}

TEST(Graph, IntervalsHoldEveryValueWithin) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    Random random(seed);
    Graph graph;
    const Tape tape(graph, random_expressions(graph, random, 3, 12));
    const std::array middle{random.uniform(-2, 2), random.uniform(-2, 2), random.uniform(-2, 2)};
    const double reach = random.log_uniform(1e-3, 2);
    const auto ranges = tape.results<Interval>(
        [&](Slot k) { return Interval(middle[k] - reach, middle[k] + reach); });
    const auto values =
        tape.results([&](Slot k) { return middle[k] + random.uniform(-reach, reach); });
    for (std::size_t k = 0; k < values.size(); ++k)
      EXPECT_TRUE(ranges[k].contains(values[k])) << seed;
  }
}

TEST(Graph, EliminationSolvesSystemsWithCycles) {
  for (unsigned seed = 0; seed < 50; ++seed) {
    Random random(seed);
    Graph graph;
    const Expr one{&graph, graph.constant(1)};
    constexpr std::size_t n = 7;
    Elimination matrix(graph, std::vector<std::size_t>(n, 0));
    std::vector<std::tuple<std::size_t, std::size_t, double>> moves;
    for (int k = 0; k < 20; ++k) {
      const std::size_t from = random.below(n);
      const auto& [j, i, q] = moves.emplace_back(from, (from + 1 + random.below(n - 1)) % n,
                                                 random.log_uniform(0.1, 10));
      matrix.move(j, i, j, one * q);
    }
    ASSERT_TRUE(matrix.factor());
    std::vector<double> y;
    for (const Expr value : matrix.solve(Vector(n, one))) y.push_back(value.node().value());
    std::vector<double> right(n, 1);
    for (const auto& [j, i, q] : moves) {
      right[j] -= q * y[j];
      right[i] += q * y[j];
    }
    for (std::size_t i = 0; i < n; ++i) EXPECT_NEAR(y[i], right[i], 1e-13);
  }
}

TEST(Graph, FindsOneStratumInASumByOneBranch) {
  constexpr Slot n = 1000;
  for (const Slot arrays : {3, 9}) {
    Graph graph;
    Vector terms;
    for (Slot i = 0; i < n; ++i) {
      terms.push_back({&graph, graph.constant(i)});
      for (Slot k = 0; k < arrays; ++k) terms.back() += {&graph, graph.input(k * n + i, on_state)};
    }
    const NodeId total = reduce(Op::Add, terms).id;
    SlotsRead read(graph);
    for (Slot slot = 0; slot < arrays * n; slot += 97) {
      const std::vector<NodeId> seen = reachable_above(
          graph, {&total, 1}, [&](NodeId id) { return !read.may_read(id, {&slot, 1}); });
      EXPECT_EQ(std::ranges::count(seen, graph.input(slot, on_state)), 1);
      // Two nodes on each of ten levels, and one term. More arrays than ranges only cost time.
      EXPECT_TRUE(arrays > 6 || seen.size() < 30) << seen.size();
    }
  }
}

}  // namespace epistep::test
