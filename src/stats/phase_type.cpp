#include "stats/phase_type.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "stats/nonnegative_least_squares.hpp"

namespace epistep {
namespace {

/// A gamma distribution of shape below 1 and rate 1 is a mixture of exponentials, whose means are
/// beta(shape, 1 - shape). This is its Gauss-Radau rule: three means and their shares, and the rest
/// at 0. It has the first six moments right.
struct FractionalStage {
  explicit FractionalStage(Expr shape) : rest(shape.number(1)) {
    // The recurrence of Jacobi's polynomials, on (-1, 1).
    const Expr first = (1 - shape * shape) / 3;
    const Expr second = (4 - shape * shape) / 15;
    constexpr std::array<std::array<double, 2>, 3> roots_at_ends{
        {{-0.775, -0.447}, {0, 0.447}, {0.775, 1}}};
    for (const auto& [at_0, at_1] : roots_at_ends) {
      Expr y = at_0 + (at_1 - at_0) * shape;
      const auto slope = [&] { return y * (3 * y - 2 * shape) - first - second; };
      for (int k = 0; k < 5; ++k)
        y -= (y * (y * (y - shape) - first) - second * (y - shape)) / slope();
      means.push_back((1 + y) / 2);
      shares.push_back(magnitude((y * y - second) / slope()) * shape / means.back());
      rest -= shares.back();
    }
    rest = magnitude(rest);
  }

  Vector means;
  Vector shares;
  Expr rest;
};

/// The linear chain trick for the whole part of the shape, and then the stage for its fraction.
PhaseType gamma_chain(Expr shape, Expr rate, std::size_t length) {
  const Expr whole = floor(shape);
  const FractionalStage fraction(shape - whole);
  const std::size_t parts = (shape - whole).is(0) ? 0 : fraction.means.size();
  PhaseType chain;
  for (std::size_t k = 0; k < length; ++k) {
    chain.entry.push_back(equal(whole, static_cast<double>(length - k)));
    if (k + 1 < length) chain.moves.push_back({k, k + 1, rate});
  }
  for (std::size_t k = 0; k <= parts; ++k) {
    const Expr share = k < parts ? fraction.shares[k] : fraction.rest;
    chain.entry.push_back(equal(whole, 0) * share);
    chain.moves.push_back({length - 1, length + k, rate * share});
  }
  for (std::size_t k = 0; k < parts; ++k)
    chain.moves.push_back({length + k, length + parts, rate / fraction.means[k]});
  return chain;
}

/// A chain of ever shorter stages, with shares that start at each (Cumani's 1982 canonical form).
/// For each shape of a grid, the shares are fitted to the distribution function, at a mean of 1.
class FittedChain {
 public:
  /// More `resolution` gives shorter stages.
  FittedChain(const Distribution& distribution, const std::vector<std::vector<double>>& shapes,
              double resolution) {
    choose_means(distribution, shapes, resolution);
    PhaseStages<double> chain{std::vector<double>(means.size() + 1), {}};
    for (std::size_t k = 0; k < means.size(); ++k) chain.moves.push_back({k, k + 1, 1 / means[k]});
    for (const std::vector<double>& arguments : shapes) fit(chain, distribution, arguments);
  }

  std::vector<double> means;
  std::vector<std::vector<double>> shares;  ///< By shape.
  double error = 0;

