// The discrete adjoint: its value against the default method's, and its gradient against
// differences.
#include <boost/math/special_functions/digamma.hpp>

#include "inference/adjoint/adjoint_likelihood.hpp"
#include "inference/outbreaks.hpp"
#include "inference/posterior_density.hpp"

namespace epistep::test {
namespace {

Model with_mobility(std::string text) {
  for (std::size_t at = 0; (at = text.find(" | ", at)) != std::string::npos;)
    text.replace(at, 3, "\n");
  return Model::parse(text, "model", "", [](const std::string&, const DataOptions&) {
    return data_of({{"t", {0, 10.5, 31, 70}}, {"work", {1, 0.6, 0.9, 1}}});
  });
}

/// A model with counts about its own run, and a point beside its first guess.
struct AdjointCase {
  AdjointCase(const std::string& text, FitOptions given)
      : model(with_mobility(text)),
        options(std::move(given)),
        data(counts()),
        likelihood(model, data, options),
        values(likelihood.guessed_values()) {
    for (std::size_t j = 0; j < values.size(); ++j)
      values[j] = values[j] == 0 ? 0.1 * std::sin(static_cast<double>(j))
                                 : values[j] * (j % 2 == 0 ? 1.03 : 0.96);
  }

  Data counts() {
    options.run.solver.tol = 1e-11;
    if (options.observe.empty())
      options.observe = {{"ill", "I"}, {"cases", "rho * incidence(infection)"}};
    std::mt19937_64 random(1);
    return counted(simulated(model, options.observe, {.every = 4}), random, 30);
  }

  std::pair<double, Numbers> evaluate(LaneLikelihood& stepped, const Numbers& at) const {
    LaneVector gradient(values.size());
    const double value = stepped.evaluate(in_all_lanes(at), gradient)[3];
    return {value, lane_of(gradient, 3)};
  }

