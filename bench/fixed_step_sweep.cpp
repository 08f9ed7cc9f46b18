// B1: a million runs of measles under `nsfd`, beside the same recurrence written by hand.
#ifdef __AVX512F__
#include <immintrin.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

constexpr std::size_t runs = 1'000'000;
constexpr int steps = 1000;
constexpr double h = 0.01;

#ifdef __AVX512F__
constexpr std::size_t width = 8;
#else
constexpr std::size_t width = 4;
#endif
using Lanes = double __attribute__((vector_size(8 * width), aligned(8), may_alias));

template <bool Refine, class Number>
Number divide(Number a, Number b) {
#ifdef __AVX512F__
  if constexpr (Refine) {
    Number r = _mm512_rcp14_pd(b);
    r += r * (1 - b * r);
    r += r * (1 - b * r);
    return a * r;
  }
#endif
  return a / b;
}

/// Farooqi et al. (7), on `Ways` numbers or vectors at a time. All that is fixed is hoisted, and R,
/// which the peak does not need, is left out.
template <class Number, std::size_t Ways, bool Refine = false>
void by_hand(const epistep::Parameters& p, const double* betas, double* peaks, std::size_t count) {
  constexpr std::size_t lanes = std::is_same_v<Number, double> ? 1 : width;
  const double mu = p.at("mu");
  const double births = h * mu * p.at("N");
  const double stay_exposed = 1 / (1 + h * (mu + p.at("sigma")));
  const double stay_infectious = 1 / (1 + h * (mu + p.at("gamma")));
  const double onset = h * p.at("sigma");
  const std::array initial{p.at("S"), p.at("E"), p.at("I")};
  for (std::size_t first = 0; first < count; first += Ways * lanes) {
    first = std::min(first, count - Ways * lanes);
    struct Run {
      Number contact, s, e, i, peak;
    };
    std::array<Run, Ways> group;
    for (std::size_t way = 0; way < Ways; ++way) {
      Run& run = group[way];
      __builtin_memcpy(&run.contact, betas + first + way * lanes, sizeof(Number));
      run = {h * run.contact, Number{} + initial[0], Number{} + initial[1], Number{} + initial[2],
             Number{} + initial[2]};
    }
    for (int step = 0; step < steps; ++step) {
#pragma GCC unroll 8
      for (auto& [contact, s, e, i, peak] : group) {
        const Number force = contact * i;
        s = divide<Refine>(s + births, (1 + h * mu) + force);
        e = (e + force * s) * stay_exposed;
        i = (i + onset * e) * stay_infectious;
        peak = i > peak ? i : peak;
      }
    }
    for (std::size_t way = 0; way < Ways; ++way) {
      __builtin_memcpy(peaks + first + way * lanes, &group[way].peak, sizeof(Number));
    }
  }
}

double largest_difference(const std::vector<double>& a, const std::vector<double>& b,
                          std::size_t count) {
  double largest = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const double difference = std::abs(a[k] / b[k] - 1);
    if (!(difference <= largest)) largest = difference;
  }
  return largest;
}

}  // namespace

void fixed_step_sweep() {
  heading("B1  Measles, nsfd, 1e6 values of beta, 1000 steps, peak(I)");
  const epistep::Model model = epistep::Model::load("measles");
  const epistep::Parameters p = model.values();
  epistep::SweepOptions options{.run = {.until = steps * h, .solver = {.step = h}},
                                .vary = {epistep::Variation::parse("beta=1e-6:1e-5:1e6")},
                                .measures = {"peak(I)"}};
  std::vector<double> betas(runs);
  std::vector<double> ours(runs);
  const auto sweep_on = [&](std::size_t threads) {
    return [&, threads] {
      options.threads = threads;
      epistep::sweep(model, options, [&](const epistep::SweepResult& part) {
        const auto first = static_cast<std::ptrdiff_t>(part["run"].front()) - 1;
        std::ranges::copy(part["beta"], betas.begin() + first);
        std::ranges::copy(part["peak(I)"], ours.begin() + first);
      });
    };
  };
  const double first_call = seconds(sweep_on(1));

  // The scalar loop takes the same time for every run, so a twentieth of them is timed.
  constexpr std::size_t scalar_runs = runs / 20;
  std::vector<double> scalar(runs);
  std::vector<double> vectorised(runs);
  const auto peer = [&](auto* loop) {
    return [&, loop] { loop(p, betas.data(), vectorised.data(), runs); };
  };
  const std::vector<double> times =
      race({sweep_on(1), sweep_on(2),
            [&] { by_hand<double, 1>(p, betas.data(), scalar.data(), scalar_runs); },
            peer(by_hand<Lanes, 4>), peer(by_hand<Lanes, 4, true>), peer(by_hand<Lanes, 5, true>),
            peer(by_hand<Lanes, 6, true>), peer(by_hand<Lanes, 8, true>)},
           5);
  check_agreement("difference from the scalar loop", largest_difference(ours, scalar, scalar_runs),
                  1e-9);
  check_agreement("difference from the vector loop", largest_difference(ours, vectorised, runs),
                  1e-9);

  const double scalar_time = times[2] * runs / scalar_runs;
  const double best_by_hand = *std::min_element(times.begin() + 3, times.end());
  const double per_step = 1e9 / (runs * steps);
  figure("scalar loop", scalar_time * per_step, "ns a step");
  figure("vector loop, the best of five", best_by_hand * per_step, "ns a step");
  figure("epistep, one thread", times[0] * per_step, "ns a step");
  figure("epistep's first call, with compiling", first_call * per_step, "ns a step");
  target_at_least("times faster than the scalar loop", scalar_time / times[0], against_scalar(20));
  target_at_least("  with compiling", scalar_time / first_call, against_scalar(20));
  target_at_most("time over that of the vector loop", times[0] / best_by_hand, 1.3);
  target_at_most("  with compiling", first_call / best_by_hand, 1.3);
  target_at_least("times faster on two threads", times[0] / times[1], 1.8);
}

}  // namespace bench
