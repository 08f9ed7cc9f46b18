#include "model/node_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace epistep {

NodeNames node_names(Definition& model) {
  NodeNames names{{model.input(time_slot).id, "t"}};
  for (const Slot slot : model.initial_order)
    names[model.input(slot).id] = model.quantity(slot).name;
  for (const TimeSeries& series : model.series) {
    for (Slot k = 0; k < TimeSeries::slots; ++k)
      names[model.input(series.first + k).id] = series.name;
  }
  for (const Quantity& let : model.lets) {
    if (model.graph[let.value].op != Op::Constant) names.try_emplace(let.value, let.name);
  }
  for (Slot k = 0; k < model.lags.size(); ++k) {
    const auto [state, delay] = model.lags[k];
    names.try_emplace(model.input(Definition::first_lag_slot + k).id,
                      fmt::format("lag({}, {})", model.states[state].name,
                                  print_expression(model.graph, delay, names)));
  }
  if (model.scheme.empty() && std::ranges::none_of(model.lets, [&](const Quantity& let) {
        return model.graph.depends(let.value, on_step);
      }))
    return names;
  names[model.scheme_input(Definition::step_slot).id] = "step()";
  names[model.scheme_input(Definition::phi_slot).id] = "phi()";
  const auto name_next = [&](Slot slot) {
    names[model.scheme_input(slot | Definition::next_bit).id] =
        "next(" + names[model.input(slot).id] + ")";
  };
  for (std::size_t i = 0; i < model.states.size(); ++i) name_next(model.state_slot(i));
  for (Slot k = 0; k < model.lags.size(); ++k) name_next(Definition::first_lag_slot + k);
  return names;
}

// The resolver writes a choice as if(k == 2, x[2], if(k == 1, x[1], nan)).
void name_choices(const Definition& model, NodeNames& names) {
  const Graph& graph = model.graph;
  if (model.weekday) names.try_emplace(*model.weekday, "weekday()");
  std::map<NodeId, std::pair<NodeId, std::string>> chains;  // The subscript, and the first stratum.
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (graph[id].op != Op::Select) continue;
    const auto [test, stratum, rest] = graph[id].operand;
    if (graph[test].op != Op::Equal || !names.contains(stratum)) continue;
    const NodeId subscript = graph[test].operand[graph.value(graph[test].operand[0]) ? 1 : 0];
    const std::string own = names.at(stratum);
    if (std::isnan(graph.value(rest).value_or(0))) chains[id] = {subscript, own};
    const auto chain = chains.find(rest);
    if (chain == chains.end() || chain->second.first != subscript) continue;
    const std::string& first = (chains[id] = chain->second).second;
    const std::size_t differs = std::ranges::mismatch(own, first).in1 - own.begin();
    const std::size_t begin = own.find_last_of("[,", differs - 1);
    const std::size_t end = own.find_first_of(",]", differs);
    if (differs == 0 || begin == std::string::npos || end == std::string::npos) continue;
    names.try_emplace(
        id, own.substr(0, begin + 1) + print_expression(graph, subscript, names) + own.substr(end));
  }
}

std::string route_text(const Definition& model, const Flow& flow) {
  return fmt::format("{}->{}", flow.from == outside ? "" : model.states[flow.from].name + " ",
                     flow.to == outside ? "" : " " + model.states[flow.to].name);
}

}  // namespace epistep
