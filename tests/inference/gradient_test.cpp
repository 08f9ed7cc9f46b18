// The gradient of the log-likelihood, against central differences of its value.
#include "inference/likelihood.hpp"
#include "inference/outbreaks.hpp"

namespace epistep::test {
namespace {

/// Returns the number of unknowns whose gradient is not from the graph.
std::size_t check_gradient(const std::string& text, FitOptions options, double tolerance = 2e-5) {
  SCOPED_TRACE(text + " by " + options.run.solver.method);
  const Model model = model_of(text);
  if (options.observe.empty())
    options.observe = {{"ill", "I"}, {"cases", "rho * incidence(infection)"}};
  std::mt19937_64 random(1);
  Data data = counted(simulated(model, options.observe, {.every = 4}), random);
  for (std::size_t c = 1; c < data.columns.size(); ++c) {
    for (double& value : data.columns[c].values) value += 1;
  }
  if (!options.run.solver.step) options.run.solver.tol = 1e-11;
  Likelihood likelihood(model, data, options);
  Coordinates at = likelihood.guess();
  for (std::size_t j = 0; j < at.size(); ++j) at[j] += j % 2 == 0 ? 0.031 : -0.043;
  const Evaluation here = likelihood.evaluate({{at}}, true)[0];
  EXPECT_TRUE(here.is_valid()) << likelihood.fault(here);
  for (std::size_t j = 0; j < here.gradient.size(); ++j) {
    constexpr double nudge = 1e-5;
    std::vector<ParameterPoint> sides(2, {at});
    sides[0].at[j] -= nudge;
    sides[1].at[j] += nudge;
    const std::vector<Evaluation> beside = likelihood.evaluate(sides, false);
    EXPECT_CLOSE(here.gradient[j], (beside[1].value - beside[0].value) / (2 * nudge), tolerance)
        << likelihood.unknowns.names[j];
  }
  return likelihood.predictor.differenced().size();
}

const std::vector<Unknown> usual_unknowns{{"beta"}, {"gamma"}, {"rho"}, {"I"}};

}  // namespace

TEST(Gradient, IsExactForEachNoiseAndEngine) {
  for (const std::string noise : {"normal", "poisson", "negbin", "lognormal"}) {
    for (const Engine engine : engines()) {
      EXPECT_EQ(check_gradient(town + town_infection, {.run = {.solver = {.engine = engine}},
                                                       .estimate = usual_unknowns,
                                                       .noise = {noise}}),
                0);
    }
  }
}

TEST(Gradient, IsThatOfTheSchemeInUse) {
  for (const Method& method : methods()) {
    Solver solver{.method = std::string(method.name)};
    if (method.fixed_step) solver.step = 0.25;
    const std::size_t differenced = check_gradient(
        town + town_infection, {.run = {.solver = solver}, .estimate = usual_unknowns});
    EXPECT_EQ(differenced, 0) << method.name;
  }
}

TEST(Gradient, PassesThroughEventsJumpsAndThePast) {
  const std::string plain = town + town_infection;
  for (const std::string& text :
       {plain + " | parameter x = 0.3 | at 13: move x * S from S to R",
        plain + " | parameter x = 13 | at x: move 0.3 * S from S to R",
        plain + " | parameter x = 0.3 | at 13: beta = x",
        plain + " | parameter x = 0.3 | index k = 1..3 | compartment V[k] = 0 | at 5, 9: move x * "
                "a * S / 9 from S to V[a in k]; move V[a] from V[a in k] to V[a + 1]; move V[3] "
                "from V[3] to I",
        plain + " | parameter x = 0.3 | at 9 every 4 until 20: move x * S from S to R",
        plain + " | parameter x = 700 | when I > x: beta = 0.6 * beta",
        plain + " * if(t > x, 0.6, 1) | parameter x = 13",
        plain + " * (1 + x * sin(t)) | parameter x = 0.3",
        plain + " * exp(-x * lag(I, 3)) | parameter x = 3e-4",
        plain + " after 2 surviving x | parameter x = 0.9",
        plain + " * exp(-v) | variable v = 0 | v' = x * I - v / 50 | parameter x = 5e-5",
        plain + " | R -> S @ x * R | S -> R @ 1e5 * (S * 1e-9) | parameter x = 2e3"}) {
    std::vector<Unknown> unknowns = usual_unknowns;
    unknowns.push_back({"x"});
    EXPECT_EQ(check_gradient(text, {.estimate = unknowns}, 2e-4), 0) << text;
  }
}

TEST(Gradient, FallsBackToDifferencesForADelay) {
  EXPECT_EQ(check_gradient(town + town_infection + " after x | parameter x = 2",
                           {.estimate = {{"beta"}, {"x"}}}, 1e-3),
            1);
}

}  // namespace epistep::test
