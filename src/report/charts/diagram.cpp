// The flow diagram as SVG. It runs down the page, which suits a phone and leaves room for rates.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/report.hpp"
#include "model/internals.hpp"
#include "report/charts/flow_chart.hpp"
#include "report/charts/graph_layout.hpp"
#include "report/markup.hpp"

namespace epistep {
namespace {

constexpr double caption_size = 12;
constexpr double caption_leading = 15;
constexpr double stub_length = 32;
constexpr double loop_reach = 26;
constexpr double head_length = 8;

/// About what DejaVu Sans needs, which is wider than Helvetica and often stands in for it.
double text_width(std::string_view text, double size) {
  double ems = 0;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= 0x80) {
      ems += byte >= 0xE2 ? 1.05 : byte >= 0xC0 ? 0.66 : 0;
    } else if (std::string_view(" ijlftrI.,:/()[]").find(c) != std::string_view::npos) {
      ems += 0.35;
    } else {
      ems += c == 'm' || c == 'w' || c == 'M' || c == 'W'     ? 0.97
             : (c >= 'A' && c <= 'Z') || c == '=' || c == '+' ? 0.78
                                                              : 0.62;
    }
  }
  return std::ceil(ems * size);
}

/// The text beside an arrow.
struct Caption {
  std::vector<FlowChart::Arrow::Line> lines;
  std::string whole;  ///< Shown on hover.
  double width = 0;

  /// `brief` gives only one line of each flow, as does an arrow with many.
  Caption(const FlowChart::Arrow& arrow, bool brief) {
    const std::size_t count = arrow.captions.size();
    for (std::size_t k = 0; k < std::min<std::size_t>(count, 12); ++k) {
      const bool is_shown = count <= 3 || k < 2;
      for (const auto& line : arrow.captions[k]) {
        const bool is_first = &line == arrow.captions[k].data();
        whole += (whole.empty() ? "" : is_first ? "\n" : "  ") + shortened(line.text, 200);
        if (is_shown && (is_first || (!brief && count <= 2)))
          lines.push_back({shortened(line.text, brief ? 18 : 28), line.is_name});
      }
    }
    if (count > 3) lines.push_back({fmt::format("and {} more", count - 2), false});
    for (const auto& line : lines) width = std::max(width, text_width(line.text, caption_size));
  }

  double height() const { return caption_leading * static_cast<double>(lines.size()); }
};

class DiagramDrawing {
 public:
  explicit DiagramDrawing(FlowChart chart) : chart_(std::move(chart)) {
    for (FlowChart::Box& box : chart_.boxes) {
      box = {shortened(box.name, 24), shortened(box.detail, 28)};
      graph_.nodes.push_back(
          {std::max({64.0, 24 + 1.08 * text_width(box.name, 16), 16 + text_width(box.detail, 11)}),
           box.detail.empty() ? 38.0 : 48.0});
    }
    const auto between = std::ranges::count_if(chart_.arrows, [](const Arrow& arrow) {
      return arrow.from != outside && arrow.to != outside;
    });
    for (const Arrow& arrow : chart_.arrows) {
      const Caption& caption = captions_.emplace_back(arrow, between > 14);
      if (arrow.to != outside && arrow.to != arrow.from) {
        graph_.edges.push_back({arrow.from == outside ? std::nullopt : std::optional(arrow.from),
                                arrow.to, caption.width, caption.height()});
        continue;
      }
      LayeredGraph::Node& node = graph_.nodes[arrow.from];
      if (arrow.to == outside) {
        node.room_right = stub_length + 5 + caption.width;
      } else {
        node.room_left = loop_reach + 5 + caption.width;
      }
      node.room_height = std::max(node.room_height, caption.height());
    }
    graph_.lay_out();
  }

