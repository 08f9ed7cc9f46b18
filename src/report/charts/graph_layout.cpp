#include "report/charts/graph_layout.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace epistep {
namespace {

constexpr double label_gap = 8;
constexpr double side_gap = 16;
constexpr double outer_margin = 8;

/// Nodes stand in the odd layers, and labels between them. An edge has a dummy node, a stop, in
/// each layer that it crosses, so that it has room there.
class Layering {
 public:
  explicit Layering(LayeredGraph& graph) : graph_(graph), is_back_(graph.edges.size()) {}

  void run() {
    add_stops(rank_nodes());
    order_layers();
    align_columns();
    place_columns();
    place_layers();
    for (std::size_t e = 0; e < graph_.edges.size(); ++e) route(e);
  }

 private:
  struct Stop {
    std::size_t layer;
    double left = 0;
    double right = 0;
    double height = 0;
    int side = 0;  ///< Where it starts out: back edges to the left, and long ones to the right.
    std::vector<std::size_t> above{};
    std::vector<std::size_t> below{};
    std::size_t place = 0;
    std::size_t column = 0;
  };
  struct Link {
    std::size_t upper;
    std::size_t lower;
    int priority;  ///< The least is straightened first.
  };

  bool is_node(std::size_t stop) const { return stop < graph_.nodes.size(); }
  double x(std::size_t stop) const { return x_[stops_[stop].column]; }

  /// Depth first: an edge to a node on the path closes a cycle, and will point up.
  void search(std::size_t node, std::vector<int>& state, std::vector<std::size_t>& finished) {
    state[node] = 1;
    for (std::size_t e = 0; e < graph_.edges.size(); ++e) {
      const LayeredGraph::Edge& edge = graph_.edges[e];
      if (edge.from != node) continue;
      is_back_[e] = state[edge.to] == 1;
      if (state[edge.to] == 0) search(edge.to, state, finished);
    }
    state[node] = 2;
    finished.push_back(node);
  }

  std::vector<std::size_t> rank_nodes() {
    const std::size_t count = graph_.nodes.size();
    std::vector<int> state(count);
    std::vector<std::size_t> finished;
    for (std::size_t node = 0; node < count; ++node) {
      if (state[node] == 0) search(node, state, finished);
    }
    std::vector<std::vector<std::size_t>> next(count);
    for (std::size_t e = 0; e < graph_.edges.size(); ++e) {
      const LayeredGraph::Edge& edge = graph_.edges[e];
      if (edge.from && !is_back_[e]) next[*edge.from].push_back(edge.to);
    }
    std::vector<std::size_t> ranks(count);
    for (std::size_t k = count; k-- > 0;) {
      for (const std::size_t to : next[finished[k]])
        ranks[to] = std::max(ranks[to], ranks[finished[k]] + 1);
    }
    // A source moves down to just above what it feeds.
    for (const std::size_t node : finished) {
      if (ranks[node] > 0 || next[node].empty()) continue;
      ranks[node] = ranks[std::ranges::min(next[node], {}, [&](auto to) { return ranks[to]; })] - 1;
    }
    return ranks;
  }

  void add_stops(const std::vector<std::size_t>& ranks) {
    for (std::size_t n = 0; n < graph_.nodes.size(); ++n) {
      const LayeredGraph::Node& node = graph_.nodes[n];
      stops_.push_back({2 * ranks[n] + 1, node.width / 2 + node.room_left,
                        node.width / 2 + node.room_right, std::max(node.height, node.room_height)});
    }
    for (std::size_t e = 0; e < graph_.edges.size(); ++e) {
      LayeredGraph::Edge& edge = graph_.edges[e];
      std::vector<std::size_t>& path = paths_.emplace_back();
      const std::size_t bottom = is_back_[e] ? *edge.from : edge.to;
      if (edge.from) path.push_back(is_back_[e] ? edge.to : *edge.from);
      const std::size_t end = stops_[bottom].layer;
      const std::size_t begin = edge.from ? stops_[path[0]].layer + 1 : end - 1;
      const int side = is_back_[e] ? -1 : end - begin > 1 ? 1 : 0;
      // The label stands next to the source, whose rate it gives.
      labels_.push_back(stops_.size() + (is_back_[e] ? end - 1 - begin : 0));
      for (std::size_t layer = begin; layer < end; ++layer) {
        path.push_back(stops_.size());
        stops_.push_back({.layer = layer, .side = side * static_cast<int>(end - begin)});
      }
      path.push_back(bottom);
      Stop& label = stops_[labels_.back()];
      edge.label_is_left = is_back_[e];
      (edge.label_is_left ? label.left : label.right) = label_gap + edge.label_width;
      label.height = std::max(edge.label_height, 12.0);
      for (std::size_t k = 1; k < path.size(); ++k) {
        const bool is_inner = !is_node(path[k - 1]) && !is_node(path[k]);
        links_.push_back({path[k - 1], path[k], is_inner ? 0 : side == 0 ? 1 : side > 0 ? 2 : 3});
        stops_[path[k - 1]].below.push_back(path[k]);
        stops_[path[k]].above.push_back(path[k - 1]);
      }
    }
  }

