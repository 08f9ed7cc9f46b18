#include "report/charts/posterior_plots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "epistep/plots.hpp"
#include "model/internals.hpp"
#include "stats/quantile.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t small_columns = 3;

std::vector<const Marginal*> without_knots(const Model& model, const SampleResult& result) {
  std::vector<const Marginal*> kept;
  for (const Marginal& each : result.estimates) {
    if (!model.internals().definition.find_knot(each.name)) kept.push_back(&each);
  }
  return kept;
}

/// A positive quantity whose interval spans more than a factor of 30 gets a logarithmic axis.
Axis axis_of(const Marginal& marginal) {
  return {marginal.name, marginal.lower > 0 && marginal.upper > 30 * marginal.lower};
}

/// A kernel estimate of the density on the axis' scale, between two of its places. Silverman's rule
/// gives the bandwidth. The ends of the sample reflect, as they may be bounds.
Series density_curve(std::vector<double> values, bool log, double from, double to) {
  constexpr int points = 80;
  for (double& each : values) each = log ? std::log(each) : each;
  std::erase_if(values, [](double each) { return !std::isfinite(each); });
  Series curve;
  if (values.empty()) return curve;
  const auto count = static_cast<double>(values.size());
  const double upper_quartile = quantile(values, 0.75);
  const double width = 0.8 * (upper_quartile - quantile(values, 0.25)) * std::pow(count, -0.2);
  const auto [least, most] = std::ranges::minmax(values);
  from = std::max(from, least);
  to = std::min(to, most);
  for (int k = 0; k <= points && width > 0 && from < to; ++k) {
    const double x = std::lerp(from, to, k / double{points});
    double total = 0;
    for (const double value : values) {
      for (const double centre : {value, 2 * least - value, 2 * most - value}) {
        const double z = (x - centre) / width;
        total += std::abs(z) < 5 ? std::exp(-z * z / 2) : 0;
      }
    }
    curve.x.push_back(log ? std::exp(x) : x);
    curve.y.push_back(total / (count * width * std::sqrt(2 * std::numbers::pi)));
  }
  return curve;
}

Panel marginal_panel(const Marginal& marginal, const std::vector<double>& draws,
                     const Table& priors, const std::string& name) {
  Panel panel{"", axis_of(marginal), {"Density", false, 0}};
  const auto place = [&](double value) { return panel.x.log ? std::log(value) : value; };
  const double margin = place(marginal.upper) - place(marginal.lower);
  const auto curve = [&](const std::vector<double>& values, double reach) {
    return density_curve(values, panel.x.log, place(marginal.lower) - reach * margin,
                         place(marginal.upper) + reach * margin);
  };
  const Series own = curve(draws, 0.4);
  panel.series = {{"", own.x, std::vector<double>(own.x.size()), Series::Style::Band, own.y, 0},
                  {name, own.x, own.y, Series::Style::Line, {}, 0}};
  if (std::ranges::count(priors.names, marginal.name) == 0) return panel;
  const Series prior = curve(priors[marginal.name], 0.8);
  panel.series.push_back({"prior", prior.x, prior.y, Series::Style::Dashed, {}, 1});
  return panel;
}

/// Spearman's, which a logarithmic axis does not change, is the mean product of these.
std::vector<double> standardised_ranks(const std::vector<double>& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t k) { return values[k]; });
  std::vector<double> ranks(values.size());
  for (std::size_t k = 0; k < order.size(); ++k)
    ranks[order[k]] = std::sqrt(12.0) *
                      ((static_cast<double>(k) + 0.5) / static_cast<double>(order.size()) - 0.5);
  return ranks;
}

}  // namespace

Figure plot_marginals(const Model& model, const SampleResult& result) {
  constexpr std::size_t most = 24;
  const std::string name = result.gradients == 0 ? "prior" : "posterior";
  Figure figure{{}, small_columns};
  for (const Marginal* each : without_knots(model, result)) {
    if (figure.panels.size() < most)
      figure.panels.push_back(
          marginal_panel(*each, result.draws[each->name], result.prior_draws, name));
  }
  for (const Marginal& each : result.derived)
    figure.panels.push_back(marginal_panel(each, result.derived_draws[each.name], {}, name));
  return figure;
}

