// What holds for every stochastic run: whole counts, the same draws, and plain messages.
#include "integrate/reorder.hpp"
#include "integrate/stochastic/chance.hpp"
#include "model/internals.hpp"
#include "random_network.hpp"

namespace epistep::test {
namespace {

const std::string eventful_village =
    village + " * (1 + 0.5 * cos(t)) | at 7.3: I = I + 3 | when I > 40: beta = 0.3";

}  // namespace

TEST(SameRuns, WhateverTheLanesThreadsShardsRowsAndEngine) {
  const Model model = model_of(eventful_village);
  for (const Solver& solver : {by_events, by_steps(0.5)}) {
    SweepOptions options{.run = {.until = 60, .solver = solver, .runs = 1100},
                         .seed = 5,
                         .measures = {"final(R)", "at(I, 20)"}};
    const SweepResult whole = sweep(model, options);
    for (const Engine engine : engines()) {
      options.run.solver.engine = engine;
      options.threads = 1;
      options.shards = 7;
      Table joined;
      for (options.shard = 1; options.shard <= 7; ++options.shard)
        joined.append(sweep(model, options).table);
      EXPECT_EQ(joined.columns, whole.table.columns);
    }
    const RunResult rows =
        run(model, {.until = 60, .every = 0.1, .solver = solver, .runs = 9, .seed = 5});
    for (std::size_t k = 0; k < 9; ++k) {
      EXPECT_EQ(rows["R"][601 * k + 600], whole["final(R)"][k]);
      EXPECT_EQ(rows["I"][601 * k + 200], whole["at(I, 20)"][k]);
    }
    EXPECT_EQ(run(model, {.until = 60, .solver = solver, .seed = 5})["R"].back(),
              whole["final(R)"][0]);
    EXPECT_NE(sweep(model, {.run = {.until = 60, .solver = solver, .runs = 1100},
                            .measures = {"final(R)"}})["final(R)"],
              whole["final(R)"]);
  }
}

TEST(SameRuns, InAKernelAndOneAtATime) {
  const std::vector<std::string> measures{"final(R)", "peak(I)", "first(R > 3)"};
  const std::string text = "time 0 to 60" + eventful_village.substr(eventful_village.find(" | "));
  const SweepResult kernel = repeated(text, by_events, 100, measures);
  const SweepResult alone = repeated(text + one_at_a_time, by_events, 100, measures);
  EXPECT_EQ(kernel["final(R)"], alone["final(R)"]);
  EXPECT_EQ(kernel["peak(I)"], alone["peak(I)"]);
  for (std::size_t k = 0; k < 100; ++k)
    EXPECT_CLOSE(kernel["first(R > 3)"][k], alone["first(R > 3)"][k], 1e-9);
}

TEST(SameRuns, AfterAPauseAndAReordering) {
  for (const auto& [text, solver] : {std::pair(village, by_events),
                                     {village + " after 2", by_events},
                                     {village + " after 2", by_steps(0.5)}}) {
    const Model model = model_of(text);
    const Task task(model.internals().definition, {.solver = solver});
    const auto integrator = Integrator::of(
        model,
        {.solver = solver, .measures = {"final(R)"}, .single = false, .exposes_state = true});
    const std::unique_ptr<Ensemble> ensemble = integrator->ensemble(task);
    ensemble->reset(6);
    ensemble->advance_to(10);
    const std::vector<std::size_t> sources{5, 5, 0, 2, 1, 3};
    reorder(*ensemble, sources);
    ensemble->advance_to(400);
    const SweepResult unbroken = repeated(text, solver, 6, {"final(R)"});
    for (std::size_t k = 0; k < 6; ++k)
      EXPECT_EQ(ensemble->run(k).measures[0], unbroken["final(R)"][sources[k]]);
  }
}

TEST(Counts, AreWholeNeverNegativeAndConserved) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    for (const auto& [solver, scale] :
         {std::pair(by_events, 40.0), {by_steps(0.3), 40.0}, {by_steps(0.3), 1e10}}) {
      RandomNetwork network(seed, RandomNetwork::square_root, 3);
      for (double& size : network.initial) size = std::ceil(size * scale);
      for (RandomNetwork::Flow& flow : network.flows)
        flow.k /= flow.law == RandomNetwork::mass_action ? scale : 1;
      const RunResult result = solve(network.text() + "at 1 every 1: move X0 / 3 from X0 to X1",
                                     {.until = 6, .every = 0.1, .solver = solver});
      EXPECT_GE(smallest(result), 0) << network.text();
      EXPECT_EQ(drift(result), 0) << network.text();
      for (const double size : last_row(result)) EXPECT_EQ(size, std::floor(size));
    }
  }
}

TEST(Counts, StrataThatEmptyUnderSharedMoves) {
  const RunResult result = solve(
      "time 0 to 3 | index a = 1..300 | compartment S = 100 | compartment V[a] = 0 | compartment "
      "W[a] = 0 | "
      "V -> W @ V | at 1: move 7 from S to V",
      {.columns = {"S", "sum(V) + sum(W)"}, .solver = by_events});
  EXPECT_EQ(last_row(result), (std::vector<double>{0, 100}));
}

TEST(Counts, RoundingKeepsTheTotalsOverStrata) {
  const RunResult result = solve(
      "time 0 to 1 | index a = 1..20 | compartment S[a] = 99.6 | compartment I[a] = 0.4 | S -> I @ "
      "0.01 * S * I",
      {.columns = {"sum(S)", "sum(I)"}, .solver = by_events});
  EXPECT_EQ(row_of(result, 0), (std::vector<double>{1992, 8}));
  EXPECT_CONTAINS(solve(village, {.parameters = {{"I", 0.4}}, .solver = by_events}).warnings.at(0),
                  "leaves no case");
}