  std::string svg() {
    for (std::size_t k = 0; k < chart_.boxes.size(); ++k)
      draw_box(chart_.boxes[k], graph_.nodes[k]);
    auto edge = graph_.edges.begin();
    for (std::size_t k = 0; k < chart_.arrows.size(); ++k) {
      const Arrow& arrow = chart_.arrows[k];
      out_ +=
          fmt::format("<g class=\"flow\"><title>{}</title>\n", escape_markup(captions_[k].whole));
      if (arrow.to == outside) {
        draw_exit(arrow, captions_[k]);
      } else if (arrow.to == arrow.from) {
        draw_loop(arrow, captions_[k]);
      } else {
        draw_edge(arrow, captions_[k], *edge++);
      }
      out_ += "</g>\n";
    }
    Point size = graph_.size;
    if (chart_.boxes_left_out > 0 || chart_.boxes.empty()) {
      const std::string note =
          chart_.boxes.empty()
              ? "The model has no compartments."
              : fmt::format("Not drawn: {} more boxes and their flows.", chart_.boxes_left_out);
      size = {std::max(size.x, 16 + text_width(note, caption_size)), size.y + 24};
      out_ += fmt::format("<text x=\"8\" y=\"{:.0f}\">{}</text>\n", size.y - 8, note);
    }
    // On a narrow page it shrinks a little, and then scrolls.
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" )"
        R"(style="min-width:{2:.0f}px" role="img" aria-label="Flow diagram" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="{3}" fill="#222">)"
        "\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{4}</svg>\n",
        size.x, size.y, 0.65 * size.x, caption_size, out_);
  }

 private:
  using Arrow = FlowChart::Arrow;
  using Point = LayeredGraph::Point;

  void draw_box(const FlowChart::Box& box, const LayeredGraph::Node& node) {
    const auto [x, y] = node.centre;
    const auto rectangle = [&](double inset) {
      out_ += fmt::format(
          R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" rx="{}" fill="#e8f2f9" stroke="#0072B2" stroke-width="{}"/>)",
          node.centre.x - node.width / 2 + inset, node.centre.y - node.height / 2 + inset,
          node.width - 2 * inset, node.height - 2 * inset, 7 - inset, inset > 0 ? 0.7 : 1.5);
    };
    out_ += "<g class=\"box\" text-anchor=\"middle\">";
    rectangle(0);
    if (!box.detail.empty()) rectangle(3);
    out_ +=
        fmt::format(R"(<text x="{:.1f}" y="{:.1f}" font-size="16" font-weight="bold">{}</text>)", x,
                    y + (box.detail.empty() ? 5.5 : -1), escape_markup(box.name));
    if (!box.detail.empty()) {
      out_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" font-size="11" fill="#555">{}</text>)", x,
                          y + 14, escape_markup(box.detail));
    }
    out_ += "</g>\n";
  }

  /// The path ends where the head begins, and `heading` is a unit vector.
  void draw_arrow(const Arrow& arrow, const std::string& path, Point tip, Point heading) {
    const std::string_view dashes = arrow.kind == Arrow::Kind::Delayed ? "7 4"
                                    : arrow.kind == Arrow::Kind::Event ? "2 3"
                                                                       : "none";
    out_ += fmt::format(
        R"(<path d="{}" fill="none" stroke="#444" stroke-width="1.4" stroke-dasharray="{}"/>)"
        R"(<path d="M{:.1f} {:.1f}l{} {}l{} {}z" fill="#444"/>)",
        path, dashes, tip.x, tip.y, -head_length * heading.x - 4 * heading.y,
        -head_length * heading.y - 4 * heading.x, 8 * heading.y, 8 * heading.x);
  }

  void draw_caption(const Caption& caption, Point corner, bool is_left) {
    for (const auto& [text, is_name] : caption.lines) {
      corner.y += caption_leading;
      out_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" fill="{}">{}</text>)",
                          corner.x, corner.y - 3.5, is_left ? "end" : "start",
                          is_name ? "#111" : "#5c6670", escape_markup(text));
    }
  }

  void draw_edge(const Arrow& arrow, const Caption& caption, const LayeredGraph::Edge& edge) {
    std::vector<Point> route = edge.route;
    const Point tip = route.back();
    const double down = tip.y > route.front().y ? 1 : -1;
    // The last bend must be over before the head.
    const double base = tip.y - down * head_length;
    while (route.size() > 2 && down * (route[route.size() - 2].y - base) >= 0) route.pop_back();
    route.back().y = base;
    std::string path = fmt::format("M{:.1f} {:.1f}", route[0].x, route[0].y);
    for (std::size_t k = 1; k < route.size(); ++k) {
      const Point a = route[k - 1];
      const Point b = route[k];
      path += a.x == b.x ? fmt::format("V{:.1f}", b.y)
                         : fmt::format("C{0:.1f} {1:.1f} {2:.1f} {3:.1f} {2:.1f} {4:.1f}", a.x,
                                       a.y + 0.7 * (b.y - a.y), b.x, b.y - 0.7 * (b.y - a.y), b.y);
    }
    draw_arrow(arrow, path, tip, {0, down});
    draw_caption(caption, edge.label, edge.label_is_left);
  }

  void draw_exit(const Arrow& arrow, const Caption& caption) {
    const LayeredGraph::Node& node = graph_.nodes[arrow.from];
    const Point start{node.centre.x + node.width / 2, node.centre.y};
    draw_arrow(arrow, fmt::format("M{:.1f} {:.1f}h{}", start.x, start.y, stub_length - head_length),
               {start.x + stub_length, start.y}, {1, 0});
    draw_caption(caption, {start.x + stub_length + 5, start.y - caption.height() / 2}, false);
  }

  /// From some of a box's compartments to others.
  void draw_loop(const Arrow& arrow, const Caption& caption) {
    const LayeredGraph::Node& node = graph_.nodes[arrow.from];
    const Point side{node.centre.x - node.width / 2, node.centre.y};
    draw_arrow(arrow,
               fmt::format("M{:.1f} {:.1f}h{}a10 10 0 0 0 0 20h{}", side.x, side.y - 10,
                           10 - loop_reach, loop_reach - 10 - head_length),
               {side.x, side.y + 10}, {1, 0});
    draw_caption(caption, {side.x - loop_reach - 5, side.y - caption.height() / 2}, true);
  }

  FlowChart chart_;
  std::vector<Caption> captions_;  ///< Of each arrow.
  LayeredGraph graph_;
  std::string out_;
};

}  // namespace

std::string flow_diagram(const Model& model) {
  return DiagramDrawing(flow_chart(model.internals().written())).svg();
}

}  // namespace epistep
