// Compartments that empty, pass on what enters them, and fill again.
#include "helpers.hpp"

namespace epistep::test {
namespace {

const std::vector<Solver> positive_solvers{{},
                                           {.method = "mprk22"},
                                           {.method = "mprk43"},
                                           {.step = 0.01},
                                           {.method = "nsfd-sequential", .step = 0.01},
                                           {.method = "nsfd-pc", .step = 0.01},
                                           {.method = "mprk22", .step = 0.01},
                                           {.method = "mprk43", .step = 0.01}};

}  // namespace

TEST(Emptying, GroupsThatShareTheDosesEmptyTogether) {
  for (const Solver& solver : {Solver{}, Solver{.step = 0.01}}) {
    for (const RunResult& result :
         each_way(load_case("solver/shared-doses"), {.every = 10, .solver = solver})) {
      EXPECT_EQ(result["S[young]"].back(), 0);
      EXPECT_EQ(result["S[old]"].back(), 0);
      EXPECT_CLOSE(result["V[young]"].back(), 3000, 1e-11);
      EXPECT_CLOSE(result["V[old]"].back(), 2000, 1e-11);
      EXPECT_GE(smallest(result), 0);
    }
  }
}

TEST(Emptying, AndFillAgainOnceTogetherTheyGetMoreThanTheDoses) {
  // The total is 10 - 6 t + 0.15 t^2 until it is 0, and 0.15 (t - 20)^2 from t = 20 on.
  for (const std::string rate : {"6 * S[a] / sum(S)", "if(sum(S) > 0, 6 * (S[a] / sum(S)), 0)"}) {
    const Model model = model_of(
        "index k = 1..2 | compartment S[k] = 7, 3 | [a in k]: -> S[a] @ 0.1 * a * t | "
        "dose[a in k]: S[a] -> @ " +
        rate);
    for (const RunResult& result : each_way(
             model, {.until = 40, .every = 10, .columns = {"S[1]", "S[2]", "cumulative(dose)"}})) {
      EXPECT_EQ(row_of(result, 1)[0] + row_of(result, 1)[1], 0);
      EXPECT_CLOSE(row_of(result, 1)[2], 25, 1e-9);
      EXPECT_CLOSE(result["S[1]"].back(), 20, 1e-6);
      EXPECT_CLOSE(result["S[2]"].back(), 40, 1e-6);
    }
  }
}

TEST(Emptying, AnEmptyCompartmentIsAtMostZeroUnderEveryPositiveMethod) {
  // The old are done at t = 1000 / 99, and the young get 100 a day from then on.
  for (const Solver& solver : positive_solvers) {
    for (const RunResult& result :
         each_way(load_case("solver/when-empty"), {.every = 10, .solver = solver})) {
      EXPECT_EQ(result["Sold"].back(), 0) << solver.method;
      // A step of the first order is late by about h log(1000 / (100 h)).
      EXPECT_CLOSE(9000 - result["Syoung"].back(), 100 * (50 - 1000.0 / 99),
                   solver.step             ? 3e-3
                   : solver.method.empty() ? 1e-10
                                           : 1e-3)
          << solver.method;
    }
  }
}

TEST(Emptying, AFlowThatAsksWhetherItsSourceIsEmptySharesTheDoses) {
  const Model model = model_of(
      "compartment A = 1000 | compartment B = 9000 | -> A @ 1 | A -> @ if(A > 0, 100, 0) | B -> @ "
      "if(A <= 0, 100, 0)");
  for (const RunResult& result : each_way(model, {.until = 50, .every = 10})) {
    EXPECT_EQ(result["A"].back(), 0);
    EXPECT_CLOSE(9000 - result["B"].back(), 99 * (50 - 1000.0 / 99), 1e-10);
  }
}

TEST(Emptying, ACircleOfEmptyCompartmentsPassesOnWhatItGets) {
  const std::string circle =
      "compartment A = 1 | compartment B = 1 | compartment C = 0 | compartment D = 0 | -> A @ 0.1 "
      "* t | "
      "A -> B @ 9 | B -> C @ 9 | back: C -> A @ 6 | C -> D @ 3";
  for (const RunResult& result :
       each_way(model_of(circle),
                {.until = 20, .every = 10, .columns = {"A + B + C", "D", "incidence(back)"}})) {
    EXPECT_EQ(last_row(result)[0], 0);
    EXPECT_CLOSE(last_row(result)[1], 22, 1e-11);
    EXPECT_CLOSE(last_row(result)[2], 2 * 15, 1e-10);
  }
  // With no way out, what enters stays in the compartment with the slowest outflow.
  const RunResult closed = solve(
      "compartment A = 0 | compartment B = 0 | -> A @ if(t > 1, 1, 0) | A -> B @ 5 | B -> A @ 3",
      {.until = 4});
  EXPECT_EQ(closed["A"].back(), 0);
  EXPECT_CLOSE(closed["B"].back(), 3, 1e-11);
}

TEST(Emptying, ARootEmptiesItsSourceInAFiniteTime) {
  // A = (2 - t / 2)^2 until t = 4. B and C follow it down.
  const Model model = model_of(
      "compartment A = 4 | compartment B = 0 | compartment C = 0 | compartment D = 0 | A -> B @ "
      "sqrt(A) | B -> C @ 30 * sqrt(B) | C -> D @ 900 * sqrt(C)");
  for (const RunResult& result : each_way(model, {.until = 6, .every = 2})) {
    EXPECT_CLOSE(result["A"][1], 1, 1e-6);
    EXPECT_EQ(last_row(result)[0] + last_row(result)[1] + last_row(result)[2], 0);
    EXPECT_LT(drift(result), 1e-12);
  }
}

TEST(Emptying, EachStratumCostsAboutOneStep) {
  const RunResult result =
      run(load_case("solver/many-drains"),
          {.every = 200, .columns = {"S[3,7,1]", "sum(S) + sum(E) + sum(I) + sum(R)"}});
  EXPECT_EQ(last_row(result)[0], 0);
  EXPECT_CLOSE(last_row(result)[1], row_of(result, 0)[1], 1e-12);
  EXPECT_LT(result.steps + result.rejected_steps, 16U * 52 + 300);
}

}  // namespace epistep::test
