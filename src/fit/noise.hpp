// How observations scatter about what the model predicts.
#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

/// The noise of one series. Its `spread` is the logarithm of its own parameter.
class Noise {
 public:
  enum class Kind : std::uint8_t { Normal, Poisson, NegativeBinomial, LogNormal };

  /// Throws InputError.
  static Kind named(const std::string& name);
  /// Why a value cannot be observed under that noise, if it cannot.
  static std::string_view fault(Kind kind, double value);

  Noise(Kind of_kind, std::vector<double> values);

  /// Empty if it has no parameter.
  std::string_view parameter() const;

  /// The most likely one within its limits.
  double best_spread(std::span<const double> means) const;
  /// Minus infinity if the values cannot be.
  double log_likelihood(std::span<const double> means, double spread) const;

  /// The slope and the curvature of one value's log-likelihood, as the mean changes by `unit`.
  struct Pull {
    double unit;
    double slope;
    double weight;
  };
  Pull pull(std::size_t k, double mean, double spread) const;

  /// In standard deviations.
  double residual(std::size_t k, double mean, double spread) const;
  double draw(double mean, double spread, std::mt19937_64& random) const;

  Kind kind;
  std::vector<double> observed;
  double least_spread = 0;
  double most_spread = 0;

 private:
  double best_size(std::span<const double> means) const;

  double constant_ = 0;  ///< The part of the log-likelihood that only the values decide.
};

}  // namespace epistep
