#include "cli/program.hpp"

namespace epistep::test {

using StrataAndSeries = CommandLine;

TEST_F(StrataAndSeries, AreTheModelWrittenOutByHand) {
  const Model indexed = model_of(
      "index g = low, high | index k = 1..2 | parameter C[g, g] = 3, 1, 2, 4 | compartment S[g] = "
      "90, 50 | "
      "compartment I[a in g, j in k] = if(a == high and j == 1, 1, 0) | "
      "let force[a in g] = sum(b in g, j in k, C[a, b] * I[b, j]) / (sum(S) + sum(I)) | "
      "infection[a in g]: S[a] -> I[a, 1] @ force[a] * S[a] | I[a in g, j in k] -> I[a, j + 1] @ j "
      "* I[a, j] | "
      "death[X in (S), a in g]: X[a] -> @ 0.1 * X[a] | at 1: C = 0.5 * C; move 0.5 * S[low] from "
      "S[\"low\"] to S[high]");
  const Model plain = model_of(
      "parameter c = 1 | compartment S = 90 | compartment T = 50 | compartment A = 0 | compartment "
      "B = 0 | compartment U = 1 | compartment V = 0 | "
      "let N = S + T + A + B + U + V | a: S -> A @ c * (3 * (A + B) + U + V) / N * S | b: T -> U @ "
      "c * (2 * (A + B) + 4 * (U + V)) / N * T | "
      "A -> B @ A | U -> V @ U | S -> @ 0.1 * S | T -> @ 0.1 * T | at 1: c = 0.5; move 0.5 * S "
      "from S to T");
  EXPECT_EQ(indexed.states(), (std::vector<std::string>{"S[low]", "S[high]", "I[low,1]", "I[low,2]",
                                                        "I[high,1]", "I[high,2]"}));
  RunOptions options{.until = 3, .every = 3, .solver = {.step = 0.1}};
  for (std::size_t i = 0; i < 6; ++i)
    EXPECT_CLOSE(last_row(run(indexed, options))[i], last_row(run(plain, options))[i], 1e-13);
  options.columns = {"incidence(a) + incidence(b)", "incidence(b)", "V"};
  const std::vector<double> expected = last_row(run(plain, options));
  options.columns = {"incidence(infection)", "incidence(infection[high])", "I[high, 2]"};
  for (std::size_t i = 0; i < 3; ++i)
    EXPECT_CLOSE(last_row(run(indexed, options))[i], expected[i], 1e-13);
}

TEST_F(StrataAndSeries, TablesAreMatchedByLabelBesideTheModel) {
  std::filesystem::create_directory(folder() / "m");
  write("m/pop.csv", "age;people\n0-4;1.000\n75+;3.000\nTotal;4.000\n");
  write("m/wide.csv", ",75+,0-4\n75+,4,2\n0-4,6,1\n");
  write("m/long.csv", "from,to,n\n75+,0-4,2\n0-4,0-4,1\n0-4,75+,6\n75+,75+,4\n");
  write("m/m.epi",
        "index age = \"pop.csv\" decimal comma\ncompartment S[age] = \"pop.csv\" decimal comma\n"
        "parameter C[age, age] = \"wide.csv\"\nparameter D[age, age] = \"long.csv\"\n");
  const Model model = Model::load(folder() / "m/m.epi");
  const Parameters values = model.values({{"D", 9}, {"D[\"75+\", 0-4]", 8}});
  EXPECT_EQ(values.at("S[75+]"), 3000);
  EXPECT_EQ(values.at("C[0-4,75+]"), 6);
  EXPECT_EQ(model.values().at("D[0-4,75+]"), 6);
  EXPECT_EQ(values.at("D[0-4,75+]") - values.at("D[75+,0-4]"), 1);
  EXPECT_CONTAINS(shell("epistep sweep m/m.epi --until 1 --vary 'S[75+]=1,2'").out,
                  "run,S[75+],final(S[0-4]),final(S[75+]),status\n1,1,1000,1,ok\n");
  EXPECT_CONTAINS(shell("epistep check m/m.epi -o m/wide.csv").err, "is the input");
  write("m/wide.csv", ",75+,0-5\n75+,4,2\n0-4,6,1\n");
  EXPECT_REFUSED(Model::load(folder() / "m/m.epi"), "has no value for [0-4,0-4]");
}

TEST_F(StrataAndSeries, ValuesMayStandBeforeTheirLabels) {
  write("sizes.csv", "people,k\n100,1\n200,2\n");
  const Model model =
      Model::parse("index k = 1..2\ncompartment S[k] = \"sizes.csv\"", "model", folder());
  EXPECT_EQ(model.values(), (Parameters{{"S[1]", 100}, {"S[2]", 200}}));
}

TEST_F(StrataAndSeries, ATableInMemoryMayNotRepeatItsFirstRow) {
  const auto reader = [](const std::string& path, const DataOptions& options) {
    return make_data(
        path, {{"g", std::vector<std::string>{"a", "b", "a"}}, {"n", std::vector<double>{1, 2, 3}}},
        options);
  };
  EXPECT_REFUSED(Model::parse("index g = a, b\ncompartment S[g] = \"sizes\"", "model", "", reader),
                 "has two values for [a], on lines 0 and 2");
}

TEST_F(StrataAndSeries, ASumThatEachStratumUsesIsBuiltOnce) {
  // Built for each stratum, it would take 2.5e9 additions.
  const Model model =
      model_of("index k = 1..50000 | compartment I[k] = 1 | I[j in k] -> @ I[j] * sum(I)");
  EXPECT_EQ(model.states().size(), 50'000U);
}

TEST_F(StrataAndSeries, AFlowRangesOverAnyNumberOfCompartments) {
  std::string text = "compartment C0 = 1";
  std::string members = "C0";
  for (int k = 1; k < 150; ++k) {
    text += " | compartment C" + std::to_string(k) + " = 1";
    members += ", C" + std::to_string(k);
  }
  const RunResult result = solve(text + " | death[X in (" + members + ")]: X -> @ X", {.until = 1});
  EXPECT_CLOSE(result["C149"].back(), std::exp(-1.0), 1e-6);
}

TEST_F(StrataAndSeries, MistakesAreNamed) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"let N = S", "write sum(S)"},
      {"let N = S[lwo]", "did you mean 'low'?"},
      {"let N[j in k] = S[j]", "does not range over 'g'"},
      {"let N[a in g] = S[a + 1]", "does not exist for [high]"},
      {"parameter p[g] = 1, 2, 3", "2 strata, but 3 values"},
      {"parameter p[age] = 1", "names no index"},
      {"let N[S in g] = 1", "already has a meaning"},
      {"index h = a, a", "twice"},
      {"f[h[a]: b]", "cannot start with 'f'"},
      {"f[h[a]: b] x S[low] -> @ 1", "cannot start with 'f'"},
      {"S[g[low]] -> @ 1", "'g[low]'"},
      {"parameter p[g] = \"nowhere.csv\"", "cannot read"},
      {"at 2020-01-01: S = 0", "needs the date of t = 0"}};
  for (const auto& mistake : mistakes)
    EXPECT_REFUSED(
        model_of("index g = low, high | index k = 1..3 | compartment S[g] = 1 | " + mistake.first),
        mistake.second);
}

