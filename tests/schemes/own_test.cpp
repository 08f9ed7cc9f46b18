// Schemes written as `scheme:` lines.
#include "inference/outbreaks.hpp"

namespace epistep::test {
namespace {

const std::string own_sir =
    "time 0 to 10 | parameter beta = 2 | parameter g = 0.5 | parameter mu = 0.1 | "
    "compartment S = 0.8 | compartment I = 0.1 | compartment R = 0.1 | "
    "S' = mu - beta * S * I - mu * S | I' = beta * S * I - (g + mu) * I | R' = g * I - mu * R | "
    "scheme: (next(R) - R) / phi() = next(g * I - mu * R) | ";
const std::string own_mickens =
    own_sir +
    "scheme: (next(S) - S) / phi() = mu - beta * next(S) * I - mu * next(S) | "
    "scheme: (next(I) - I) / phi() = beta * next(S) * I - (g + mu) * next(I)";
const std::string own_backward_euler =
    own_sir +
    "scheme: (next(S) - S) / phi() = next(mu - beta * S * I - mu * S) | "
    "scheme: (next(I) - I) / phi() = next(beta * S * I - (g + mu) * I)";

}  // namespace

TEST(OwnScheme, EachPapersSchemeIsTheBuiltInOne) {
  struct Case {
    std::string file;
    Solver built_in;
  };
  const std::vector<Case> cases{
      {"arenas", {.method = "nsfd-pc", .step = 0.01, .damping = 2000}},
      {"farooqi", {.method = "nsfd-pc", .step = 0.1, .phi = "exp:1", .damping = 2}},
      {"ali", {.method = "nsfd-sequential", .step = 2}},
      {"gonzalez-parra", {.method = "matrix-4", .step = 0.005, .phi = "exp:1"}},
      {"anguelov-28",
       {.method = "nsfd-theta", .step = 10, .phi = "exp:0.15", .theta = 0, .theta_hat = 1}},
      {"anguelov-57", {.method = "nsfd-theta", .step = 10, .phi = "tanh:0.075"}}};
  for (const auto& [file, built_in] : cases) {
    SCOPED_TRACE(file);
    const Model model = Model::load(EPISTEP_SOURCE "/examples/schemes/" + file + ".epi");
    RunOptions options{
        .until = 10 * built_in.step.value(), .every = built_in.step, .solver = built_in};
    const std::vector<double> expected = last_row(run(model, options));
    options.solver = {.method = "own", .step = built_in.step, .phi = built_in.phi};
    for (const RunResult& result : each_way(model, options)) {
      for (std::size_t i = 0; i < expected.size(); ++i)
        EXPECT_CLOSE(last_row(result)[i], expected[i], 1e-11);
    }
  }
}

TEST(OwnScheme, NewtonsMethodFindsThePositiveRoot) {
  for (const double h : {0.01, 1.0, 1.5, 2.0, 100.0}) {
    for (const double cases : {0.1, 1e-9}) {
      // With S + I known, backward Euler is a quadratic in I, which has one root of each sign.
      const double known = (0.8 + cases + 0.1 * h) / (1 + 0.1 * h);
      const double a = 2 * h * (1 + 0.6 * h) / (1 + 0.1 * h);
      const double b = 1 + 0.6 * h - 2 * h * known;
      const double root = std::sqrt(b * b + 4 * a * cases);
      const double expected = b > 0 ? 2 * cases / (b + root) : (root - b) / (2 * a);
      for (const RunResult& result :
           each_way(model_of(own_backward_euler), {{{"I", cases}}, {}, h, h, {}, {"own", h}}))
        EXPECT_CLOSE(result["I"].back(), expected, 1e-11) << h;
    }
  }
}

TEST(OwnScheme, APivotOfZeroDoesNoHarm) {
  // Linearly implicit Euler. The slope of the equation of I by next(I) is 1 / h + 0.5 - 2 S.
  const std::string equations =
      " | S' = -2 * S * I + 0.5 * I | I' = 2 * S * I - 0.5 * I | "
      "let f = 2 * S * next(I) - 0.5 * next(I) + 2 * (next(S) - S) * I | "
      "scheme: (next(S) - S) / step() = -f | scheme: (next(I) - I) / step() = f";
  for (const std::string order :
       {"compartment S = 1 - I | compartment I = 1", "compartment I = 1 | compartment S = 1 - I"}) {
    for (const auto& [i, h] :
         {std::pair(0.65, 5.0), {0.5, 2.0}, {0.5, 2 + 1e-12}, {0.5, 2 + 1e-9}, {0.25, 1.0}}) {
      const double expected = i + h * i * (1.5 - 2 * i) / (1 - h * (1.5 - 4 * i));
      for (const RunResult& result :
           each_way(model_of(order + equations), {{{"I", i}}, {}, h, h, {}, {"own", h}}))
        EXPECT_CLOSE(result["I"].back(), expected, 1e-9) << i << " " << h;
    }
  }
}

TEST(OwnScheme, WorksWithStrataAndEvents) {
  const Model model = model_of(
      "time 0 to 10 | index age = 1..50 | compartment S[a in age] = a | compartment I[age] = 0.1 | "
      "let force = 0.002 * sum(I) | S -> I @ force * S | I -> @ 0.3 * I | at 2.5: I[1] = 9 | "
      "scheme: (next(S) - S) / phi() = -force * next(S) | "
      "scheme: (next(I) - I) / phi() = force * next(S) - 0.3 * next(I)");
  const std::vector<double> expected = last_row(run(model, {.solver = {"nsfd", 1}}));
  const std::vector<double> found = last_row(run(model, {.solver = {"own", 1}}));
  for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_CLOSE(found[i], expected[i], 1e-12);
}

TEST(OwnScheme, IsComparedAnalysedAndFitted) {
  const Model mickens = model_of(own_mickens);
  const Comparison table = compare(mickens, {.methods = {"own"}, .steps = {0.002, 0.001}});
  EXPECT_NEAR(table.trials.at(1).order.value(), 1, 0.02);

  const Model model = model_of(own_backward_euler);
  const Equilibrium endemic = analyze(model, {.solver = {"own", 3}}).equilibria.at(1);
  EXPECT_CLOSE(endemic.spectral_radius.value(), 1 / std::abs(1.0 - 3.0 * endemic.eigenvalues[0]),
               1e-9);

  const RunOptions truth{{{"beta", 2.6}, {"g", 0.4}}, {}, {}, 0.5, {}, {"own", 0.5}};
  const std::vector<Observation> observe{{"ill", "I"}};
  const FitResult found = fit(model, simulated(model, observe, truth),
                              {.run = {.solver = truth.solver},
                               .observe = observe,
                               .estimate = {{"beta"}, {"g"}},
                               .starts = 4,
                               .intervals = false});
  EXPECT_CLOSE(found.estimates[0].value, 2.6, 1e-5);
  EXPECT_CLOSE(found.estimates[1].value, 0.4, 1e-5);
}

TEST(OwnScheme, HasNoStabilityWhereItDoesNotRest) {
  const Analysis analysis = analyze(
      model_of(own_sir + "scheme: (next(S) - S) / phi() = mu - beta * next(S) * I - mu * next(S) | "
                         "scheme: (next(I) - I) / phi() = beta * next(S) * I - g * next(I)"),
      {.solver = {"own", 1}});
  EXPECT_FALSE(analysis.equilibria.at(1).spectral_radius);
  EXPECT_FALSE(analysis.equilibria.at(1).largest_step);
  EXPECT_CONTAINS(analysis.notes.back(), "does not rest at the endemic equilibrium");
}

TEST(OwnScheme, MistakesAreNamed) {
  const RunOptions own{.until = 1, .solver = {"own", 1}};
  const std::string decay = "compartment A = 1 | compartment B = 0 | A -> B @ A";
  EXPECT_REFUSED(solve(decay, own), "needs 'scheme:' lines");
  EXPECT_REFUSED(solve(decay + " | scheme: next(A) = A / 2", own), "no equation for 'B'");
  EXPECT_REFUSED(solve(decay + " | scheme: next(A) = A | scheme: next(A) = B", own),
                 "already give");
  EXPECT_REFUSED(solve(decay + " | scheme: next(A) = A - h * A", own), "step()");
  EXPECT_FAILS(solve(decay + " | scheme: next(A)^2 = -A | scheme: next(B) = B", own),
               "no solution");
  EXPECT_FAILS(
      solve(decay + " | scheme: next(A) + next(B) = 1 | scheme: next(B) + next(A) = 2", own),
      "no solution");
  EXPECT_CONTAINS(solve(own_mickens, {.solver = {.step = 1}}).notes.at(0), "--method own");
}

TEST(OwnScheme, TakesNoNameFromAnOlderModel) {
  const RunResult result = solve(
      "time 0 to 1 | parameter next = 2 | parameter step = 3 | parameter phi = 0.5 | "
      "compartment A = 1 | scheme: A -> @ next * step * phi * A");
  EXPECT_CLOSE(result["A"].back(), std::exp(-3), 1e-5);
}

}  // namespace epistep::test