  bool cross(const Link& a, const Link& b) const {
    const auto place = [&](std::size_t stop) { return static_cast<int>(stops_[stop].place); };
    return stops_[a.upper].layer == stops_[b.upper].layer &&
           (place(a.upper) - place(b.upper)) * (place(a.lower) - place(b.lower)) < 0;
  }

  std::size_t crossings() const {
    std::size_t count = 0;
    for (const Link& a : links_)
      count += std::ranges::count_if(links_, [&](const Link& b) { return cross(a, b); });
    return count;
  }

  void number(const std::vector<std::size_t>& layer) {
    for (std::size_t k = 0; k < layer.size(); ++k) stops_[layer[k]].place = k;
  }

  /// The barycentre heuristic: sorts by the mean place of each stop's neighbours on one side. Those
  /// with none keep their places.
  void sort_layer(std::vector<std::size_t>& layer, std::vector<std::size_t> Stop::* neighbours) {
    std::vector<std::pair<double, std::size_t>> moving;
    for (const std::size_t stop : layer) {
      const std::vector<std::size_t>& others = stops_[stop].*neighbours;
      double sum = 0;
      for (const std::size_t other : others) sum += static_cast<double>(stops_[other].place);
      if (!others.empty()) moving.emplace_back(sum / static_cast<double>(others.size()), stop);
    }
    std::ranges::stable_sort(moving, {}, &std::pair<double, std::size_t>::first);
    std::size_t next = 0;
    for (std::size_t& stop : layer) {
      if (!(stops_[stop].*neighbours).empty()) stop = moving[next++].second;
    }
    number(layer);
  }

  void order_layers() {
    for (std::size_t stop = 0; stop < stops_.size(); ++stop) {
      layers_.resize(std::max(layers_.size(), stops_[stop].layer + 1));
      layers_[stops_[stop].layer].push_back(stop);
    }
    for (std::vector<std::size_t>& layer : layers_) {
      std::ranges::stable_sort(layer, {}, [&](std::size_t stop) { return stops_[stop].side; });
      number(layer);
    }
    auto best = layers_;
    std::size_t fewest = crossings();
    for (int pass = 0; pass < 12 && fewest > 0; ++pass) {
      const bool down = pass % 2 == 0;
      for (std::size_t k = 0; k < layers_.size(); ++k)
        sort_layer(layers_[down ? k : layers_.size() - 1 - k], down ? &Stop::above : &Stop::below);
      if (const std::size_t count = crossings(); count < fewest) {
        fewest = count;
        best = layers_;
      }
    }
    layers_ = std::move(best);
    for (const std::vector<std::size_t>& layer : layers_) number(layer);
  }

  /// Joins stops into upright columns, along links that share no end and do not cross.
  void align_columns() {
    std::ranges::stable_sort(links_, {}, &Link::priority);
    std::vector<Link> upright;
    for (const Link& link : links_) {
      const auto clashes = [&](const Link& other) {
        return link.upper == other.upper || link.lower == other.lower || cross(link, other);
      };
      if (link.priority < 3 && std::ranges::none_of(upright, clashes)) upright.push_back(link);
    }
    for (std::size_t stop = 0; stop < stops_.size(); ++stop) stops_[stop].column = stop;
    std::ranges::sort(upright, {}, [&](const Link& link) { return stops_[link.upper].layer; });
    for (const Link& link : upright) stops_[link.lower].column = stops_[link.upper].column;
  }

  /// Moves a column towards the mean position of those linked to it, as far as its neighbours in
  /// each layer allow.
  void relax(std::size_t column, const std::vector<std::size_t>& members) {
    double low = -std::numeric_limits<double>::infinity();
    double high = -low;
    double sum = 0;
    int count = 0;
    for (const std::size_t member : members) {
      const Stop& stop = stops_[member];
      const std::vector<std::size_t>& layer = layers_[stop.layer];
      if (stop.place > 0) {
        const std::size_t other = layer[stop.place - 1];
        low = std::max(low, x(other) + distance(other, member));
      }
      if (stop.place + 1 < layer.size()) {
        const std::size_t other = layer[stop.place + 1];
        high = std::min(high, x(other) - distance(member, other));
      }
      for (const auto* others : {&stop.above, &stop.below}) {
        for (const std::size_t other : *others) {
          if (stops_[other].column == column) continue;
          sum += x(other);
          ++count;
        }
      }
    }
    if (count > 0) x_[column] = std::max(low, std::min(high, sum / count));
  }

  double distance(std::size_t first, std::size_t second) const {
    return stops_[first].right + side_gap + stops_[second].left;
  }

