#include "compile/backend.hpp"
#include "engine/assembler/assembler.hpp"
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

/// With more live values than registers, slots that are overwritten, and every special number.
TEST(Engines, TheAssemblerGivesTheInterpretersBits) {
  constexpr Slot inputs = 6;
  constexpr std::array special{0.0, -0.0, 1.0, -1.0, HUGE_VAL, -HUGE_VAL, double{NAN}};
  for (unsigned seed = 0; seed < 60; ++seed) {
    Random random(seed);
    Graph graph;
    Vector values = random_expressions(graph, random, inputs, seed % 2 == 0 ? 30 : 400);
    // A long stretch without a call of the library.
    constexpr std::array ops{Op::Add, Op::Multiply,    Op::Ratio,  Op::Min,
                             Op::Max, Op::MultiplyAdd, Op::Select, Op::Less,
                             Op::Or,  Op::And,         Op::Floor};
    for (int k = 0; k < 200; ++k) {
      const auto any = [&] { return values[random.below(values.size())]; };
      values.push_back(make(ops.at(random.below(ops.size())), any(), any(), any()));
    }
    std::vector<Assignment> assignments;
    for (Slot slot = seed % 3 * 3; slot < 40; ++slot)
      assignments.push_back({slot, values[values.size() - 1 - random.below(200)]});
    const Program program(assignments);
    const std::size_t lanes = seed % 7 < 3 ? 1 : seed % 4 < 2 ? 8 : 40;
    Frame expected(40, lanes);
    Frame found(40, lanes);
    for (std::size_t k = 0; k < inputs * lanes; ++k)
      found.row(0)[k] = expected.row(0)[k] =
          random.below(9) == 0 ? special.at(random.below(special.size())) : random.uniform(-2, 2);
    interpret(program)->bind(expected)(1 + seed % 5);
    const std::unique_ptr<Kernel> assembled = assemble(program);
    // Only after many rounds does it turn to machine code.
    Frame spare(40, lanes);
    assembled->bind(spare)(1000);
    assembled->bind(found)(1 + seed % 5);
    for (std::size_t k = 0; k < 40 * lanes; ++k) {
      if (std::isnan(found.row(0)[k]) && std::isnan(expected.row(0)[k])) continue;
      ASSERT_EQ(std::bit_cast<std::uint64_t>(found.row(0)[k]),
                std::bit_cast<std::uint64_t>(expected.row(0)[k]))
          << seed << " " << k;
    }
  }
}

// Such a chain is assembled for several vectors side by side, which need not divide the lanes.
TEST(Engines, TheAssemblerInterleavesAChainToTheBit) {
  Graph graph;
  const auto input = [&](Slot slot) { return Expr{&graph, graph.input(slot, on_state)}; };
  Vector chain{input(0)};
  for (int k = 1; k < 60; ++k)
    chain.push_back(select(chain.back() < input(1), chain.back() * input(3) + 1.0 / k,
                           chain.at(k / 2) - input(1)));
  const Program program(std::vector<Assignment>{{0, chain.back()}, {2, chain.at(20)}});
  for (const std::size_t lanes : {16, 24, 40, 56}) {
    const std::unique_ptr<Kernel> assembled = assemble(program, Engine::Auto, 3);
    std::array frames{Frame(4, lanes), Frame(4, lanes), Frame(4, lanes)};
    for (Frame& frame : frames) {
      for (std::size_t k = 0; k < 2 * lanes; ++k) frame.row(0)[k] = std::sin(k);
      frame.fill(3, 0.9);
    }
    assembled->bind(frames[0])(1000);
    assembled->bind(frames[1])(2);
    interpret(program)->bind(frames[2])(2);
    EXPECT_TRUE(std::equal(frames[1].row(0), frames[1].row(4), frames[2].row(0))) << lanes;
  }
}

TEST(Engines, ALongRunKeepsItsStateWhenItIsCompiled) {
  Graph graph;
  Expr next{&graph, graph.input(0, on_state)};
  for (int k = 0; k < 500; ++k) next = greater(next + 3, k) - 2;
  const Program program(std::vector<Assignment>{{0, next}});
  const std::unique_ptr<Kernel> kernel = Backend({}, program.cost(), {}).kernel(program);
  Frame frame(1, 1);
  const Runner run = kernel->bind(frame);
  run(1);
  run(2'000'000 / (has_jit() ? 1 : 1000) - 1);
  EXPECT_EQ(*frame.row(0), 500.0 * 2'000'000 / (has_jit() ? 1 : 1000));
}

TEST(Engines, LeaveTheCallersSubnormalNumbersAlone) {
  const volatile double tiny = 1e-310;
  run(Model::load("boarding-school"), {}, [&](const Table&) { EXPECT_GT(tiny * 2, 0); });
  EXPECT_GT(tiny * 2, 0);
}

}  // namespace epistep::test
