#include "inference/observation_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

#include "epistep/error.hpp"
#include "graph/derivative.hpp"
#include "graph/tape.hpp"
#include "stats/data_formulas.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// The formulas of an observation model, in the observed value, its mean and the spread parameter.
struct NoiseFormulas {
  const Distribution& noise;
  Expr x;
  Expr mean;
  Expr spread;

  Expr log_density() const {
    // Rounding may leave a mean just below 0, where a count of 0 must stay possible.
    const bool is_of_counts = noise.support == Support::Counts;
    const Expr used = is_of_counts ? select(equal(x, 0), magnitude(mean), mean) : mean;
    return noise.log_density(x, noise.noise->arguments(used, spread));
  }

  Expr slope_by(Expr input, Expr unit) const {
    const auto seed = [&](Expr each) { return each.id == input.id ? unit : x.number(0); };
    return differentiate({log_density()}, seed).front();
  }

  Vector values() const { return {log_density()}; }
  Vector residuals() const { return {noise.noise->residual(x, mean, spread)}; }
  Vector spread_slopes() const { return {slope_by(spread, spread)}; }

  Vector derivatives() const {
    const Expr weight = noise.noise->weight(x, mean, spread);
    const Expr one = x.number(1);
    if (noise.noise->link == NoiseFamily::Link::Identity) return {one, slope_by(mean, one), weight};
    const auto unless_zero = [&](Expr value, double otherwise) {
      return select(0 < mean, value, x.number(otherwise));
    };
    return {unless_zero(mean, 1), unless_zero(slope_by(mean, mean), 0), unless_zero(weight, 0)};
  }
};

}  // namespace

struct ObservationModel::Formulas {
  Formulas(const Distribution& noise, const std::vector<double>& observed)
      : values(observed, builder(noise, &NoiseFormulas::values)),
        residuals(observed, builder(noise, &NoiseFormulas::residuals)),
        derivatives(observed, builder(noise, &NoiseFormulas::derivatives)) {
    if (!noise.noise->spread.empty() && !noise.noise->spread_is_sd)
      spread_slopes.emplace(observed, builder(noise, &NoiseFormulas::spread_slopes));
    Graph graph;
    arguments = Tape(graph, noise.noise->arguments({&graph, graph.input(0, on_state)},
                                                   {&graph, graph.input(1, on_parameters)}));
  }

  static DataFormulas::Build builder(const Distribution& noise,
                                     Vector (NoiseFormulas::*part)() const) {
    return [&noise, part](Expr x, Expr mean, Expr spread) {
      return (NoiseFormulas{noise, x, mean, spread}.*part)();
    };
  }

  DataFormulas values;
  DataFormulas residuals;
  DataFormulas derivatives;
  std::optional<DataFormulas> spread_slopes;
  Tape arguments;  ///< From the mean in slot 0, and the spread in slot 1.
};

const Distribution& noise_named(const std::string& name) {
  const Distribution* const found = find_distribution(name);
  if (found != nullptr && found->noise) return *found;
  throw InputError(fmt::format("--noise cannot be '{}'; {}", name,
                               suggest_or_list(name, distribution_names(true))));
}

std::string_view observation_fault(const Distribution& noise, double value) {
  if (std::abs(value) > 1e100) return "which is too large to fit";
  if (noise.support == Support::Positive && value <= 0)
    return "and this noise needs positive values; for counts take --noise negbin";
  if (noise.support == Support::Counts && value < 0)
    return "and a count cannot be negative; empty the cell, or take --noise normal";
  return {};
}

ObservationModel::ObservationModel(const Distribution& of_noise, std::vector<double> values)
    : distribution(&of_noise),
      observed(std::move(values)),
      formulas_(std::make_shared<const Formulas>(of_noise, observed)) {
  if (parameter().empty()) return;
  const NoiseFamily& family = *of_noise.noise;
  double largest = 0;
  for (const double value : observed) largest = std::max(largest, std::abs(value));
  const bool has_unit = family.link == NoiseFamily::Link::Identity && largest > 0;
  // Data without noise would otherwise be fitted down to the solver's own error.
  limits = {std::log(1e-6 * (has_unit ? largest : 1)), family.spread_is_sd ? 300 : std::log(1e6),
            1 / std::sqrt(static_cast<double>(observed.size()))};
}

double ObservationModel::best_spread(std::span<const double> means) const {
  if (parameter().empty()) return 0;
  if (formulas_->spread_slopes) return search_spread(means);
  const std::vector<double> errors = residuals(means, 0);
  return std::clamp(std::log(dot(errors, errors) / static_cast<double>(means.size())) / 2,
                    limits.least, limits.most);
}

double ObservationModel::search_spread(std::span<const double> means) const {
  const auto slope = [&](double spread) {
    return formulas_->spread_slopes->sum(means, std::exp(spread));
  };
  // Bracket a root of the derivative, stepping outwards from a typical log spread.
  double near = 2;
  double at_near = slope(near);
  while (std::isfinite(at_near) && near > limits.least && near < limits.most) {
    const double far = std::clamp(near + (at_near > 0 ? 2 : -2), limits.least, limits.most);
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

double ObservationModel::log_likelihood(std::span<const double> means, double spread) const {
  const double total = formulas_->values.sum(means, std::exp(spread));
  return std::isfinite(total) ? total : -HUGE_VAL;
}

std::vector<double> ObservationModel::log_densities(std::span<const double> means,
                                                    double spread) const {
  return formulas_->values.each(means, std::exp(spread));
}

std::vector<double> ObservationModel::residuals(std::span<const double> means,
                                                double spread) const {
  return formulas_->residuals.each(means, std::exp(spread));
}

ObservationModel::Derivatives ObservationModel::derivatives(std::span<const double> means,
                                                            double spread) const {
  return {formulas_->derivatives.each(means, std::exp(spread))};
}

double ObservationModel::draw(double mean, double spread, RandomEngine& random) const {
  const bool is_signed = distribution->support == Support::Real;
  const std::array inputs{is_signed ? mean : std::abs(mean), std::exp(spread)};
  return distribution->draw(
      random, formulas_->arguments.results([&](Slot slot) { return inputs.at(slot); }));
}

}  // namespace epistep