  void place_columns() {
    x_.assign(stops_.size(), 0);
    // Columns never cross, so this ends.
    for (bool moved = true; moved;) {
      moved = false;
      for (const std::vector<std::size_t>& layer : layers_) {
        for (std::size_t k = 1; k < layer.size(); ++k) {
          const double least = x(layer[k - 1]) + distance(layer[k - 1], layer[k]);
          if (x(layer[k]) >= least) continue;
          x_[stops_[layer[k]].column] = least;
          moved = true;
        }
      }
    }
    std::vector<std::vector<std::size_t>> members(stops_.size());
    for (std::size_t stop = 0; stop < stops_.size(); ++stop)
      members[stops_[stop].column].push_back(stop);
    for (int pass = 0; pass < 100; ++pass) {
      for (std::size_t column = 0; column < members.size(); ++column)
        relax(column, members[column]);
    }
    double least = std::numeric_limits<double>::infinity();
    for (const Stop& stop : stops_) least = std::min(least, x_[stop.column] - stop.left);
    for (double& value : x_) value += outer_margin - least;
    for (const Stop& stop : stops_)
      graph_.size.x = std::max(graph_.size.x, x_[stop.column] + stop.right + outer_margin);
  }

  void place_layers() {
    // A link that goes far across needs more height to bend in.
    std::vector<double> gaps(layers_.size(), 14);
    for (const Link& link : links_) {
      double& gap = gaps[stops_[link.upper].layer];
      gap = std::max(gap, std::min(14 + 0.22 * std::abs(x(link.upper) - x(link.lower)), 70.0));
    }
    double y = outer_margin;
    for (std::size_t k = 0; k < layers_.size(); ++k) {
      double height = 0;
      for (const std::size_t stop : layers_[k]) height = std::max(height, stops_[stop].height);
      tops_.push_back(y);
      bottoms_.push_back(y + height);
      if (height > 0) y += height + gaps[k];
    }
    graph_.size.y = y;
    for (std::size_t node = 0; node < graph_.nodes.size(); ++node)
      graph_.nodes[node].centre = {x(node), middle(node)};
  }

  double middle(std::size_t stop) const {
    return std::midpoint(tops_[stops_[stop].layer], bottoms_[stops_[stop].layer]);
  }

  /// Where the link to `stop` meets the node. Links fan out in order, around any upright one.
  double port(std::size_t node, std::size_t stop, const std::vector<std::size_t>& all) const {
    const auto count = [&](auto holds) {
      return static_cast<double>(std::ranges::count_if(all, holds));
    };
    const double place = count([&](std::size_t other) { return x(other) < x(stop); });
    const double last = static_cast<double>(all.size()) - 1;
    const bool has_upright = count([&](std::size_t other) { return x(other) == x(node); }) > 0;
    const double centre =
        has_upright ? count([&](std::size_t other) { return x(other) < x(node); }) : last / 2;
    const double reach = std::max({centre, last - centre, 1.0});
    return x(node) + (place - centre) * std::min(18.0, (graph_.nodes[node].width / 2 - 7) / reach);
  }

  void route(std::size_t e) {
    LayeredGraph::Edge& edge = graph_.edges[e];
    const std::vector<std::size_t>& path = paths_[e];
    for (std::size_t k = 0; k < path.size(); ++k) {
      const std::size_t stop = path[k];
      LayeredGraph::Point top{x(stop), tops_[stops_[stop].layer]};
      LayeredGraph::Point bottom{x(stop), bottoms_[stops_[stop].layer]};
      if (is_node(stop) && k == 0) {
        top.x = bottom.x = port(stop, path[1], stops_[stop].below);
        top.y = middle(stop) + graph_.nodes[stop].height / 2;
      } else if (is_node(stop)) {
        top.x = bottom.x = port(stop, path[k - 1], stops_[stop].above);
        bottom.y = middle(stop) - graph_.nodes[stop].height / 2;
      }
      edge.route.push_back(top);
      if (bottom.y > top.y + 0.01) edge.route.push_back(bottom);
    }
    if (is_back_[e]) std::ranges::reverse(edge.route);
    edge.label = {x(labels_[e]) + (edge.label_is_left ? -label_gap : label_gap),
                  middle(labels_[e]) - edge.label_height / 2};
  }

  LayeredGraph& graph_;
  std::vector<bool> is_back_;
  std::vector<Stop> stops_;  ///< The nodes come first.
  std::vector<Link> links_;
  std::vector<std::vector<std::size_t>> paths_;  ///< The stops of each edge, from the top down.
  std::vector<std::size_t> labels_;              ///< The stop that holds each edge's label.
  std::vector<std::vector<std::size_t>> layers_;
  std::vector<double> x_;  ///< By column.
  std::vector<double> tops_;
  std::vector<double> bottoms_;
};

}  // namespace

void LayeredGraph::lay_out() { Layering(*this).run(); }

}  // namespace epistep
