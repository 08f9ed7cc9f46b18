#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "epistep/error.hpp"
#include "epistep/plots.hpp"
#include "report/charts/analysis_plots.hpp"

namespace epistep {
namespace {

using Style = Series::Style;

Series level_one(double from, double to) {
  return {"", {from, to}, {1, 1}, Style::Dashed, {}, Series::colours - 1};
}

constexpr std::array bifurcation_names{"transcritical", "fold", "Hopf"};

std::vector<std::string> shown_states(const Branches& branches) {
  return branches.infected.empty() ? std::vector{branches.states.front()} : branches.infected;
}

double shown_size(const Branches& branches, const std::vector<double>& state) {
  double size = 0;
  for (std::size_t i = 0, k = 0; i < state.size() && k < branches.infected.size(); ++i) {
    if (branches.states[i] != branches.infected[k]) continue;
    size += state[i];
    ++k;
  }
  return branches.infected.empty() ? state.front() : size;
}

/// Where the branches could not be followed, the rows are joined. A branch is then told by its
/// stability, by which states are present, and by its rank among those that share both.
std::vector<Branches::Curve> joined_rows(const Branches& branches,
                                         const std::vector<Branches::Point>& points) {
  using Look = std::pair<bool, std::vector<bool>>;
  std::map<std::pair<Look, int>, Branches::Curve> lines;
  for (std::size_t k = 0; k < points.size(); ++k) {
    std::map<Look, int> ranks;
    for (const Equilibrium& equilibrium : points[k].equilibria) {
      Look look{equilibrium.stable, {}};
      for (const double size : equilibrium.state) look.second.push_back(size != 0);
      Branches::Curve& curve = lines[{look, ranks[look]++}];
      curve.stable = equilibrium.stable;
      curve.sizes.resize(points.size(), std::nan(""));
      curve.sizes[k] = shown_size(branches, equilibrium.state);
    }
  }
  std::vector<Branches::Curve> curves;
  for (auto& [key, curve] : lines) {
    for (const Branches::Point& point : points) curve.values.push_back(point.value);
    curves.push_back(std::move(curve));
  }
  return curves;
}

/// Which of the bifurcations of one line goes on to that of the next. Where their number changes,
/// each must be the nearest to the other.
std::optional<std::size_t> predecessor(const std::vector<double>& before,
                                       const std::vector<double>& now, std::size_t rank) {
  if (before.size() == now.size()) return rank;
  if (before.empty()) return {};
  const auto nearest = [](const std::vector<double>& values, double to) -> std::size_t {
    return std::ranges::min_element(values, {}, [to](double each) { return std::abs(each - to); }) -
           values.begin();
  };
  const std::size_t found = nearest(before, now[rank]);
  return nearest(now, before[found]) == rank ? std::optional(found) : std::nullopt;
}

/// Joins the bifurcations of one kind from line to line.
Series bifurcation_curve(const StabilityMap& map, Bifurcation::Kind kind) {
  const auto place = static_cast<std::size_t>(kind);
  Series curve{bifurcation_names.at(place),
               {},
               {},
               kind == Bifurcation::Kind::Fold ? Style::Dashed : Style::Line,
               {},
               kind == Bifurcation::Kind::Hopf ? 4 : -1};
  std::vector<std::vector<std::pair<double, double>>> paths;
  std::vector<double> before;
  std::vector<std::size_t> paths_before;
  for (std::size_t k = 0; k < map.lines.size(); ++k) {
    std::vector<double> now;
    for (const Bifurcation& each : map.lines[k].bifurcations) {
      if (each.kind == kind) now.push_back(each.value);
    }
    std::vector<std::size_t> paths_now;
    for (std::size_t rank = 0; rank < now.size(); ++rank) {
      const std::optional<std::size_t> from = predecessor(before, now, rank);
      paths_now.push_back(from ? paths_before[*from] : paths.size());
      if (!from) paths.push_back({{now[rank], std::nan("")}});
      paths[paths_now.back()].emplace_back(now[rank], map.values[k]);
    }
    before = std::move(now);
    paths_before = std::move(paths_now);
  }
  for (const auto& path : paths) {
    for (const auto& [x, y] : path) {
      curve.x.push_back(x);
      curve.y.push_back(y);
    }
  }
  return curve;
}

}  // namespace

Figure plot_map(const StabilityMap& map, bool log) {
  Panel panel{"What is stable",
              {map.lines.empty() ? "" : map.lines.front().parameter, log},
              {map.parameter, log}};
  int colour = 0;
  for (const std::string_view regime :
       {"disease-free", "endemic", "multistable", "none stable", "other"}) {
    std::string name(regime);
    // A series for each line, as the points of a long series are drawn smaller.
    for (std::size_t k = 0; k < map.lines.size(); ++k) {
      Series points{"", {}, {}, Style::Points, {}, regime == "other" ? 5 : colour};
      for (const Branches::Point& point : map.lines[k].points) {
        if (point.regime() != regime) continue;
        points.x.push_back(point.value);
        points.y.push_back(map.values[k]);
      }
      if (!points.x.empty()) points.name = std::exchange(name, "");
      panel.series.push_back(std::move(points));
    }
    ++colour;
  }
  using Kind = Bifurcation::Kind;
  for (const Kind kind : {Kind::Transcritical, Kind::Fold, Kind::Hopf})
    panel.series.push_back(bifurcation_curve(map, kind));
  std::erase_if(panel.series, [](const Series& series) { return series.x.empty(); });
  return {{std::move(panel)}};
}

Figure plot_spectral_radii(const Model& model, const Analysis& analysis, bool log) {
  const std::string unit = model.time_unit().empty() ? "" : " (" + model.time_unit() + ")";
  Figure figure;
  // A panel for each equilibrium, as a radius near 1 would look flat beside that of an unstable
  // one.
  for (const Equilibrium& equilibrium : analysis.equilibria) {
    if (equilibrium.spectral_radii.empty()) continue;
    Panel panel{fmt::format("{} at the {} {} equilibrium", analysis.method,
                            equilibrium.stable ? "stable" : "unstable", equilibrium.kind_name()),
                {"Step h" + unit, true},
                {"Spectral radius", log},
                {{"", analysis.steps, equilibrium.spectral_radii},
                 level_one(analysis.steps.front(), analysis.steps.back())}};
    if (!log &&
        std::ranges::any_of(equilibrium.spectral_radii, [](double radius) { return radius > 3; }))
      panel.y.high = 3;
    figure.panels.push_back(std::move(panel));
  }
  if (figure.panels.empty()) figure.panels.push_back({"There is no equilibrium to draw"});
  return figure;
}

Figure plot_analysis(const Model& model, const Analysis& analysis, bool log) {
  if (analysis.method.empty()) {
    throw InputError(
        "the figure is a scheme's spectral radius, or the equilibria along a parameter; add "
        "--method or --vary");
  }
  return plot_spectral_radii(model, analysis, log);
}

Figure plot_branches(const Branches& branches, bool log) {
  std::vector<Branches::Point> points = branches.points;
  std::ranges::stable_sort(points, {}, &Branches::Point::value);
  const std::vector<std::string> shown = shown_states(branches);
  Series r0;
  for (const Branches::Point& point : points) {
    r0.x.push_back(point.value);
    r0.y.push_back(point.r0.value_or(std::nan("")));
  }
  Panel equilibria{
      "Equilibria", {branches.parameter}, {shown.size() > 1 ? "All infected" : shown.front(), log}};
  const std::vector<Branches::Curve> curves =
      branches.curves.empty() ? joined_rows(branches, points) : branches.curves;
  double largest = 0;
  for (const bool stable : {true, false}) {
    std::string name = stable ? "stable" : "unstable";
    for (const Branches::Curve& curve : curves) {
      if (curve.stable != stable) continue;
      equilibria.series.push_back({std::exchange(name, ""),
                                   curve.values,
                                   curve.sizes,
                                   stable ? Style::Line : Style::Dashed,
                                   {},
                                   stable ? 0 : 1});
      for (const double size : curve.sizes) largest = std::max(largest, size);
    }
  }
  // A branch falls without end towards the point at which it meets the disease-free one.
  if (log && !branches.curves.empty() && !branches.bifurcations.empty())
    equilibria.y.low = 1e-6 * largest;
  for (std::size_t kind = 0; kind < bifurcation_names.size(); ++kind) {
    Series marks{bifurcation_names.at(kind),
                 {},
                 {},
                 Style::Points,
                 {},
                 kind == 0 ? -1 : static_cast<int>(2 * kind)};
    for (const Bifurcation& each : branches.bifurcations) {
      if (static_cast<std::size_t>(each.kind) != kind) continue;
      marks.x.push_back(each.value);
      marks.y.push_back(shown_size(branches, each.state));
    }
    if (!marks.x.empty()) equilibria.series.push_back(std::move(marks));
  }
  if (branches.infected.empty() || points.empty()) return {{std::move(equilibria)}};
  return {{{"Basic reproduction number",
            {branches.parameter},
            {"R0", log},
            {r0, level_one(r0.x.front(), r0.x.back())}},
           std::move(equilibria)}};
}

}  // namespace epistep
