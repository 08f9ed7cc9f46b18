// Convergence diagnostics of MCMC, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

namespace epistep {

/// For quantities that have the same chains. The draws of one come chain after chain. A result is
/// NaN if a draw is not finite, if all are equal, or if a chain has fewer than four.
class Convergence {
 public:
  Convergence(std::size_t chains, std::size_t length);

  struct Result {
    double rhat;  ///< The larger of the rank-normalised split R-hat and the folded one.
    double ess_bulk;
    double ess_tail;  ///< The smaller of those of the 5 % and 95 % quantiles.
  };
  Result operator()(std::span<const double> draws) const;
  double rhat(std::span<const double> draws) const;

 private:
  using Numbers = std::vector<double>;
  /// Values in rising order, each with its place.
  using Order = std::vector<std::pair<double, std::size_t>>;

  bool applies_to(std::span<const double> draws) const;
  Numbers halves_of(std::span<const double> draws) const;
  static Order order_of(const Numbers& values);
  static Order folded(const Order& order);
  Numbers rank_normalised(const Order& order) const;
  double larger_rhat(const Order& order, const Numbers& scores) const;
  double split_rhat(Numbers halves) const;
  double effective_size(Numbers halves) const;

  std::size_t chains_;
  std::size_t length_;
  std::size_t half_;
  Numbers scores_;  ///< The normal score of each rank.
};

/// The largest difference between the distribution functions of two samples.
double kolmogorov_distance(std::vector<double> a, std::vector<double> b);

}  // namespace epistep