 private:
  void choose_means(const Distribution& distribution,
                    const std::vector<std::vector<double>>& shapes, double resolution) {
    const auto at = [&](std::size_t s, double level) {
      return distribution.quantile(level, shapes[s]);
    };
    // A chain of n equal stages has a squared coefficient of variation of 1 / n.
    const auto width = [&](std::size_t s) {
      return std::min(0.7, std::pow(std::log(at(s, 0.84) / at(s, 0.5)), 2));
    };
    double shortest = HUGE_VAL;
    for (std::size_t s = 0; s < shapes.size(); ++s)
      shortest = std::min({shortest, at(s, 0.5) * width(s), 1.5 * at(s, 0.02)});
    shortest = std::max(shortest / resolution, 0.004);
    for (double reach = 0;;) {
      double mean = HUGE_VAL;
      for (std::size_t s = 0; s < shapes.size(); ++s) {
        if (at(s, 0.9995) > reach)
          mean = std::min(mean, reach > at(s, 0.5) ? 2 * width(s) * reach / resolution : 0);
      }
      if (mean == HUGE_VAL) break;
      reach += means.emplace_back(std::max(mean, shortest));
    }
    std::ranges::reverse(means);
  }

  void fit(const PhaseStages<double>& chain, const Distribution& distribution,
           const std::vector<double>& arguments) {
    // Two heavy rows hold the total and the mean.
    constexpr double heavy = 1e3;
    std::vector<double> levels;
    std::vector<double> times;
    for (int k = -24; k <= 24; ++k) {
      levels.push_back(std::exp(log_phi(k / 6.5)));
      times.push_back(distribution.quantile(levels.back(), arguments));
    }
    const std::vector<std::vector<double>> chances = chances_of_exit(chain, times);
    std::vector<std::vector<double>> columns(means.size() + 1);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      for (const std::vector<double>& at_time : chances) columns[j].push_back(at_time[j]);
      const double mean = std::reduce(means.begin() + static_cast<std::ptrdiff_t>(j), means.end());
      columns[j].insert(columns[j].end(), {heavy, heavy * mean});
    }
    levels.insert(levels.end(), {heavy, heavy});
    std::vector<double>& own = shares.emplace_back(nonnegative_least_squares(columns, levels));
    const double total = std::reduce(own.begin(), own.end());
    for (double& share : own) share /= total;
    for (std::size_t k = 0; k < times.size(); ++k) {
      const double fitted = std::inner_product(own.begin(), own.end(), chances[k].begin(), 0.0);
      error = std::max(error, std::abs(fitted - levels[k]));
    }
  }
};

/// Between two shapes of the grid, the delay is a mixture of theirs.
PhaseType fitted_chain(const Distribution& distribution,
                       const std::vector<std::vector<double>>& shapes, Expr place, Expr mean) {
  FittedChain chain(distribution, shapes, 2);
  for (const double resolution : {3.0, 4.5, 7.0}) {
    if (chain.error < 2e-4 || chain.means.size() > 60) break;
    chain = FittedChain(distribution, shapes, resolution);
  }
  PhaseType result;
  result.entry.assign(chain.means.size() + 1, mean.number(0));
  for (std::size_t s = 0; s < shapes.size(); ++s) {
    const Expr weight = greater(0, 1 - magnitude(place - static_cast<double>(s)));
    for (std::size_t k = 0; k < result.entry.size(); ++k)
      result.entry[k] += chain.shares[s][k] * weight;
  }
  Expr own_mean = mean.number(0);
  Expr started = own_mean;
  for (std::size_t k = 0; k < chain.means.size(); ++k)
    own_mean += chain.means[k] * (started += result.entry[k]);
  for (std::size_t k = 0; k < chain.means.size(); ++k)
    result.moves.push_back({k, k + 1, own_mean / mean / chain.means[k]});
  return result;
}

/// The arguments for a mean of 1.
std::vector<double> standardised(const Distribution& distribution, double cv) {
  if (distribution.from_moments != nullptr) return arguments_for(distribution, 1, cv);
  // Its one argument is a scale.
  const auto mean_of = [&](const Vector& a) { return Vector{distribution.moments(a).mean}; };
  return {1 / on_numbers(std::array{1.0}, mean_of).front()};
}

}  // namespace

SpreadRange range_about(const Distribution& distribution, double cv) {
  if (distribution.name == "gamma") return {std::min(0.65 * cv, 0.18), HUGE_VAL};
  return {std::min(cv, std::clamp(cv / 2, 0.12, 0.3)), std::max(2 * cv, 1.2)};
}

