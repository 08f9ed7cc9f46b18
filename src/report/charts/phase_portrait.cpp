#include <algorithm>
#include <cmath>

#include "analysis/equilibrium_analysis.hpp"
#include "compile/outputs.hpp"
#include "model/internals.hpp"
#include "report/charts/run_plot.hpp"

namespace epistep {
namespace {

/// Enough points for a smooth curve, however long the run.
Series orbit(const Model& model, const RunOptions& options) {
  constexpr std::size_t most_points = 40'000;
  RunOptions again{options.parameters, options.from,  options.until, {},
                   options.phase,      options.solver};
  again.seed = options.seed;
  if (!options.solver.step) {
    const std::vector<double> times = run(model, again).time();
    again.every = (times.back() - times.front()) / 20'000;
  }
  Series line{"the run", {}, {}, Series::Style::Line, {}, 0};
  std::size_t stride = 1;
  std::size_t seen = 0;
  run(model, again, [&](const Table& more) {
    for (std::size_t row = 0; row < more.rows(); ++row) {
      if (seen++ % stride != 0) continue;
      line.x.push_back(more.columns[1][row]);
      line.y.push_back(more.columns[2][row]);
      if (line.x.size() <= most_points) continue;
      for (std::vector<double>* values : {&line.x, &line.y}) {
        for (std::size_t k = 0; k <= most_points / 2; ++k) (*values)[k] = (*values)[2 * k];
        values->resize(most_points / 2 + 1);
      }
      stride *= 2;
    }
  });
  return line;
}

/// The plane of two states whose derivatives depend on nothing else, but for what a conserved total
/// leaves to a third.
class Plane {
 public:
  Plane(const Field& field, std::size_t x, std::size_t y) : field_(field), axes_{x, y} {
    for (const Field::Group& group : field.populations) {
      std::vector<std::size_t> others = group.members;
      std::erase_if(others, [&](std::size_t i) { return i == x || i == y; });
      const Point start = field.initial();
      const Local here = field.local(start);
      double change = 0;
      double turnover = 0;
      for (const std::size_t i : group.members) {
        change += here.gains[i] - here.losses[i];
        turnover += here.losses[i];
      }
      if (others.size() == 1 && std::abs(change) <= 1e-12 * turnover)
        rests_.emplace_back(others.front(), &group);
    }
  }

  bool is_closed() const {
    const Matrix slopes =
        field_.jacobian(field_.local(field_.typical(Members(field_.size(), true))));
    return std::ranges::all_of(moving_states(field_), [&](std::size_t j) {
      return j == axes_[0] || j == axes_[1] ||
             (slopes(axes_[0], j) == 0 && slopes(axes_[1], j) == 0) ||
             std::ranges::any_of(rests_, [&](const auto& rest) { return rest.first == j; });
    });
  }

  /// Where one of the two does not change: its crossings with the lines of a grid, cell by cell.
  Series nullcline(std::size_t axis, const std::vector<double>& xs,
                   const std::vector<double>& ys) const {
    Series line{field_.model.states[axes_.at(axis)].name + " is steady",
                {},
                {},
                Series::Style::Dashed,
                {},
                static_cast<int>(axis) + 1};
    std::vector<double> slopes;
    for (const double x : xs) {
      for (const double y : ys) slopes.push_back(slope(axis, x, y));
    }
    std::vector<std::array<double, 2>> crossings;
    const auto cross = [&](std::size_t a, std::size_t b) {
      if (!(slopes[a] * slopes[b] < 0)) return;
      const double part = slopes[a] / (slopes[a] - slopes[b]);
      crossings.push_back({std::lerp(xs[a / ys.size()], xs[b / ys.size()], part),
                           std::lerp(ys[a % ys.size()], ys[b % ys.size()], part)});
    };
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      if ((k + 1) % ys.size() != 0) cross(k, k + 1);
      if (k + ys.size() < slopes.size()) cross(k, k + ys.size());
    }
    join_nearest(std::move(crossings), xs, ys, line);
    return line;
  }

 private:
  double slope(std::size_t axis, double x, double y) const {
    Point state = field_.initial();
    state[axes_[0]] = x;
    state[axes_[1]] = y;
    for (const auto& [rest, group] : rests_) {
      state[rest] = group->total_at_start;
      for (const std::size_t i : group->members) state[rest] -= i == rest ? 0 : state[i];
      if (state[rest] < 0) return std::nan("");
    }
    const Local here = field_.local(state);
    return here.gains[axes_.at(axis)] - here.losses[axes_.at(axis)];
  }

