// B3: one run of SEIR with 16 ages in 100 regions on a line, beside Odeint on hand-written loops.
#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <array>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

namespace odeint = boost::numeric::odeint;

constexpr std::size_t ages = 16;
constexpr double people = 10'000;
constexpr double allowed = 1e-6;

using Sizes = std::vector<double>;  ///< By compartment, then region, then age.

std::string model_text(std::size_t regions) {
  return fmt::format(R"(
      time 0 to 365 days
      index age = 1..16
      index region = 1..{0}
      parameter C[a in age, b in age] = 0.4 + 2 * exp(-abs(a - b))
      compartment S[region, age] = 10000
      compartment E[region, age] = 0
      compartment I[r in region, age] = 10 / r
      compartment R[region, age] = 0
      let near[r in region, b in age] = if(r > 1, I[r - 1, b], 0) + if(r < {0}, I[r + 1, b], 0)
      let force[r in region, a in age] = 0.05 / 10000 * sum(b in age, C[a, b] * (0.98 * I[r, b] + 0.01 * near[r, b]))
      S -> E @ force * S
      E -> I @ E / 3
      I -> R @ I / 5)",
                     regions);
}

class Seir {
 public:
  explicit Seir(std::size_t regions) : regions_(regions) {
    for (std::size_t k = 0; k < ages * ages; ++k) {
      contacts_[k / ages][k % ages] =
          0.05 / people *
          (0.4 + 2 * std::exp(-std::abs(static_cast<int>(k / ages) - static_cast<int>(k % ages))));
    }
  }

  Sizes solve(double tol) const {
    Sizes x = initial();
    odeint::integrate_adaptive(odeint::make_controlled(tol, tol, Dopri5()), std::cref(*this), x,
                               0.0, 365.0, 0.1);
    return x;
  }

  std::vector<Sizes> solve_daily(double tol) const {
    std::vector<Sizes> rows;
    Sizes x = initial();
    odeint::integrate_const(odeint::make_dense_output(tol, tol, Dopri5()), std::cref(*this), x, 0.0,
                            365.0, 1.0,
                            [&](const Sizes& row, double /*t*/) { rows.push_back(row); });
    return rows;
  }

  void operator()(const Sizes& x, Sizes& slope, double /*t*/) const {
    const std::size_t n = ages * regions_;
    const double* const infectious = &x[2 * n];
    for (std::size_t first = 0; first < n; first += ages) {
      std::array<double, ages> force{};
      for (std::size_t b = 0, k = first; b < ages; ++b, ++k) {
        const double near =
            (first > 0 ? infectious[k - ages] : 0) + (first + ages < n ? infectious[k + ages] : 0);
        const double met = 0.98 * infectious[k] + 0.01 * near;
        for (std::size_t a = 0; a < ages; ++a) force[a] += contacts_[b][a] * met;
      }
#ifndef __clang__
#pragma GCC ivdep
#endif
      for (std::size_t k = first; k < first + ages; ++k) {
        const double infection = force[k - first] * x[k];
        const double onset = x[n + k] * (1.0 / 3);
        const double recovery = infectious[k] * (1.0 / 5);
        slope[k] = -infection;
        slope[n + k] = infection - onset;
        slope[2 * n + k] = onset - recovery;
        slope[3 * n + k] = recovery;
      }
    }
  }

 private:
  using Dopri5 = odeint::runge_kutta_dopri5<Sizes>;

  Sizes initial() const {
    const std::size_t n = ages * regions_;
    Sizes x(4 * n);
    std::fill_n(x.begin(), n, people);
    for (std::size_t r = 0; r < regions_; ++r)
      std::fill_n(&x[2 * n + r * ages], ages, 10 / static_cast<double>(r + 1));
    return x;
  }

  std::size_t regions_;
  std::array<std::array<double, ages>, ages> contacts_{};
};

