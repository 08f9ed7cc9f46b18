// The boxes and arrows of a flow diagram, before they have places.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

struct FlowChart {
  struct Box {
    std::string name;
    std::string detail;  ///< What it stands for, if that is more than one compartment.
  };

  /// All flows of one kind between two boxes.
  struct Arrow {
    enum class Kind : std::uint8_t { Flow, Delayed, Event };
    struct Line {
      std::string text;
      bool is_name;
    };

    std::size_t from;  ///< Either end may be `outside`, and both may be the same box.
    std::size_t to;
    Kind kind;
    std::vector<std::vector<Line>> captions{};  ///< One for each flow as it was written.
  };

  std::vector<Box> boxes;
  std::vector<Arrow> arrows;
  std::size_t boxes_left_out = 0;
};

/// Strata share a box. Where that leaves too many to read, so do names that differ only in their
/// numbers or after an underscore, and failing that, the later boxes are left out.
FlowChart flow_chart(const Definition& model);

}  // namespace epistep
