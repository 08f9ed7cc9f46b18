#include <sstream>

#include "helpers.hpp"

namespace epistep::test {

using Names = std::vector<std::string>;

Condition::Status status_of(const std::optional<GlobalStability>& stability,
                            const std::string& name) {
  return std::ranges::find(stability.value().conditions, name, &Condition::name)->status;
}

TEST(Analyze, AClosedPopulationCountsAsWhollySusceptible) {
  const Analysis analysis =
      analyze(Model::load("boarding-school"), {{{"beta", 2}, {"gamma", 0.5}, {"R", 763}}});
  EXPECT_CLOSE(analysis.r0.value(), 4, 1e-12);
  EXPECT_CLOSE(analysis.r_initial.value(), 4 * 762.0 / 1526, 1e-12);
  EXPECT_CLOSE(analysis.doubling_time.value(), std::numbers::ln2 / 1.5, 1e-12);
  EXPECT_EQ(analysis.r0_formula, "beta / gamma");
  ASSERT_EQ(analysis.equilibria.size(), 1U);
  EXPECT_EQ(analysis.equilibria[0].state, (std::vector<double>{1526, 0, 0}));
  EXPECT_EQ(status_of(analysis.global_stability, "H2"), Condition::Status::Fails);
}

TEST(Analyze, R0IsThatOfTheStartIfVaccinationLeavesNobodySusceptible) {
  const Analysis analysis = analyze(
      model_of("compartment S = 99 | compartment I = 1 | compartment V = 0 | S -> V @ 0.1 * S | "
               "S -> I @ 0.02 * S * I | I -> S @ I"));
  EXPECT_CLOSE(analysis.r0.value(), 2, 1e-12);
  EXPECT_CONTAINS(analysis.notes.at(0), "R0 is that in the initial population");
}

TEST(Analyze, InfersWhoIsInfected) {
  const std::string sir =
      "compartment S = 99 | compartment I = 1 | compartment R = 0 | I -> R @ I | ";
  const std::string infection = sir + "S -> I @ 0.02 * S * I | ";
  const std::vector<std::tuple<std::string, Names, double>> models{
      {infection + "R -> S @ R", {"I"}, 2},
      {infection + "compartment Q = 0 | S -> Q @ 0.01 * S * I | Q -> S @ Q", {"I"}, 2},
      {infection +
           "compartment V = 0 | S -> V @ S | V -> S @ 3 * V | V -> I @ 0.01 * V * I | R -> S @ R",
       {"I"},
       1.75},
      {infection + "R -> I @ R | R -> @ R", {"I", "R"}, 4},
      {sir + "compartment W = 0 | -> W @ 3 * I | W -> @ 2 * W | S -> I @ S * W / (50 + W)",
       {"I", "W"},
       3},
      {"compartment S = 100 | compartment I = 1 | -> S @ 100 | S -> @ S | S -> @ 0.02 * S * I | -> "
       "I @ 0.02 * lag(S * I, 1) | I -> @ I",
       {"I"},
       2},
      {"compartment I = 1 | infected I | -> I @ 3 * I | I -> @ 2 * I", {"I"}, 1.5}};
  for (const auto& [text, infected, r0] : models) {
    const Analysis analysis = analyze(model_of(text));
    EXPECT_EQ(analysis.infected, infected) << text;
    EXPECT_CLOSE(analysis.r0.value_or(0), r0, 1e-12) << text;
  }
}

TEST(Analyze, HostAndVector) {
  const Model model = model_of(
      "parameter a = 0.3 | compartment Sh = 999 | compartment Ih = 1 | compartment Sv = 10 | "
      "compartment Iv = 0 | let N = Sh + Ih | "
      "Sh -> Ih @ a * Sh * Iv / N | Ih -> Sh @ 0.05 * Ih | -> Sv @ 200 | Sv -> Iv @ a * Sv * Ih / "
      "N | Sv -> @ 0.1 * Sv | Iv -> @ 0.1 * Iv");
  const Analysis analysis = analyze(model);
  EXPECT_CLOSE(analysis.r0.value(), 6, 1e-12);
  EXPECT_CONTAINS(analysis.r0_formula, "sqrt(");
  // Ross and Macdonald's prevalence.
  EXPECT_CLOSE(analysis.equilibria.at(1).state[1], 1000 * 35 / (36 + 0.3 / 0.1), 1e-10);
  EXPECT_TRUE(analyze(model, {{{"a", 0.049}}}).global_stability.value().is_proved());
}

TEST(Analyze, FindsBothEquilibriaOfABackwardBifurcation) {
  // At rest, b (1 + 4 I)(1 - I) = 1.
  const Model model = model_of(
      "parameter b = 0.8 | compartment S = 0.9 | compartment I = 0.1 | S -> I @ b * S * I * (1 + 4 "
      "* I) | I -> S @ I");
  for (const double b : {0.6401, 0.8, 0.9999}) {
    const Analysis analysis = analyze(model, {{{"b", b}}});
    ASSERT_EQ(analysis.equilibria.size(), 3U) << b;
    const double spread = std::sqrt(25 - 16 / b);
    EXPECT_CLOSE(analysis.equilibria[1].state[1], (3 - spread) / 8, 1e-9);
    EXPECT_CLOSE(analysis.equilibria[2].state[1], (3 + spread) / 8, 1e-9);
    EXPECT_TRUE(analysis.equilibria[0].stable && !analysis.equilibria[1].stable &&
                analysis.equilibria[2].stable);
    EXPECT_FALSE(analysis.global_stability.value().is_proved());
  }
  std::ostringstream csv;
  analyze_along(model, Variation::parse("b=0.5,0.8")).write_csv(csv);
  EXPECT_CONTAINS(csv.str(),
                  "b,r0,kind,stable,S,I\n0.5,0.5,disease-free,yes,1,0\n0.8,0.8,disease-free,yes,1,"
                  "0\n0.8,0.8,endemic,no,");
}

TEST(Analyze, ChoosesTheStagesOfADelayForTheValuesThatItVaries) {
  const Model model = model_of(
      "parameter s = 2 | parameter b = 3 | compartment S = 0.99 | compartment I = 0.01 | "
      "-> S @ 0.1 | S -> @ 0.1 * S | S -> I @ b * S * I after gamma(mean = 5, sd = s) | I -> @ I");
  for (const Branches& branches :
       {analyze_along(model, Variation::parse("s=0.8,2")),
        analyze_along(model, Variation::parse("b=3"), {.parameters = {{"s", 0.8}}})}) {
    for (const Branches::Point& point : branches.points) {
      EXPECT_CLOSE(point.r0.value(), 3, 1e-9);
      EXPECT_CLOSE(point.equilibria.at(1).state[0], 1.0 / 3, 1e-9);
    }
  }
}

// With an immunity of k stages and the mean m, the roots are those of
// z + b I (1 + g (1 - (1 + z m / k)^-k) / z). The number of stages falls from 19 to 1.
TEST(Analyze, FollowsABranchWhileADelayChangesItsStages) {
  const Model model = model_of(
      "parameter s = 10 | parameter b = 0.8 | compartment S = 0.99 | compartment I = 0.01 | "
      "S -> I @ b * S * I | "
      "I -> S @ 0.2 * I after gamma(mean = 60, sd = s)");
  const Branches branches = analyze_along(model, Variation::parse("s=14:70:9"));
  for (const Branches::Point& point : branches.points)
    EXPECT_CLOSE(point.equilibria.at(1).state[1], 0.75 / 13, 1e-9);
  EXPECT_FALSE(branches.curves.empty());
  EXPECT_TRUE(branches.warnings.empty());
  const StabilityMap map =
      analyze_over(model, Variation::parse("s=4,4.01"), Variation::parse("b=0.8"));
  EXPECT_NE(map.warnings.at(0).find("with the stages"), std::string::npos);
  const auto growth = [](double k) {
    const auto residual = [&](std::complex<double> z) {
      return z + 0.8 * 0.75 / 13 * (1.0 + 0.2 * (1.0 - std::pow(1.0 + z * 60.0 / k, -k)) / z);
    };
    std::complex<double> z(0, 0.09);
    for (int round = 0; round < 50; ++round)
      z -= residual(z) * 1e-7 / (residual(z + 1e-7) - residual(z));
    return z.real();
  };
  ASSERT_EQ(branches.bifurcations.size(), 1U);
  const double stages = std::pow(60 / branches.bifurcations[0].value, 2);
  EXPECT_LT(growth(std::floor(stages)), 0);
  EXPECT_GT(growth(std::ceil(stages)), 0);
}

TEST(Analyze, FindsTheSaddleOfLeakyVaccinationRightUpToTheThreshold) {
  const Model model = model_of(
      "parameter b = 4 | compartment S = 990 | compartment I = 10 | compartment V = 0 | S -> I @ b "
      "* S * I / 1000 | V -> I @ 0.2 * b * V * I / 1000 | "
      "I -> S @ 1.01 * I | S -> V @ 0.5 * S | V -> S @ 0.02 * V");
  for (const auto& point : analyze_along(model, Variation::parse("b=3.8:4.37:20")).points)
    EXPECT_EQ(point.equilibria.size(), 3U) << point.value;
}

TEST(Analyze, FindsEquilibriaFarFromTheInitialStateOrWithoutAGroup) {
  const Analysis vector = analyze(
      model_of("compartment S = 990 | compartment I = 10 | compartment L = 100 | compartment U = "
               "100 | compartment W = 0 | S -> I @ 3e-4 * S * W | I -> S @ 0.1 * I | "
               "-> L @ 5 * (U + W) * (1 - L / 1e4) | L -> U @ 0.1 * L | L -> @ 0.05 * L | U -> W @ "
               "3e-4 * U * I | U -> @ 0.1 * U | W -> @ 0.1 * W"));
  EXPECT_CLOSE(vector.equilibria.at(1).state[1], 1000 * 86.3 / (87.3 + 3), 1e-10);
  const Analysis virus =
      analyze(model_of("compartment T = 100 | compartment I = 1 | compartment Z = 1 | -> T @ 10 | "
                       "T -> @ 0.1 * T | T -> I @ 0.02 * T * I | I -> @ (0.5 + Z) * I | "
                       "-> Z @ 0.005 * I * Z | Z -> @ 0.2 * Z"));
  ASSERT_EQ(virus.equilibria.size(), 2U);
  EXPECT_CLOSE(virus.equilibria[1].state[1], 15, 1e-10);
}

TEST(Analyze, GivesNoR0WhereTheMatrixWouldMislead) {
  const std::string sir =
      "compartment S = 1 | compartment I = 0.01 | infected I | -> S @ 1 | S -> @ S | I -> @ I | ";
  for (const std::string flows : {"S -> I @ 3 * S * I | I -> @ lag(S * I, 1)",
                                  "variable W = 0 | W' = I - W | S -> I @ 3 * S * W"}) {
    const Analysis analysis = analyze(model_of(sir + flows));
    EXPECT_FALSE(analysis.r0) << flows;
    EXPECT_TRUE(std::isnan(r0_function(model_of(sir + flows))({}))) << flows;
    EXPECT_EQ(
        std::ranges::count(analysis.equilibria, Equilibrium::Kind::Endemic, &Equilibrium::kind), 1)
        << flows;
  }
}

TEST(Analyze, EachStrainHasItsOwnEquilibrium) {
  const Analysis analysis =
      analyze(model_of("compartment S = 0.8 | compartment A = 0.1 | compartment B = 0.1 | S -> A @ "
                       "2 * S * A | S -> B @ 4 * S * B | A -> S @ A | B -> S @ B"));
  ASSERT_EQ(analysis.equilibria.size(), 3U);
  EXPECT_CLOSE(analysis.equilibria[1].state[1], 0.5, 1e-12);
  EXPECT_CLOSE(analysis.equilibria[2].state[2], 0.75, 1e-12);
  EXPECT_TRUE(!analysis.equilibria[1].stable && analysis.equilibria[2].stable);
}

TEST(Analyze, ThePeriodicR0IsWhereASimulatedOutbreakNeitherGrowsNorFades) {
  for (const std::string latency :
       {"compartment E = 0 | S -> E @ b * season * S * I | E -> I @ 2 * E",
        "S -> I @ b * season * S * I after 0.4"}) {
    for (const std::string season : {"1 + 0.9 * cos(2 * pi * t)", "if(mod(t, 1) < 0.3, 3, 0.1)"}) {
      const Model model = model_of(
          "parameter b = 9 | compartment S = 1 | compartment I = 1e-30 | I -> S @ 6 * I | let "
          "season = " +
          season + " | " + latency);
      const Analysis analysis = analyze(model);
      EXPECT_GT(std::abs(analysis.r0.value() / analysis.r0_of_average.value() - 1), 0.005);
      const auto growth = [&](double b) {
        const RunResult result = run(
            model, {.parameters = {{"b", b}}, .until = 25, .every = 1, .solver = {.tol = 1e-10}});
        return std::log(result["I"][25] / result["I"][24]);
      };
      EXPECT_NEAR(growth(9 / analysis.r0.value()), 0, 1e-7) << latency << season;
      EXPECT_NEAR(growth(9), analysis.growth_rate.value(), 1e-7);
    }
  }
}

TEST(Analyze, FindsTheRootsOfADelayEquation) {
  // x' = -x(t - tau) loses its stability at tau = pi / 2, with the period 2 pi.
  const Model model = model_of("parameter tau = 1 | variable x = 1 | x' = 2 - lag(x, tau)");
  const auto rest = [&](double tau) { return analyze(model, {{{"tau", tau}}}).equilibria.at(0); };
  EXPECT_CLOSE(rest(1).state[0], 2, 1e-13);
  EXPECT_TRUE(rest(1.57).stable);
  EXPECT_FALSE(rest(1.58).stable);
  EXPECT_CLOSE(rest(std::numbers::pi / 2).period.value(), 2 * std::numbers::pi, 1e-10);
  for (const auto root : rest(1).eigenvalues) EXPECT_LT(std::abs(root + std::exp(-root)), 1e-6);
}

TEST(Analyze, ThoseInTransitBelongToTheTotal) {
  const Analysis analysis = analyze(model_of(
      "compartment S = 0.9 | compartment I = 0.1 | S -> I @ 2 * S * I | I -> S @ I after 3"));
  EXPECT_CLOSE(analysis.equilibria.at(1).state[1], 0.5 / 4, 1e-12);
}

TEST(Analyze, SaysPlainlyWhatDoesNotApply) {
  const Analysis exchange =
      analyze(model_of("compartment A = 3 | compartment B = 0 | A -> B @ A | B -> A @ 2 * B"));
  EXPECT_FALSE(exchange.r0);
  ASSERT_EQ(exchange.equilibria.size(), 1U);
  EXPECT_CLOSE(exchange.equilibria[0].state[0], 2, 1e-13);
  EXPECT_EQ(exchange.equilibria[0].eigenvalues.size(), 1U);
  EXPECT_TRUE(analyze(model_of("compartment A = 1 | -> A @ 1 + A")).equilibria.empty());

  const Analysis imported = analyze(model_of(
      "compartment S = 1 | compartment I = 0 | S -> I @ S * (I + 0.25) | I -> S @ 0.75 * I"));
  EXPECT_EQ(imported.infected, Names{"I"});
  EXPECT_CONTAINS(imported.notes.at(0), "no disease-free state");
  EXPECT_CLOSE(imported.equilibria.at(0).state[1], 0.5, 1e-12);

  const Analysis counted =
      analyze(model_of("compartment S = 1 | compartment I = 0 | compartment D = 0 | -> S @ 1 | S "
                       "-> @ S | S -> I @ 4 * S * I | I -> D @ I"));
  EXPECT_CLOSE(counted.equilibria.at(1).state[1], 0.75, 1e-12);
  EXPECT_TRUE(std::isnan(counted.equilibria.at(1).state[2]));
}

TEST(Analyze, TheLargestStepIsThatOfTheStabilityFunction) {
  const Model model = Model::load("whooping-cough");
  const std::complex<double> root = analyze(model).equilibria.at(1).eigenvalues.at(0);
  EXPECT_CLOSE(analyze(model, {.solver = {"euler"}}).equilibria[1].largest_step.value(),
               -2 * root.real() / std::norm(root), 1e-7);
  const std::complex<double> z = 0.3 * root;
  EXPECT_CLOSE(analyze(model, {.solver = {"rk4", 0.3}}).equilibria[1].spectral_radius.value(),
               std::abs(1.0 + z + z * z / 2.0 + z * z * z / 6.0 + z * z * z * z / 24.0), 1e-12);
  for (const Equilibrium& each :
       analyze(model, {.solver = {.method = "matrix-1", .phi = "auto"}}).equilibria) {
    EXPECT_LE(each.stable ? std::ranges::max(each.spectral_radii) : 0, 1 + 1e-12);
  }
}

TEST(Analyze, TheSpectralRadiusIsTheGrowthOfASimulatedStep) {
  for (const std::string name : {"measles", "delayed-sir"}) {
    const Model model = Model::load(name);
    const double h = name == "measles" ? 0.01 : 1.7;
    Parameters start{{"S", name == "measles" ? 5e7 : 19}, {"I", 1e-200}, {"R", 0}};
    if (name == "measles") start["E"] = 1e-200;
    for (const std::string method :
         {"nsfd", "nsfd-sequential", "nsfd-pc", "nsfd-theta", "mprk22", "mprk43"}) {
      const RunResult result =
          run(model, {.parameters = start, .until = 300 * h, .solver = {method, h}});
      EXPECT_CLOSE(
          analyze(model, {start, "", {method, h}}).equilibria.at(0).spectral_radius.value(),
          result["I"][300] / result["I"][299], 1e-6)
          << name << " " << method;
    }
  }
}

TEST(Analyze, PhiAutoIsAnguelovs33InRunsAndSweeps) {
  // The only eigenvalue is -k, so Q is k / 2.
  const Model model =
      model_of("time 0 to 1 | parameter k = 2 | compartment X = 0 | -> X @ 1 | X -> @ k * X");
  const RunOptions options{.solver = {.step = 1, .phi = "auto"}};
  const auto one_step = [](double k) { return 1 / (k + k / 2 / (1 - std::exp(-k / 2))); };
  EXPECT_CLOSE(run(model, options)["X"].back(), one_step(2), 1e-13);
  EXPECT_CLOSE(sweep(model, {options, {Variation::parse("k=1,5")}})["final(X)"].back(), one_step(5),
               1e-13);
}

TEST(Analyze, ChecksTheDiscreteConditionsOfEachScheme) {
  const Model model = Model::load("mseir");
  const auto conditions = [&](double theta, double hat, const std::string& phi) {
    return analyze(model, {.solver = {.method = "nsfd-theta",
                                      .step = 100,
                                      .phi = phi,
                                      .theta = theta,
                                      .theta_hat = hat}})
        .scheme_global_stability;
  };
  for (const auto& [theta, hat] : {std::pair{0.0, 1.0}, {1, 1}, {0, 0}, {0.5, 0.5}})
    EXPECT_TRUE(conditions(theta, hat, "").value().is_proved());
  EXPECT_EQ(status_of(conditions(0, 1, "h"), "D3"), Condition::Status::Undecided);
  EXPECT_EQ(status_of(conditions(0.3, 0.3, ""), "theta"), Condition::Status::Fails);
  EXPECT_TRUE(analyze(model, {.solver = {"nsfd"}}).scheme_global_stability.value().is_proved());
  EXPECT_EQ(
      status_of(analyze(model, {{{"beta", 0.17}}, "", {"nsfd"}}).scheme_global_stability, "D5"),
      Condition::Status::Fails);
}

}  // namespace epistep::test
