// B2: 1e5 runs of seasonal RSV under `auto`, beside Boost.Odeint's dense-output dopri5.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>
#include <numbers>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

namespace odeint = boost::numeric::odeint;

constexpr std::size_t runs = 100'000;
constexpr std::size_t weeks = 520;
constexpr double allowed = 1e-6;
constexpr std::size_t checked = 201;

using State = std::array<double, 3>;
using Weekly = std::array<double, weeks + 1>;

double b0_of(std::size_t run, std::size_t count) {
  return 50 + 20 * static_cast<double>(run) / static_cast<double>(count - 1);
}

struct Rsv {
  double b0, b1, phase, mu, nu, gamma;

  void operator()(const State& x, State& slope, double t) const {
    const double infection =
        b0 * (1 + b1 * std::cos(2 * std::numbers::pi * (t + phase))) * x[0] * x[1];
    slope = {mu - mu * x[0] - infection + gamma * x[2], infection - (nu + mu) * x[1],
             nu * x[1] - (mu + gamma) * x[2]};
  }
};

Weekly with_odeint(Rsv rsv, double b0, double tol, double atol) {
  rsv.b0 = b0;
  auto stepper = odeint::make_dense_output(atol, tol, odeint::runge_kutta_dopri5<State>());
  stepper.initialize(State{0.9988, 0.0012, 0}, 0, 1e-3);
  Weekly infectious{0.0012};
  State x{};
  for (std::size_t week = 1; week <= weeks; ++week) {
    const double t = static_cast<double>(week) / 52;
    while (stepper.current_time() < t) stepper.do_step(rsv);
    stepper.calc_state(t, x);
    infectious[week] = x[1];
  }
  return infectious;
}

double error_of(std::span<const double> curve, const Weekly& accurate) {
  double largest = 0;
  for (std::size_t week = 0; week <= weeks; ++week) {
    const double difference = std::abs(curve[week] - accurate[week]);
    if (!(difference <= largest)) largest = difference;
  }
  return largest / std::ranges::max(accurate);
}

epistep::SweepOptions sweep_of(std::size_t count, std::optional<double> tol) {
  return {.run = {.parameters = {{"S", 0.9988}, {"I", 0.0012}, {"R", 0}},
                  .until = 10,
                  .every = 1.0 / 52,
                  .columns = {"I"},
                  .solver = {.tol = tol}},
          .vary = {{"b0", epistep::Variation::Kind::Range, {50, 70}, count}},
          .threads = 1};
}

}  // namespace

void adaptive_sweep() {
  heading(
      "B2  RSV in The Gambia, auto, 1e5 values of b0, 10 years, weekly I within 1e-6 of its peak");
  const epistep::Model model = epistep::Model::load("rsv-gambia");
  const epistep::Parameters p = model.values();
  const Rsv rsv{0, p.at("b1"), p.at("phase"), p.at("mu"), p.at("nu"), p.at("gamma")};
  std::vector<Weekly> accurate;
  for (std::size_t k = 0; k < checked; ++k)
    accurate.push_back(with_odeint(rsv, b0_of(k, checked), 1e-14, 1e-30));

  const auto our_error = [&](std::optional<double> tol) {
    const epistep::Curves curves = epistep::sweep(model, sweep_of(checked, tol)).curves;
    double largest = 0;
    for (std::size_t k = 0; k < checked; ++k)
      largest = std::max(largest, error_of(curves.at(k, 0), accurate[k]));
    return largest;
  };
  const double our_tol = loosest_tolerance(our_error, allowed);

  // Odeint has two tolerances. It gets the fastest pair that meets the error.
  volatile double sink = 0;
  const auto odeint_on = [&](std::size_t count, double tol, double atol) {
    for (std::size_t k = 0; k < count; ++k)
      sink = std::ranges::max(with_odeint(rsv, b0_of(k, count), tol, atol));
  };
  std::vector<std::pair<double, double>> pairs;
  std::vector<Work> trials;
  for (const double absolute : {1.0, 1e-2, 1e-4, 1e-8}) {
    const auto error = [&](double tol) {
      double largest = 0;
      for (std::size_t k = 0; k < checked; ++k) {
        largest = std::max(
            largest,
            error_of(with_odeint(rsv, b0_of(k, checked), tol, absolute * tol), accurate[k]));
      }
      return largest;
    };
    const double tol = loosest_tolerance(error, allowed);
    pairs.emplace_back(tol, absolute * tol);
    trials.emplace_back([&, absolute, tol] { odeint_on(checked, tol, absolute * tol); });
  }
  const std::vector<double> trial_times = race(trials, 10);
  const std::pair<double, double> best =
      pairs[std::ranges::min_element(trial_times) - trial_times.begin()];
  // About as long as the sweep takes, so that both have the same chance of a quiet machine.
  constexpr std::size_t peer_runs = runs / 8;
  const auto ours = [&](std::optional<double> tol) {
    return [&, tol] {
      epistep::sweep(model, sweep_of(runs, tol),
                     [&](const epistep::SweepResult& part) { sink = part.curves.values.back(); });
    };
  };
  const double first_call = seconds(ours({}));
  const std::vector<double> times =
      race({[&] { odeint_on(peer_runs, best.first, best.second); }, ours(our_tol), ours({})}, 5);

  check_agreement("epistep's error at its loosest tolerance", our_error(our_tol), allowed);
  check_agreement("epistep's error at its default", our_error({}), allowed);
  const double peer = times[0] * runs / peer_runs;
  figure("Odeint dopri5", peer / runs * 1e6, "us a run");
  figure("epistep at its default tolerance, one thread", times[2] / runs * 1e6, "us a run");
  target_at_least("times faster than Odeint", peer / times[2], against_scalar(10));
  figure("  in the first call, with compiling", peer / first_call, "");
  figure(fmt::format("  at --tol {:.0e}", our_tol), peer / times[1], "");
}

}  // namespace bench
