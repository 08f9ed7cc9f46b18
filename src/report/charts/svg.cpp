// Figures as SVG, with plain attributes alone, so that editors and journals' converters read them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "epistep/figure.hpp"
#include "report/charts/heat_map.hpp"
#include "report/charts/scale.hpp"
#include "report/charts/stroke.hpp"
#include "report/markup.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using Style = Series::Style;

constexpr double plot_width = 520;
constexpr double plot_height = 290;
constexpr double least_left = 92;
constexpr std::size_t longest_category = 28;
constexpr double above = 36;
constexpr double panel_height = above + plot_height + 52;
constexpr std::size_t longest_legend = 16;
constexpr std::size_t longest_label = 60;

std::string label_markup(std::string_view text) {
  return escape_markup(shortened(text, longest_label));
}

std::vector<const std::vector<double>*> values_of(const Panel& panel, bool vertical) {
  static const std::vector<double> origin{0};
  std::vector<const std::vector<double>*> data;
  for (const Series& series : panel.series) {
    data.push_back(vertical ? &series.y : &series.x);
    if (vertical && series.style != Style::Cells) data.push_back(&series.upper);
    if (!vertical && series.style == Style::Bars) data.push_back(&origin);
  }
  return data;
}

class PanelDrawing {
 public:
  PanelDrawing(const Panel& panel, std::size_t index, std::string& out)
      : panel_(panel),
        index_(index),
        out_(out),
        x_(panel.x, values_of(panel, false), panel.y.categories.empty()),
        y_(panel.y, values_of(panel, true), false) {}

