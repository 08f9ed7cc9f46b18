// Random closed flow networks, as model text and as equations that owe nothing to the library.
#pragma once

#include <fmt/format.h>

#include "helpers.hpp"

namespace epistep::test {

struct RandomNetwork {
  enum Law : std::uint8_t {
    linear,
    mass_action,
    frequency,
    saturating,
    seasonal,
    constant,
    square_root
  };
  struct Flow {
    std::size_t from, to, other;
    Law law;
    double k;
  };

  /// Uses the laws up to `last_law`, with coefficients from `1 / spread` to `spread`.
  RandomNetwork(unsigned seed, Law last_law, double spread) {
    Random random(seed);
    const std::size_t n = 2 + random.below(7);
    for (std::size_t i = 0; i < n; ++i)
      initial.push_back(i > 0 && random.below(3) == 0 ? 0 : random.log_uniform(1e-3, 1));
    for (std::size_t count = n + random.below(2 * n); count > 0; --count) {
      const std::size_t from = random.below(n);
      flows.push_back({from, (from + 1 + random.below(n - 1)) % n, random.below(n),
                       static_cast<Law>(random.below(last_law + 1)),
                       random.log_uniform(1 / spread, spread)});
    }
  }

  std::string text() const {
    constexpr std::array laws{"X{0}",
                              "X{0} * X{1}",
                              "X{0} * X{1} / (X{0} + X{1})",
                              "X{0} / (1 + X{0})",
                              "(1 + sin(3 * t)) * X{0}",
                              "1",
                              "sqrt(X{0})"};
    std::string result;
    for (std::size_t i = 0; i < initial.size(); ++i)
      result += fmt::format("compartment X{} = {}\n", i, initial[i]);
    for (const auto& [from, to, other, law, k] : flows) {
      result += fmt::format("X{} -> X{} @ {} * {}\n", from, to, k,
                            fmt::format(fmt::runtime(laws.at(law)), from, other));
    }
    return result;
  }

  /// For the smooth laws.
  void operator()(const std::vector<double>& x, std::vector<double>& slope, double t) const {
    slope.assign(x.size(), 0);
    for (const auto& [from, to, other, law, k] : flows) {
      double rate = k * x[from];
      if (law == mass_action) rate *= x[other];
      if (law == frequency && rate != 0) rate *= x[other] / (x[from] + x[other]);
      if (law == saturating) rate /= 1 + x[from];
      if (law == seasonal) rate *= 1 + std::sin(3 * t);
      slope[from] -= rate;
      slope[to] += rate;
    }
  }

  std::vector<double> initial;
  std::vector<Flow> flows;
};

}  // namespace epistep::test
