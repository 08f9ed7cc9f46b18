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

using Triple = std::array<double, 3>;

/// Each distribution takes as many as it needs.
Triple usual_arguments(const Distribution& distribution) {
  return distribution.parameters.starts_with("n,") ? Triple{9, 0.3, 3.5} : Triple{1.5, 2.5, 3.5};
}

/// The log density and its derivative by each argument, from x in slot 0 and the arguments after.
Tape density_tape(const Distribution& distribution) {
  Graph graph;
  Vector arguments;
  for (Slot k = 1; k <= distribution.arity(); ++k)
    arguments.push_back({&graph, graph.input(k, on_parameters)});
  Vector outputs{distribution.log_density({&graph, graph.input(0, on_state)}, arguments)};
  for (Slot k = 1; k <= distribution.arity(); ++k) outputs.push_back(differentiate(outputs[0], k));
  return {graph, outputs};
}

std::vector<double> at_value(const Tape& tape, double x, Triple arguments) {
  return tape.results([&](Slot slot) { return slot == 0 ? x : arguments.at(slot - 1); });
}

/// The probability above `from` and up to `to`.
double mass_between(const Distribution& distribution, double from, double to) {
  const Tape tape = density_tape(distribution);
  const auto density = [&](double x) {
    return std::exp(at_value(tape, x, usual_arguments(distribution))[0]);
  };
  if (distribution.support != Support::Counts)
    return boost::math::quadrature::gauss_kronrod<double, 31>::integrate(density, from, to);
  double mass = 0;
  for (int k = static_cast<int>(from) + 1; k <= to; ++k) mass += density(k);
  return mass;
}

}  // namespace

