#include "engine/arrays/fusion.hpp"
#include "engine/assembler/assembler.hpp"
#include "graph/tape.hpp"
#include "helpers.hpp"
#include "random_expressions.hpp"

namespace epistep::test {

/// One random formula for many strata, which a matrix couples and whose inputs are overwritten.
TEST(Engines, RunBatchesAsPlainEvaluationDoes) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    Random random(seed);
    Graph graph;
    const auto n = static_cast<Slot>(1 + random.below(45));
    const Tape formula(graph, random_expressions(graph, random, 3, 12));
    const auto input = [&](Slot slot) { return Expr{&graph, graph.input(slot, on_state)}; };
    std::vector<Assignment> assignments;
    Vector all;
    for (Slot i = 0; i < n; ++i) {
      Vector terms;
      for (Slot j = 0; j < n; ++j) terms.push_back(random.uniform(-1, 1) / n * input(j));
      const Slot partner = seed % 2 == 0 ? i : random.below(n);
      const Vector operands{input(i), input(n + partner), reduce(Op::Add, terms)};
      const Vector values =
          formula.substitute(graph, [&](Expr each) { return operands[each.node().slot()]; });
      assignments.push_back({i, 0.5 * input((i + 1) % n) + 0.1 * operands[2]});
      for (Slot k = 0; k < values.size(); ++k) assignments.push_back({(2 + k) * n + i, values[k]});
      all.push_back(values.back());
    }
    for (const Op op : {Op::Add, Op::Min, Op::Max})
      assignments.push_back({static_cast<Slot>(n + assignments.size()), reduce(op, all)});
    Vector values;
    for (const Assignment& assignment : assignments) values.push_back(assignment.value);

    std::vector<double> slots(n + assignments.size());
    Frame frame(slots.size(), 1);
    for (Slot slot = 0; slot < 2 * n; ++slot)
      *frame.row(slot) = slots[slot] = random.uniform(-2, 2);
    interpret_in_batches(Program(assignments))->bind(frame)(2);
    for (int round = 0; round < 2; ++round) {
      const auto results = Tape(graph, values).results([&](Slot slot) { return slots[slot]; });
      for (std::size_t k = 0; k < results.size(); ++k) slots[assignments[k].slot] = results[k];
    }
    for (Slot slot = 0; slot < slots.size(); ++slot)
      ASSERT_NEAR(*frame.row(slot), slots[slot], 1e-10 * (1 + std::abs(slots[slot]))) << seed;
  }
}

/// Random formulas over a line of strata. Neighbours, a small matrix and a gather couple them, and
/// what lies between is also stored, folded and read at other places.
TEST(Engines, FuseLoopsWithoutChangingAResult) {
  std::size_t fused_loops = 0;
  for (unsigned seed = 0; seed < 24; ++seed) {
    Random random(seed);
    Graph graph;
    constexpr Slot block = 5;
    const auto n = static_cast<Slot>(block * (26 + random.below(50)));
    const Tape formula(graph, random_expressions(graph, random, 3, 12));
    const auto input = [&](Slot slot) { return Expr{&graph, graph.input(slot, on_state)}; };
    const auto share = [&](Slot i) { return input(i) * (i < n / 2 ? 0.3 : 0.7) - input(2 * n); };
    const Slot first = 2 * n + 1;
    std::vector<Assignment> assignments;
    Vector checked;
    for (Slot i = 0; i < n; ++i) {
      Vector terms;
      for (Slot j = 0; j < block; ++j)
        terms.push_back(std::sin(1 + i % block * block + j) * share(i - i % block + j));
      const Expr near = i >= 3 && i + 2 < n ? share(i - 3) * share(i + 2) : share(i);
      const Expr mixed = seed % 2 == 0 ? reduce(Op::Add, terms)
                                       : 2 * near + input(i) * input(n + i) + 3 * share(i) + 1;
      const Vector operands{near, seed % 3 == 0 ? share(random.below(n)) : input(n + i), mixed};
      const Vector values =
          formula.substitute(graph, [&](Expr each) { return operands[each.node().slot()]; });
      for (Slot k = 0; k < 4; ++k)
        assignments.push_back({first + k * n + i, values[values.size() - 1 - k] - mixed * near});
      checked.push_back(values[values.size() / 2]);
    }
    assignments.push_back({first + 4 * n, reduce(Op::Min, checked)});
    const ArrayCode plain = batch(Program(assignments), [](const auto&) { return true; });
    ArrayCode fused = fuse_loops(plain);

    constexpr std::size_t shift = 11;
    std::array frames{Frame(7 * n, 1), Frame(7 * n, 1)};
    for (Slot slot = 0; slot < 7 * n; ++slot)
      *frames[0].row(slot) = *frames[1].row(slot) = random.uniform(-2, 2);
    for (std::size_t k = 0; k < 2; ++k) {
      const ArrayCode::Bound code(k == 0 ? plain : fused, frames.at(k));
      code.prepare();
      code.run(shift);
    }
    for (Slot slot = 0; slot < 7 * n; ++slot) {
      const double expected = *frames[0].row(slot);
      const double found = *frames[1].row(slot);
      ASSERT_TRUE(std::isnan(expected) ? std::isnan(found) : found == expected)
          << seed << " " << slot;
    }
    fused_loops += std::ranges::count(fused.take_varying_steps(), ArrayInstruction::Kind::Loop,
                                      &ArrayCode::Step::kind);
  }
  EXPECT_EQ(fused_loops > 24, has_assembler());
}

