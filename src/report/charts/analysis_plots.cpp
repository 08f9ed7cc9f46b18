#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "epistep/error.hpp"
#include "epistep/plots.hpp"
#include "report/charts/analysis_plots.hpp"

namespace epistep {
namespace {

using Style = Series::Style;

Series level_one(double from, double to) {
  return {"", {from, to}, {1, 1}, Style::Dashed, {}, Series::colours - 1};
}

}  // namespace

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
  const std::vector<std::string> shown =
      branches.infected.empty() ? std::vector{branches.states.front()} : branches.infected;
  Series r0;
  // A branch is identified by its stability, by which states are present, and by its rank among
  // those that share both.
  using Look = std::pair<bool, std::vector<bool>>;
  std::map<std::pair<Look, int>, Series> lines;
  for (std::size_t k = 0; k < points.size(); ++k) {
    r0.x.push_back(points[k].value);
    r0.y.push_back(points[k].r0.value_or(std::nan("")));
    std::map<Look, int> ranks;
    for (const Equilibrium& equilibrium : points[k].equilibria) {
      Look look{!equilibrium.stable, {}};
      for (const double size : equilibrium.state) look.second.push_back(size != 0);
      std::vector<double>& y = lines[{look, ranks[look]++}].y;
      y.resize(points.size(), std::nan(""));
      y[k] = 0;
      for (const std::string& name : shown)
        y[k] +=
            equilibrium.state[std::ranges::find(branches.states, name) - branches.states.begin()];
    }
  }
  Panel equilibria{
      "Equilibria", {branches.parameter}, {shown.size() > 1 ? "All infected" : shown.front(), log}};
  std::string named;
  for (auto& [key, line] : lines) {
    const bool is_unstable = key.first.first;
    const std::string name = is_unstable ? "unstable" : "stable";
    equilibria.series.push_back({named == name ? "" : name,
                                 r0.x,
                                 std::move(line.y),
                                 is_unstable ? Style::Dashed : Style::Line,
                                 {},
                                 is_unstable ? 1 : 0});
    named = name;
  }
  if (branches.infected.empty() || points.empty()) return {{std::move(equilibria)}};
  return {{{"Basic reproduction number",
            {branches.parameter},
            {"R0", log},
            {r0, level_one(r0.x.front(), r0.x.back())}},
           std::move(equilibria)}};
}

}  // namespace epistep
