// The models in tests/cases, each of which stands for a way in which general solvers go wrong.
#include "helpers.hpp"

namespace epistep::test {

struct Stated {
  std::string column;
  double time;
  double value;
};

void expect_case(const std::string& name, const std::vector<Stated>& values) {
  const Model model = load_case(name);
  for (const Engine engine : engines()) {
    for (const auto& [column, time, value] : values) {
      for (const RunOptions& rows : {RunOptions{.every = time},
                                     {.every = time / 37},
                                     {.until = time},
                                     {.until = 3 * time, .every = time / 2}}) {
        RunOptions options = rows;
        options.solver.engine = engine;
        const RunResult result = run(model, options);
        EXPECT_CLOSE(value_at(result, column, time), value, 1e-6)
            << name << " " << column << " " << time;
        EXPECT_GE(smallest(result), 0);
        EXPECT_EQ(result.warnings.size(), 0U);
      }
    }
  }
}

TEST(Cases, DeepTrough) {
  expect_case("deep-trough",
              {{"I", 5, 4.232781e-27}, {"I", 11, 0.0263430552}, {"I", 30, 0.00300523631}});
  EXPECT_CLOSE(measure(load_case("deep-trough"), "trough(I)"), 3.130518e-27, 1e-6);
  EXPECT_CLOSE(measure(load_case("deep-trough"), "trough_time(I)"), 5.38939, 1e-6);
}

TEST(Cases, DosesRunOut) {
  expect_case("doses-run-out", {{"S", 20, 4000}, {"S", 33.3334, 0}, {"V", 34, 10000}});
}

TEST(Cases, EmptyGroup) { expect_case("empty-group", {{"I1", 10, 23572.8096}, {"I2", 10, 0}}); }

TEST(Cases, EmptyStartAndLongTail) {
  expect_case("empty-start-and-long-tail",
              {{"I", 10, 0.358440958}, {"I", 120, 2.02339326e-15}, {"S", 120, 2.06094759e-9}});
}

TEST(Cases, FixedLatency) {
  expect_case(
      "fixed-latency",
      {{"S", 20, 816.62575}, {"I", 20, 38.531384}, {"S", 60, 134.58336}, {"I", 60, 23.863838}});
  EXPECT_LE(
      std::ranges::max(run(load_case("fixed-latency"), {.columns = {"S + I + R"}})["S + I + R"]),
      1000);
}

TEST(Cases, IncidenceIsNotARate) {
  for (const Engine engine : engines()) {
    const RunResult result =
        run(load_case("incidence-is-not-a-rate"),
            {.every = 1, .columns = {"incidence(infection)", "S"}, .solver = {.engine = engine}});
    const std::vector<double>& cases = result["incidence(infection)"];
    EXPECT_EQ(cases[0], 0);
    EXPECT_CLOSE(cases[1], 100.69708, 1e-7);
    EXPECT_CLOSE(cases[10], 4206.1651, 1e-7);
    for (std::size_t day = 1; day <= 10; ++day)
      EXPECT_CLOSE(cases[day], result["S"][day - 1] - result["S"][day], 1e-12);
  }
}

TEST(Cases, ShortPulse) { expect_case("short-pulse", {{"S", 365, 606.5306597}}); }

TEST(Cases, SquareRootIncidence) {
  expect_case("square-root-incidence",
              {{"S", 20, 66.679116}, {"I", 100, 21.102663}, {"S", 33.307, 0}});
}

}  // namespace epistep::test
