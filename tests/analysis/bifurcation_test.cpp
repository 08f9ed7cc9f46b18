// Bifurcations, maps and invasion numbers, against closed forms.
#include <fmt/format.h>

#include "helpers.hpp"

namespace epistep::test {
namespace {

std::vector<Bifurcation> bifurcations(const std::string& text, const std::string& range) {
  return analyze_along(model_of(text), Variation::parse(range)).bifurcations;
}

/// At an endemic equilibrium, beta (1 - I) (1 + a I) = 1.
const std::string backward_sis =
    "parameter beta = 1 | parameter a = 3 | compartment S = 0.9 | compartment I = 0.1 | "
    "S -> I @ beta * (1 + a * I) * S * I | I -> S @ I";

}  // namespace

TEST(Bifurcations, AFoldAndATranscriticalPoint) {
  for (const std::string range :
       {"beta=0.5:1.5:4", "beta=0.5:1.5:41", "beta=0.25:1.25:4", "beta=1.3,0.1"}) {
    const std::vector<Bifurcation> found = bifurcations(backward_sis, range);
    ASSERT_EQ(found.size(), 2U) << range;
    EXPECT_EQ(found[0].kind, Bifurcation::Kind::Fold);
    EXPECT_CLOSE(found[0].value, 0.75, 1e-7);
    EXPECT_CLOSE(found[0].state[1], 1.0 / 3, 1e-5);
    EXPECT_EQ(found[1].kind, Bifurcation::Kind::Transcritical);
    EXPECT_CLOSE(found[1].value, 1, 1e-7);
  }
}

TEST(Bifurcations, AHopfPoint) {
  // The Brusselator: at b = 1 + a^2, with the frequency a.
  const std::vector<Bifurcation> found = bifurcations(
      "parameter a = 1.5 | parameter b = 1 | compartment x = 1 | compartment y = 1 | "
      "x' = a - (b + 1) * x + x^2 * y | y' = b * x - x^2 * y",
      "b=1:5:6");
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].kind, Bifurcation::Kind::Hopf);
  EXPECT_CLOSE(found[0].value, 3.25, 1e-7);
  EXPECT_CLOSE(found[0].period.value(), 2 * std::numbers::pi / 1.5, 1e-6);
}

TEST(Bifurcations, AHopfPointOfADelay) {
  // Hutchinson's equation: at r tau = pi / 2, with a period of 4 tau.
  const std::vector<Bifurcation> found = bifurcations(
      "parameter tau = 1 | compartment N = 0.5 | history constant | N' = 2 * N * (1 - lag(N, tau))",
      "tau=0.2:1.2:5");
  ASSERT_EQ(found.size(), 1U);
  EXPECT_CLOSE(found[0].value, std::numbers::pi / 4, 1e-7);
  EXPECT_CLOSE(found[0].period.value(), std::numbers::pi, 1e-6);
}

// The next-generation matrix has the eigenvalues b (2 + c) and b (2 - c). Unless the groups are
// apart, the second has a mode with a negative size.
TEST(Bifurcations, OnlyBranchesOfPositiveSizesCount) {
  const auto thresholds = [](double c) {
    return bifurcations(
        fmt::format("parameter b = 1 | compartment S = 0.9 | compartment I = 0.1 | "
                    "compartment U = 0.9 | compartment J = 0.1 | I -> S @ I | J -> U @ J | "
                    "S -> I @ b * S * (2 * I + {0} * J) | U -> J @ b * U * ({1} * J + {0} * I)",
                    c, c == 0 ? 1 : 2),
        "b=0.1:1.5:3");
  };
  const std::vector<Bifurcation> mixing = thresholds(1);
  ASSERT_EQ(mixing.size(), 1U);
  EXPECT_CLOSE(mixing[0].value, 1.0 / 3, 1e-7);
  const std::vector<Bifurcation> apart = thresholds(0);
  ASSERT_EQ(apart.size(), 2U);
  EXPECT_CLOSE(apart[0].value, 0.5, 1e-7);
  EXPECT_CLOSE(apart[1].value, 1, 1e-7);
}

// With no infection, z + 1 = b exp(-5 z) has complex roots that cross as b grows. They are no
// cycles.
TEST(Bifurcations, NothingOscillatesAboutAnEmptyCompartment) {
  for (const Bifurcation& each :
       bifurcations("parameter b = 1 | compartment S = 0.9 | compartment I = 0.1 | "
                    "S -> I @ b * S * I after 5 | I -> S @ I",
                    "b=0.5:3:3"))
    EXPECT_TRUE(!each.period || each.state[1] > 0) << each.value;
}

TEST(Bifurcations, TheDiagramLeavesOutThoseInTransit) {
  const Branches branches = analyze_along(
      model_of("parameter b = 1 | compartment S = 0.9 | compartment I = 0.1 | I -> S @ I | "
               "S -> I @ b * S * I after gamma(mean = 2, sd = 2)"),
      Variation::parse("b=2,4"));
  // S = 1 / b, and twice as many are in transit as in I.
  for (const Branches::Curve& curve : branches.curves) {
    for (std::size_t k = 0; k < curve.values.size() && curve.stable; ++k)
      EXPECT_CLOSE(curve.sizes[k], (1 - 1 / curve.values[k]) / 3, 1e-7);
  }
  EXPECT_EQ(branches.curves.size(), 2U);
}

TEST(Bifurcations, AMapOfTwoParameters) {
  const StabilityMap map = analyze_over(
      model_of(backward_sis), Variation::parse("beta=0.33:1.23:10"), Variation::parse("a=0.5,2,5"));
  for (std::size_t k = 0; k < 3; ++k) {
    const double a = map.values.at(k);
    const double fold = a > 1 ? 4 * a / ((1 + a) * (1 + a)) : 1;
    for (const Branches::Point& point : map.lines.at(k).points)
      EXPECT_EQ(point.regime(), point.value > 1      ? "endemic"
                                : point.value > fold ? "multistable"
                                                     : "disease-free");
  }
}

TEST(Bifurcations, AStrainInvadesByTheRatioOfTheReproductionNumbers) {
  const Analysis analysis =
      analyze(model_of("compartment S = 0.8 | compartment A = 0.1 | compartment B = 0.1 | "
                       "S -> A @ 3 * S * A | S -> B @ 4 * S * B | A -> S @ A | B -> S @ 2 * B"));
  std::map<std::string, double> numbers;
  for (const Equilibrium& each : analysis.equilibria) {
    if (each.kind == Equilibrium::Kind::Endemic)
      numbers.insert(each.invasion_numbers.begin(), each.invasion_numbers.end());
  }
  EXPECT_CLOSE(numbers["A"], 1.5, 1e-9);
  EXPECT_CLOSE(numbers["B"], 1 / 1.5, 1e-9);
}

}  // namespace epistep::test
