#include "graph/tape.hpp"
#include "helpers.hpp"
#include "random_expressions.hpp"

namespace epistep::test {

/// Each kernel repeats a program that overwrites its own inputs, beside the plain evaluation.
TEST(Engines, AgreeWithPlainEvaluationOnRandomPrograms) {
  constexpr Slot inputs = 4;
  constexpr Slot outputs = 40;
  for (unsigned seed = 0; seed < 24; ++seed) {
    Random random(seed);
    Graph graph;
    Vector values = random_expressions(graph, random, inputs, outputs);
    std::vector<Assignment> assignments;
    for (Slot k = 0; k < outputs; ++k) assignments.push_back({inputs + k, values[k]});
    // A swap, and a value that changes smoothly.
    const auto input = [&](Slot slot) { return Expr{&graph, graph.input(slot, on_state)}; };
    for (const Assignment more :
         {Assignment{0, input(1)}, {1, input(0)}, {2, 0.5 * input(2) + input(3)}}) {
      assignments.push_back(more);
      values.push_back(more.value);
    }
    const Program program(assignments);
    const Tape tape(graph, values);
    for (const Engine engine : engines()) {
      const std::size_t lanes = seed % 2 == 0 ? 1 : 6 * jit_block;
      Frame frame(inputs + outputs, lanes);
      std::vector<std::vector<double>> expected(lanes, std::vector<double>(inputs + outputs));
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        for (Slot slot = 0; slot < inputs; ++slot)
          frame.lane(lane)[slot] = expected[lane][slot] = random.uniform(-2, 2);
      }
      const auto kernel = engine == Engine::Jit ? compile(program, lanes) : interpret(program);
      kernel->bind(frame)(3);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        std::vector<double>& slots = expected[lane];
        for (int round = 0; round < 3; ++round) {
          const std::vector<double> results = tape.results([&](Slot slot) { return slots[slot]; });
          for (std::size_t k = 0; k < results.size(); ++k) slots[assignments[k].slot] = results[k];
        }
        for (Slot slot = 0; slot < slots.size(); ++slot) {
          ASSERT_NEAR(frame.lane(lane)[slot], slots[slot], 1e-11 * (1 + std::abs(slots[slot])))
              << seed << " " << slot;
        }
      }
    }
  }
}

TEST(Engines, LeaveTheCallersSubnormalNumbersAlone) {
  const volatile double tiny = 1e-310;
  run(Model::load("boarding-school"), {}, [&](const Table&) { EXPECT_GT(tiny * 2, 0); });
  EXPECT_GT(tiny * 2, 0);
}

}  // namespace epistep::test
