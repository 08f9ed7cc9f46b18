// `observe` lines: their language, how they meet a table, and the data that they draw.
#include <fmt/format.h>

#include "inference/outbreaks.hpp"

namespace epistep::test {
namespace {

using Texts = std::vector<std::string>;

/// A search ends within 1e-10 of the top, which is this share of an estimate from a few counts.
constexpr double precision = 1e-5;

const std::string inflow =
    "time 0 to 70 days | start 2024-01-01 | parameter r = 5 | compartment X = 0 | f: -> X @ r | ";
const std::string by_age =
    "time 0 to 3 | index age = young, old | parameter r[age] = 1 | compartment X[age] = 0 | f[a in "
    "age]: -> X[a] @ r[a] | ";
const std::string by_age_line = by_age + "observe n[a in age] ~ poisson(incidence(f[a]))";

FitResult fit_rate(const std::string& text, const std::vector<GivenColumn>& columns,
                   FitOptions options = {}) {
  if (options.estimate.empty()) options.estimate = {{"r"}};
  options.starts = 4;
  return fit(model_of(text), make_data("data", columns), options);
}

Data as_data(const Table& table) {
  std::vector<GivenColumn> columns;
  for (std::size_t c = 0; c < table.names.size(); ++c)
    columns.push_back({table.names[c], table.columns[c]});
  return make_data("data", columns);
}

std::string notes_of(const FitResult& result) { return warnings_of({.warnings = result.notes}); }

}  // namespace

TEST(ObserveLines, AreWhatTheFlagsStandFor) {
  const Model plain = Model::load("boarding-school");
  const FitResult flags = fit(plain, school_data(), school_options("negbin"));
  const Model declared =
      Model::parse(plain.text() + "parameter size = 1\nobserve in_bed ~ negbin(I, size)\n");
  const FitResult lines =
      fit(declared, school_data(), {.estimate = {{"beta"}, {"gamma"}, {"size"}}});
  EXPECT_NEAR(lines.log_likelihood, flags.log_likelihood, 1e-7);
  EXPECT_NEAR(lines.aic, flags.aic, 1e-6);
  for (const auto& [ours, theirs] : {std::pair(lines["beta"], flags["beta"]),
                                     std::pair(lines["size"], flags.series[0].spread.value())}) {
    EXPECT_CLOSE(ours.value, theirs.value, 1e-4);
    EXPECT_CLOSE(ours.lower, theirs.lower, 2e-3);
    EXPECT_CLOSE(ours.upper, theirs.upper, 2e-3);
  }
  EXPECT_TRUE(declared.check().warnings.empty());
  EXPECT_REFUSED(fit(declared, school_data(), {.estimate = {{"beta"}}, .noise = {"poisson"}}),
                 "--noise goes with --observe");
}

TEST(ObserveLines, TakeNoNameFromAModel) {
  const RunResult result = solve(
      "time 0 to 1 | parameter observe = 1 | parameter gamma = 2 | parameter weekday = 0 | "
      "parameter column = 0 | "
      "compartment Rt = 1 | compartment diff = 0 | observe: Rt -> diff @ observe * Rt after gamma "
      "* (weekday + column)");
  EXPECT_CLOSE(result["Rt"].back(), std::exp(-1), 1e-6);
}

TEST(ObserveLines, MatchALongOrAWideTableByLabel) {
  const std::vector<GivenColumn> tall{
      {"t", Numbers{1, 1, 1, 2, 2, 2}},
      {"Group", Texts{"old", "all", "Young", "young", "old", "all"}},
      {"n", Numbers{30, 40, 10, 14, 34, 48}}};
  const std::vector<GivenColumn> wide{
      {"t", Numbers{1, 2}}, {"n[old]", Numbers{30, 34}}, {"n_young", Numbers{10, 14}}};
  for (const std::vector<GivenColumn>& table : {tall, wide}) {
    const FitResult result = fit_rate(by_age_line, table);
    EXPECT_CLOSE(result["r[young]"].value, 12, precision);
    EXPECT_CLOSE(result["r[old]"].value, 32, precision);
    EXPECT_EQ(result.table["n[old]"], (Numbers{30, 34}));
  }
  EXPECT_CONTAINS(notes_of(fit_rate(by_age_line, tall)),
                  "matched by 'Group'; rows of 'all' are left out");
  // A group of the data may be a sum of strata.
  const FitResult summed = fit_rate(
      by_age +
          "observe n[all] ~ poisson(incidence(f)) | observe n[old] ~ poisson(incidence(f[old]))",
      tall);
  EXPECT_CLOSE(summed["r[young]"].value, 12, precision);

  std::vector<GivenColumn> twice = tall;
  twice.push_back({"contact", Texts{"young", "all", "old", "old", "young", "all"}});
  EXPECT_REFUSED(fit_rate(by_age_line, twice),
                 "more than one column holds labels such as 'young'; name it with --by age=COLUMN");
  EXPECT_CLOSE(fit_rate(by_age_line, twice, {.by = {{"age", "contact"}}})["r[young]"].value, 32,
               1e-6);
  EXPECT_REFUSED(fit_rate(by_age_line, tall, {.by = {{"ages", "Group"}}}), "did you mean 'age'?");
  EXPECT_CONTAINS(
      warnings_of(fit_rate(by_age_line, {wide[0], wide[1]}, {.estimate = {{"r[old]"}}})),
      "has nothing for n[young]");
}

TEST(ObserveLines, ARareLabelMayBeMisspelt) {
  Numbers times;
  Texts labels;
  for (int day = 1; day <= 8; ++day) {
    times.insert(times.end(), 2, day);
    labels.insert(labels.end(), {"young", day == 3 ? "old." : "old"});
  }
  EXPECT_CONTAINS(
      warnings_of(fit_rate(by_age_line, {{"t", times}, {"age", labels}, {"n", Numbers(16, 9)}})),
      "few rows have the label 'old.' on line 5");
}

TEST(ObserveLines, EachStratumCountsItsOwnIntervals) {
  const FitResult result =
      fit_rate(by_age_line, {{"t", Numbers{1, 2, 3, 4, 2, 4}},
                             {"age", Texts{"old", "old", "old", "old", "young", "young"}},
                             {"n", Numbers{9, 9, 9, 9, 8, 8}}});
  EXPECT_CLOSE(result["r[old]"].value, 9, precision);
  EXPECT_CLOSE(result["r[young]"].value, 4, precision);
}

TEST(ObserveLines, ReadOtherCellsOfTheRow) {
  const std::string model =
      "time 0 to 3 | parameter r = 0.5 | compartment X = 0 | observe pos ~ binomial(column(\"n "
      "tested\"), r)";
  const FitResult result = fit_rate(model,
                                    {{"t", Numbers{1, 1, 2, 3}},
                                     {"site", Texts{"a", "b", "a", "a"}},
                                     {"n tested", Numbers{10, 90, NAN, 100}},
                                     {"pos", Numbers{4, 16, 77, 30}}},
                                    {.forecast = 4});
  EXPECT_CLOSE(result["r"].value, 0.25, precision);
  EXPECT_CLOSE(result.table["pos_fitted"][1], 22.5, precision);
  EXPECT_CLOSE(result.table["pos_fitted"].back(), 25, precision);
  EXPECT_CONTAINS(notes_of(result), "rows of 'pos' that lack 'n tested' are left out");
  EXPECT_CONTAINS(notes_of(result), "in the forecast, 'n tested' keeps its last value");
  EXPECT_FAILS(
      fit_rate(model,
               {{"t", Numbers{1, 2}}, {"n tested", Numbers{10, 3}}, {"pos", Numbers{4, 16}}}),
      "gives binomial(3, 0.5) where 'pos' is 16");
}

TEST(ObserveLines, RowsWithOtherLabelsAreNoReplicatesUnlessAsked) {
  const std::vector<GivenColumn> table{
      {"t", Numbers{1, 1, 2}}, {"site", Texts{"a", "b", "a"}}, {"n", Numbers{4, 8, 9}}};
  const std::string model = inflow + "observe n ~ poisson(incidence(f))";
  EXPECT_REFUSED(fit_rate(model, table), "--where \"site=a\"");
  EXPECT_CLOSE(fit_rate(model, table, {.replicates = true})["r"].value, 7, precision);
}

TEST(ObserveLines, AWeekdayIsThatOfTheRowsDate) {
  const std::string model = inflow +
                            "index day = 1..7 | parameter effect[day] = 1 | let today = "
                            "effect[weekday()] | observe n ~ poisson(today * incidence(f))";
  Texts dates;
  Numbers counts;
  for (int day = 2; day <= 29; ++day) {
    dates.push_back(fmt::format("2024-01-{:02}", day));
    counts.push_back(day % 7 == 0 ? 10 : 50);  // The seventh was a Sunday.
  }
  for (const std::string dated : {"start", "end"}) {
    const FitResult result =
        fit_rate(model, {{"date", dates}, {"n", counts}},
                 {.estimate = {{"effect"}}, .dated = dated, .intervals = false});
    for (int day = 1; day <= 7; ++day)
      EXPECT_CLOSE(result[fmt::format("effect[{}]", day)].value, day == 7 ? 2 : 10, precision);
  }
}

TEST(ObserveLines, ACountHasTheFactorsThatHeldDuringIt) {
  for (const std::string factor : {"rho", "if(t >= 2, 0.5, 1)", "if(t <= 2, 1, 0.5)"}) {
    for (const Solver& solver : {Solver(), Solver{.step = 0.5}}) {
      const FitResult result =
          fit_rate(inflow + "parameter rho = 1 | at 2: rho = 0.5 | observe n ~ poisson(" + factor +
                       " * incidence(f))",
                   {{"t", Numbers{1, 2, 3, 4}}, {"n", Numbers{80, 80, 40, 40}}},
                   {.run = {.solver = solver}});
      EXPECT_LT(result.rss, 1e-6) << factor;
    }
  }
}

TEST(ObserveLines, DifferencesSpanGapsAndACorrectionIsTreatedAsAsked) {
  const std::string model = inflow + "observe diff(total) ~ poisson(incidence(f))";
  const GivenColumn days{"t", Numbers{0, 1, 2, 3, 4, 5, 6}};
  const std::vector<GivenColumn> table{days, {"total", Numbers{100, 110, NAN, 130, 170, 150, 160}}};
  const FitResult dropped = fit_rate(model, table);
  EXPECT_CLOSE(dropped["r"].value, 80.0 / 5, precision);
  EXPECT_CONTAINS(warnings_of(dropped), "'total' falls on line 5");
  const FitResult merged = fit_rate(model, table, {.negatives = "merge"});
  EXPECT_CLOSE(merged["r"].value, 60.0 / 6, precision);
  EXPECT_EQ(merged.series[0].count, 4);
  EXPECT_REFUSED(fit_rate(model, table, {.negatives = "stop"}), "the change in 'total' is -20");
  EXPECT_REFUSED(fit_rate(model, table, {.negatives = "clip"}),
                 "--negatives is 'drop', 'merge' or 'stop'");
  // The first row of the span has a difference too.
  EXPECT_CLOSE(fit_rate(model, table, {.run = {.until = 4}, .since = 3})["r"].value, 60.0 / 3,
               precision);
}

TEST(ObserveLines, AnIncompleteEndIsLeftOutOrScaled) {
  const std::string model = inflow + "observe n ~ poisson(incidence(f))";
  const std::vector<GivenColumn> table{{"t", Numbers{1, 2, 3, 4, 5, 6, 7, 8}},
                                       {"n", Numbers{100, 100, 100, 100, 100, 100, 90, 40}}};
  EXPECT_CONTAINS(warnings_of(fit_rate(model, table)), "give --incomplete 1");
  for (const Numbers& incomplete : {Numbers{2}, Numbers{0.9, 0.4}, Numbers{0.9, 0}}) {
    const FitResult result = fit_rate(model, table, {.incomplete = incomplete});
    EXPECT_CLOSE(result["r"].value, 100, precision);
    EXPECT_EQ(warnings_of(result), "");
    EXPECT_EQ(result.table["n"].back(), 40);
  }
  EXPECT_CLOSE(fit_rate(model, table, {.incomplete = {0}})["r"].value, 730.0 / 8, precision);
  EXPECT_REFUSED(fit_rate(model, table, {.incomplete = {2, 0.5}}), "a share from 0 to 1");
}

TEST(ObserveLines, DrawDataThatFitBack) {
  // A smaller town would say little about the spread of the delay.
  const Model model = model_of(
      "time 0 to 60 days | parameter beta = 0.5 | parameter rho = 0.4 | "
      "compartment S = 99900 | compartment I = 100 | compartment R = 0 | "
      "infection: S -> I @ beta * S * I / 1e5 | recovery: I -> R @ 0.2 * I | "
      "parameter m = 4 | parameter s = 2 | parameter size = 200 | "
      "observe cases ~ negbin(rho * delayed(incidence(infection), gamma(mean = m, sd = s)), size) "
      "| "
      "observe diff(recovered) ~ poisson(incidence(recovery)) | "
      "observe pos ~ binomial(column(\"n\"), I / 1e5)");
  const Table drawn = run(model, {.parameters = {{"n", 2000}, {"m", 6}, {"s", 2.7}},
                                  .columns = {"I"},
                                  .observations = true})
                          .table;
  EXPECT_EQ(drawn.names, (Texts{"time", "I", "n", "cases", "recovered", "pos"}));
  EXPECT_TRUE(std::isnan(drawn["cases"][0]));
  EXPECT_TRUE(std::ranges::is_sorted(drawn["recovered"]));
  const FitResult result =
      fit(model, as_data(drawn), {.estimate = {{"beta"}, {"rho"}, {"m"}, {"s"}}, .starts = 1});
  for (const auto& [name, truth] : Parameters{{"beta", 0.5}, {"rho", 0.4}, {"m", 6}, {"s", 2.7}}) {
    // An interval is four standard errors wide.
    EXPECT_NEAR(result[name].value, truth, result[name].upper - result[name].lower) << name;
    EXPECT_LT(result[name].upper / result[name].lower, 1.6) << name;
  }
  EXPECT_TRUE(result.differenced.empty());
  EXPECT_REFUSED(run(model, {.observations = true}), R"(give --set "n=N")");
  EXPECT_REFUSED(solve(town + town_infection, {.observations = true}),
                 "--observations needs a line such as");
}

TEST(ObserveLines, ASpreadWithoutALowerLimitLeavesTheOthersTheirs) {
  const Model model = model_of(
      town + town_infection +
      " | parameter m = 4 | parameter s = 1 | "
      "observe cases ~ negbin(rho * delayed(incidence(infection), gamma(mean = m, sd = s)), 10)");
  const Table drawn = run(model, {.until = 40, .observations = true}).table;
  const FitResult result =
      fit(model, as_data(drawn),
          {.run = {.parameters = {{"s", 2}}}, .estimate = {{"rho"}, {"m"}, {"s"}}, .starts = 1});
  EXPECT_EQ(result["s"].lower, 0);
  EXPECT_GT(result["m"].lower, 0);
  EXPECT_LT(result["rho"].upper, HUGE_VAL);
}

TEST(ObserveLines, AreDrawnAboutEachStochasticRun) {
  const Model model =
      model_of(town + town_infection + " | observe cases ~ binomial(incidence(infection), rho)");
  RunOptions options{.every = 1,
                     .columns = {"incidence(infection)"},
                     .solver = {.method = "binomial", .step = 0.25},
                     .runs = 3,
                     .seed = 4};
  const Numbers plain = run(model, options)["incidence(infection)"];
  options.observations = true;
  const RunResult result = run(model, options);
  double infected = 0;
  double reported = 0;
  for (std::size_t row = 0; row < result.table.rows(); ++row) {
    if (result.time()[row] == 0) continue;
    EXPECT_LE(result["cases"][row], result["incidence(infection)"][row]);
    infected += result["incidence(infection)"][row];
    reported += result["cases"][row];
  }
  EXPECT_EQ(infected, std::reduce(plain.begin(), plain.end()));
  EXPECT_NEAR(reported, 0.4 * infected, 4 * std::sqrt(0.24 * infected));
}

TEST(ObserveLines, FaultsAreNamedWhenTheModelIsRead) {
  EXPECT_REFUSED(model_of(inflow + "observe n ~ poison(X)"), "did you mean 'poisson'?");
  EXPECT_REFUSED(model_of(inflow + "observe n ~ negbin(X)"), "write negbin(mean, size)");
  EXPECT_REFUSED(model_of(inflow + "observe n = X"), "expected '~'");
  EXPECT_REFUSED(model_of(inflow + "n ~ poisson(X)"), "start the line with 'observe'");
  EXPECT_REFUSED(model_of(inflow + "observe n ~ poisson(Y)"), "unknown name 'Y'");
  EXPECT_REFUSED(model_of(inflow + "observe n ~ poisson(X) | observe n ~ poisson(r)"),
                 "'n' is observed twice");
  EXPECT_REFUSED(model_of(inflow + "observe n ~ poisson(lag(column(\"m\"), 1))"),
                 "'column' cannot be used");
  EXPECT_REFUSED(model_of(by_age + "observe n[age] ~ poisson(X)"),
                 "an observed index needs a variable");
  EXPECT_REFUSED(model_of(by_age + "observe n ~ poisson(weekday())"),
                 "a weekday needs the date of t = 0");
}

}  // namespace epistep::test
