#include <boost/math/distributions/chi_squared.hpp>

#include "inference/outbreaks.hpp"

namespace epistep::test {
namespace {

/// Fits data without noise, which `truth` made, from the values in the text.
void expect_recovered(const std::string& text, const Parameters& truth, FitOptions options,
                      double tolerance = 1e-4) {
  SCOPED_TRACE(text);
  const Model model = model_of(text);
  const Data data = simulated(model, options.observe,
                              {.parameters = truth, .every = 2, .solver = options.run.solver});
  if (options.estimate.empty()) {
    for (const auto& [name, value] : truth) options.estimate.push_back({name});
  }
  options.intervals = false;
  const FitResult result = fit(model, data, options);
  EXPECT_TRUE(result.converged);
  for (const auto& [name, value] : truth)
    EXPECT_CLOSE(result[name].value, value, tolerance) << name;
}

}  // namespace

TEST(Estimates, LeastSquaresOfTheBoardingSchool) {
  const FitResult result =
      fit(Model::load("boarding-school"), school_data(), school_options("normal"));
  EXPECT_NEAR(result["beta"].value, 1.66923, 1e-5);
  EXPECT_NEAR(result["gamma"].value, 0.44345, 1e-5);
  EXPECT_NEAR(result.rss, 4121.94, 0.01);
  const double variance = result.rss / 14;
  EXPECT_CLOSE(result.series[0].spread->value, std::sqrt(variance), 1e-9);
  EXPECT_CLOSE(result.log_likelihood, -7 * (std::log(2 * std::numbers::pi * variance) + 1), 1e-9);
  EXPECT_CLOSE(result.aic, 6 - 2 * result.log_likelihood, 1e-12);
  EXPECT_CLOSE(result.r0->value, result["beta"].value / result["gamma"].value, 2e-3);
  EXPECT_TRUE(result.converged);
  EXPECT_EQ(warnings_of(result), "");
}

TEST(Estimates, PoissonNoiseOfTheBoardingSchool) {
  const FitResult result =
      fit(Model::load("boarding-school"), school_data(), school_options("poisson"));
  EXPECT_NEAR(result["beta"].value, 1.68943, 1e-5);
  EXPECT_NEAR(result["gamma"].value, 0.47612, 1e-5);
  EXPECT_NEAR(result.log_likelihood, -76.2891, 1e-4);
  EXPECT_NEAR(result["beta"].lower, 1.6597, 1e-4);
  EXPECT_NEAR(result["beta"].upper, 1.7197, 1e-4);
  EXPECT_CONTAINS(warnings_of(result), "overdispersed");
}

TEST(Estimates, TheIntervalOfR0IsThatOfAModelWithR0AsAParameter) {
  const std::string rest =
      " | parameter gamma = 0.44 | compartment S = 762 | compartment I = 1 | "
      "compartment R = 0 | I -> R @ gamma * I | S -> I @ beta * S * I / (S + I + R)";
  FitOptions options = school_options("negbin");
  const FitResult derived = fit(model_of("parameter beta = 1" + rest), school_data(), options);
  options.estimate[0].name = "r";
  const FitResult direct =
      fit(model_of("parameter r = 2 | let beta = r * gamma" + rest), school_data(), options);
  EXPECT_CLOSE(derived.r0->value, direct["r"].value, 1e-5);
  EXPECT_CLOSE(derived.r0->lower, direct["r"].lower, 1e-3);
  EXPECT_CLOSE(derived.r0->upper, direct["r"].upper, 1e-3);
}

TEST(Estimates, ALogNormalDecayIsALineThroughTheLogarithms) {
  const Numbers times{0.5, 1, 3, 3.5, 7, 10};
  const Numbers values{80, 85, 31, 40, 9, 3.1};
  const FitResult result =
      fit(model_of("parameter k = 1 | compartment X = 1 | X -> @ k * X"),
          data_of({{"t", times}, {"x", values}}),
          {.observe = {{"x", "X"}}, .estimate = {{"k"}, {"X"}}, .noise = {"lognormal"}});
  double t = 0, y = 0, tt = 0, ty = 0, yy = 0;  // NOLINT(readability-isolate-declaration)
  for (std::size_t k = 0; k < 6; ++k) {
    const double logarithm = std::log(values[k]);
    t += times[k];
    y += logarithm;
    tt += times[k] * times[k];
    ty += times[k] * logarithm;
    yy += logarithm * logarithm;
  }
  const double spread = tt - t * t / 6;
  const double slope = (ty - t * y / 6) / spread;
  const double squares = yy - y * y / 6 - slope * slope * spread;
  EXPECT_CLOSE(result["k"].value, -slope, 1e-6);
  EXPECT_CLOSE(result["X"].value, std::exp((y - slope * t) / 6), 1e-6);
  EXPECT_CLOSE(result.log_likelihood, -3 * (std::log(2 * std::numbers::pi * squares / 6) + 1) - y,
               1e-6);
  const double reach =
      std::sqrt(squares / spread * std::expm1(quantile(boost::math::chi_squared(1), 0.95) / 6));
  EXPECT_CLOSE(result["k"].upper, reach - slope, 2e-4);
  EXPECT_CLOSE(result["k"].lower, -reach - slope, 2e-4);
}

TEST(Estimates, APoorFirstGuessReachesTheSameOptimum) {
  const Model model = Model::load("boarding-school");
  Random random(7);
  for (int trial = 0; trial < 12; ++trial) {
    FitOptions options = school_options(trial % 2 == 0 ? "normal" : "poisson");
    options.run.parameters = {{"beta", random.log_uniform(1e-3, 1e3)},
                              {"gamma", random.log_uniform(1e-3, 1e2)}};
    options.intervals = false;
    EXPECT_NEAR(fit(model, school_data(), options)["beta"].value,
                trial % 2 == 0 ? 1.66923 : 1.68943, 1e-5)
        << options.run.parameters["beta"] << " " << options.run.parameters["gamma"];
  }
}

TEST(Estimates, UnknownsOfAnySizeGoTogether) {
  expect_recovered(
      "time 0 to 60 | parameter beta = 1e-8 | parameter gamma = 0.1 | compartment S = 8e8 | "
      "compartment I = 500 | S -> I @ beta * S * I | I -> @ gamma * I",
      {{"beta", 1e-9}, {"gamma", 0.4}, {"I", 3000}}, {.observe = {{"ill", "I"}}});
}

TEST(Estimates, EachKindOfObservationGivesTheTruth) {
  const Parameters truth{{"beta", 0.62}, {"gamma", 0.27}, {"rho", 0.15}};
  for (const std::vector<Observation>& observe :
       std::vector<std::vector<Observation>>{{{"a", "rho * incidence(infection)"}},
                                             {{"a", "rho * cumulative(recovery)"}},
                                             {{"a", "I"}, {"b", "rho * incidence(recovery)"}},
                                             {{"a", "rho * I / (S + I + R)"}}}) {
    expect_recovered(town + town_infection, truth, {.observe = observe});
  }
  expect_recovered(
      town + town_infection, truth,
      {.run = {.solver = {.method = "nsfd", .step = 0.5}}, .observe = {{"a", "rho * I"}}});
}

TEST(Estimates, DelaysAndTheTimesOfEventsAreUnknownsToo) {
  const std::string plain = town + town_infection;
  const FitOptions options{.observe = {{"ill", "I"}}};
  expect_recovered(plain + " after x | parameter x = 1", {{"beta", 0.7}, {"x", 2.3}}, options);
  expect_recovered(plain + " * exp(-lag(I, x) / 2000) | parameter x = 1",
                   {{"beta", 0.7}, {"x", 4.3}}, options);
  expect_recovered(plain + " | parameter x = 30 | at x: beta = 0.25", {{"beta", 0.6}, {"x", 11.3}},
                   options);
  expect_recovered(plain + " * if(t > x, 0.5, 1) | parameter x = 30", {{"beta", 0.6}, {"x", 11.3}},
                   options);
}

TEST(Estimates, ANameWithStrataStandsForEachOfThem) {
  expect_recovered(
      "time 0 to 20 | index g = young, old | parameter k[g] = 1 | compartment X[g] = 100 | X -> @ "
      "k * X",
      {{"k[young]", 0.1}, {"k[old]", 0.3}},
      {.observe = {{"a", "X[young]"}, {"b", "X[old]"}}, .estimate = {{"k"}}});
}

TEST(Estimates, MissingValuesAndUnevenRowsKeepTheirIntervals) {
  const Model model = model_of("parameter k = 1 | compartment X = 1000 | loss: X -> @ k * X");
  const auto lost = [](double from, double to) {
    return 1000 * (std::exp(-0.2 * from) - std::exp(-0.2 * to));
  };
  FitOptions options{
      .observe = {{"n", "incidence(loss)"}}, .estimate = {{"k"}, {"X"}}, .intervals = false};
  const auto rate = [&](const Numbers& counts) {
    const FitResult result = fit(model, data_of({{"t", {1, 2, 3, 4, 7}}, {"n", counts}}), options);
    EXPECT_LT(result.rss, 1e-6);
    return result["k"].value;
  };
  const double none = std::nan("");
  EXPECT_CLOSE(rate({lost(0, 1), none, lost(2, 3), lost(3, 4), lost(4, 7)}), 0.2, 1e-5);
  options.dated = "start";
  EXPECT_CLOSE(rate({lost(1, 2), none, lost(3, 4), lost(4, 7), lost(7, 8)}), 0.2, 1e-5);
  options.counted_over = 1;
  EXPECT_CLOSE(rate({lost(1, 2), none, lost(3, 4), lost(4, 5), lost(7, 8)}), 0.2, 1e-5);
}

TEST(Estimates, ThreadsAndShardsChangeNoBit) {
  const Model model = Model::load("boarding-school");
  const Data data = school_data();
  FitOptions options = school_options("negbin");
  options.forecast = 18;
  options.threads = 1;
  const FitResult alone = fit(model, data, options);
  options.threads = 2;
  std::vector<LocalOptimum> found;
  for (std::size_t shard = 5; shard >= 1; --shard)
    std::ranges::move(search_starts(model, data, options, shard, 5), std::back_inserter(found));
  for (const FitResult& other : {fit(model, data, options), fit(model, data, options, found)}) {
    EXPECT_EQ(other.parameters, alone.parameters);
    EXPECT_EQ(other["beta"].upper, alone["beta"].upper);
    EXPECT_EQ(other.table.columns.back(), alone.table.columns.back());
  }
  found.pop_back();
  EXPECT_REFUSED(fit(model, data, options, found), "all shards");
}

}  // namespace epistep::test
