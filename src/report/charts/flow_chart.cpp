#include "report/charts/flow_chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "report/markup.hpp"
#include "report/outline.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_boxes = 24;
constexpr std::size_t most_arrows = 48;

/// "I" for I12 and for I_north.
std::string name_stem(const std::string& name) {
  return name.substr(0, name.find_first_of("_0123456789", 1));
}

/// Gives the box of each state, or `outside` for one that is no compartment.
std::vector<std::size_t> add_boxes(const Definition& model, bool by_stem, FlowChart& chart) {
  std::vector<std::size_t> box_of(model.states.size(), outside);
  std::map<std::string, std::size_t> places;
  std::vector<std::size_t> sizes;
  for (const Family& family : families(model, Symbol::Kind::State)) {
    if (!model.states[family.first].is_compartment()) continue;
    const std::string key = by_stem ? name_stem(family.name) : family.name;
    const auto [entry, is_new] = places.try_emplace(key, chart.boxes.size());
    const std::size_t box = entry->second;
    if (is_new) {
      sizes.push_back(family.count);
      chart.boxes.push_back(
          {family.name, family.indices.empty()
                            ? ""
                            : fmt::format("{} by {}", family.count, join(family.indices))});
    } else {
      sizes[box] += family.count;
      chart.boxes[box] = {key + "…", fmt::format("{} compartments", sizes[box])};
    }
    std::fill_n(box_of.begin() + static_cast<std::ptrdiff_t>(family.first), family.count, box);
  }
  return box_of;
}

FlowChart folded_chart(const Definition& model, const std::map<FlowKey, WrittenFlow>& written,
                       bool by_stem) {
  using Arrow = FlowChart::Arrow;
  FlowChart chart;
  const std::vector<std::size_t> box_of = add_boxes(model, by_stem, chart);
  std::map<std::tuple<std::size_t, std::size_t, Arrow::Kind>, std::size_t> places;
  std::set<std::pair<std::size_t, std::size_t>> captioned;
  // Gives the caption to fill, unless a stratum of the same statement has done so.
  const auto add = [&](std::size_t source, std::size_t target, Arrow::Kind kind,
                       Place place) -> std::vector<Arrow::Line>* {
    const std::size_t from = source == outside ? outside : box_of[source];
    const std::size_t to = target == outside ? outside : box_of[target];
    // A box has room for one loop.
    const auto [entry, is_new] =
        places.try_emplace({from, to, from == to ? Arrow::Kind::Flow : kind}, chart.arrows.size());
    if (is_new) chart.arrows.push_back({from, to, kind});
    if (!captioned.emplace(entry->second, place.begin).second) return nullptr;
    return &chart.arrows[entry->second].captions.emplace_back();
  };
  for (const Flow& flow : model.flows) {
    if (model.is_signed(flow)) continue;
    auto* const caption =
        add(flow.from, flow.to, flow.delay ? Arrow::Kind::Delayed : Arrow::Kind::Flow, flow.place);
    if (caption == nullptr) continue;
    const WrittenFlow& text = written.at(flow_key(flow));
    if (!text.name.empty()) caption->push_back({text.name, true});
    caption->push_back({typeset(text.rate), false});
    if (flow.delay) caption->push_back({typeset(text.delay), false});
  }
  for (const Event& event : model.events) {
    for (const Action& action : event.actions) {
      if (!action.source) continue;
      auto* const caption = add(model.state_index(*action.source), model.state_index(action.target),
                                Arrow::Kind::Event, event.place);
      if (caption != nullptr) caption->push_back({written_text(model, event.place), true});
    }
  }
  return chart;
}

/// How many of the first boxes can be drawn, with the arrows among them.
std::size_t boxes_that_fit(const FlowChart& chart) {
  std::size_t count = std::min(chart.boxes.size(), most_boxes);
  const auto is_between = [&](const FlowChart::Arrow& arrow) {
    return arrow.from < count && arrow.to < count;
  };
  while (static_cast<std::size_t>(std::ranges::count_if(chart.arrows, is_between)) > most_arrows)
    --count;
  return count;
}

}  // namespace

FlowChart flow_chart(const Definition& model) {
  const std::map<FlowKey, WrittenFlow> written = written_flows(model);
  FlowChart chart = folded_chart(model, written, false);
  if (boxes_that_fit(chart) == chart.boxes.size()) return chart;
  // A single box would say nothing.
  if (FlowChart by_stem = folded_chart(model, written, true); by_stem.boxes.size() > 1)
    chart = std::move(by_stem);
  const std::size_t count = boxes_that_fit(chart);
  chart.boxes_left_out = chart.boxes.size() - count;
  chart.boxes.resize(count);
  std::erase_if(chart.arrows, [&](const FlowChart::Arrow& arrow) {
    return (arrow.from != outside && arrow.from >= count) ||
           (arrow.to != outside && arrow.to >= count);
  });
  return chart;
}

}  // namespace epistep
