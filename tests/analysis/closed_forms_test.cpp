// `analyze` against the formulas of the five papers, at random parameters.
#include "helpers.hpp"

namespace epistep::test {

/// Each parameter of a built-in model, times a factor from 1/2 to 2.
Parameters shaken(const Model& model, const std::vector<std::string>& names, Random& random) {
  Parameters given;
  for (const std::string& name : names)
    given[name] = model.values().at(name) * random.log_uniform(0.5, 2);
  return given;
}

/// `endemic` is what the formulas give, which counts only if R0 is above 1.
void expect_threshold_behaviour(const Analysis& analysis, double r0,
                                const std::vector<double>& free,
                                const std::vector<double>& endemic) {
  EXPECT_CLOSE(analysis.r0.value(), r0, 1e-9);
  ASSERT_EQ(analysis.equilibria.size(), r0 > 1 ? 2U : 1U) << r0;
  EXPECT_EQ(analysis.equilibria[0].kind, Equilibrium::Kind::DiseaseFree);
  EXPECT_EQ(analysis.equilibria[0].stable, r0 < 1);
  for (std::size_t i = 0; i < free.size(); ++i)
    EXPECT_CLOSE(analysis.equilibria[0].state[i], free[i], 1e-9);
  if (r0 < 1) return;
  EXPECT_EQ(analysis.equilibria[1].kind, Equilibrium::Kind::Endemic);
  for (std::size_t i = 0; i < endemic.size(); ++i)
    EXPECT_CLOSE(analysis.equilibria[1].state[i], endemic[i], 1e-9);
}

double elasticity_of(const Analysis& analysis, const std::string& name) {
  return std::map(analysis.elasticities.begin(), analysis.elasticities.end()).at(name);
}

TEST(ClosedForms, Arenas) {
  const Model model = Model::load("whooping-cough");
  Random random(1);
  for (int round = 0; round < 20; ++round) {
    const double beta = random.log_uniform(5, 40'000);
    const double mu = random.log_uniform(0.01, 0.1);
    const double nu = random.uniform(10, 50);
    const Analysis analysis = analyze(model, {{{"beta", beta}, {"mu", mu}, {"nu", nu}}});
    const double r0 = beta / (mu + nu);
    expect_threshold_behaviour(analysis, r0, {1, 0, 0},
                               {1 / r0, mu * (r0 - 1) / beta, nu * (r0 - 1) / beta});
    EXPECT_CLOSE(analysis.growth_rate.value(), beta - mu - nu, 1e-9);
    EXPECT_NEAR(elasticity_of(analysis, "nu"), -nu / (mu + nu), 1e-9);
    if (r0 < 1) continue;
    EXPECT_CLOSE(analysis.herd_immunity.value(), 1 - 1 / r0, 1e-9);
    // The roots of x^2 + mu R0 x + mu (mu + nu) (R0 - 1).
    const auto& roots = analysis.equilibria.at(1).eigenvalues;
    ASSERT_EQ(roots.size(), 2U);
    EXPECT_CLOSE((roots[0] + roots[1]).real(), -mu * r0, 1e-9);
    EXPECT_CLOSE((roots[0] * roots[1]).real(), mu * (mu + nu) * (r0 - 1), 1e-9);
  }
}

TEST(ClosedForms, Farooqi) {
  const Model model = Model::load("measles");
  Random random(2);
  for (int round = 0; round < 20; ++round) {
    Parameters p = shaken(model, {"N", "beta", "mu", "sigma", "gamma"}, random);
    const Analysis analysis = analyze(model, {p, "beta"});
    const double mu = p["mu"];
    const double r0 = p["sigma"] * p["beta"] * p["N"] / ((mu + p["sigma"]) * (mu + p["gamma"]));
    expect_threshold_behaviour(
        analysis, r0, {p["N"], 0, 0, 0},
        {p["N"] / r0, mu * p["N"] / (mu + p["sigma"]) * (1 - 1 / r0), mu / p["beta"] * (r0 - 1)});
    EXPECT_CLOSE(analysis.threshold.value(), p["beta"] / r0, 1e-9);
    EXPECT_NEAR(elasticity_of(analysis, "N"), 1, 1e-9);
  }
}

TEST(ClosedForms, Anguelov) {
  const Model model = Model::load("mseir");
  Random random(3);
  for (int round = 0; round < 20; ++round) {
    Parameters p = shaken(model, {"beta", "delta", "epsilon", "gamma", "d"}, random);
    const double turnover = p["d"] + (p["q"] = random.uniform(0, 1e-4));
    const Analysis analysis = analyze(model, {p});
    const double r0 =
        p["beta"] * p["epsilon"] / ((p["epsilon"] + turnover) * (p["gamma"] + turnover));
    const double m = turnover / (p["delta"] + turnover) * (1 - 1 / r0);
    expect_threshold_behaviour(
        analysis, r0, {0, 1, 0, 0, 0},
        {m, 1 / r0, p["delta"] * m / (p["epsilon"] + turnover), p["delta"] * m * r0 / p["beta"]});
    EXPECT_EQ(analysis.global_stability.value().is_proved(), r0 < 1);
  }
}

TEST(ClosedForms, Ali) {
  const Model model = Model::load("delayed-sir");
  Random random(4);
  for (int round = 0; round < 12; ++round) {
    Parameters p = shaken(model, {"A", "mu", "beta", "sigma", "gamma"}, random);
    const double tau = p["tau"] = random.uniform(0, 25);
    const Analysis analysis = analyze(model, {p});
    const double exits = p["mu"] + p["sigma"] + p["gamma"];
    const double s = exits * std::exp(p["mu"] * tau) / p["beta"];
    const double r0 = p["A"] / p["mu"] / s;
    expect_threshold_behaviour(analysis, r0, {p["A"] / p["mu"], 0, 0},
                               {s, (p["A"] - p["mu"] * s) / (p["beta"] * s - p["sigma"])});
    // The characteristic equation at the disease-free equilibrium.
    const double growth = analysis.growth_rate.value();
    EXPECT_CLOSE(growth + exits, exits * r0 * std::exp(-growth * tau), 1e-9);
  }
}

TEST(ClosedForms, GonzalezParra) {
  const Model model = Model::load("rsv-gambia");
  Random random(5);
  for (int round = 0; round < 6; ++round) {
    Parameters p = shaken(model, {"b0", "b1", "mu", "nu", "gamma"}, random);
    const Analysis analysis = analyze(model, {p});
    // With one infected compartment, the periodic R0 is that of the average.
    const double r0 = p["b0"] / (p["mu"] + p["nu"]);
    expect_threshold_behaviour(analysis, r0, {1, 0, 0},
                               {1 / r0, (1 - 1 / r0) / (1 + p["nu"] / (p["mu"] + p["gamma"]))});
    EXPECT_CLOSE(analysis.forcing_period.value(), 1, 1e-12);
  }
}

TEST(ClosedForms, StatedValues) {
  const Model measles = Model::load("measles");
  const auto radius = [&](double h) {
    return analyze(measles,
                   {.solver = {.method = "nsfd-pc", .step = h, .phi = "exp:1", .damping = 2}})
        .equilibria.at(1)
        .spectral_radius.value();
  };
  EXPECT_NEAR(radius(0.1), 0.997858, 5e-7);
  EXPECT_NEAR(radius(1000), 0.976805, 5e-7);
  EXPECT_NEAR(analyze(measles).r0.value(), 2.053331, 5e-7);
  EXPECT_EQ(analyze(measles).r0_formula, "beta * sigma * S / ((sigma + mu) * (gamma + mu))");
  EXPECT_NEAR(analyze(Model::load("mseir")).r0.value(), 0.978592, 5e-7);
  EXPECT_NEAR(analyze(Model::load("mseir"), {{{"beta", 0.17}}}).r0.value(), 1.188290, 5e-7);
  const Analysis delayed = analyze(Model::load("delayed-sir"), {{{"tau", 10}}, "tau"});
  EXPECT_NEAR(delayed.threshold.value(), 21.45274, 5e-6);
  EXPECT_NEAR(delayed.r0.value(), 1.772936, 5e-7);
}

TEST(ClosedForms, AForcedModelAtItsThresholdNeitherGrowsNorFades) {
  // For SIS, the periodic R0 is the mean of beta over gamma.
  const Analysis analysis =
      analyze(model_of("time 0 to 5 | parameter b = 3 | parameter g = 3 | compartment S = 0.99 | "
                       "compartment I = 0.01 | "
                       "S -> I @ b * (1 + 0.5 * cos(2 * pi * t)) * S * I | I -> S @ g * I"));
  EXPECT_EQ(analysis.r0, 1);
  EXPECT_EQ(analysis.growth_rate, 0);
  EXPECT_FALSE(analysis.doubling_time);
  EXPECT_TRUE(analysis.equilibria.front().stable);
}

}  // namespace epistep::test