  void draw(double across, std::size_t row) {
    write(R"svg(<g transform="translate({} {})">)svg", across,
          above + panel_height * static_cast<double>(row));
    draw_axes();
    write(R"(<clipPath id="p{}"><rect x="-4" y="-4" width="{}" height="{}"/></clipPath>)", index_,
          plot_width + 8, plot_height + 8);
    write(R"svg(<g clip-path="url(#p{})">)svg", index_);
    for (std::size_t k = 0; k < panel_.series.size(); ++k) draw_series(k);
    write("</g>");
    draw_legend();
    write("</g>");
  }

 private:
  template <class... Values>
  void write(fmt::format_string<Values...> form, Values&&... values) {
    fmt::format_to(std::back_inserter(out_), form, std::forward<Values>(values)...);
    out_ += '\n';
  }

  // Far outside the panel, a nearer point draws the same line and spares the renderer.
  double across(double value) const { return plot_width * std::clamp(x_.share(value), -1e3, 1e3); }
  double down(double value) const {
    return plot_height * (1 - std::clamp(y_.share(value), -1e3, 1e3));
  }

  void draw_tick_label(double x, double y, std::string_view anchor, const Scale::Tick& tick) {
    const std::string exponent =
        tick.exponent.empty()
            ? ""
            : fmt::format(R"(<tspan dy="-5" font-size="9">{}</tspan>)", tick.exponent);
    write(R"(<text x="{:.1f}" y="{:.1f}" font-size="12" text-anchor="{}">{}{}</text>)", x, y,
          anchor, tick.text, exponent);
  }

  void draw_axes() {
    for (double place = 0; const std::string& name : panel_.y.categories)
      draw_tick_label(-8, down(place++) + 4, "end",
                      {0, escape_markup(shortened(name, longest_category))});
    for (const Scale::Tick& tick : y_.ticks()) {
      if (!panel_.y.categories.empty()) break;
      const double y = down(tick.value);
      write(R"(<path d="M0 {0:.1f}H{1}" stroke="#e6e6e6"/><path d="M-5 {0:.1f}H0" stroke="#222"/>)",
            y, plot_width);
      draw_tick_label(-8, y + 4, "end", tick);
    }
    for (const Scale::Tick& tick : x_.ticks()) {
      write(R"(<path d="M{:.1f} {}v5" stroke="#222"/>)", across(tick.value), plot_height);
      draw_tick_label(across(tick.value), plot_height + 21, "middle", tick);
    }
    write(R"(<path d="M0 0V{}H{}" fill="none" stroke="#222"/>)", plot_height, plot_width);
    write(R"(<text y="-14" font-weight="bold">{}</text>)", label_markup(panel_.title));
    write(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", plot_width / 2, plot_height + 42,
          x_.has_dates() ? "Date" : label_markup(panel_.x.label));
    // On its side, a lone I would look like a dash.
    write(R"svg(<text transform="translate(-72 {}) rotate({})" text-anchor="middle">{}</text>)svg",
          plot_height / 2, character_count(panel_.y.label) > 2 ? -90 : 0,
          label_markup(panel_.y.label));
  }

  std::string_view colour(std::size_t k) const { return stroke_of(panel_.series[k], k).colour; }

  void draw_line(std::size_t k, const std::string& path) {
    write(
        R"(<path d="{}" fill="none" stroke="{}" {} stroke-linejoin="round" stroke-dasharray="{}"/>)",
        path, colour(k),
        panel_.series[k].style == Style::Faint ? R"(stroke-width="0.7" opacity="0.45")"
                                               : R"(stroke-width="1.7")",
        stroke_of(panel_.series[k], k).dashes);
  }

  void draw_dots(std::size_t k, const std::string& path, bool crowded) {
    write(R"(<path d="{}" stroke="{}" stroke-width="{}" stroke-linecap="round"/>)", path, colour(k),
          crowded ? 2.5 : 6);
  }

  void draw_shape(std::size_t k, const std::string& path) {
    write(R"(<path d="{}Z" fill="{}" fill-opacity="0.2"/>)", path, colour(k));
  }

  void draw_band(std::size_t k) {
    const Series& series = panel_.series[k];
    std::string there;
    std::vector<std::string> back;
    const auto close = [&] {
      std::ranges::reverse(back);
      if (!there.empty())
        draw_shape(k, std::exchange(there, {}) + join(std::exchange(back, {}), ""));
    };
    for (std::size_t i = 0; i < length_of(series); ++i) {
      if (std::isnan(series.x[i])) close();
      if (!x_.shows(series.x[i]) || !y_.shows(series.upper[i])) continue;
      const double x = across(series.x[i]);
      there += fmt::format("{}{:.1f} {:.1f}", there.empty() ? 'M' : 'L', x, down(series.upper[i]));
      back.push_back(fmt::format("L{:.1f} {:.1f}", x,
                                 y_.shows(series.y[i]) ? down(series.y[i]) : plot_height));
    }
    close();
  }

  static std::size_t length_of(const Series& series) {
    return std::min({series.x.size(), series.y.size(), series.upper.size()});
  }

  /// A browser shows its value where one points at it.
  void draw_box(double x0, double x1, double y0, double y1, std::string_view fill, double value) {
    write(
        R"(<path d="M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}Z" fill="{}"><title>{:.4g}</title></path>)",
        x0, y0, x1, y1, x0, fill, value);
  }

  void draw_bars(std::size_t k) {
    const Series& series = panel_.series[k];
    for (std::size_t i = 0; i < length_of(series); ++i) {
      if (x_.shows(series.x[i]))
        draw_box(across(0), across(series.x[i]), down(series.y[i]), down(series.upper[i]),
                 colour(k), series.x[i]);
    }
    write(R"(<path d="M{:.1f} 0V{}" stroke="#222"/>)", across(0), plot_height);
  }

  static Scale colour_scale(const Series& cells) { return {Axis(), {&cells.upper}, true}; }

  void draw_cells(const Series& series) {
    const Scale colours = colour_scale(series);
    write(R"(<g shape-rendering="crispEdges">)");
    for (std::size_t cell = 0; cell < series.upper.size() && series.x.size() > 1; ++cell) {
      const std::size_t i = cell % (series.x.size() - 1);
      const std::size_t j = cell / (series.x.size() - 1);
      if (j + 1 < series.y.size() && colours.shows(series.upper[cell]))
        draw_box(across(series.x[i]), across(series.x[i + 1]), down(series.y[j]),
                 down(series.y[j + 1]), heat_colour(colours.share(series.upper[cell])),
                 series.upper[cell]);
    }
    write("</g>");
  }

  void draw_colour_key(const Series& series) {
    constexpr int shades = 58;
    for (int k = 0; k < shades; ++k)
      write(R"(<path d="M{} {}h16v-5h-16Z" fill="{}" shape-rendering="crispEdges"/>)",
            plot_width + 16, plot_height - 5 * k, heat_colour((k + 0.5) / shades));
    const Scale colours = colour_scale(series);
    for (const Scale::Tick& tick : colours.ticks())
      draw_tick_label(plot_width + 37, plot_height * (1 - colours.share(tick.value)) + 4, "start",
                      tick);
  }

  void draw_series(std::size_t k) {
    const Series& series = panel_.series[k];
    if (series.style == Style::Band) return draw_band(k);
    if (series.style == Style::Bars) return draw_bars(k);
    if (series.style == Style::Cells) return draw_cells(series);
    std::string line;
    std::string dots;
    std::string last;
    for (std::size_t i = 0; i < std::min(series.x.size(), series.y.size()); ++i) {
      const bool shown = x_.shows(series.x[i]) && y_.shows(series.y[i]);
      const std::string point =
          shown ? fmt::format("{:.1f} {:.1f}", across(series.x[i]), down(series.y[i])) : "";
      if (shown && point != last) {
        line += (last.empty() ? "M" : "L") + point;
        dots += "M" + point + "h.01";
      }
      last = point;
    }
    if (line.empty()) return;
    if (series.style != Style::Points) draw_line(k, line);
    if (series.style == Style::Points || series.style == Style::LineAndPoints ||
        series.x.size() == 1) {
      draw_dots(k, dots, series.x.size() > 200);
    }
  }

  void draw_legend() {
    constexpr double x = plot_width + 16;
    const auto named = static_cast<std::size_t>(std::ranges::count_if(
        panel_.series, [](const Series& series) { return !series.name.empty(); }));
    std::size_t row = 0;
    for (std::size_t k = 0; k < panel_.series.size(); ++k) {
      const Series& series = panel_.series[k];
      if (series.style == Style::Cells) draw_colour_key(series);
      if (series.name.empty()) continue;
      const double y = 8 + 18 * static_cast<double>(row);
      if (++row == longest_legend && named > longest_legend) {
        write(R"(<text x="{}" y="{}">and {} more</text>)", x, y + 4, named - row + 1);
        return;
      }
      if (series.style == Style::Band) {
        // As dark as it is over the wider bands of its colour.
        for (std::size_t under = 0; under <= k; ++under) {
          if (panel_.series[under].style == Style::Band && colour(under) == colour(k))
            draw_shape(k, fmt::format("M{} {}h24v12h-24", x, y - 6));
        }
      } else if (series.style == Style::Bars) {
        write(R"(<path d="M{} {}h24v12h-24Z" fill="{}"/>)", x, y - 6, colour(k));
      } else if (series.style == Style::Points) {
        draw_dots(k, fmt::format("M{} {}h.01", x + 12, y), false);
      } else {
        draw_line(k, fmt::format("M{} {}h24", x, y));
      }
      write(R"(<text x="{}" y="{}">{}</text>)", x + 31, y + 4, label_markup(series.name));
    }
  }

  const Panel& panel_;
  std::size_t index_;
  std::string& out_;
  Scale x_;
  Scale y_;
};

}  // namespace

std::string Figure::svg() const {
  double legend = 30;
  double left = least_left;
  for (const Panel& panel : panels) {
    for (const std::string& name : panel.y.categories)
      left = std::max(
          left, 16 + 7.2 * static_cast<double>(std::min(character_count(name), longest_category)));
    const bool crowded = panel.series.size() > longest_legend;
    for (const Series& series : panel.series) {
      const std::size_t length =
          std::clamp<std::size_t>(character_count(series.name), crowded ? 10 : 0, longest_label);
      if (series.style == Style::Cells) legend = std::max(legend, 110.0);
      if (!series.name.empty()) legend = std::max(legend, 64 + 7.2 * static_cast<double>(length));
    }
  }
  const double width = left + plot_width + legend;
  const std::size_t in_a_row =
      std::clamp<std::size_t>(panels.size(), 1, std::max<std::size_t>(columns, 1));
  const std::size_t rows = (panels.size() + in_a_row - 1) / in_a_row;
  std::string out = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1}" viewBox="0 0 {0:.0f} {1}" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222">)"
      "\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
      width * static_cast<double>(in_a_row), panel_height * static_cast<double>(rows));
  for (std::size_t k = 0; k < panels.size(); ++k)
    PanelDrawing(panels[k], k, out)
        .draw(left + width * static_cast<double>(k % in_a_row), k / in_a_row);
  return out + "</svg>\n";
}

}  // namespace epistep
