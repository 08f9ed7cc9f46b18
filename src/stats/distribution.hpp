// The table of probability distributions, which `--vary` and `--noise` both read. To add one, write
// its file in distributions/ and list it in distribution.cpp.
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

enum class Support : std::uint8_t { Real, Positive, Interval, Counts };

/// How a distribution serves as the noise about a predicted mean, as a family does in a generalised
/// linear model. In each function, `spread` is its one further parameter, if it has one.
struct NoiseFamily {
  enum class Link : std::uint8_t { Identity, Log };

  Link link;
  std::string_view spread;  ///< Its name; empty if there is none.
  /// The spread is the standard deviation on the link's scale, so its estimate has a closed form.
  bool spread_is_sd;
  /// The distribution's own arguments.
  Vector (*arguments)(Expr mean, Expr spread);
  /// Pearson's residual, in standard deviations.
  Expr (*residual)(Expr x, Expr mean, Expr spread);
  /// The Gauss-Newton weight: about minus the second derivative of the log density by link(mean).
  Expr (*weight)(Expr x, Expr mean, Expr spread);
};

struct Distribution {
  using Arguments = std::span<const double>;

  std::string_view name;
  std::size_t arity;
  Support support;
  /// What is wrong with finite arguments, if anything.
  std::string_view (*fault)(Arguments);
  /// For counts, the log probability. Its derivatives come from the graph.
  Expr (*log_density)(Expr x, const Vector& arguments);
  double (*quantile)(double level, Arguments);
  double (*draw)(RandomEngine&, Arguments);
  bool spans_decades = false;  ///< Its draws are best shown on a logarithmic axis.
  std::optional<NoiseFamily> noise{};
};

std::span<const Distribution* const> all_distributions();
/// Null if there is none of that name.
const Distribution* find_distribution(std::string_view name);
/// With `only_noise`, of those that can be the noise of a fit.
std::vector<std::string> distribution_names(bool only_noise = false);

}  // namespace epistep
