#include "stats/distribution.hpp"

#include <array>

namespace epistep {

namespace distributions {
extern const Distribution uniform, loguniform, normal, lognormal, poisson, negbin;
}

std::span<const Distribution* const> all_distributions() {
  using namespace distributions;
  static constexpr std::array table{&uniform, &loguniform, &normal, &lognormal, &poisson, &negbin};
  return table;
}

const Distribution* find_distribution(std::string_view name) {
  for (const Distribution* each : all_distributions()) {
    if (each->name == name) return each;
  }
  return nullptr;
}

std::vector<std::string> distribution_names(bool only_noise) {
  std::vector<std::string> names;
  for (const Distribution* each : all_distributions()) {
    if (each->noise || !only_noise) names.emplace_back(each->name);
  }
  return names;
}

}  // namespace epistep