TEST(Distributions, DensitiesAreThoseOfBoost) {
  const auto density = [](std::string_view name, double x) {
    return std::exp(at_value(density_tape(*find_distribution(name)), x, {1.5, 2.5, 3.5})[0]);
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

TEST(Distributions, DensitiesAndGradientsAreThoseOfSciPy) {
  struct Case {
    std::string_view name;
    double x;
    Triple arguments;
    double log_density;
    std::vector<double> gradient;  ///< By each argument but a number of trials.
  };
  // From logpdf and logpmf of scipy.stats, and their central differences of fourth order. Those
  // drown in rounding for the size of the large betabinomial, which is from scipy.special.digamma.
  const std::vector<Case> cases{
      {"normal", -3, {1, 2}, -3.61208571376, {-1, 1.5}},
      {"lognormal", 7, {1, 0.4}, -4.7446392319, {5.9119384, 11.480406}},
      {"halfnormal", 3, {2}, -2.0439385332, {0.625}},
      {"student", 9, {3.5, 1, 2}, -5.54733664024, {-0.31167336, 0.46153846, 1.3461538}},
      {"student", 2, {300, 1, 2}, -1.73828348429, {3.9920768e-06, 0.25062448, -0.37468776}},
      {"uniform", 2, {1, 5}, -1.38629436112, {0.25, -0.25}},
      {"loguniform", 2, {0.1, 50}, -2.52004984616, {1.6091119, -0.0032182238}},
      {"exponential", 3, {0.4}, -2.11629073187, {-0.5}},
      {"gamma", 3, {4.5, 0.7}, -2.31363080823, {-0.64693358, 3.4285714}},
      {"gamma", 0.01, {0.3, 2}, 2.31576528954, {-0.40949878, 0.14}},
      {"beta", 0.2, {2, 7}, 1.07705247042, {0.10841923, 0.044713592}},
      {"beta", 0.03, {500, 20000}, -6.11194364833, {0.20799011, -0.0057659851}},
      {"poisson", 0, {2.5}, -2.5, {-1}},
      {"poisson", 1200, {1000}, -23.2499145483, {0.2}},
      {"negbin", 0, {2.5, 0.4}, -0.792400587547, {-0.13793103, -1.1189325}},
      {"negbin", 1200, {1000, 8}, -7.12339747236, {0.0015873016, 0.045971331}},
      {"negbin", 150, {100, 20000}, -14.1861764372, {0.49751244, -2.9027545e-06}},
      {"binomial", 0, {20, 0.1}, -2.10721031316, {-22.222222}},
      {"binomial", 20, {20, 0.9}, -2.10721031316, {22.222222}},
      {"binomial", 51000, {2000000, 0.025}, -16.5162614421, {41025.641}},
      {"betabinomial", 3, {20, 0.1, 6}, -2.4492549973, {7.0840007, 0.081057104}},
      {"betabinomial", 61000, {2000000, 0.025, 400}, -10.994056727, {101.60515, 0.00072652425}},
      {"rounded_normal", 0, {1.2, 2}, -1.01288602782, {-0.51661897, 0.18081664}},
      {"rounded_normal", 14, {10, 3}, -2.90287412834, {0.44035778, 0.25145667}},
      {"rounded_normal", 200, {10, 3}, -2000.07885463, {21.06083, 1330.3424}},
      {"rounded_normal", 3, {500, 4}, -7709.24810505, {-31.033264, 3852.0039}},
  };
  for (const Distribution* const each : all_distributions())
    EXPECT_GT(std::ranges::count(cases, each->name, &Case::name), 0) << each->name;
  for (const auto& [name, x, arguments, log_density, gradient] : cases) {
    SCOPED_TRACE(std::string(name) + " at " + std::to_string(x));
    const std::vector<double> ours = at_value(density_tape(*find_distribution(name)), x, arguments);
    EXPECT_CLOSE(ours[0], log_density, 1e-8);
    for (std::size_t k = 0; k < gradient.size(); ++k)
      EXPECT_CLOSE(ours[ours.size() - gradient.size() + k], gradient[k], 1e-5);
  }
}

TEST(Distributions, AHugeSizeGivesThePlainCount) {
  const auto density = [](std::string_view name, Triple arguments) {
    return at_value(density_tape(*find_distribution(name)), 12, arguments)[0];
  };
  EXPECT_CLOSE(density("negbin", {10, 1e15}), density("poisson", {10}), 1e-12);
  EXPECT_CLOSE(density("betabinomial", {40, 0.3, 1e15}), density("binomial", {40, 0.3}), 1e-11);
  EXPECT_CLOSE(density("student", {1e15, 10, 3}), density("normal", {10, 3}), 1e-12);
}

TEST(Distributions, MomentsAreThoseOfTheDraws) {
  for (const Distribution* const each : all_distributions()) {
    if (each->name == "student") continue;  // whose `sd` is a scale
    const Triple usual = each->name == "lognormal"        ? Triple{1, 0.3}
                         : each->name == "rounded_normal" ? Triple{90, 12}
                                                          : usual_arguments(*each);
    const auto arguments = std::span(usual).first(each->arity());
    const std::vector<double> moments = on_numbers(arguments, [&](const Vector& a) {
      return Vector{each->moments(a).mean, each->moments(a).sd};
    });
    constexpr int count = 20'000;
    RandomEngine random(0);
    std::array<double, 5> powers{};
    for (int k = 0; k < count; ++k) {
      const double z = (each->draw(random, arguments) - moments[0]) / moments[1];
      for (const int p : {1, 2, 4}) powers.at(p) += std::pow(z, p) / count;
    }
    EXPECT_NEAR(powers[1], 0, 4 / std::sqrt(count)) << each->name;
    EXPECT_NEAR(powers[2], 1, 4 * std::sqrt((powers[4] - 1) / count)) << each->name;
    if (each->from_moments == nullptr) continue;
    const std::vector<double> again = arguments_for(*each, moments[0], moments[1]);
    for (std::size_t k = 0; k < again.size(); ++k)
      EXPECT_CLOSE(again[k], arguments[k], 1e-12) << each->name;
  }
}

TEST(Distributions, QuantilesAndDrawsFollowTheDensity) {
  for (const Distribution* const each : all_distributions()) {
    SCOPED_TRACE(each->name);
    const Triple usual = usual_arguments(*each);
    const auto arguments = std::span(usual).first(each->arity());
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

TEST(Distributions, GammaDrawsOfAnyShapeHaveItsQuantiles) {
  const Distribution& gamma = *find_distribution("gamma");
  constexpr int count = 20'000;
  RandomEngine random(0);
  for (const double shape : {0.02, 0.7, 1.0, 9.0, 1e9}) {
    const std::array arguments{shape, 3.0};
    std::vector<double> draws(count);
    for (double& each : draws) each = gamma.draw(random, arguments);
    for (const double level : {0.01, 0.2, 0.5, 0.8, 0.99}) {
      const double edge = gamma.quantile(level, arguments);
      const auto below = std::ranges::count_if(draws, [&](double x) { return x <= edge; });
      EXPECT_NEAR(static_cast<double>(below) / count, level,
                  4 * std::sqrt(level * (1 - level) / count))
          << shape;
    }
  }
}

TEST(Distributions, DerivativesAreThoseOfTheDensity) {
  for (const Distribution* const each : all_distributions()) {
    const Tape tape = density_tape(*each);
    for (std::size_t k = 0; k < each->arity(); ++k) {
      const Triple usual = usual_arguments(*each);
      const double x = each->support == Support::Share ? 0.4 : 2;
      Triple above = usual;
      Triple below = usual;
      above.at(k) += 1e-6;
      below.at(k) -= 1e-6;
      const double difference = (at_value(tape, x, above)[0] - at_value(tape, x, below)[0]) / 2e-6;
      EXPECT_NEAR(at_value(tape, x, usual)[1 + k], difference, 1e-8) << each->name;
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
  EXPECT_EQ(Variation::parse("I=gamma(sd = 2, mean = 6)").values, (std::vector{9.0, 1.5}));
  EXPECT_REFUSED(Variation::parse("I=gamma(mean = 6, rate = 2)"), "gamma(mean = M, sd = S)");
  EXPECT_REFUSED(Variation::parse("I=poisson(1, 2)"), "it takes one number");
  EXPECT_REFUSED(Variation::parse("I=negbin(1, -2)"), "the size must be");
}

}  // namespace epistep::test
