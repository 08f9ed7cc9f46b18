#include "report/pages/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "report/charts/stroke.hpp"
#include "report/markup.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_series = 42;
constexpr std::size_t points_per_figure = 24'000;
constexpr std::size_t points_per_series = 4'000;

/// The places of about `most` points: of a line or band, its ends and the extremes of each stretch.
std::vector<std::size_t> places_to_keep(const Series& series, std::size_t most) {
  const std::size_t size = series.x.size();
  std::vector<std::size_t> places;
  if (series.style == Series::Style::Points) {
    // Multiples of the golden ratio sample evenly, without aliasing with a grid.
    for (std::size_t i = 0; i < size; ++i) {
      const double share = std::fmod(0.6180339887498949 * static_cast<double>(i), 1);
      if (share * static_cast<double>(size) < static_cast<double>(most)) places.push_back(i);
    }
    return places;
  }
  const std::vector<double>& low = series.y;
  const std::vector<double>& high = series.upper.empty() ? series.y : series.upper;
  const std::size_t stretches = most / 2;
  places.push_back(0);
  for (std::size_t k = 0; k < stretches; ++k) {
    std::size_t least = k * size / stretches;
    std::size_t greatest = least;
    for (std::size_t i = least; i < (k + 1) * size / stretches; ++i) {
      if (low[i] < low[least] || std::isnan(low[least])) least = i;
      if (high[i] > high[greatest] || std::isnan(high[greatest])) greatest = i;
    }
    places.insert(places.end(), {std::min(least, greatest), std::max(least, greatest)});
  }
  places.push_back(size - 1);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  return places;
}

/// Gives its columns one length, of about `most` at most. Tells whether points were left out.
bool cut_down(Series& series, std::size_t most) {
  if (series.style >= Series::Style::Bars) return false;
  const std::size_t size = std::min(series.x.size(), series.y.size());
  series.x.resize(size);
  series.y.resize(size);
  series.upper.resize(series.style == Series::Style::Band ? size : 0, std::nan(""));
  if (size <= most) return false;
  const std::vector<std::size_t> places = places_to_keep(series, most);
  for (std::vector<double>* column : {&series.x, &series.y, &series.upper}) {
    if (column->empty()) continue;
    for (std::size_t k = 0; k < places.size(); ++k) (*column)[k] = (*column)[places[k]];
    column->resize(places.size());
  }
  return true;
}

/// Adds a sentence to `omitted` for each kind of cut.
Figure cut_down(const Figure& whole, std::vector<std::string>& omitted) {
  Figure figure{{}, whole.columns};
  const std::size_t room = most_panels * std::clamp<std::size_t>(whole.columns, 1, 3);
  std::size_t count = 0;
  std::size_t widest = 0;
  for (const Panel& panel : whole.panels) {
    if (figure.panels.size() == room) break;
    const auto shown = static_cast<std::ptrdiff_t>(std::min(panel.series.size(), most_series));
    figure.panels.push_back(
        {panel.title, panel.x, panel.y, {panel.series.begin(), panel.series.begin() + shown}});
    count += shown;
    widest = std::max(widest, panel.series.size());
  }
  const std::size_t most =
      std::min(points_per_series, points_per_figure / std::max<std::size_t>(count, 1));
  bool lines = false;
  bool points = false;
  for (Panel& panel : figure.panels) {
    for (Series& series : panel.series)
      (series.style == Series::Style::Points ? points : lines) |= cut_down(series, most);
  }
  if (whole.panels.size() > room)
    omitted.push_back(
        fmt::format("These are the first {} of {} charts.", room, whole.panels.size()));
  if (widest > most_series)
    omitted.push_back(
        fmt::format("Only the first {} of {} series are drawn.", most_series, widest));
  if (lines) omitted.emplace_back("Curves are thinned, but keep their peaks and troughs.");
  if (points)
    omitted.push_back(fmt::format("Points are thinned to an even sample of about {}.", most));
  return figure;
}

/// Differences of larger numbers could overflow.
std::string json_number(double value, int digits) {
  return std::abs(value) <= 1e300 ? fmt::format("{:.{}g}", value, digits) : "null";
}

std::string json_numbers(const std::vector<double>& values, int digits) {
  std::string json = "[";
  for (const double value : values)
    (json += json.size() > 1 ? "," : "") += json_number(value, digits);
  return json + "]";
}

std::string axis_json(const Axis& axis) {
  std::string json = fmt::format(R"({{"label":{},"log":{})", json_string(axis.label), axis.log);
  if (axis.low) json += R"(,"low":)" + json_number(*axis.low, 12);
  if (axis.high) json += R"(,"high":)" + json_number(*axis.high, 12);
  if (axis.calendar) {
    json += fmt::format(R"(,"calendar":{{"start":{},"daysPerUnit":{}}})",
                        json_number(axis.calendar->start, 17),
                        json_number(axis.calendar->days_per_unit, 17));
  }
  return json + "}";
}

std::string panel_json(const Panel& panel) {
  constexpr std::array styles{"line", "line", "points", "both", "band", "faint"};
  std::vector<std::string> all;
  for (std::size_t k = 0; k < panel.series.size(); ++k) {
    const Series& series = panel.series[k];
    const Stroke stroke = stroke_of(series, k);
    // Six digits are shown.
    std::string json =
        fmt::format(R"({{"name":{},"style":"{}","colour":"{}","dashes":"{}","y":{})",
                    json_string(series.name), styles.at(static_cast<std::size_t>(series.style)),
                    stroke.colour, stroke.dashes, json_numbers(series.y, 9));
    if (k == 0 || series.x != panel.series[k - 1].x)
      json += R"(,"x":)" + json_numbers(series.x, 12);
    if (series.style == Series::Style::Band) json += R"(,"upper":)" + json_numbers(series.upper, 9);
    all.push_back(json + "}");
  }
  return fmt::format(R"({{"title":{},"x":{},"y":{},"series":[{}]}})", json_string(panel.title),
                     axis_json(panel.x), axis_json(panel.y), join(all, ",\n"));
}

}  // namespace

std::string chart_html(const Figure& figure) {
  std::vector<std::string> omitted;
  const Figure shown = cut_down(figure, omitted);
  const auto is_still = [](const Panel& panel) {
    return std::ranges::any_of(
        panel.series, [](const Series& each) { return each.style >= Series::Style::Bars; });
  };
  // Bars and heat maps stay drawings.
  Figure still{{}, shown.columns};
  Figure live = still;
  std::vector<std::string> panels;
  for (const Panel& panel : shown.panels) {
    (is_still(panel) ? still : live).panels.push_back(panel);
    if (!is_still(panel)) panels.push_back(panel_json(panel));
  }
  std::string html;
  if (!panels.empty())
    html = fmt::format(
        "<div class=\"charts{}\">\n{}<script type=\"application/json\">[{}]</script>\n</div>\n",
        figure.columns > 1 ? " small" : "", live.svg(), join(panels, ",\n"));
  if (!still.panels.empty()) html += "<div class=\"drawing\">\n" + still.svg() + "</div>\n";
  return html + (omitted.empty() ? "" : "<p class=\"remark\">" + join(omitted, " ") + "</p>\n");
}

}  // namespace epistep