TEST(Engines, MultiplyManyVectorsByOneMatrix) {
  for (const Slot size : {4, 9, 16, 21}) {
    constexpr Slot vectors = 11;
    Graph graph;
    const auto entry = [&](Slot i, Slot j) { return std::sin(1 + i * size + j); };
    std::vector<Assignment> assignments;
    for (Slot i = 0; i < vectors * size; ++i) {
      Vector terms;
      for (Slot j = 0; j < size; ++j)
        terms.push_back(entry(i % size, j) * Expr{&graph, graph.input(i - i % size + j, on_state)});
      assignments.push_back({vectors * size + i, reduce(Op::Add, terms)});
    }
    Frame frame(2 * vectors * size + 1, 1);
    for (Slot slot = 0; slot < vectors * size; ++slot) *frame.row(slot) = std::cos(slot);
    const ArrayCode::Bound code(batch(Program(assignments), [](const auto&) { return true; }),
                                frame);
    code.prepare();
    code.run(1);
    for (Slot i = 0; i < vectors * size; ++i) {
      double expected = 0;
      for (Slot j = 0; j < size; ++j) expected += entry(i % size, j) * std::cos(i - i % size + j);
      ASSERT_NEAR(*frame.row(vectors * size + 1 + i), expected, 1e-13) << size << " " << i;
    }
  }
}

TEST(Engines, RunAProgramOnEachElementOfArrays) {
  for (const Slot length : {1, 7, 256, 257, 700}) {
    Random random(length);
    Graph graph;
    // Inputs 0 and 1 stand for arrays, and 2 for a number.
    const Vector plain = random_expressions(graph, random, 3, 30);
    const Tape tape(graph, plain);
    const Vector values = tape.substitute(graph, [&](Expr input) {
      return Expr{&graph, graph.input(input.node().slot() * length, on_state)};
    });
    std::vector<Assignment> assignments;
    for (Slot k = 0; k < values.size(); ++k) assignments.push_back({(3 + k) * length, values[k]});
    const Slot total = 33 * length;
    assignments.push_back({total, values.back()});
    Frame frame(total + 1, 1);
    for (Slot slot = 0; slot < 3 * length; ++slot) *frame.row(slot) = random.uniform(-2, 2);
    const auto is_array = [&](Slot slot) { return slot < 2 * length; };
    const ArrayCode::Bound code(
        for_each_element(Program(assignments), is_array, length, {{total, Op::Add}}), frame);
    code.prepare();
    code.run();
    double sum = 0;
    for (Slot i = 0; i < length; ++i) {
      const auto expected =
          tape.results([&](Slot slot) { return *frame.row(slot * length + (slot < 2 ? i : 0)); });
      for (Slot k = 0; k < expected.size(); ++k)
        ASSERT_NEAR(*frame.row((3 + k) * length + i), expected[k],
                    1e-11 * (1 + std::abs(expected[k])));
      sum += expected.back();
    }
    EXPECT_NEAR(*frame.row(total), sum, 1e-10 * (1 + std::abs(sum)));
  }
}

TEST(Engines, AssembleAProgramForEachElement) {
  constexpr Slot length = 43;
  constexpr Slot results = 5 * length;
  Graph graph;
  const auto input = [&](Slot k) { return Expr{&graph, graph.input(k * length, on_state)}; };
  const Expr value = input(0) * (input(2) / 3) - greater(input(1), input(2));
  const Program program(std::vector<Assignment>{{3 * length, value},
                                                {4 * length, input(2) + 1},
                                                {results, value},
                                                {results + 1, value},
                                                {results + 2, value}});
  const std::vector<Reduction> reductions{
      {results, Op::Add}, {results + 1, Op::Min}, {results + 2, Op::Max}};
  const auto is_array = [&](Slot slot) { return slot < 2 * length; };
  const auto kernel = assemble_for_each_element(program, is_array, 40, reductions);
  if (!kernel) GTEST_SKIP() << "there is no assembler for this processor";
  for (const Slot unknown : {length, Slot{0}, Slot{21}, Slot{42}}) {
    std::array frames{Frame(results + 3, 1), Frame(results + 3, 1)};
    for (std::size_t first = 0; Frame & frame : frames) {
      for (Slot slot = 0; slot < 3 * length; ++slot) *frame.row(slot) = std::sin(slot);
      if (unknown < length) *frame.row(unknown) = std::nan("");
      if (first > 0) kernel->bind(frame)(1);
      const ArrayCode::Bound code(for_each_element(program, is_array, length, reductions, first),
                                  frame);
      code.prepare();
      code.run();
      first = 40;
    }
    for (Slot slot = 3 * length; slot < results + 3; ++slot) {
      const double expected = *frames[0].row(slot);
      const double found = *frames[1].row(slot);
      EXPECT_TRUE(std::isnan(expected) ? std::isnan(found) : std::abs(found - expected) < 1e-13)
          << unknown << " " << slot;
    }
  }
}

}  // namespace epistep::test
