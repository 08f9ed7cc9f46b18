#include <fmt/format.h>

#include "cli/program.hpp"

namespace epistep::test {
namespace {

const std::string fit_school =
    "epistep fit boarding-school " EPISTEP_SOURCE
    "/examples/boarding-school.csv --observe in_bed=I --estimate beta,gamma ";

}  // namespace

TEST_F(CommandLine, FitGivesJsonATableAndAFigure) {
  const Outcome outcome = shell(fit_school + "--noise poisson --forecast +4 --json --plot fit.svg");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const nlohmann::json result = outcome.json();
  EXPECT_NEAR(result["estimates"]["beta"]["lower"].get<double>(), 1.6597, 1e-4);
  EXPECT_NEAR(result["log_likelihood"].get<double>(), -76.2891, 1e-4);
  EXPECT_EQ(result["forecast"]["date"].back(), "1978-02-08");
  EXPECT_CONTAINS(outcome.err, "overdispersed");
  EXPECT_CONTAINS(read("fit.svg"), "in_bed");
  EXPECT_CONTAINS(shell(fit_school + "-o fit.csv").out, "1.6692");
  EXPECT_CONTAINS(read("fit.csv"), "in_bed,in_bed_fitted\n");
}

TEST_F(CommandLine, FitMapsDatesAndWeeksThroughTheStartAndTheUnit) {
  write("m.epi",
        "time 0 to 1 years\nstart 2020-01-06\nparameter k = 1\ncompartment X = 1e6\nloss: X -> @ k "
        "* X\n");
  const auto left = [](int weeks) { return 1e6 * std::exp(-3 * weeks * 7 / 365.25); };
  std::string dated = "date;left\n";
  std::string weekly = "week,lost\n";
  for (int k = 0; k < 4; ++k) {
    dated += fmt::format("{:02}/01/2020;{}\n", 6 + 7 * k, std::lround(left(k)));
    weekly += fmt::format("2020-W{:02},{}\n", 2 + k, std::lround(left(k) - left(k + 1)));
  }
  write("dated.csv", dated);
  write("weekly.csv", weekly);
  for (const std::string rest :
       {"dated.csv --observe left=X", "weekly.csv --observe 'lost=incidence(loss)'"}) {
    const Outcome outcome = shell("epistep fit m.epi " + rest + " --estimate k --json");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_CLOSE(outcome.json()["estimates"]["k"]["value"].get<double>(), 3, 1e-4) << rest;
  }
}

TEST_F(CommandLine, ASavedFitRunsAsItWasFittedFromAnotherFolder) {
  write("sizes.csv", "g,n\nyoung,100\nold,300\n");
  write("m.epi",
        "time 0 to 4\nindex g = young, old\nparameter n[g] = \"sizes.csv\" column \"n\"\n"
        "parameter k[g] = 1  # a day\nparameter c = 1\ncompartment X[g] = n\nX -> @ c * k * X\n");
  write("d.csv", "t,a,b\n1,82,180\n2,66,112\n3,55,65\n4,45,41\n");
  const Outcome outcome = shell(
      "mkdir out; epistep fit m.epi d.csv --observe 'a=X[young]' --observe 'b=X[old]' --set c=2 "
      "--estimate k --save out/fitted.epi --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const Model saved = Model::load(folder() / "out/fitted.epi");
  const double rate = outcome.json()["estimates"]["k[old]"]["value"];
  EXPECT_EQ(saved.values().at("k[old]"), rate);
  EXPECT_CLOSE(run(saved)["X[old]"].back(), 300 * std::exp(-8 * rate), 1e-6);
  EXPECT_CONTAINS(read("out/fitted.epi"), "# a day");
}

TEST_F(CommandLine, AFitThatFailsHarmsNoFile) {
  write("d.csv", "t,n\n1,3\n2,x7\n3,9\n");
  write("kept.epi", "mine");
  const std::string command = "epistep fit boarding-school d.csv --observe n=I --estimate beta ";
  const Outcome outcome = shell(command + "--save kept.epi");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_CONTAINS(outcome.err, "d.csv:3");
  EXPECT_EQ(read("kept.epi"), "mine");
  write("d.csv", "t,n\n1,3\n2,7\n3,9\n");
  EXPECT_EQ(shell(command + "-o d.csv").status, 2);
  EXPECT_EQ(read("d.csv"), "t,n\n1,3\n2,7\n3,9\n");
}

}  // namespace epistep::test