  Model model;
  FitOptions options;
  Data data;
  Likelihood likelihood;
  Numbers values;
};

void check_adjoint(const std::string& text, FitOptions options) {
  SCOPED_TRACE(text);
  AdjointCase own(text, std::move(options));
  const AdjointPrograms programs(own.likelihood, 1);
  AdjointLikelihood fine(programs, 0.04);
  const double exact =
      own.likelihood.evaluate({own.likelihood.point_at(own.values)}, false)[0].value;
  EXPECT_NEAR(own.evaluate(fine, own.values).first, exact, 2e-4);

  AdjointLikelihood stepped(programs, 0.25);
  const auto [value, gradient] = own.evaluate(stepped, own.values);
  for (std::size_t j = 0; j < gradient.size(); ++j) {
    const double nudge = 1e-6 * std::abs(own.values[j]);
    std::array sides{own.values, own.values};
    sides[0][j] -= nudge;
    sides[1][j] += nudge;
    const double change =
        own.evaluate(stepped, sides[1]).first - own.evaluate(stepped, sides[0]).first;
    EXPECT_NEAR(2 * nudge * gradient[j], change, 1e-6 * std::abs(change) + 1e-12 * std::abs(value))
        << own.likelihood.value_names()[j];
  }
  AdjointLikelihood with_checkpoints(programs, 0.25, 1);
  const auto [again, slopes] = own.evaluate(with_checkpoints, own.values);
  EXPECT_EQ(again, value);
  // The terms of a knot's slope are added in another order.
  for (std::size_t j = 0; j < slopes.size(); ++j) EXPECT_CLOSE(slopes[j], gradient[j], 1e-11);
}

FitOptions with_x(const std::string& noise = "negbin") {
  return {.estimate = {{"beta"}, {"gamma"}, {"rho"}, {"I"}, {"x"}}, .noise = {noise}};
}

const std::string plain_town = town + town_infection;

}  // namespace

TEST(Adjoint, ServesEachNoiseAndEngine) {
  for (const std::string noise : {"normal", "poisson", "negbin"}) {
    for (const Engine engine : engines()) {
      FitOptions options = with_x(noise);
      options.run.solver.engine = engine;
      check_adjoint(plain_town + " * exp(x * sin(t)) | parameter x = 0.3", options);
    }
  }
}

TEST(Adjoint, PassesThroughEventsAndSeries) {
  for (const std::string more :
       {" | parameter x = 0.3 | at 13.3: move x * S from S to R",
        " | parameter x = 0.3 | at 12: beta = x | at 30: beta = 1.5 * beta",
        (" * half | parameter x = 0.6 | parameter whole = 2 | parameter half = whole / 2 | "
         "at 20: whole = 2 * x"),
        " | parameter x = 0.1 | at 0 every 4 until 20: move x * S from S to R",
        (" | parameter x = 0.9 | index k = 1..3 | compartment V[k] = 0 | "
         "at 25: move x * a * S / 3 from S to V[a in k]; "
         "move V[a] from V[a in k] to V[a + 1]; move V[3] / 9 from V[3] to I"),
        " * if(t > 13.1, x, 1) * if(mod(t, 7) < 5, 1, 0.8) | parameter x = 0.6",
        R"( * m^x | parameter x = 0.7 | series m = "mobility.csv" column "work")",
        R"( * if(m > 0.8, 1, x * m) | parameter x = 0.7 | series m = "mobility.csv" column "work")",
        R"( * x * m | parameter x = 1.1 | series m = "mobility.csv" column "work" step)",
        " * exp(-v) | variable v = 0 | v' = x * I - v / 50 | parameter x = 5e-5",
        " | S -> R @ x | parameter x = 5"})
    check_adjoint(plain_town + more, with_x());
}

TEST(Adjoint, PassesThroughDelays) {
  for (const std::string more :
       {" * exp(-x * lag(I, 3.3)) | parameter x = 3e-4",
        " after 2.2 surviving x | parameter x = 0.9",
        " * exp(-x * lag(I, 1.5)) after 2 | history constant | parameter x = 1e-4",
        " after gamma(mean = x, sd = 0.6 * x) | parameter x = 4"})
    check_adjoint(plain_town + more, with_x());
  FitOptions options = with_x();
  options.observe = {{"late", "rho * delayed(incidence(infection), gamma(mean = 9, sd = x))"},
                     {"arrived", "arrivals(infection) + lag(I, 2.5) + cumulative(recovery)"}};
  check_adjoint(plain_town + " after 1.3 | parameter x = 4.2", options);
}

TEST(Adjoint, PassesThroughWalksAndStrata) {
  for (const std::string kind : {"", " step"}) {
    FitOptions options = with_x();
    options.observe = {{"ill", "I * exp(w)"}, {"cases", "rho * exp(m) * incidence(infection)"}};
    check_adjoint(plain_town + " * x * exp(m) | parameter x = 1.1 | series m ~ walk(7, 0.1)" +
                      kind + " | series w ~ walk(12, 0.1)" + kind,
                  options);
  }
  check_adjoint(
      "time 0 to 40 | index k = 1..3 | parameter beta[k] = 0.3, 0.4, 0.5 | parameter rho = 0.4 | "
      "series m[k] ~ "
      "walk(10, 0.1) | compartment S[k] = 3000 | compartment I[k] = 3 | I -> @ 0.2 * I | "
      "infection[a in k]: "
      "S[a] -> I[a] @ beta[a] * exp(m[a]) * S[a] * sum(I) / (sum(S) + sum(I))",
      {.estimate = {{"beta"}, {"rho"}}, .noise = {"negbin"}});
}

TEST(Adjoint, SaysWhatItCannotFollow) {
  for (const auto& [more, reason] : std::vector<std::pair<std::string, std::string>>{
           {" | parameter x = 13 | at x: move 0.3 * S from S to R", "time of an event"},
           {" | parameter x = 700 | when I > x: beta = 0.6 * beta", "trigger"},
           {" * if(t > x, 0.6, 1) | parameter x = 13", "jumps"},
           {" * if(I > 500, x, 1) | parameter x = 0.9", "jumps"},
           {" after x | parameter x = 2", "delay"}}) {
    const AdjointCase own(plain_town + more, with_x());
    std::string found;
    try {
      const AdjointPrograms programs(own.likelihood, 1);
    } catch (const NoAdjoint& obstacle) {
      found = obstacle.reason;
    }
    EXPECT_CONTAINS(found, reason);
  }
}

TEST(Adjoint, ARunThatTurnsNegativeFails) {
  const AdjointCase own(plain_town + " | S -> R @ x | parameter x = 5", with_x());
  const AdjointPrograms programs(own.likelihood, 1);
  AdjointLikelihood stepped(programs, 0.25);
  for (const double drain : {500.0, -1.0}) {
    Numbers values = own.values;
    values[4] = drain;
    EXPECT_EQ(own.evaluate(stepped, values).first, -HUGE_VAL);
  }
}

TEST(Adjoint, AgreesWithForwardSensitivities) {
  AdjointCase own(plain_town + " * x | parameter x = 1.1", with_x());
  const AdjointPrograms programs(own.likelihood, 1);
  AdjointLikelihood stepped(programs, 0.05);
  ForwardLikelihood forward(own.likelihood, own.values);
  const Numbers expected = own.evaluate(forward, own.values).second;
  const Numbers found = own.evaluate(stepped, own.values).second;
  for (std::size_t j = 0; j < found.size(); ++j) EXPECT_CLOSE(found[j], expected[j], 1e-5);
}

TEST(Adjoint, ItsOwnSpecialFunctionsAreAccurate) {
  Graph graph;
  const Expr x{&graph, graph.input(0, on_state)};
  const std::unique_ptr<Kernel> kernel = interpret(lane_program({{1, log_gamma(x)},
                                                                 {2, make(Op::Digamma, x)},
                                                                 {3, log(x)},
                                                                 {4, log1p(x)},
                                                                 {5, exp(-x)},
                                                                 {6, exp(x)},
                                                                 {7, make(Op::LogPhi, -x)},
                                                                 {8, make(Op::LogPhi, x)}},
                                                                true));
  Frame frame(9, Lanes::count);
  const Runner run = kernel->bind(frame);
  Random random(1);
  for (int k = 0; k < 2000; ++k) {
    const double value = random.log_uniform(1e-12, k % 2 == 0 ? 700 : 1e15);
    frame.fill(0, value);
    run(1);
    const Lane lane = frame.lane(0);
    EXPECT_NEAR(lane[1], std::lgamma(value), 2e-12 * (1 + std::abs(lane[1])));
    EXPECT_NEAR(lane[2], boost::math::digamma(value), 2e-12 * (1 + std::abs(lane[2])));
    EXPECT_CLOSE(lane[3], std::log(value), 1e-14);
    EXPECT_CLOSE(lane[4], std::log1p(value), 1e-14);
    EXPECT_NEAR(lane[8], std::log1p(-std::erfc(value / std::numbers::sqrt2) / 2), 1e-12);
    // Beyond the range of erfc, by Abramowitz and Stegun, 26.2.12.
    const double z = 1 / (value * value);
    const double tail = value < 35 ? std::log(std::erfc(value / std::numbers::sqrt2) / 2)
                                   : std::log((1 - z * (1 - 3 * z * (1 - 5 * z))) / value /
                                              std::sqrt(2 * std::numbers::pi)) -
                                         0.5 / z;
    EXPECT_CLOSE(lane[7], tail, 1e-12);
    if (value > 700) continue;
    EXPECT_CLOSE(lane[5], std::exp(-value), 1e-14);
    EXPECT_CLOSE(lane[6], std::exp(value), 1e-14);
  }
}

}  // namespace epistep::test