TEST(Counts, BinomialStepsWarnWhenAFlowFallsShortOfItsRate) {
  // Two people a step come in, and the flow could take thirty.
  const auto doses = [](int people) {
    return fmt::format(
        "time 0 to 20 | compartment S = {} | compartment V = 0 | -> S @ 20 | S -> V @ 300", people);
  };
  EXPECT_CONTAINS(solve(doses(0), {.solver = by_steps(0.1)}).warnings.at(0), "empty their source");
  EXPECT_TRUE(solve(doses(10000), {.solver = by_steps(0.1)}).warnings.empty());
}

TEST(Counts, MessagesNameTheCauseAndTheRemedy) {
  const RunOptions exact{.solver = by_events};
  EXPECT_REFUSED(run(Model::load("whooping-cough"), exact), "in proportions");
  EXPECT_REFUSED(sweep(Model::load("whooping-cough"), {.run = {.solver = by_events, .runs = 5}}),
                 "in proportions");
  EXPECT_CONTAINS(solve(village, {.parameters = {{"I", 2.4}}, .solver = by_events}).notes.at(0),
                  "I from 2.4 to 2");
  EXPECT_CONTAINS(solve(village, {.solver = by_steps(2)}).warnings.at(0), "27 % too long");
  EXPECT_TRUE(solve(village, {.solver = by_steps(0.5)}).warnings.empty());
  EXPECT_REFUSED(solve(village, {.runs = 3}), "needs a stochastic method");
  EXPECT_REFUSED(analyze(model_of(village), {.solver = by_events}), "needs a deterministic method");
  EXPECT_REFUSED(compare(model_of(village), {.methods = {"binomial"}}),
                 "needs a deterministic method");
  EXPECT_REFUSED(solve(village + " | variable v = 1 | v' = -lag(v, 1)", exact),
                 "not the variable 'v'");
  for (const std::string& more : {std::string(), one_at_a_time}) {
    for (const Solver& solver : {by_events, by_steps(0.5)}) {
      EXPECT_FAILS(solve(village + " | -> S @ 5 - t" + more, {.solver = solver}), "is negative");
      EXPECT_FAILS(solve(village + more, {.parameters = {{"beta", -1}}, .solver = solver}),
                   "is negative");
      EXPECT_FAILS(solve(village + " | -> R @ 1 / R" + more, {.solver = solver}), "not finite");
      EXPECT_FAILS(solve(village + " | -> S @ S^3" + more, {.solver = solver}),
                   "grows without bound");
    }
  }
}

/// The mean of 1e4 exp(t) has taken 2e12 events at t = 19.1, and a step of the mean field is 0.2.
TEST(Counts, AreRefusedOnceTheirGrowthIsCertain) {
  const std::string growth = "time 0 to 1e6 | compartment N = 1e4 | -> N @ N";
  const Solver interpreted{.method = "gillespie", .engine = Engine::Interpreter};
  for (const std::string too_weak : {"", " * k | parameter k = 1 | when N < 5: k = 0",
                                     " * k | parameter k = 2 | when N > 10001: k = 1"}) {
    EXPECT_FAILS(solve(growth + too_weak, {.solver = interpreted}), "the last of them at t = 19.");
  }
  for (const std::string ending :
       {" * (1 - N / 3e4)", " * (1 + cos(t)) * (1 - N / 3e4)", " * (N < 3e4)", " * (t < 1)",
        " * k | parameter k = 1 | at 1: k = 0", " * k | parameter k = 1 | when N > 3e4: k = 0"}) {
    for (const double until : {1e6, 1e10}) {
      const RunOptions options{.until = until, .every = until, .solver = interpreted};
      const double size = solve(growth + ending, options)["N"].back();
      EXPECT_TRUE(size > 2e4 && size <= 30001) << ending;
    }
  }
  EXPECT_FAILS(solve(growth, {.until = 28, .every = 28, .solver = by_steps(0.01)}), "passed 9e15");
}

TEST(Counts, MayChangeVeryFastForAShortTime) {
  for (const std::string& more : {std::string(), one_at_a_time}) {
    const std::string sizes = "time 0 to 365 | compartment I = 1e4 | compartment R = 0 | ";
    const RunOptions options{.every = 365, .solver = by_events};
    EXPECT_EQ(solve(sizes + "I -> R @ 1e7 * I" + more, options)["R"].back(), 1e4);
    EXPECT_EQ(solve(sizes + "I -> R @ 1e7 * I after 2" + more, options)["R"].back(), 1e4);
    EXPECT_FAILS(solve(sizes + "I -> R @ 1e7 * I | R -> I @ 1e7 * R" + more, options),
                 "more than 1e+12 events");
    EXPECT_EQ(
        solve(village + more, {.until = 1e13, .every = 1e13, .solver = by_events})["R"].back(),
        solve(village + more, {.every = 400, .solver = by_events})["R"].back());
  }
}

TEST(SameRuns, AfterALookAhead) {
  // A sum of so many rates is too much for a kernel.
  for (const std::string more : {"", " | index k = 1..400 | compartment X[k] = 0 | X -> @ X"}) {
    for (const std::string infection : {"S * I / 2e4", "S * I / (S + I + R)"}) {
      const std::string town =
          "compartment S = 2e4 | compartment I = 50 | compartment R = 0 | I -> R @ I / 2 | "
          "S -> I @ " +
          infection + more;
      const auto size_by = [&](double until) {
        return solve(town, {.until = until, .every = until, .solver = by_events})["R"].back();
      };
      EXPECT_EQ(size_by(1e7), size_by(1e3)) << infection << more;
    }
  }
}

}  // namespace epistep::test