Figure plot_pairs(const Model& model, const SampleResult& result) {
  constexpr std::size_t most_pairs = 6;
  constexpr std::size_t most_points = 800;
  std::vector<const Marginal*> shown = without_knots(model, result);
  shown.resize(std::min<std::size_t>(shown.size(), 60));
  std::vector<std::vector<double>> ranks;
  std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
  for (std::size_t j = 0; j < shown.size(); ++j) {
    ranks.push_back(standardised_ranks(result.draws[shown[j]->name]));
    for (std::size_t i = 0; i < j; ++i)
      pairs.emplace_back(
          -std::abs(std::inner_product(ranks[i].begin(), ranks[i].end(), ranks[j].begin(), 0.0)), i,
          j);
  }
  std::ranges::sort(pairs);
  // One pair of strata stands for all of the same two names.
  std::set<std::pair<std::string, std::string>> seen;
  const auto stem = [&](std::size_t j) { return bare_name(shown[j]->name); };
  std::erase_if(pairs, [&](const auto& each) {
    return seen.size() == most_pairs ||
           !seen.emplace(stem(std::get<1>(each)), stem(std::get<2>(each))).second;
  });
  Figure figure{{}, small_columns};
  for (const auto& [strength, i, j] : pairs) {
    const std::vector<double>& x = result.draws[shown[i]->name];
    const std::vector<double>& y = result.draws[shown[j]->name];
    Series usual{"", {}, {}, Series::Style::Points, {}, 0};
    Series diverged{"diverged", {}, {}, Series::Style::Points, {}, 1};
    for (std::size_t k = 0; k < x.size(); ++k) {
      Series& own = result.diverging[k] > 0 ? diverged : usual;
      if (&own == &usual ? k % (1 + x.size() / most_points) != 0 : own.x.size() == most_points)
        continue;
      own.x.push_back(x[k]);
      own.y.push_back(y[k]);
    }
    figure.panels.push_back({"", axis_of(*shown[i]), axis_of(*shown[j]), {usual}});
    if (!diverged.x.empty()) figure.panels.back().series.push_back(diverged);
  }
  return figure;
}

Figure plot_traces(const Model& model, const SampleResult& result) {
  constexpr std::size_t most = 9;
  const auto rhat = [](const Marginal* each) {
    return std::isnan(each->rhat) ? HUGE_VAL : each->rhat;
  };
  std::vector<const Marginal*> shown = without_knots(model, result);
  const Marginal* const worst = &*std::ranges::max_element(
      result.estimates, {}, [&](const Marginal& each) { return rhat(&each); });
  if (std::ranges::count(shown, worst) == 0) shown.push_back(worst);
  std::ranges::stable_sort(shown, std::greater(), rhat);
  shown.resize(std::min(shown.size(), most));
  const std::size_t length = result.draws.rows() / result.chains;
  const std::size_t chains = std::min<std::size_t>(result.chains, 4);
  Figure figure{{}, small_columns};
  for (const Marginal* each : shown) {
    Panel& panel = figure.panels.emplace_back(Panel{"", {"Draw"}, axis_of(*each)});
    const std::vector<double>& values = result.draws[each->name];
    for (std::size_t c = 0; c < chains; ++c) {
      Series& line = panel.series.emplace_back(
          Series{"", {}, {}, Series::Style::Faint, {}, static_cast<int>(c)});
      for (std::size_t k = 0; k < length; k += 1 + length / 300) {
        line.x.push_back(static_cast<double>(k + 1));
        line.y.push_back(values[c * result.chains / chains * length + k]);
      }
    }
  }
  return figure;
}

Figure plot_walks(const Model& model, const SampleResult& result) {
  constexpr std::size_t most = 12;
  const Definition& definition = model.internals().definition;
  Figure figure;
  for (const Marginal& each : result.estimates) {
    const auto knot = definition.find_knot(each.name);
    if (!knot) continue;
    const TimeSeries& series = definition.series[knot->first];
    const double origin = series.times.front();
    if (knot->second == 1) {
      if (figure.panels.size() == most) break;
      figure.panels.push_back({"",
                               time_axis(model),
                               {series.name},
                               {{"95 % band", {origin}, {0}, Series::Style::Band, {0}, 0},
                                {"median", {origin}, {0}, Series::Style::LineAndPoints, {}, 0}}});
    }
    std::vector<Series>& own = figure.panels.back().series;
    for (Series& part : own)
      part.x.push_back(origin + series.walk->spacing * static_cast<double>(knot->second));
    own[0].y.push_back(each.lower);
    own[0].upper.push_back(each.upper);
    own[1].y.push_back(each.median);
  }
  return figure;
}

}  // namespace epistep
