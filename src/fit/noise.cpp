#include "fit/noise.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <numbers>

#include "epistep/error.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

double log_gamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);  // std::lgamma writes to a global.
}

double digamma(double x) {
  namespace policies = boost::math::policies;
  return boost::math::digamma(x, policies::make_policy(policies::promote_double<false>()));
}

/// Between x and y. As the curvature by the logarithm of a count's mean, it makes Newton's step
/// land on the count from any distance, and near the count it is Fisher's.
double logarithmic_mean(double x, double y) {
  return y == 0 || std::abs(x - y) < 1e-6 * x ? x : (x - y) / (std::log(x) - std::log(y));
}

double draw_count(double mean, std::mt19937_64& random) {
  if (!(mean > 0) || mean > 1e15) return std::round(mean);
  return static_cast<double>(boost::random::poisson_distribution<std::int64_t>(mean)(random));
}

}  // namespace

Noise::Kind Noise::named(const std::string& name) {
  const std::vector<std::string> names{"normal", "poisson", "negbin", "lognormal"};
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError(fmt::format("--noise cannot be '{}'; {}", name, suggest_or_list(name, names)));
  return static_cast<Kind>(found - names.begin());
}

std::string_view Noise::fault(Kind kind, double value) {
  if (std::abs(value) > 1e100) return "which is too large to fit";
  if (kind == Kind::LogNormal && value <= 0)
    return "and log-normal noise needs positive values; for counts take --noise negbin";
  if (kind != Kind::Normal && value < 0)
    return "and a count cannot be negative; empty the cell, or take --noise normal";
  return {};
}

Noise::Noise(Kind of_kind, std::vector<double> values)
    : kind(of_kind), observed(std::move(values)) {
  double largest = 0;
  for (const double y : observed) {
    largest = std::max(largest, std::abs(y));
    const bool is_count = kind == Kind::Poisson || kind == Kind::NegativeBinomial;
    constant_ -= is_count ? log_gamma(y + 1) : std::log(2 * std::numbers::pi) / 2;
    if (kind == Kind::LogNormal) constant_ -= std::log(y);
  }
  if (kind == Kind::Poisson) return;
  // Data without noise would otherwise be fitted down to the solver's own error.
  least_spread = std::log(1e-6 * (kind == Kind::Normal && largest > 0 ? largest : 1));
  most_spread = kind == Kind::NegativeBinomial ? std::log(1e6) : 300;
}

std::string_view Noise::parameter() const {
  return std::to_array<std::string_view>({"sd", "", "size", "sdlog"})[static_cast<int>(kind)];
}

double Noise::best_spread(std::span<const double> means) const {
  if (kind == Kind::Poisson) return 0;
  if (kind == Kind::NegativeBinomial) return best_size(means);
  double squares = 0;
  for (std::size_t k = 0; k < means.size(); ++k) squares += std::pow(residual(k, means[k], 0), 2);
  return std::clamp(std::log(squares / static_cast<double>(means.size())) / 2, least_spread,
                    most_spread);
}

double Noise::best_size(std::span<const double> means) const {
  const auto slope = [&](double spread) {
    const double size = std::exp(spread);
    double total = -static_cast<double>(means.size()) * digamma(size);
    for (std::size_t k = 0; k < means.size(); ++k) {
      const double mean = std::abs(means[k]);
      total += digamma(observed[k] + size) - std::log1p(mean / size) +
               (mean - observed[k]) / (size + mean);
    }
    return total * size;
  };
  // Outwards from a usual size, to a change of sign.
  double near = 2;
  double at_near = slope(near);
  while (std::isfinite(at_near) && near > least_spread && near < most_spread) {
    const double far = std::clamp(near + (at_near > 0 ? 2 : -2), least_spread, most_spread);
    const double at_far = slope(far);
    if (at_near * at_far <= 0) {
      std::uintmax_t tries = 40;
      const auto is_narrow = [](double a, double b) { return b - a < 1e-7; };
      return boost::math::tools::toms748_solve(slope, std::min(near, far), std::max(near, far),
                                               near < far ? at_near : at_far,
                                               near < far ? at_far : at_near, is_narrow, tries)
          .first;
    }
    near = far;
    at_near = at_far;
  }
  return near;
}

double Noise::log_likelihood(std::span<const double> means, double spread) const {
  const double size = std::exp(spread);
  const double of_size = kind == Kind::NegativeBinomial ? log_gamma(size) : 0;
  double total = constant_;
  for (std::size_t k = 0; k < means.size(); ++k) {
    const double y = observed[k];
    const double mean = means[k];
    if (kind == Kind::Normal || kind == Kind::LogNormal) {
      total -= spread + std::pow(residual(k, mean, 0) / size, 2) / 2;
    } else if (kind == Kind::Poisson) {
      total += (y > 0 ? y * std::log(mean) : 0) - std::abs(mean);
    } else {
      total -= size * std::log1p(std::abs(mean) / size);
      if (y > 0)
        total += log_gamma(y + size) - of_size + y * (std::log(mean) - std::log(size + mean));
    }
  }
  return std::isfinite(total) ? total : -HUGE_VAL;
}

Noise::Pull Noise::pull(std::size_t k, double mean, double spread) const {
  const double y = observed[k];
  const double size = std::exp(spread);
  if (kind == Kind::Normal) return {size, (y - mean) / size, 1};
  if (kind == Kind::LogNormal) return {size * mean, std::log(y / mean) / size, 1};
  if (!(mean > 0)) return {1, 0, 0};
  const double share = kind == Kind::Poisson ? 1 : size / (size + mean);
  return {mean, share * (y - mean), share * logarithmic_mean(mean, y)};
}

double Noise::residual(std::size_t k, double mean, double spread) const {
  const double size = std::exp(spread);
  if (kind == Kind::Normal) return (observed[k] - mean) / size;
  if (kind == Kind::LogNormal) return std::log(observed[k] / mean) / size;
  const double variance = kind == Kind::Poisson ? mean : mean + mean * mean / size;
  return variance > 0 ? (observed[k] - mean) / std::sqrt(variance) : 0;
}

double Noise::draw(double mean, double spread, std::mt19937_64& random) const {
  const double size = std::exp(spread);
  if (kind == Kind::Poisson) return draw_count(std::abs(mean), random);
  if (kind == Kind::NegativeBinomial) {
    const double share = boost::random::gamma_distribution<>(size, 1 / size)(random);
    return draw_count(std::abs(mean) * share, random);
  }
  const double error = boost::random::normal_distribution<>(0, size)(random);
  return kind == Kind::Normal ? mean + error : mean * std::exp(error);
}

}  // namespace epistep
