#include "stats/distribution.hpp"

#include <algorithm>
#include <array>

namespace epistep {

namespace distributions {
extern const Distribution uniform, loguniform, normal, lognormal, halfnormal, student, exponential,
    gamma, beta, poisson, negbin, binomial, betabinomial, rounded_normal;
}

std::span<const Distribution* const> all_distributions() {
  namespace d = distributions;
  static constexpr std::array table{
      &d::uniform, &d::loguniform,  &d::normal,       &d::lognormal,     &d::halfnormal,
      &d::student, &d::exponential, &d::gamma,        &d::beta,          &d::poisson,
      &d::negbin,  &d::binomial,    &d::betabinomial, &d::rounded_normal};
  return table;
}

std::size_t Distribution::arity() const { return 1 + std::ranges::count(parameters, ','); }

std::string Distribution::form() const {
  return std::string(name) + "(" + std::string(parameters) + ")";
}

const Distribution* find_distribution(std::string_view name) {
  for (const Distribution* each : all_distributions()) {
    if (each->name == name) return each;
  }
  return nullptr;
}

std::vector<std::string> distribution_names(bool (*keeps)(const Distribution&)) {
  std::vector<std::string> names;
  for (const Distribution* each : all_distributions()) {
    if (keeps == nullptr || keeps(*each)) names.emplace_back(each->name);
  }
  return names;
}

std::vector<double> arguments_for(const Distribution& distribution, double mean, double sd) {
  return on_numbers(std::array{mean, sd},
                    [&](const Vector& a) { return distribution.from_moments({a[0], a[1]}); });
}

}  // namespace epistep
