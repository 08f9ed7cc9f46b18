#include <numeric>

#include "helpers.hpp"

namespace epistep::test {

Model decay() {
  return model_of("time 0 to 1 | parameter k = 1 | compartment X = 1 | loss: X -> @ k * X");
}

TEST(Sweep, SeveralVariationsMakeAGrid) {
  const SweepResult result =
      sweep(decay(), {.vary = {Variation::parse("X=1,5"), Variation::parse("k=0.1:0.3:3")}});
  EXPECT_EQ(result.table.names, (std::vector<std::string>{"run", "X", "k", "final(X)"}));
  EXPECT_EQ(result["run"], (std::vector<double>{1, 2, 3, 4, 5, 6}));
  EXPECT_EQ(result["k"], (std::vector<double>{0.1, 0.2, 0.3, 0.1, 0.2, 0.3}));
  EXPECT_CLOSE(result["final(X)"][4], 5 * std::exp(-0.2), 1e-9);
}

TEST(Sweep, PeaksAreThoseOfTheWholeSolution) {
  // The peak of SIR, from its first integral.
  const SweepResult result = sweep(Model::load("boarding-school"),
                                   {.run = {.until = 60},
                                    .vary = {Variation::parse("beta=1:3:101")},
                                    .measures = {"peak(I)", "peak(2 * I + 1)", "trough(-I)"}});
  const double gamma = Model::load("boarding-school").values().at("gamma");
  for (std::size_t row = 0; row < 101; ++row) {
    const double threshold = 763 * gamma / result["beta"][row];
    const double peak = 763 - threshold * (1 + std::log(762 / threshold));
    EXPECT_CLOSE(result["peak(I)"][row], peak, 1e-7);
    EXPECT_CLOSE(result["peak(2 * I + 1)"][row], 2 * peak + 1, 1e-7);
    EXPECT_CLOSE(result["trough(-I)"][row], -peak, 1e-7);
  }
  const Model chain = model_of("compartment A = 1 | compartment B = 0 | A -> B @ A | B -> @ 2 * B");
  EXPECT_CLOSE(measure(chain, "peak_time(B)", {.until = 9}), std::numbers::ln2, 1e-7);
  EXPECT_EQ(measure(chain, "peak_time(B)", {.until = 9, .solver = {"rk4", 0.1}}), 0.7);
}

TEST(Sweep, AMeasureFollowsItsOwnOscillationInTime) {
  EXPECT_CLOSE(measure(decay(), "peak(sin(200 * t) - (t - 0.2 * pi - pi / 400)^2)"), 1, 1e-12);
}

TEST(Sweep, DrawsHaveTheirDistributions) {
  const auto moments = [](const std::string& distribution, bool logarithms) {
    std::vector<double> draws =
        sweep(model_of("variable x = 0"), {.run = {.until = 1, .solver = {.step = 1}},
                                           .vary = {Variation::parse("x=" + distribution)},
                                           .samples = 40'000,
                                           .seed = 7})["x"];
    for (double& draw : draws) draw = logarithms ? std::log(draw) : draw;
    const double mean = std::reduce(draws.begin(), draws.end()) / 40'000;
    return std::pair(
        mean,
        std::sqrt(std::inner_product(draws.begin(), draws.end(), draws.begin(), 0.0) / 40'000 -
                  mean * mean));
  };
  const double even = 1 / std::sqrt(12);
  for (const auto& [text, logarithms, mean, deviation] :
       {std::tuple{"uniform(1, 2)", false, 1.5, even},
        {"loguniform(1, exp(1))", true, 0.5, even},
        {"normal(3, 0.5)", false, 3.0, 0.5},
        {"lognormal(-1, 0.5)", true, -1.0, 0.5}}) {
    EXPECT_NEAR(moments(text, logarithms).first, mean, 0.01) << text;
    EXPECT_NEAR(moments(text, logarithms).second, deviation, 0.01) << text;
  }
}

TEST(Sweep, ThreadsAndShardsAgreeToTheBit) {
  const Model model = Model::load("rsv-gambia");
  for (const Engine engine : engines()) {
    for (const std::optional<double> step : {std::optional<double>(), {0.01}}) {
      SweepOptions options{.run = {.until = 2, .solver = {.step = step, .engine = engine}},
                           .vary = {Variation::parse("b0=loguniform(30, 3000)")},
                           .samples = 500,
                           .measures = {"peak(I)", "peak_time(I)", "final(R)"},
                           .threads = 1};
      const Table whole = sweep(model, options).table;
      options.threads = 2;
      options.shards = 7;
      Table joined;
      for (options.shard = 1; options.shard <= 7; ++options.shard)
        joined.append(sweep(model, options).table);
      EXPECT_EQ(joined.columns, whole.columns);
    }
  }
}

TEST(Sweep, ADistortedTimeAxisIsToldForAnyRun) {
  const SweepResult result =
      sweep(Model::load("measles"), {.run = {.until = 1, .solver = {.step = 0.001, .phi = "auto"}},
                                     .vary = {Variation::parse("beta=3e-6,3e-3")}});
  ASSERT_EQ(result.warnings.size(), 1U);
  EXPECT_CONTAINS(result.warnings[0], "first in run 2: phi / h is");
}

TEST(Sweep, AFailingRunGetsItsStatusAndTheOthersGoOn) {
  for (const Engine engine : engines()) {
    for (const std::optional<double> step : {std::optional<double>(), {0.001}}) {
      const SweepResult result =
          sweep(decay(), {.run = {.solver = {.step = step, .engine = engine}},
                          .vary = {Variation::parse("X=-1,1"), Variation::parse("k=-1,1")}});
      ASSERT_EQ(result.failures.size(), 3U);
      EXPECT_CONTAINS(result.failures.at(1), "compartment 'X' is negative");
      EXPECT_CONTAINS(result.failures.at(2), "'loss'");
      EXPECT_TRUE(std::isnan(result["final(X)"][2]));
      EXPECT_CLOSE(result["final(X)"][3], std::exp(-1), 1e-3);
    }
  }
}

TEST(Sweep, EveryRunIsToldThatItsPhiOverflows) {
  const SweepResult result = sweep(decay(), {.run = {.solver = {.step = 1, .phi = "expm1:1000"}},
                                             .vary = {Variation::parse("k=1,2,3")}});
  ASSERT_EQ(result.failures.size(), 3U);
  for (const auto& [row, reason] : result.failures) EXPECT_CONTAINS(reason, "phi is not finite");
}

TEST(Sweep, AFirstAttemptThatOverflowsIsOnlyRejected) {
  const Model model = model_of(
      "parameter k = 1 | compartment S = 999 | compartment E = 0 | compartment I = 1 | S -> E @ "
      "5e-4 * S * I | E -> I @ k * E | I -> @ 0.1 * I");
  const SweepResult result =
      sweep(model, {.run = {.until = 200, .solver = {.engine = engines().back()}},
                    .vary = {Variation::parse("k=100:5000:100")}});
  for (const double left : result["final(S)"]) EXPECT_CLOSE(left, 6.969925, 1e-6);
}

TEST(Sweep, QuantilesInterpolateBetweenRuns) {
  const RunResult bands = sweep_quantiles(
      decay(), {.run = {.every = 0.5}, .vary = {Variation::parse("X=4,1,2,8")}}, {0, 0.5, 0.9});
  EXPECT_EQ(bands.table.names, (std::vector<std::string>{"time", "X_q0", "X_q0.5", "X_q0.9"}));
  EXPECT_CLOSE(bands["X_q0"][1], std::exp(-0.5), 1e-8);
  EXPECT_CLOSE(bands["X_q0.5"][2], 3 * std::exp(-1), 1e-8);
  EXPECT_CLOSE(bands["X_q0.9"][0], 6.8, 1e-14);
}

TEST(Sweep, BandsFromFarBelowZeroHaveTheirLastRowOnce) {
  const RunResult bands = sweep_quantiles(
      decay(),
      {.run = {.from = -1400, .until = 0, .every = 0.7}, .vary = {Variation::parse("k=0")}}, {0.5});
  EXPECT_EQ(bands.table.rows(), 2001U);
  EXPECT_EQ(bands["X_q0.5"].back(), 1);
}

TEST(Sweep, BadDesignsAreRefused) {
  for (const std::string text : {"k", "k=1:2", "k=1:2:0", "k=1:2:2.5", "k=uniform(2,1)",
                                 "k=loguniform(0,1)", "k=gamma(1,-2)", "k=weibull(1,2)"}) {
    EXPECT_REFUSED(Variation::parse(text), "--vary");
  }
  const Variation grid = Variation::parse("k=1:2:3");
  EXPECT_REFUSED(sweep(decay(), {}), "something to vary");
  EXPECT_REFUSED(sweep(decay(), {.vary = {Variation::parse("k=normal(1,1)")}}), "--samples");
  EXPECT_REFUSED(sweep(decay(), {.vary = {grid, grid}}), "varied twice");
  EXPECT_REFUSED(sweep(decay(), {.vary = {grid}, .measures = {"max(X)"}}), "not a measure");
  EXPECT_REFUSED(sweep(decay(), {.vary = {grid}, .shard = 3, .shards = 2}), "--shard");
}

TEST(Sweep, BandsSayWhatTheyPoolAndCanBeTakenByAVariedName) {
  const Model model = load_case("solver/pooled");
  for (const Engine engine : engines()) {
    SweepOptions options{
        .run = {.every = 7, .columns = {"I"}, .solver = {.engine = engine}},
        .vary = {Variation::parse("vaccinate=0,1"), Variation::parse("beta=uniform(1.6,1.7)")},
        .samples = 200};
    EXPECT_CONTAINS(sweep_quantiles(model, options, {0.5}).notes.at(0),
                    "all values of 'vaccinate'");
    options.by = "vaccinate";
    const RunResult bands = sweep_quantiles(model, options, {0.5});
    EXPECT_TRUE(bands.notes.empty());
    EXPECT_EQ(bands.time(), (std::vector<double>{0, 7, 14, 0, 7, 14}));
    EXPECT_EQ(bands["vaccinate"], (std::vector<double>{0, 0, 0, 1, 1, 1}));
    EXPECT_NEAR(bands["I_q0.5"][1], 279, 1);
    EXPECT_NEAR(bands["I_q0.5"][4], 0.14, 0.01);
    EXPECT_EQ(plot_bands(model, bands, {0.5}).panels.at(0).series.at(1).name,
              "I, vaccinate = 1, median");
    options.by = "beta";
    EXPECT_REFUSED(sweep_quantiles(model, options, {0.5}), "'beta' is none");
  }
}

}  // namespace epistep::test