PhaseType phase_type(const Distribution& distribution, const Vector& arguments, SpreadRange range) {
  const auto [mean, sd] = distribution.moments(arguments);
  const bool may_change = range.least < range.most;
  const bool is_gamma = distribution.name == "gamma" || distribution.name == "exponential";
  double least = std::max(range.least, narrowest_delay);
  double most = std::min({range.most, distribution.widest_delay.value(), 30.0});
  PhaseType result;
  if (const double shape = std::round(1e9 / (least * least)) / 1e9; is_gamma && may_change) {
    const double length = std::ceil(shape);
    const Expr used = lesser(arguments[0], length + 0.5);
    result = gamma_chain(used, used / mean, static_cast<std::size_t>(length));
    least = 1 / std::sqrt(length + 0.5);
    most = HUGE_VAL;
  } else if (is_gamma && shape >= 1) {
    result = gamma_chain(mean.number(shape), shape / mean, static_cast<std::size_t>(shape));
  } else if (least < most) {
    const double width = std::log(most / least);
    const int gaps = static_cast<int>(std::ceil(width / 0.06));
    std::vector<std::vector<double>> shapes;
    for (int k = 0; k <= gaps; ++k)
      shapes.push_back(standardised(distribution, least * std::exp(k * width / gaps)));
    const Expr place = log(sd / mean / least) * (gaps / width);
    result = fitted_chain(distribution, shapes, lesser(greater(place, 0), gaps), mean);
  } else {
    result = fitted_chain(distribution, {standardised(distribution, most)}, mean.number(0), mean);
  }
  result.least_cv = least * (1 - 1e-9);
  result.most_cv = most * (1 + 1e-9);
  return result;
}

std::vector<std::vector<double>> chances_of_exit(const PhaseStages<double>& stages,
                                                 const std::vector<double>& times) {
  std::vector<double> leaving(stages.size() + 1);
  for (const auto& move : stages.moves) leaving[move.from] += move.rate;
  const double fastest = std::ranges::max(leaving);
  std::vector<double> chances(leaving.size());
  chances.back() = 1;
  std::vector<std::vector<double>> all;
  double now = 0;
  for (const double time : times) {
    // Uniformisation (Jensen 1953): a Poisson number of jumps, in pieces of at most 100 on average.
    while (now < time) {
      const double jumps = std::min(100.0, fastest * (time - now));
      now = jumps < 100 ? time : now + jumps / fastest;
      std::vector<double> after = std::exchange(chances, std::vector<double>(leaving.size()));
      double weight = std::exp(-jumps);
      for (int count = 1; count <= jumps + 1 || weight > 1e-14; weight *= jumps / count++) {
        for (std::size_t k = 0; k < after.size(); ++k) chances[k] += weight * after[k];
        // A move leads to a later stage, whose value is still that before this jump.
        auto move = stages.moves.begin();
        for (std::size_t k = 0; k < stages.size(); ++k) {
          after[k] *= 1 - leaving[k] / fastest;
          for (; move != stages.moves.end() && move->from == k; ++move)
            after[k] += move->rate / fastest * after[move->to];
        }
      }
      if (!(jumps > 0)) break;
    }
    all.push_back(chances);
  }
  return all;
}

double delay_error(const PhaseStages<double>& stages, const Distribution& distribution,
                   Distribution::Arguments arguments) {
  std::vector<double> times;
  for (int k = 1; k < 100; ++k) times.push_back(distribution.quantile(k / 100.0, arguments));
  double error = 0;
  double level = 0;
  for (const std::vector<double>& chances : chances_of_exit(stages, times)) {
    const double share =
        std::inner_product(chances.begin(), chances.end(), stages.entry.begin(), 0.0);
    error = std::max(error, std::abs(share - (level += 0.01)));
  }
  return error;
}

}  // namespace epistep
