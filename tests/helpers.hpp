// What many tests share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "engine/kernel.hpp"
#include "epistep/epistep.hpp"

namespace epistep::test {

/// A model from text in which " | " stands for a line end.
inline Model model_of(std::string text) {
  for (std::size_t at = 0; (at = text.find(" | ", at)) != std::string::npos;)
    text.replace(at, 3, "\n");
  return Model::parse(text);
}

inline RunResult solve(const std::string& text, const RunOptions& options = {}) {
  return run(model_of(text), options);
}

inline Model load_case(const std::string& name) {
  return Model::load(EPISTEP_SOURCE "/tests/cases/" + name + ".epi");
}

/// Those that this build has.
inline std::vector<Engine> engines() {
  return has_jit() ? std::vector{Engine::Interpreter, Engine::Jit}
                   : std::vector{Engine::Interpreter};
}

inline testing::AssertionResult is_close(double actual, double expected, double tolerance) {
  if (std::abs(actual - expected) <= tolerance * std::abs(expected))
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << testing::PrintToString(actual) << " is not " << testing::PrintToString(expected)
         << " to " << tolerance << "; it is off by " << actual / expected - 1;
}
#define EXPECT_CLOSE(actual, expected, tolerance) \
  EXPECT_TRUE(epistep::test::is_close(actual, expected, tolerance))

inline testing::AssertionResult contains(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "\"" << part << "\" is not in:\n" << text;
}
#define EXPECT_CONTAINS(text, part) EXPECT_TRUE(epistep::test::contains(text, part))

/// The message with which the work fails.
template <class Failure>
std::string message_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Failure& failure) {
    return failure.what();
  }
  return "(it did not fail)";
}
#define EXPECT_REFUSED(work, part) \
  EXPECT_CONTAINS(epistep::test::message_of<epistep::InputError>([&] { work; }), part)
#define EXPECT_FAILS(work, part) \
  EXPECT_CONTAINS(epistep::test::message_of<epistep::ComputationError>([&] { work; }), part)

/// The value in the row at that time, or NaN if there is none.
inline double value_at(const RunResult& result, const std::string& column, double t) {
  for (std::size_t row = 0; row < result.table.rows(); ++row) {
    if (std::abs(result.time()[row] - t) <= 1e-12 * std::abs(t)) return result[column][row];
  }
  return std::nan("");
}

inline std::vector<double> row_of(const RunResult& result, std::size_t row) {
  std::vector<double> values;
  for (std::size_t c = 1; c < result.table.columns.size(); ++c)
    values.push_back(result.table.columns[c].at(row));
  return values;
}

inline std::vector<double> last_row(const RunResult& result) {
  return row_of(result, result.table.rows() - 1);
}

/// Of all columns but time. NaN if any value is.
inline double smallest(const RunResult& result) {
  double least = INFINITY;
  for (std::size_t row = 0; row < result.table.rows(); ++row) {
    for (const double value : row_of(result, row))
      least = std::isnan(value) || value < least ? value : least;
  }
  return least;
}

/// The largest relative change of the sum of all columns but time.
inline double drift(const RunResult& result) {
  const auto total = [&](std::size_t row) {
    double sum = 0;
    for (const double value : row_of(result, row)) sum += value;
    return sum;
  };
  double largest = 0;
  for (std::size_t row = 1; row < result.table.rows(); ++row) {
    const double change = std::abs(total(row) / total(0) - 1);
    if (!(change <= largest)) largest = change;
  }
  return largest;
}

/// One measure of one run, through a sweep that holds a parameter at its own value.
inline double measure(const Model& model, const std::string& what, const RunOptions& options = {}) {
  SweepOptions single{.run = options, .measures = {what}};
  const auto [name, value] = *model.values(options.parameters).begin();
  single.run.parameters.erase(name);
  single.vary = {{name, Variation::Kind::List, {value}}};
  return sweep(model, single)[what].front();
}

/// The run on each engine, alone and in a sweep that holds a value of the model as it is.
inline std::vector<RunResult> each_way(const Model& model, RunOptions options) {
  if (options.columns.empty()) options.columns = model.states();
  std::vector<RunResult> results;
  for (const Engine engine : engines()) {
    options.solver.engine = engine;
    results.push_back(run(model, options));
    SweepOptions many{.run = options};
    const auto [name, value] = *model.values(options.parameters).begin();
    many.run.parameters.erase(name);
    many.vary = {{name, Variation::Kind::List, {value, value}}};
    const SweepResult swept = sweep(model, many);
    if (!swept.failures.empty()) throw ComputationError(swept.failures.begin()->second);
    Table& table =
        results.emplace_back(RunResult{{{"time"}, {swept.curves.time}}, swept.warnings}).table;
    for (std::size_t c = 0; c < options.columns.size(); ++c) {
      table.names.push_back(options.columns[c]);
      table.columns.emplace_back(swept.curves.at(1, c).begin(), swept.curves.at(1, c).end());
    }
  }
  return results;
}

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * (static_cast<double>(engine_()) / 0x1p32);
  }
  double log_uniform(double low, double high) {
    return std::exp(uniform(std::log(low), std::log(high)));
  }
  std::size_t below(std::size_t count) { return engine_() % count; }

 private:
  std::mt19937 engine_;
};

}  // namespace epistep::test
