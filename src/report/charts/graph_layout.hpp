// Lays out a directed graph from the top down, in layers (Sugiyama, Tagawa and Toda, 1981).
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace epistep {

struct LayeredGraph {
  struct Point {
    double x = 0;
    double y = 0;
  };

  struct Node {
    double width = 0;
    double height = 0;
    double room_left = 0;  ///< To keep free beside it,
    double room_right = 0;
    double room_height = 0;  ///< and how tall that is.
    Point centre{};          ///< A result.
  };

  struct Edge {
    std::optional<std::size_t> from;  ///< Without one, it starts a little above its end.
    std::size_t to = 0;               ///< Never the same as `from`.
    double label_width = 0;
    double label_height = 0;
    /// Results. The route runs from start to end, and is vertical at each of its points.
    std::vector<Point> route{};
    Point label{};  ///< The top corner that is next to the route.
    bool label_is_left = false;
  };

  std::vector<Node> nodes;  ///< The earlier, the higher where a cycle leaves the choice.
  std::vector<Edge> edges;  ///< The earlier, the likelier to be straight.
  Point size{};             ///< A result.

  void lay_out();
};

}  // namespace epistep
