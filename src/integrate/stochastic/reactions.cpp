#include "integrate/stochastic/reactions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "epistep/error.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

std::vector<Reaction::Change> changes_of(const Flow& flow) {
  std::vector<Reaction::Change> changes;
  for (const auto& [state, count] : flow.stoichiometry) changes.push_back({state, count});
  if (!changes.empty()) return changes;
  if (flow.from != outside) changes.push_back({flow.from, -1});
  if (flow.to != outside && !flow.delay) changes.push_back({flow.to, 1});
  return changes;
}

std::optional<Expr> coefficient_of(const Definition& model, Expr rate) {
  const auto is_size = [&](Expr each) {
    return each.node().op == Op::Input && model.is_compartment(each.node().slot());
  };
  while (!rate.is_fixed()) {
    if (rate.node().op != Op::Multiply || !(is_size(rate.operand(0)) || is_size(rate.operand(1))))
      return {};
    rate = rate.operand(is_size(rate.operand(1)) ? 0 : 1);
  }
  return rate;
}

Reaction reaction_of(Definition& model, std::size_t flow, const RateForm& form) {
  Reaction reaction{
      flow, form.rate, {}, {}, changes_of(model.flows[flow]), coefficient_of(model, form.rate)};
  const std::vector<Reaction::Change> losses = reaction.losses();
  if (losses.size() == 1 && losses.front().count == -1) {
    reaction.source = losses.front().state;
    reaction.per_capita = form.per_capita;
  }
  for (const auto& [state, count] : losses) {
    if (!reaction.per_capita)
      reaction.rate = select(-count <= model.state(state), reaction.rate, model.number(0));
  }
  return reaction;
}

/// Under `delayed`, each event of a counted flow also puts a copy in one of the stages. So its
/// reaction is split into one for each of the flows into those.
std::vector<Reaction> with_copies(Definition& model, const std::vector<Reaction>& reactions,
                                  const std::vector<std::size_t>& ways_in) {
  const std::vector<std::size_t>& copied = model.flows[ways_in.front()].copies->flows;
  if (copied.empty())
    throw InputError(
        "in a stochastic run, 'delayed' takes only the incidence of flows; multiply by anything "
        "that changes outside it");
  std::vector<Reaction> result;
  for (const Reaction& reaction : reactions) {
    if (std::ranges::count(copied, reaction.flow) == 0) {
      result.push_back(reaction);
      continue;
    }
    if (model.flows[reaction.flow].noise && ways_in.size() > 1)
      throw InputError(fmt::format(
          "the flow {} has noise, so 'delayed' needs a gamma delay of fixed shape, at least 1",
          model.label(model.flows[reaction.flow])));
    for (const std::size_t f : ways_in) {
      const Expr share = model.expr(model.flows[f].copies->share);
      Reaction& part = result.emplace_back(reaction);
      part.rate = scale(share, part.rate);
      if (part.per_capita) part.per_capita = scale(share, *part.per_capita);
      if (part.coefficient) part.coefficient = share * *part.coefficient;
      for (std::size_t i = 0; i < model.states.size(); ++i) {
        if (i == model.flows[f].to || std::ranges::count(model.states[i].counted_flows, f) > 0)
          part.changes.push_back({i, 1});
      }
    }
  }
  return result;
}

/// A run keeps the past as the jumps that are yet to show in a lag.
void check_lags(const Definition& model, const std::vector<std::size_t>& variables) {
  for (const auto& [state, delay] : model.lags) {
    const std::string& name = model.states[state].name;
    if (std::ranges::binary_search(variables, state))
      throw InputError(
          fmt::format("a stochastic run can lag a compartment, but not the variable '{}'", name));
    if (model.varies(delay))
      throw InputError(
          fmt::format("a stochastic run needs a fixed delay for the lag of '{}'", name));
  }
}

}  // namespace

JumpProcess::JumpProcess(Definition& model) {
  const std::vector<RateForm> forms = rate_forms(model);
  std::map<std::size_t, Expr> slopes;
  std::vector<std::size_t> reaction_of_flow(forms.size(), outside);
  for (std::size_t f = 0; f < forms.size(); ++f) {
    const Flow& flow = model.flows[f];
    if (model.is_signed(flow)) {
      slopes.try_emplace(flow.to, model.number(0)).first->second += model.expr(flow.rate);
      continue;
    }
    if (flow.copies) continue;
    has_delayed_flow |= flow.delay.has_value();
    reaction_of_flow[f] = reactions.size();
    reactions.push_back(reaction_of(model, f, forms[f]));
    if (flow.delay) reactions.back().arrives_in = {flow.to};
  }
  if (reactions.empty()) {
    throw InputError(fmt::format(
        "a stochastic run needs flows between compartments, and {} has none{}", model.source->name,
        slopes.empty() ? "" : "; declare populations with 'compartment', not 'variable'"));
  }
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    for (const std::size_t f : model.states[i].counted_flows) {
      if (reaction_of_flow[f] != outside) reactions[reaction_of_flow[f]].changes.push_back({i, 1});
    }
    for (const std::size_t f : model.states[i].counted_arrivals)
      reactions[reaction_of_flow[f]].arrives_in.push_back(i);
  }
  std::map<std::size_t, std::vector<std::size_t>> ways_in;
  for (std::size_t f = 0; f < forms.size(); ++f) {
    if (const auto& copies = model.flows[f].copies) ways_in[copies->first_stage].push_back(f);
  }
  for (const auto& [stage, flows] : ways_in) reactions = with_copies(model, reactions, flows);
  for (const auto& [state, slope] : slopes) {
    variables.push_back(state);
    derivatives.push_back(slope);
  }
  check_lags(model, variables);
}

Vector JumpProcess::rates() const {
  Vector all;
  for (const Reaction& each : reactions) all.push_back(each.rate);
  return all;
}

}  // namespace epistep
