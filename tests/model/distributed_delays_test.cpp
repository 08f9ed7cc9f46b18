// Distributed delays, of flows and of reports, against closed forms.
#include <fmt/format.h>

#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/lognormal.hpp>

#include "helpers.hpp"

namespace epistep::test {
namespace {

double gamma_cdf(double mean, double sd, double t) {
  return cdf(boost::math::gamma_distribution<>(mean * mean / (sd * sd), sd * sd / mean), t);
}

double lognormal_cdf(double mean, double sd, double t) {
  const double variance = std::log1p(sd * sd / (mean * mean));
  return cdf(boost::math::lognormal(std::log(mean) - variance / 2, std::sqrt(variance)), t);
}

/// Under a constant inflow of 1, the rate of arrival is the delay's distribution function.
Model steady_departures(const std::string& family, double sd) {
  return model_of(fmt::format(
      "time 0 to 20 | parameter m = 5 | parameter s = {} | compartment A = 0 | compartment B = 0 | "
      "go: -> A @ 1 after {}(mean = m, sd = s) | now: -> B @ 1",
      sd, family));
}

/// Of the arrivals in each short row, from the distribution function in its middle.
double largest_error(std::span<const double> times, std::span<const double> arrivals,
                     const std::function<double(double)>& cdf) {
  double error = 0;
  for (std::size_t k = 1; k < times.size(); ++k) {
    const double simpson =
        (cdf(times[k - 1]) + 4 * cdf((times[k - 1] + times[k]) / 2) + cdf(times[k])) / 6;
    error = std::max(error, std::abs(arrivals[k] / (times[k] - times[k - 1]) - simpson));
  }
  return error;
}

const std::string delayed_sir =
    "time 0 to 150 | parameter beta = 0.5 | parameter s = 1.7 | compartment S = 990 | compartment "
    "I = 10 | compartment R = 0 | "
    "infection: S -> I @ beta * S * I / 1000 after gamma(mean = 4, sd = s) | recovery: I -> R @ "
    "0.2 * I";

}  // namespace

TEST(DistributedDelays, AreAsAccurateAsTheManualSays) {
  struct Case {
    std::string family;
    double sd;
    double error;
  };
  for (const auto& [family, sd, error] : std::vector<Case>{{"gamma", 2.5, 1e-6},
                                                           {"gamma", 5, 1e-6},
                                                           {"gamma", 1.9, 2e-4},
                                                           {"gamma", 3.3, 2e-4},
                                                           {"gamma", 4.4, 2e-3},
                                                           {"lognormal", 1.5, 5e-4},
                                                           {"lognormal", 2.5, 5e-4},
                                                           {"lognormal", 6, 5e-4}}) {
    SCOPED_TRACE(fmt::format("{} of sd {}", family, sd));
    const std::string report = fmt::format("delayed(incidence(now), {}(mean = m, sd = s))", family);
    const RunResult result =
        run(steady_departures(family, sd), {.every = 0.2, .columns = {"arrivals(go)", report}});
    const auto law = [&](double t) {
      return (family == "gamma" ? gamma_cdf : lognormal_cdf)(5, sd, t);
    };
    EXPECT_LT(largest_error(result.time(), result["arrivals(go)"], law), std::max(error, 3e-6));
    EXPECT_LT(largest_error(result.time(), result[report], law), std::max(error, 3e-6));
  }
}

TEST(DistributedDelays, FollowASpreadThatIsSweptOrSet) {
  for (const std::string family : {"gamma", "lognormal"}) {
    const Model model = steady_departures(family, 2.5);
    const std::vector<double> spreads{0.9, 2.2, 3.1, 4.6};
    const SweepResult swept = sweep(model, {.run = {.every = 0.2, .columns = {"arrivals(go)"}},
                                            .vary = {{"s", Variation::Kind::List, spreads}}});
    const auto law = family == "gamma" ? gamma_cdf : lognormal_cdf;
    for (std::size_t k = 0; k < spreads.size(); ++k)
      EXPECT_LT(largest_error(swept.curves.time, swept.curves.at(k, 0),
                              [&](double t) { return law(5, spreads[k], t); }),
                2e-3)
          << family << spreads[k];
  }
  const Model model = steady_departures("gamma", 2.5);
  const RunResult narrow =
      run(model, {.parameters = {{"s", 0.7}}, .every = 0.2, .columns = {"arrivals(go)"}});
  EXPECT_LT(largest_error(narrow.time(), narrow["arrivals(go)"],
                          [](double t) { return gamma_cdf(5, 0.7, t); }),
            1e-5);
  const SweepResult beyond = sweep(model, {.vary = {{"s", Variation::Kind::List, {2, 0.2}}}});
  EXPECT_FALSE(beyond.failures.contains(0));
  EXPECT_CONTAINS(beyond.failures.at(1), "serve a standard deviation of at least 0.05 times");
  EXPECT_CONTAINS(sweep(model, {.vary = {{"s", Variation::Kind::List, {2, 0}}}}).failures.at(1),
                  "needs a positive mean and spread");
}

TEST(DistributedDelays, KeepTheirMeanWhateverTheShape) {
  for (const std::string delay :
       {"gamma(mean = 2, sd = 1.3)", "gamma(0.6, 0.3)", "lognormal(mean = 2, sd = 1)",
        "exponential(0.5)", "exponential(mean = 2)", "uniform(1, 3)",
        "halfnormal(2 * sqrt(pi / 2))"}) {
    // At a steady inflow of 1, as many are in transit as the mean delay is long.
    const RunResult result =
        solve("time 0 to 120 | compartment A = 0 | -> A @ 1 after " + delay, {.every = 120});
    EXPECT_NEAR(120 - result["A"].back(), 2, 1e-5) << delay;
  }
}

TEST(DistributedDelays, ArePositiveAndConservativeAtAnyStep) {
  for (const Solver& solver :
       {Solver(), Solver{.method = "nsfd", .step = 7}, Solver{.method = "mprk43", .step = 3},
        Solver{.method = "gillespie"}, Solver{.method = "binomial", .step = 0.5}}) {
    SCOPED_TRACE(solver.method);
    const RunResult result = solve(delayed_sir, {.until = 1400, .every = 7, .solver = solver});
    EXPECT_EQ(result.table.names, (std::vector<std::string>{"time", "S", "I", "R"}));
    EXPECT_GE(smallest(result), 0);
    EXPECT_CLOSE(result["S"].back() + result["I"].back() + result["R"].back(), 1000, 1e-11);
  }
}

TEST(DistributedDelays, AWholeShapeIsTheChainThatOneWouldWrite) {
  const std::string start =
      "time 0 to 60 | index a = 1..2 | parameter k[a] = 0.5, 2 | compartment S[a] = 99 | "
      "compartment I[a] = 1 | compartment R[a] = 0 | "
      "I -> R @ I / 5 | at 20: move S / 2 from S to R | ";
  const RunOptions options{.every = 5, .columns = {"I[1]", "I[2]"}, .solver = {.tol = 1e-10}};
  const RunResult staged =
      solve(start + "S -> I @ S * sum(I) / 400 after gamma(2, k) surviving 0.9", options);
  const RunResult written = solve(start +
                                      "compartment E[a] = 0 | compartment F[a] = 0 | S -> E @ S * "
                                      "sum(I) / 400 | E -> F @ k * E | "
                                      "F -> I @ 0.9 * k * F | F -> @ 0.1 * k * F",
                                  options);
  for (std::size_t row = 0; row < staged.table.rows(); ++row) {
    for (const std::string& name : options.columns)
      EXPECT_CLOSE(staged[name][row], written[name][row], 1e-8);
  }
}

TEST(DistributedDelays, AConstantHistoryIsInTransitAtTheStart) {
  const RunResult result = solve(
      "time 0 to 9 | history constant | compartment A = 0 | go: -> A @ 3 after gamma(mean = 5, sd "
      "= 2)",
      {.every = 3, .columns = {"arrivals(go)", "delayed(incidence(go), lognormal(1, 0.6))"}});
  for (const double value : last_row(result)) EXPECT_CLOSE(value, 9, 1e-7);
  // As in a lag, a state has had its initial value for ever.
  const std::string smoothed = "delayed(A, exponential(2))";
  EXPECT_CLOSE(
      solve("time 0 to 3 | compartment A = 1 | A -> @ A", {.columns = {smoothed}})[smoothed].back(),
      2 * std::exp(-3) - std::exp(-6), 1e-6);
}

TEST(DistributedDelays, LeaveR0AsItIsAndSlowTheGrowth) {
  for (const std::string infected : {"", " | infected I"}) {
    const Analysis analysis = analyze(model_of(delayed_sir + infected));
    EXPECT_CLOSE(analysis.r0.value(), 2.5, 1e-9);
    EXPECT_EQ(analysis.infected, std::vector<std::string>{"I"});
    // The Euler-Lotka equation, with the Laplace transform of the gamma distribution.
    const double r = analysis.growth_rate.value();
    EXPECT_CLOSE(0.5 * std::pow(1 + r * 1.7 * 1.7 / 4, -16 / (1.7 * 1.7)), r + 0.2, 1e-8);
  }
}

TEST(DistributedDelays, EachCaseOfAStochasticRunIsReportedOnce) {
  const Model model =
      model_of("time 0 to 400 | compartment A = 4000 | compartment B = 0 | go: A -> B @ 20 * A");
  for (const std::string delay : {"gamma(mean = 5, sd = 2)", "lognormal(mean = 5, sd = 4)"}) {
    const std::string report = "delayed(cumulative(go), " + delay + ")";
    const RunResult result =
        run(model, {.every = 5, .columns = {report}, .solver = {.method = "gillespie"}});
    EXPECT_EQ(result[report].back(), 4000);
    const double share =
        (delay.starts_with("gamma") ? gamma_cdf(5, 2, 4.95) : lognormal_cdf(5, 4, 4.95));
    EXPECT_NEAR(result[report][1] / 4000, share, 4 * std::sqrt(share * (1 - share) / 4000));
  }
}

TEST(DistributedDelays, ArrivalsOfAFixedDelayAreWhatItsTargetGains) {
  const Model model = model_of(
      "time 0 to 12 | compartment A = 500 | compartment B = 0 | go: A -> B @ 0.3 * A after 2.3 "
      "surviving 0.8");
  for (const Solver& solver :
       {Solver(), Solver{.method = "nsfd", .step = 3}, Solver{.method = "mprk43", .step = 0.5},
        Solver{.method = "rk4", .step = 0.1}, Solver{.method = "gillespie"},
        Solver{.method = "binomial", .step = 0.25}}) {
    const RunResult result =
        run(model, {.every = 3, .columns = {"B", "arrivals(go)"}, .solver = solver});
    EXPECT_GT(result["B"].back(), 200);
    for (std::size_t row = 1; row < result.table.rows(); ++row)
      EXPECT_NEAR(result["arrivals(go)"][row], result["B"][row] - result["B"][row - 1], 1e-9)
          << solver.method;
  }
}

TEST(DistributedDelays, CheckStatesTheirAccuracy) {
  const ModelCheck check = model_of(delayed_sir).check({{"s", 2}});
  EXPECT_EQ(check.delays,
            std::vector<std::string>{"gamma(mean = 4, sd = s) has 4 stages, and is exact"});
  EXPECT_TRUE(check.warnings.empty());
  EXPECT_EQ(check.conserved.at(0).value, 1000);
  EXPECT_CONTAINS(solve(delayed_sir, {.solver = {.step = 1}}).warnings.at(0),
                  "steps of 1 distort the spread");
  EXPECT_TRUE(solve(delayed_sir, {.solver = {.step = 0.05}}).warnings.empty());
  EXPECT_CONTAINS(solve(delayed_sir, {.parameters = {{"s", 12}}}).warnings.at(0),
                  "is poorly approximated by stages");
}

TEST(DistributedDelays, RefusalsNameTheCause) {
  const std::string start =
      "time 0 to 9 | compartment A = 1 | compartment B = 0 | go: A -> B @ 0.1 ";
  EXPECT_REFUSED(model_of(start + "after normal(5, 1)"), "a delay cannot be 'normal'");
  EXPECT_REFUSED(model_of(start + "after uniform(-1, 3)"), "can be negative");
  EXPECT_REFUSED(model_of(start + "after gamma(mean = 5, sd = 0.1)"), "take a fixed delay");
  EXPECT_REFUSED(model_of(start + "after gamma(mean = -5, sd = 1)"), "no sound mean and spread");
  EXPECT_REFUSED(model_of(start + "after gamma(mean = 5, sd = A)"),
                 "a distributed delay cannot use 'A'");
  EXPECT_REFUSED(model_of(start + "after gamma(mean = 5, rate = 1)"),
                 "not the arguments of 'gamma'");
  EXPECT_REFUSED(model_of(start + "* delayed(A, exponential(1))"), "a flow takes 'after'");
  EXPECT_REFUSED(solve(start, {.columns = {"delayed(incidence(go), exponential(1))"}}),
                 "may empty its source");
  EXPECT_REFUSED(solve(start + "* A", {.columns = {"delayed(incidence(go)^2, exponential(1))"}}),
                 "weighted sum of incidences");
  EXPECT_REFUSED(solve(start + "* A", {.columns = {"delayed(A, exponential(1))"},
                                       .solver = {.method = "gillespie"}}),
                 "only the incidence of flows");
  EXPECT_REFUSED(model_of(start + "after gamma(4, k) | parameter k = 1 | at 3: k = 2"),
                 "an event or a series changes this delay");
  EXPECT_REFUSED(describe_scheme(model_of(delayed_sir)), "it has a distributed delay");
}

}  // namespace epistep::test
