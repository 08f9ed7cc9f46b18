// Each distribution of the table: its density, its quantiles and its draws must be of one law.
#include "stats/distribution.hpp"

#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/quadrature/gauss_kronrod.hpp>

#include "graph/derivative.hpp"
#include "graph/tape.hpp"
#include "helpers.hpp"

namespace epistep::test {
namespace {

/// Valid for every distribution, each of which takes as many as it needs.
constexpr std::array usual_arguments{1.5, 2.5, 3.5};

/// The log density and its derivative by each argument, from x in slot 0 and the arguments after.
Tape density_tape(const Distribution& distribution) {
  Graph graph;
  Vector arguments;
  for (Slot k = 1; k <= distribution.arity; ++k)
    arguments.push_back({&graph, graph.input(k, on_parameters)});
  Vector outputs{distribution.log_density({&graph, graph.input(0, on_state)}, arguments)};
  for (Slot k = 1; k <= distribution.arity; ++k) outputs.push_back(differentiate(outputs[0], k));
  return {graph, outputs};
}

std::vector<double> at_value(const Tape& tape, double x,
                             std::array<double, 3> arguments = usual_arguments) {
  return tape.results([&](Slot slot) { return slot == 0 ? x : arguments.at(slot - 1); });
}

/// The probability above `from` and up to `to`.
double mass_between(const Distribution& distribution, double from, double to) {
  const Tape tape = density_tape(distribution);
  const auto density = [&](double x) { return std::exp(at_value(tape, x)[0]); };
  if (distribution.support != Support::Counts)
    return boost::math::quadrature::gauss_kronrod<double, 31>::integrate(density, from, to);
  double mass = 0;
  for (int k = static_cast<int>(from) + 1; k <= to; ++k) mass += density(k);
  return mass;
}

}  // namespace

TEST(Distributions, DensitiesAreThoseOfBoost) {
  const auto density = [](std::string_view name, double x) {
    return std::exp(at_value(density_tape(*find_distribution(name)), x)[0]);
  };
  for (const double x : {0.0, 1.0, 2.0, 17.0}) {
    EXPECT_CLOSE(density("normal", x), pdf(boost::math::normal(1.5, 2.5), x), 1e-13);
    EXPECT_CLOSE(density("lognormal", x), pdf(boost::math::lognormal(1.5, 2.5), x), 1e-13);
    EXPECT_CLOSE(density("poisson", x), pdf(boost::math::poisson(1.5), x), 1e-13);
    EXPECT_CLOSE(density("negbin", x), pdf(boost::math::negative_binomial(2.5, 2.5 / 4), x), 1e-13);
    EXPECT_CLOSE(density("uniform", x), x == 2 ? 1 : 0, 1e-13);
    EXPECT_CLOSE(density("loguniform", x), x == 2 ? 0.5 / std::log(2.5 / 1.5) : 0, 1e-13);
  }
}

TEST(Distributions, QuantilesAndDrawsFollowTheDensity) {
  for (const Distribution* const each : all_distributions()) {
    SCOPED_TRACE(each->name);
    const auto arguments = std::span(usual_arguments).first(each->arity);
    ASSERT_EQ(each->fault(arguments), "");
    const double low = each->quantile(0.3, arguments);
    const double high = each->quantile(0.9, arguments);
    const double mass = mass_between(*each, low, high);
    if (each->support == Support::Counts) {
      EXPECT_GE(mass_between(*each, -1, high), 0.9);
      EXPECT_LT(mass_between(*each, -1, high - 1), 0.9);
    } else {
      EXPECT_NEAR(mass, 0.6, 1e-8);
    }

    constexpr int count = 20'000;
    RandomEngine random(0);
    double within = 0;
    for (int k = 0; k < count; ++k) {
      const double x = each->draw(random, arguments);
      within += x > low && x <= high ? 1 : 0;
    }
    EXPECT_NEAR(within / count, mass, 4 * std::sqrt(mass * (1 - mass) / count));
  }
}

TEST(Distributions, DerivativesAreThoseOfTheDensity) {
  for (const Distribution* const each : all_distributions()) {
    const Tape tape = density_tape(*each);
    for (std::size_t k = 0; k < each->arity; ++k) {
      std::array above = usual_arguments;
      std::array below = usual_arguments;
      above.at(k) += 1e-6;
      below.at(k) -= 1e-6;
      const double difference = (at_value(tape, 2, above)[0] - at_value(tape, 2, below)[0]) / 2e-6;
      EXPECT_NEAR(at_value(tape, 2)[1 + k], difference, 1e-8) << each->name;
    }
  }
}

TEST(Distributions, ASweepDrawsFromAnyOfThem) {
  const Model model = model_of("time 0 to 1 | compartment I = 1 | I -> @ I");
  const SweepResult result =
      sweep(model, {.vary = {Variation::parse("I=poisson(4)")}, .samples = 4000});
  const std::vector<double>& draws = result["I"];
  EXPECT_TRUE(std::ranges::all_of(draws, [](double x) { return x == std::floor(x); }));
  EXPECT_NEAR(std::reduce(draws.begin(), draws.end()) / 4000, 4, 4 * std::sqrt(4.0 / 4000));
  EXPECT_REFUSED(Variation::parse("I=poisson(1, 2)"), "it takes one number");
  EXPECT_REFUSED(Variation::parse("I=negbin(1, -2)"), "the size must be");
}

}  // namespace epistep::test
