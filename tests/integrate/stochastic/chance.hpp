// What the tests of stochastic runs share.
#pragma once

#include <numeric>

#include "helpers.hpp"

namespace epistep::test {

inline const std::string village =
    "time 0 to 400 | parameter beta = 0.5 | compartment S = 999 | compartment I = 1 | compartment "
    "R = 0 | "
    "infection: S -> I @ beta * S * I / 1000 | I -> R @ 0.25 * I";
/// It changes no rate, and has `gillespie` take one run at a time.
inline const std::string one_at_a_time = " | let past = lag(I, 1)";

inline const Solver by_events{"gillespie"};
inline Solver by_steps(double h) { return {"binomial", h}; }

inline SweepResult repeated(const std::string& text, const Solver& solver, std::size_t runs,
                            const std::vector<std::string>& measures) {
  SweepResult result =
      sweep(model_of(text), {.run = {.solver = solver, .runs = runs}, .measures = measures});
  if (!result.failures.empty()) throw ComputationError(result.failures.begin()->second);
  return result;
}

/// Within 4.5 standard errors, which a right mean misses once in 150,000 times.
inline testing::AssertionResult has_mean(const std::vector<double>& values, double expected) {
  const auto n = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / n;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  const double error = std::sqrt(squares) / n;
  if (std::abs(mean - expected) <= 4.5 * error) return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << mean << " with the standard error " << error << " is not " << expected;
}

inline testing::AssertionResult has_moments(std::vector<double> values, double mean,
                                            double variance) {
  if (auto first = has_mean(values, mean); !first) return first << ", the mean";
  for (double& value : values) value = (value - mean) * (value - mean);
  return has_mean(values, variance) << ", the variance";
}

}  // namespace epistep::test
