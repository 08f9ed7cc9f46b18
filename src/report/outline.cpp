#include "report/outline.hpp"

#include <algorithm>

#include "model/language/syntax.hpp"
#include "model/node_names.hpp"
#include "support/text.hpp"

namespace epistep {

std::string Family::full_name() const {
  return indices.empty() ? name : name + "[" + join(indices) + "]";
}

std::vector<Family> families(const Definition& model, Symbol::Kind kind) {
  std::vector<Family> all;
  for (const auto& [name, symbol] : model.symbols) {
    if (symbol.kind != kind) continue;
    Family family{name, symbol.index, model.size(symbol)};
    for (const std::size_t index : symbol.indices)
      family.indices.push_back(model.indices[index].name);
    all.push_back(std::move(family));
  }
  std::ranges::sort(all, {}, &Family::first);
  return all;
}

std::string written_text(const Definition& model, Place place) {
  return written_text(*model.source, place);
}

FlowKey flow_key(const Flow& flow) {
  return {flow.place.begin, flow.is_inferred ? bare_name(flow.name) : ""};
}

std::map<FlowKey, WrittenFlow> written_flows(const Definition& model) {
  const auto end_text = [&](const std::optional<Reference>& end) {
    if (!end) return std::string();
    std::vector<std::string> subscripts;
    for (const Subscript& each : end->subscripts)
      subscripts.push_back(written_text(model, each.place));
    return Family{.name = std::string(end->name.text), .indices = subscripts}.full_name();
  };
  const auto clause = [&](const std::string& word, const std::optional<Term>& term) {
    return term ? word + " " + written_text(model, term->place) : "";
  };
  std::map<FlowKey, WrittenFlow> flows;
  const Syntax syntax = parse_model(*model.source);
  for (const FlowSyntax& flow : syntax.flows) {
    flows[{flow.place.begin, ""}] = {
        flow.name ? std::string(flow.name->text) : "",
        std::string(trim(end_text(flow.from) + " → " + end_text(flow.to))),
        written_text(model, flow.rate.place),
        clause("after", flow.delay),
        clause("surviving", flow.survival),
        clause("noise", flow.noise)};
  }
  if (std::ranges::none_of(model.flows, &Flow::is_inferred)) return flows;
  Definition copy = model;
  const NodeNames names = node_names(copy);
  for (const Flow& flow : model.flows) {
    if (!flow.is_inferred || flows.contains(flow_key(flow))) continue;
    std::string route = route_text(model, flow);
    route.replace(route.find("->"), 2, "→");
    flows[flow_key(flow)] = {flow_key(flow).second, route,
                             print_expression(copy.graph, flow.rate, names), "", ""};
  }
  return flows;
}

}  // namespace epistep