  /// Each point leads to the nearest that is left, if that is in the next cell.
  static void join_nearest(std::vector<std::array<double, 2>> points, const std::vector<double>& xs,
                           const std::vector<double>& ys, Series& line) {
    const auto cells = [](const std::vector<double>& grid, double a, double b) {
      const auto above =
          std::clamp(std::ranges::lower_bound(grid, a), grid.begin() + 1, grid.end() - 1);
      return std::abs(a - b) / (*above - *(above - 1));
    };
    for (auto next = points.begin(); !points.empty();) {
      const std::array last = *next;
      points.erase(next);
      line.x.push_back(last[0]);
      line.y.push_back(last[1]);
      const auto distance = [&](const std::array<double, 2>& each) {
        return std::hypot(cells(xs, last[0], each[0]), cells(ys, last[1], each[1]));
      };
      next = std::ranges::min_element(points, {}, distance);
      if (next == points.end() || distance(*next) < 2) continue;
      line.x.push_back(last[0]);
      line.y.push_back(std::nan(""));
    }
  }

  const Field& field_;
  std::array<std::size_t, 2> axes_;
  std::vector<std::pair<std::size_t, const Field::Group*>> rests_;
};

std::vector<double> grid_over(const Panel& panel, std::vector<double> Series::* values, bool log) {
  constexpr int cells = 120;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const Series& series : panel.series) {
    for (const double value : series.*values) {
      if (std::isfinite(value) && (value > 0 || !log))
        std::tie(low, high) = std::pair(std::min(low, value), std::max(high, value));
    }
  }
  std::vector<double> grid;
  for (int k = 0; k <= cells && low < high; ++k) {
    // Not quite on an axis, which may be a nullcline itself.
    const double share = std::max(static_cast<double>(k) / cells, 1e-6);
    grid.push_back(log ? low * std::pow(high / low, share) : std::lerp(low, high, share));
  }
  return grid;
}

void add_equilibria(const Model& model, const RunOptions& options, Panel& panel) {
  Definition copy = model.internals().definition;
  const Vector axes{output_formula(copy, "--phase", options.phase[0]),
                    output_formula(copy, "--phase", options.phase[1])};
  constexpr std::size_t largest = 200;
  const std::size_t states = model.internals().definition.states.size();
  if (copy.states.size() != states || states > largest || !copy.events.empty() ||
      copy.has_varying_delay())
    return;
  const Infection infection = find_infection(model.internals().definition);
  const EquilibriumAnalysis found(model, options.parameters, infection,
                                  Reproduction(model, infection));
  const Field& field = found.field;
  if (field.forcing.uses_time) return;
  for (const bool stable : {true, false}) {
    Series marks{stable ? "stable equilibrium" : "unstable equilibrium",
                 {},
                 {},
                 Series::Style::Points,
                 {},
                 stable ? -1 : 4};
    for (std::size_t e = 0; e < found.points.size(); ++e) {
      if (found.equilibria[e].stable != stable) continue;
      const std::vector<double> place = Tape(copy.graph, axes).results([&](Slot slot) {
        slot = copy.present(slot);
        return copy.is_state(slot) && field.accumulates[copy.state_index(slot)]
                   ? std::nan("")
                   : field.at(found.points[e])(slot);
      });
      if (std::isnan(place[0] + place[1]) || (panel.y.log && place[1] <= 0)) continue;
      marks.x.push_back(place[0]);
      marks.y.push_back(place[1]);
    }
    panel.series.push_back(std::move(marks));
  }
  const auto is_state = [&](Expr axis) {
    return axis.node().op == Op::Input && copy.is_state(axis.node().slot());
  };
  if (!std::ranges::all_of(axes, is_state) || field.has_delays || axes[0].id == axes[1].id) return;
  const Plane plane(field, copy.state_index(axes[0].node().slot()),
                    copy.state_index(axes[1].node().slot()));
  const std::vector<double> xs = grid_over(panel, &Series::x, false);
  const std::vector<double> ys = grid_over(panel, &Series::y, panel.y.log);
  for (std::size_t axis = 0; axis < 2 && plane.is_closed() && !xs.empty() && !ys.empty(); ++axis)
    panel.series.push_back(plane.nullcline(axis, xs, ys));
}

}  // namespace

Figure plot_phase(const Model& model, const RunOptions& options, bool log) {
  if (options.phase.size() != 2) throw InputError("--phase takes two expressions, as in S,I");
  Panel panel{"", {options.phase[0]}, {options.phase[1], log}, {orbit(model, options)}};
  const Series start{
      "start", {panel.series[0].x.front()}, {panel.series[0].y.front()}, Series::Style::Points, {},
      0};
  panel.series.push_back(start);
  add_equilibria(model, options, panel);
  std::erase_if(panel.series, [](const Series& series) { return series.x.empty(); });
  // Points are drawn over the lines.
  std::ranges::stable_partition(
      panel.series, [](const Series& series) { return series.style != Series::Style::Points; });
  return {{std::move(panel)}};
}

}  // namespace epistep