TEST_F(StrataAndSeries, CheckTellsOfAContactMatrixThatDoesNotFitThePopulation) {
  const auto warnings = [](const std::string& matrix) {
    return model_of("index g = a, b | compartment S[g] = 100, 400 | parameter C[g, g] = " + matrix +
                    " | S[i in g] -> @ sum(j in g, C[i, j]) * S[i]")
        .check()
        .warnings;
  };
  EXPECT_TRUE(warnings("5, 4, 1, 5").empty());
  EXPECT_CONTAINS(warnings("5, 1, 4, 5").at(0), "looks transposed");
  EXPECT_CONTAINS(warnings("5, 9, 1, 5").at(0), "far from reciprocal");
}

TEST_F(StrataAndSeries, ASeriesForcesTheModelOnItsDates) {
  write("s.csv", "date,work\n2020-01-02,0\n2020-01-03,2\n2020-01-04,NA\n2020-01-05,0\n");
  const auto model = [&](const std::string& ending) {
    return Model::parse(
        "start 2020-01-01\ntime 0 to 2020-01-11\nseries m = \"s.csv\" column \"work\"" + ending +
            "\ncompartment X = 0\ncompartment Y = 0\n-> X @ m\n-> Y @ lag(m, 7)",
        "model", folder());
  };
  for (const Solver& solver : {Solver{}, Solver{"rk4", 0.7}}) {
    const RunResult linear =
        run(model(""), {.every = 0.5, .columns = {"m", "X", "Y"}, .solver = solver});
    EXPECT_EQ(value_at(linear, "m", 3), 1);
    EXPECT_CLOSE(linear["X"].back(), 3, 1e-13);
    EXPECT_CONTAINS(linear.warnings.at(0), "is given from t = 1 to 4");
    EXPECT_CLOSE(run(model(" step"), {.solver = solver})["X"].back(), 4, 1e-13);
  }
  EXPECT_CLOSE(run(model(""))["Y"].back(), 2.5, 1e-9);
}

TEST_F(StrataAndSeries, DatesStandForTimes) {
  write("m.epi", "start 2020-02-22\ntime 0 to 9 weeks\ncompartment X = 0\nat 2020-02-29: X = 1\n");
  EXPECT_EQ(shell("epistep run m.epi --until 2020-03-07 --every 1").out,
            "time,date,X\n0,2020-02-22,0\n1,2020-02-29,1\n2,2020-03-07,1\n");
}

TEST_F(StrataAndSeries, ASweepTakesARunFromEachRowOfATable) {
  write("runs.csv", "scenario;Beta;S\nnone;0;5\nsome;0,0;7\n");
  EXPECT_EQ(
      shell("epistep sweep boarding-school --table runs.csv --vary I=1,2 --measure 'final(S)'").out,
      "run,beta,S,I,final(S),status\n1,0,5,1,5,ok\n2,0,5,2,5,ok\n3,0,7,1,7,ok\n4,0,7,2,7,ok\n");
  write("runs.csv", "bta\n1\n");
  EXPECT_CONTAINS(shell("epistep sweep boarding-school --table runs.csv").err,
                  "did you mean 'beta'?");
}

TEST(Strata, AnIndexUsedAsAVariableGetsAHint) {
  EXPECT_REFUSED(load_case("solver/index-hint"), "as in R[j in k]");
}

}  // namespace epistep::test