Sizes with_epistep(const epistep::Model& model, std::optional<double> tol) {
  const epistep::Table table = epistep::run(model, {.every = 365, .solver = {.tol = tol}}).table;
  Sizes last;
  for (std::size_t c = 1; c < table.columns.size(); ++c) last.push_back(table.columns[c].back());
  return last;
}

/// With a row for each day, and each side's tolerance chosen anew for the worst of all rows.
double daily_ratio(const Seir& peer, const epistep::Model& model) {
  const std::vector<Sizes> accurate = peer.solve_daily(1e-12);
  const auto error = [&](const auto& value_at) {
    double largest = 0;
    for (std::size_t day = 0; day < accurate.size(); ++day) {
      for (std::size_t k = 0; k < accurate[day].size(); ++k)
        largest = std::max(largest, std::abs(value_at(day, k) - accurate[day][k]) / people);
    }
    return largest;
  };
  const auto ours = [&](double tol) {
    return epistep::run(model, {.every = 1, .solver = {.tol = tol}}).table;
  };
  const double peer_tol = loosest_tolerance(
      [&](double tol) {
        const std::vector<Sizes> rows = peer.solve_daily(tol);
        return error([&](std::size_t day, std::size_t k) { return rows.at(day)[k]; });
      },
      allowed);
  const double our_tol = loosest_tolerance(
      [&](double tol) {
        const epistep::Table table = ours(tol);
        return error([&](std::size_t day, std::size_t k) { return table.columns[1 + k].at(day); });
      },
      allowed);
  const std::vector<double> times =
      race({[&] { peer.solve_daily(peer_tol); }, [&] { ours(our_tol); }}, 7);
  return times[1] / times[0];
}

}  // namespace

void stratified_model() {
  heading(
      "B3  SEIR, 16 ages in 100 regions, 365 days, the last state within 1e-6 of a group's size");
  const Seir peer(100);
  const Sizes accurate = peer.solve(1e-12);
  const auto error = [&](const Sizes& sizes) {
    double largest = 0;
    for (std::size_t k = 0; k < accurate.size(); ++k)
      largest = std::max(largest, std::abs(sizes.at(k) - accurate[k]) / people);
    return largest;
  };
  const double peer_tol =
      loosest_tolerance([&](double tol) { return error(peer.solve(tol)); }, allowed);
  const epistep::Model model = epistep::Model::parse(model_text(100));
  const double tol =
      loosest_tolerance([&](double each) { return error(with_epistep(model, each)); }, allowed);
  const auto from_text = [&](std::size_t regions) -> Work {
    return [=] {
      with_epistep(epistep::Model::parse(model_text(regions)), tol);
      // As a command does, each size gives its memory back. Else only the smallest would reuse it.
      malloc_trim(0);
    };
  };
  const std::vector<double> solving =
      race({[&] { peer.solve(peer_tol); }, [&] { with_epistep(model, tol); },
            [&] { with_epistep(model, {}); }},
           15);
  const std::vector<double> whole = race({from_text(100), from_text(1000), from_text(1563)}, 5);
  check_agreement("epistep's error", error(with_epistep(model, tol)), allowed);
  figure("Odeint dopri5", solving[0] * 1e3, "ms");
  figure("epistep's time over that, at its default tolerance", solving[2] / solving[0], "");
  figure(fmt::format("epistep at --tol {:.0e}", tol), solving[1] * 1e3, "ms");
  target_at_most("time over that of Odeint", solving[1] / solving[0], 0.8);
  target_at_most("the same with a row for each day", daily_ratio(peer, model), 1);
  target_at_most("seconds with reading the model and building its step", whole[0], 1);
  target_at_most("that time for 1,000 regions, over that for 100", whole[1] / whole[0], 12);
  const double memory = peak_megabytes(from_text(100));
  figure("memory", memory, "MB");
  target_at_most("memory for 1,000 regions, over that for 100",
                 peak_megabytes(from_text(1000)) / memory, 12);
  figure("100,032 compartments, from text to the last state", whole[2], "s");
}

}  // namespace bench
