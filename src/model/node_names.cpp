#include "model/node_names.hpp"

#include <fmt/format.h>

#include <algorithm>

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

std::string route_text(const Definition& model, const Flow& flow) {
  return fmt::format("{}->{}", flow.from == outside ? "" : model.states[flow.from].name + " ",
                     flow.to == outside ? "" : " " + model.states[flow.to].name);
}

}  // namespace epistep
