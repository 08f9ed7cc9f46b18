#include <sstream>

#include "helpers.hpp"

namespace epistep::test {

TEST(Rows, FallOnTheDecimalsThatAPersonWouldWriteAndOnTheEnd) {
  EXPECT_EQ(solve("compartment X = 1", {.until = 0.45, .every = 0.1}).time(),
            (std::vector<double>{0, 0.1, 0.2, 0.3, 0.4, 0.45}));
}

TEST(Rows, TheFirstHoldsTheInitialStateHoweverFastItIsLeft) {
  const RunResult result =
      solve("compartment A = 1 | compartment B = 0 | A -> B @ 1e20 * A", {.until = 10, .every = 5});
  EXPECT_EQ(result.time(), (std::vector<double>{0, 5, 10}));
  EXPECT_EQ(row_of(result, 0), (std::vector<double>{1, 0}));
  EXPECT_CLOSE(result["B"][1], 1, 1e-12);
}

TEST(Rows, FixedStepsAreInterpolatedLinearly) {
  const RunResult result =
      solve("compartment X = 1 | X -> @ X", {.until = 2, .every = 0.5, .solver = {.step = 1}});
  EXPECT_EQ(result["X"], (std::vector<double>{1, 0.75, 0.5, 0.375, 0.25}));
}

TEST(Rows, IncidenceAddsUpToWhatTheSchemeMoved) {
  const Model model = Model::load("boarding-school");
  for (const Solver& solver : {Solver{}, Solver{.step = 0.3}, Solver{"mprk43", 0.3},
                               Solver{"rk4", 0.3}, Solver{"nsfd-theta", 0.3}}) {
    const RunResult result =
        run(model, {.every = 4,
                    .columns = {"S", "incidence(infection)", "cumulative(infection)"},
                    .solver = solver});
    for (std::size_t row = 1; row < result.table.rows(); ++row) {
      EXPECT_CLOSE(result["incidence(infection)"][row], result["S"][row - 1] - result["S"][row],
                   1e-11);
      EXPECT_CLOSE(result["cumulative(infection)"][row], 762 - result["S"][row], 1e-11);
    }
  }
}

TEST(Rows, AreHandedOverAFewAtATime) {
  std::size_t rows = 0;
  std::size_t most = 0;
  run(Model::load("boarding-school"), {.solver = {.step = 1e-4}}, [&](const Table& some) {
    rows += some.rows();
    most = std::max(most, some.rows());
  });
  EXPECT_EQ(rows, 140'001U);
  EXPECT_LT(most, 10'000U);
}

TEST(Rows, AreTheSameWhereAWindowEnds) {
  const Model model = model_of("compartment I = 1 | variable x = 0 | I -> @ 0.0001 * I | x' = 1");
  for (const double until : {9998, 9999, 10'000, 20'003}) {
    const RunOptions options{.until = until, .every = 1};
    const Table kept = run(model, options).table;
    ASSERT_EQ(kept.rows(), until + 1);
    for (std::size_t k = 0; const double x : kept["x"])
      ASSERT_NEAR(x, static_cast<double>(k++), 1e-9);
    Table received;
    run(model, options, [&](const Table& rows) { received.append(rows); });
    EXPECT_EQ(received.columns, kept.columns);
  }
}

TEST(Rows, CsvReadsBackToTheSameNumbersAndQuotesItsHeaders) {
  std::ostringstream out;
  Table{{"min(a, b)", "x"}, {{0.1 + 0.2, 1e-300}, {std::nan(""), -5e7}}}.write_csv(out);
  EXPECT_EQ(out.str(), "\"min(a, b)\",x\n0.30000000000000004,\n1e-300,-50000000\n");
}

TEST(Rows, BadOptionsAreRefused) {
  const Model model = Model::load("boarding-school");
  EXPECT_REFUSED(run(model, {.every = 0}), "--every must be positive");
  EXPECT_REFUSED(run(model, {.until = -1}), "must end after it starts");
  EXPECT_REFUSED(run(model, {.columns = {"incidence(infectoin)"}}), "did you mean 'infection'?");
  EXPECT_REFUSED(run(model, {.parameters = {{"bta", 1}}}), "did you mean 'beta'?");
  EXPECT_REFUSED(run(model, {.parameters = {{"S", -1}}}), "negative");
  EXPECT_REFUSED(solve("compartment X = 1"), "give --until");
}

}  // namespace epistep::test
