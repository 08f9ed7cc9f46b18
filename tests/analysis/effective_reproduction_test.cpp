// `Rt()`, against closed forms and the eigenvalues of the next-generation matrix.
#include <fmt/format.h>

#include "dynamics/linear_algebra.hpp"
#include "helpers.hpp"

namespace epistep::test {
namespace {

void expect_equal_columns(const std::string& text, const std::string& closed_form) {
  SCOPED_TRACE(text);
  for (const RunResult& result :
       each_way(model_of(text), {.every = 10, .columns = {"Rt()", closed_form}})) {
    for (std::size_t row = 0; row < result.table.rows(); ++row)
      EXPECT_CLOSE(result["Rt()"][row], result[closed_form][row], 1e-9);
  }
}

const std::string seir_start =
    "time 0 to 120 | parameter b = 0.6 | compartment S = 990 | compartment E = 0 | compartment I = "
    "10 | compartment R = 0 | "
    "let N = S + E + I + R | E -> I @ E / 3 | E -> @ 0.01 * E | I -> R @ 0.2 * I | ";

}  // namespace

TEST(EffectiveReproduction, IsR0TimesTheSusceptibleShare) {
  const std::string rest = " / 0.2 * (1 / 3) / (1 / 3 + 0.01)";
  expect_equal_columns(seir_start + "S -> E @ b * S * I / N | at 30: b = 0.2", "b * S / N" + rest);
  expect_equal_columns(seir_start + "S -> E @ b * S * (I + 0.5) / 1000", "b * S / 1000" + rest);
  expect_equal_columns(seir_start + "S -> E @ b * exp(-I / 100) * (1 + sin(t) / 2) * S * I / N",
                       "b * exp(-I / 100) * (1 + sin(t) / 2) * S / N" + rest);
  expect_equal_columns(seir_start + "S -> E @ b * S * I / N after 2 surviving 0.8",
                       "0.8 * b * S / N" + rest);
  expect_equal_columns(seir_start + "S -> E @ b * S * I / N after gamma(mean = 2, sd = 1.1)",
                       "b * S / N" + rest);
}

TEST(EffectiveReproduction, LeavesOutAnOutbreakThatStandsStill) {
  for (const std::string count : {"2", "3"})
    expect_equal_columns(
        "time 0 to 40 | index k = 1.." + count +
            " | compartment S[k] = 0.99 | compartment I[k] = 0.01 | let on[j in k] = t >= 100 * "
            "(j - 1) | f[j in k]: S[j] -> I[j] @ on[j] * 0.5 * S[j] * I[j] | "
            "g[j in k]: I[j] -> @ on[j] * I[j] / 4",
        "2 * S[1]");
  const Model endless = model_of(
      "time 0 to 1 | parameter g = 0 | compartment S = 9 | compartment I = 1 | "
      "S -> I @ 0.1 * S * I | I -> @ g * I");
  EXPECT_EQ(run(endless, {.columns = {"Rt()"}})["Rt()"].front(), HUGE_VAL);
}

TEST(EffectiveReproduction, OfHostsAndVectorsIsTheGeometricMean) {
  expect_equal_columns(
      "time 0 to 100 | compartment S = 99 | compartment I = 1 | compartment U = 500 | compartment "
      "V = 0 | "
      "S -> I @ 0.001 * S * V | U -> V @ 0.002 * U * I | I -> S @ 0.1 * I | V -> U @ 0.25 * V",
      "sqrt(0.001 * S / 0.25 * 0.002 * U / 0.1)");
}

TEST(EffectiveReproduction, IsTheSpectralRadiusUnderAnyMixing) {
  Random random(5);
  for (int trial = 0; trial < 60; ++trial) {
    const std::size_t n = 3 + random.below(5);
    Matrix contacts(n);
    std::string list;
    // Dense, barely coupled, one way, and in a circle.
    for (std::size_t k = 0; k < n * n; ++k) {
      const std::size_t i = k / n;
      const std::size_t j = k % n;
      const double weight =
          std::array{1.0, i == j ? 1 : 1e-4, i <= j ? 1.0 : 0, j == (i + 1) % n ? 1.0 : 0}.at(
              trial % 4);
      contacts(i, j) = weight * random.log_uniform(0.02, 1);
      list += fmt::format("{}{}", k > 0 ? ", " : "", contacts(i, j));
    }
    const Model model = model_of(
        fmt::format("time 0 to 40 | index g = 1..{} | parameter C[g, g] = {} | compartment S[g] = "
                    "99 | compartment I[g] = 1 | compartment R[g] = 0 | "
                    "infection[a in g]: S[a] -> I[a] @ S[a] * sum(b in g, C[a, b] * I[b]) / 100 | "
                    "I -> R @ 0.25 * I",
                    n, list));
    RunOptions options{.every = 10, .columns = {"Rt()"}};
    for (std::size_t i = 1; i <= n; ++i) options.columns.push_back(fmt::format("S[{}]", i));
    const RunResult result = run(model, options);
    for (std::size_t row = 0; row < result.table.rows(); ++row) {
      Matrix generation = contacts;
      for (std::size_t k = 0; k < n * n; ++k)
        generation.entries[k] *= row_of(result, row)[1 + k / n] / 25;
      EXPECT_CLOSE(result["Rt()"][row], spectral_radius(generation), 1e-6) << "trial " << trial;
    }
  }
}

TEST(EffectiveReproduction, FallsThroughOneAtThePeak) {
  const Model model = Model::load("boarding-school");
  for (const Solver& solver : {Solver(), Solver{.method = "rk4", .step = 0.001}})
    EXPECT_NEAR(measure(model, "first(Rt() < 1)", {.solver = solver}),
                measure(model, "peak_time(I)"), solver.step.value_or(1e-5));
  EXPECT_REFUSED(solve("time 0 to 1 | compartment A = 1 | A -> @ A", {.columns = {"Rt()"}}),
                 "Rt() needs an infection");
  EXPECT_REFUSED(model_of("compartment A = 1 | A -> @ A * Rt()"), "'Rt' cannot be used in a rate");
}

}  // namespace epistep::test
