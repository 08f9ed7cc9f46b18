// B9: Gillespie's method on an SIR outbreak, against a scalar loop and rebop.
#include <fmt/format.h>

#include <array>
#include <bit>
#include <boost/random/exponential_distribution.hpp>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

constexpr std::size_t outbreaks = 200'000;
constexpr double mean_size = 397.066230;
constexpr double sd_of_size = 397.211848;

/// xoshiro256+, as epistep uses.
struct Generator {
  using result_type = std::uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~min(); }

  result_type operator()() {
    auto& [a, b, c, d] = words;
    const result_type result = a + d;
    const result_type shifted = b << 17U;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }
  double uniform() { return static_cast<double>((*this)() >> 11U) * 0x1p-53; }

  std::array<result_type, 4> words{0x9E3779B97F4A7C15U, 0xBF58476D1CE4E5B9U, 0x94D049BB133111EBU,
                                   1};
};

/// The mean final size. A branch on the kind of event would often be mispredicted, so there is
/// none.
template <bool ByZiggurat>
double by_hand(double beta, double gamma) {
  Generator random;
  boost::random::exponential_distribution<> exponential;
  std::int64_t sizes = 0;
  for (std::size_t run = 0; run < outbreaks; ++run) {
    std::int64_t s = 999;
    for (auto [i, t] = std::pair<std::int64_t, double>(1, 0); i > 0;) {
      const double infection = beta * static_cast<double>(s * i);
      const double total = infection + gamma * static_cast<double>(i);
      t += (ByZiggurat ? exponential(random) : -std::log(1 - random.uniform())) / total;
      if (t > 1000) break;
      const std::int64_t infects = random.uniform() * total < infection ? 1 : 0;
      s -= infects;
      i += 2 * infects - 1;
    }
    sizes += 1000 - s;
  }
  return static_cast<double>(sizes) / outbreaks;
}

}  // namespace

void exact_sir() {
  heading("B9  SIR outbreaks in 1,000 people by gillespie, to extinction");
  const epistep::Model model = epistep::Model::load(EPISTEP_SOURCE "/examples/outbreak.epi");
  const epistep::Parameters p = model.values();
  std::array<double, 4> sizes{};
  const auto ours = [&](epistep::Engine engine, double& size) {
    return [&, engine] {
      const epistep::SweepOptions options{
          .run = {.solver = {.method = "gillespie", .engine = engine}, .runs = outbreaks},
          .measures = {"final(R)"},
          .threads = 1};
      size = 0;
      epistep::sweep(model, options, [&](const epistep::SweepResult& part) {
        size += std::reduce(part["final(R)"].begin(), part["final(R)"].end()) / outbreaks;
      });
    };
  };
  const double first_call = seconds(ours(epistep::Engine::Auto, sizes[0]));
  const double beta = p.at("beta") / p.at("N");
  const std::vector<double> times =
      race({ours(epistep::Engine::Auto, sizes[0]), ours(epistep::Engine::Interpreter, sizes[1]),
            [&] { sizes[2] = by_hand<false>(beta, p.at("gamma")); },
            [&] { sizes[3] = by_hand<true>(beta, p.at("gamma")); }},
           3);
  std::array<double, 4> each{};
  double worst = 0;
  for (std::size_t k = 0; k < 4; ++k) {
    each.at(k) = 1e9 * times[k] / ((2 * sizes.at(k) - 1) * outbreaks);
    worst = std::max(worst, std::abs(sizes.at(k) - mean_size) / sd_of_size * std::sqrt(outbreaks));
  }
  check_agreement("mean sizes from the exact one, in standard errors", worst, 4);
  const double scalar = std::min(each[2], each[3]);
  figure("scalar loop, the better of two", scalar, "ns an event");
  figure("epistep, one thread", each[0], "ns an event");
  figure("epistep's first call, with compiling", each[0] * first_call / times[0], "ns an event");
  figure("epistep on the interpreter", each[1], "ns an event");
  target_at_least("times faster than the scalar loop", scalar / each[0], against_scalar(6));
}

}  // namespace bench
