// The table of probability distributions, which `observe` lines, priors, delays, `--vary` and
// `--noise` all read. To add one, write its file in distributions/ and list it in distribution.cpp.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/expr.hpp"
#include "stats/random.hpp"

namespace epistep {

/// A share lies between 0 and 1, and the arguments bound an interval.
enum class Support : std::uint8_t { Real, NonNegative, Positive, Share, Interval, Counts };

struct Moments {
  Expr mean;
  Expr sd;
};

/// How `--noise` puts a distribution about a prediction, with a spread that the fit estimates.
struct NoiseFamily {
  std::string_view spread;  ///< Its name; empty if there is none.
  /// The spread is a standard deviation, so its estimate has a closed form.
  bool spread_is_sd;
  /// The distribution's own arguments.
  Vector (*arguments)(Expr prediction, Expr spread);
};

struct Distribution {
  using Arguments = std::span<const double>;

  std::string_view name;
  std::string_view parameters;  ///< Their names, between commas.
  Support support;
  /// What is wrong with finite arguments, if anything.
  std::string_view (*fault)(Arguments);
  /// For counts, the log probability. Its derivatives come from the graph.
  Expr (*log_density)(Expr x, const Vector& arguments);
  /// Rows whose outer products add up to about Fisher's information on the arguments. They steer
  /// the search of a fit, and no estimate depends on them.
  std::vector<Vector> (*information)(Expr x, const Vector& arguments);
  Moments (*moments)(const Vector& arguments);
  double (*quantile)(double level, Arguments);
  double (*draw)(RandomEngine&, Arguments);
  /// The arguments for a mean and a standard deviation, if those settle them.
  Vector (*from_moments)(Moments) = nullptr;
  /// If it can be a delay: the largest coefficient of variation at which it is never negative.
  /// That coefficient must settle its shape.
  std::optional<double> widest_delay{};
  bool spans_decades = false;  ///< Its draws are best shown on a logarithmic axis.
  std::optional<NoiseFamily> noise{};

  std::size_t arity() const;
  /// Such as "normal(mean, sd)".
  std::string form() const;
};

std::span<const Distribution* const> all_distributions();
/// Null if there is none of that name.
const Distribution* find_distribution(std::string_view name);
/// Of those that `keeps` accepts, if it is given.
std::vector<std::string> distribution_names(bool (*keeps)(const Distribution&) = nullptr);

/// A function of a distribution's arguments, on numbers.
template <class Formulas>
std::vector<double> on_numbers(Distribution::Arguments arguments, const Formulas& formulas) {
  Graph graph;
  Vector constants;
  for (const double each : arguments) constants.push_back({&graph, graph.constant(each)});
  std::vector<double> results;
  for (const Expr each : formulas(constants)) results.push_back(graph.value(each.id).value());
  return results;
}

/// `Distribution::from_moments` on numbers.
std::vector<double> arguments_for(const Distribution& distribution, double mean, double sd);

}  // namespace epistep
