#include "model/time_series.hpp"

#include <array>

#include "stats/distribution.hpp"

namespace epistep {

std::vector<double> walk_steps(const TimeSeries& series, std::uint64_t seed, std::uint64_t run,
                               std::size_t first, double sd) {
  static const Distribution& normal = *find_distribution("normal");
  const RandomStream stream(seed, series.name);
  std::vector<double> steps;
  for (std::size_t k = first; k <= series.walk->knots; ++k)
    steps.push_back(normal.quantile(stream.uniform((run << 20U) + k), std::array{0.0, sd}));
  return steps;
}

}  // namespace epistep
