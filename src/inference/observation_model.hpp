// The observation model of one series: the distribution of its values about the predicted means.
// All formulas come from the table of distributions, and run as loops over the values.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "inference/log_density.hpp"
#include "stats/distribution.hpp"

namespace epistep {

/// Throws InputError, unless the distribution of that name can be noise.
const Distribution& noise_named(const std::string& name);
/// Why a value cannot be observed under that noise, if it cannot.
std::string_view observation_fault(const Distribution& noise, double value);

/// `spread` is the logarithm of the scale or dispersion parameter. Threads may share one object.
class ObservationModel {
 public:
  ObservationModel(const Distribution& of_noise, std::vector<double> values);

  /// The name of the spread; empty if it has none.
  std::string_view parameter() const { return distribution->noise->spread; }
  bool is_of_counts() const { return distribution->support == Support::Counts; }
  /// The maximum-likelihood spread, within its limits.
  double best_spread(std::span<const double> means) const;
  /// Minus infinity if the observations are impossible under these means.
  double log_likelihood(std::span<const double> means, double spread) const;

  // These give a number for each value.

  std::vector<double> log_densities(std::span<const double> means, double spread) const;
  /// In standard deviations.
  std::vector<double> residuals(std::span<const double> means, double spread) const;
  /// For each value, the derivative of its log density and its Gauss-Newton weight, per change of
  /// `unit` in the mean. Under a log link the unit is the mean itself, so that a tiny mean causes
  /// no overflow.
  struct Derivatives {
    std::vector<double> all;

    double unit(std::size_t k) const { return all[k]; }
    double slope(std::size_t k) const { return all[all.size() / 3 + k]; }
    double weight(std::size_t k) const { return all[all.size() / 3 * 2 + k]; }
  };
  Derivatives derivatives(std::span<const double> means, double spread) const;

  double draw(double mean, double spread, RandomEngine& random) const;

  const Distribution* distribution;
  std::vector<double> observed;
  Nuisance limits;  ///< Of the spread.

 private:
  struct Formulas;
  double search_spread(std::span<const double> means) const;

  std::shared_ptr<const Formulas> formulas_;
};

}  // namespace epistep
