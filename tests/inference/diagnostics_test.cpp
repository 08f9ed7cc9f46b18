// What a fit warns of, and what it refuses.
#include <numeric>

#include "inference/outbreaks.hpp"

namespace epistep::test {
namespace {

/// Fits counts of `truly` from the town.
std::string town_warnings(const std::string& truly, const FitOptions& options,
                          const std::string& more = "", double size = 0) {
  std::mt19937_64 random(3);
  const Model model = model_of(town + town_infection + more);
  return warnings_of(
      fit(model, counted(simulated(model, {{"n", truly}}, {.every = 2}), random, size), options));
}

FitOptions of_the_ill(std::vector<Unknown> unknowns, const std::string& noise = "poisson") {
  return {.observe = {{"n", "I"}}, .estimate = std::move(unknowns), .noise = {noise}};
}

}  // namespace

TEST(FitWarnings, ASoundFitHasNone) {
  EXPECT_EQ(town_warnings("I", of_the_ill({{"beta"}, {"gamma"}})), "");
  EXPECT_EQ(town_warnings("I", of_the_ill({{"beta"}, {"gamma"}}, "negbin"), "", 10), "");
}

TEST(FitWarnings, AnEstimateOnItsBound) {
  EXPECT_CONTAINS(town_warnings("I", of_the_ill({{"beta", 0.1, 0.45}, {"gamma"}})),
                  "beta is on its bound, 0.45");
}

TEST(FitWarnings, UnknownsThatTheDataCannotTell) {
  EXPECT_CONTAINS(
      town_warnings("I", of_the_ill({{"beta"}, {"gamma"}, {"c"}}), " * c | parameter c = 1"),
      "cannot tell beta and c apart");
  EXPECT_CONTAINS(town_warnings("I", of_the_ill({{"beta"}, {"rho"}})),
                  "cannot tell the value of rho");
}

TEST(FitWarnings, AnUnknownWithOnlyOneLimit) {
  const Model model =
      model_of("parameter k = 1 | compartment X = 100 | compartment Y = 0 | X -> Y @ k * X");
  const FitResult result =
      fit(model, data_of({{"t", {1, 2, 3, 4}}, {"n", {104, 95, 101, 98}}}),
          {.observe = {{"n", "Y"}}, .estimate = {{"k"}}, .noise = {"poisson"}});
  EXPECT_CONTAINS(warnings_of(result), "no upper limit to k");
  EXPECT_EQ(result["k"].upper, HUGE_VAL);
  EXPECT_GT(result["k"].lower, 1);
}

TEST(FitWarnings, CountsThatLookCumulative) {
  const Model model = model_of(town + town_infection);
  std::mt19937_64 random(3);
  Data data = counted(simulated(model, {{"n", "incidence(infection)"}}, {.every = 2}), random);
  Numbers& counts = data.columns[1].values;
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  FitOptions options = of_the_ill({{"beta"}, {"gamma"}});
  EXPECT_CONTAINS(warnings_of(fit(model, data, options)), "looks cumulative");
  options.observe[0].expression = "cumulative(infection)";
  EXPECT_FALSE(contains(warnings_of(fit(model, data, options)), "looks cumulative"));
}

TEST(FitWarnings, Overdispersion) {
  EXPECT_CONTAINS(town_warnings("I", of_the_ill({{"beta"}, {"gamma"}}), "", 10), "--noise negbin");
}

TEST(FitWarnings, NoConvergence) {
  // The likelihood of a chaotic model has no top that a search could settle on.
  const Model model = model_of(
      "time 0 to 150 | parameter r = 28 | variable x = 1 | variable y = 1 | variable z = 1 | "
      "x' = 10 * (y - x) | y' = x * (r - z) - y | z' = x * y - 8 / 3 * z");
  const FitOptions options{
      .observe = {{"n", "x"}}, .estimate = {{"r", 27, 30}}, .starts = 1, .intervals = false};
  const FitResult result = fit(
      model, simulated(model, options.observe, {.parameters = {{"r", 29}}, .every = 5}), options);
  EXPECT_FALSE(result.converged);
  EXPECT_CONTAINS(warnings_of(result), "did not converge");
}

TEST(FitRefusals, NameTheCause) {
  const Model model = model_of(town + town_infection);
  const auto attempt = [&](const FitOptions& options, const Numbers& counts = {1, 0, 9, 20},
                           const Numbers& times = {1, 2, 3, 4}) {
    fit(model, data_of({{"t", times}, {"n", counts}}), options);
  };
  const FitOptions usual = of_the_ill({{"beta"}});
  EXPECT_REFUSED(attempt(of_the_ill({})), "--estimate");
  EXPECT_REFUSED(attempt(of_the_ill({{"betta"}})), "beta");
  EXPECT_REFUSED(attempt(of_the_ill({{"beta"}, {"beta"}})), "twice");
  EXPECT_REFUSED(attempt(of_the_ill({{"beta", 2, 1}})), "bounds must rise");
  EXPECT_REFUSED(attempt(of_the_ill({{"I", -1, 1}})), "cannot be negative");
  EXPECT_REFUSED(attempt(of_the_ill({{"beta"}, {"gamma"}, {"I"}, {"S"}})), "too few");
  EXPECT_REFUSED(attempt(of_the_ill({{"beta"}}, "gauss")), "normal");
  EXPECT_REFUSED(attempt(of_the_ill({{"beta"}}, "lognormal")), "data:3: 'n' is 0");
  EXPECT_REFUSED(attempt(usual, {1, 2, -3, 4}), "data:4: 'n' is -3");
  EXPECT_REFUSED(attempt(usual, {1, 2, 3, 4}, {-4, -3, -2, -1}), "no row to fit");
  EXPECT_REFUSED(attempt({.observe = {{"m", "I"}}, .estimate = {{"beta"}}}), "'m'");
  EXPECT_REFUSED(attempt({.observe = {{"n", "J"}}, .estimate = {{"beta"}}}), "'J'");
  EXPECT_REFUSED(attempt({.observe = {{"n", "I"}}, .estimate = {{"beta"}}, .forecast = 3}),
                 "write \"+3\"");
  EXPECT_FAILS(attempt({.observe = {{"n", "0 * I"}}, .estimate = {{"beta"}}, .noise = {"poisson"}}),
               "gives 0 where 'n' is 1, on line 2");
  EXPECT_REFUSED(Observation::parse("cases"), "COLUMN=EXPRESSION");
  EXPECT_REFUSED(Unknown::parse(model, "beta=2"), "NAME=LO:HI");
}

}  // namespace epistep::test
