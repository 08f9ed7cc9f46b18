#include "workbench/indexed_model.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/internals.hpp"
#include "model/language/strata.hpp"
#include "model/node_names.hpp"
#include "support/text.hpp"

namespace epistep {

IndexedModel::IndexedModel(const Definition& model)
    : model_(model), syntax_(parse_model(*model.source)) {
  list_equations();
  list_definitions();
  for (const FlowSyntax& flow : syntax_.flows) add_flow(*model.source, flow);
  for (const DeclarationSyntax& each : syntax_.declarations) {
    if (each.kind != DeclarationSyntax::Kind::Derivative ||
        model.states[model.symbols.find(each.name.text)->second.index].is_compartment())
      continue;
    add_flow(*model.source,
             {{}, {}, {}, {}, Reference{each.name, each.subscripts}, each.values.front(), {}, {}});
  }
  if (std::ranges::none_of(model.flows, &Flow::is_inferred)) return;
  // An inferred flow has no text of its own, so it is written out for each stratum.
  Definition copy = model;
  const NodeNames names = node_names(copy);
  Source inferred{model.source->name, ""};
  for (const Flow& flow : model.flows) {
    if (flow.is_inferred)
      inferred.text += fmt::format("{} @ {}\n", route_text(model, flow),
                                   print_expression(copy.graph, flow.rate, names));
  }
  for (const FlowSyntax& flow : parse_model(inferred).flows) add_flow(inferred, flow);
}

IndexedModel::Scope IndexedModel::variables_of(std::span<const Subscript> subscripts) const {
  return scopes_of(subscripts, {}).front();
}

/// One for each choice among the members of its lists.
std::vector<IndexedModel::Scope> IndexedModel::scopes_of(
    std::span<const Subscript> subscripts,
    std::initializer_list<std::optional<Reference>> ends) const {
  const Strata strata(model_, *model_.source);
  Strata::Bindings bindings = strata.read_bindings(subscripts);
  for (const bool bare : {false, true}) {
    for (const auto& end : ends) {
      if (end && end->subscripts.empty() == bare) strata.add_bindings(*end, bindings);
    }
  }
  std::vector<Scope> scopes(1);
  for (const Strata::Binding& binding : bindings) {
    std::vector<Scope> longer;
    for (const Scope& scope : scopes) {
      const std::string variable = binding.variable.empty() ? fmt::format("#{}", scope.size())
                                                            : std::string(binding.variable);
      if (binding.index != outside) longer.emplace_back(scope).push_back({variable, binding.index});
      for (const Token& member : binding.members)
        longer.emplace_back(scope).push_back({variable, outside, std::string(member.text)});
    }
    scopes = std::move(longer);
  }
  return scopes;
}

void IndexedModel::list_equations() {
  const bool writes_out = std::ranges::any_of(model_.flows, &Flow::is_inferred);
  std::map<std::size_t, std::string> in_order;
  for (const auto& [name, found] : model_.symbols) {
    if (found.kind == Symbol::Kind::State) in_order[found.index] = name;
  }
  for (const auto& [first, name] : in_order) {
    const Symbol& found = model_.symbols.at(name);
    for (std::size_t offset = 0; offset < (writes_out ? model_.size(found) : 1); ++offset) {
      Scope subscripts;
      std::size_t stride = model_.size(found);
      for (const std::size_t index : found.indices) {
        const std::vector<std::string>& labels = model_.indices[index].labels;
        stride /= labels.size();
        subscripts.push_back(
            {"", index,
             writes_out ? labels[offset / stride % labels.size()] : letter_for(index, subscripts),
             writes_out});
        has_indices |= !writes_out;
      }
      equations.push_back({named(name, subscripts), first + offset});
      subjects_.emplace_back(name, subscripts);
    }
  }
}

void IndexedModel::list_definitions() {
  const Source& source = *model_.source;
  for (const DeclarationSyntax& each : syntax_.declarations) {
    if (each.kind != DeclarationSyntax::Kind::Let) continue;
    Scope scope = variables_of(each.subscripts);
    bind_the_rest(scope);
    const Expr name = named(std::string(each.name.text), scope);
    (name.depends(on_step) ? own_terms : definitions)
        .push_back({print(name), print(translate(source, each.values.front(), scope))});
  }
  for (const SchemeSyntax& line : syntax_.scheme) {
    for (Scope& scope : scopes_of(line.subscripts, {line.subject()})) {
      bind_the_rest(scope);
      own_scheme.push_back({print(translate(source, line.left, scope)),
                            print(translate(source, line.right, scope))});
    }
  }
}

/// Binds the variables in a flow's end to the subscripts of an equation. False if they cannot meet.
bool IndexedModel::match(const Source& source, const Reference& end, const Scope& wanted,
                         Scope& scope, Movement& movement) const {
  const Scope given = subscripts_of(source, end, scope);
  for (std::size_t k = 0; k < given.size(); ++k) {
    const auto own = std::ranges::find(scope, given[k].variable, &Bound::variable);
    if (!given[k].is_label && own->text.empty()) {
      *own = {own->variable, own->index, wanted[k].text, wanted[k].is_label, -given[k].shift};
      continue;
    }
    const std::string text = text_of(subscripts_of(source, end, scope)[k]);
    if (wanted[k].is_label && text != text_of(wanted[k])) return false;
    if (!wanted[k].is_label) movement.conditions.push_back(wanted[k].text + " == " + text);
  }
  return true;
}

void IndexedModel::add_flow(const Source& source, const FlowSyntax& flow) {
  const auto add = [&](std::size_t e, Scope scope, bool is_gain) {
    const Reference& end = is_gain ? flow.to.value() : flow.from.value();
    Movement movement{is_gain, {}, {}, {}, {}, number(1)};
    if (meant(end.name, scope) != subjects_[e].first ||
        !match(source, end, subjects_[e].second, scope, movement))
      return;
    // The letters of the equation are taken, also where the flow does not use them.
    scope.insert(scope.end(), subjects_[e].second.begin(), subjects_[e].second.end());
    movement.range = bind_the_rest(scope);
    Scope used = scope;
    for (const auto& [reference, place] :
         {std::pair(&flow.from, &movement.source), std::pair(&flow.to, &movement.target)}) {
      if (!*reference) continue;
      *place = translate_name(source, **reference, scope);
      std::ranges::copy(subscripts_of(source, **reference, scope), std::back_inserter(used));
    }
    // It exists only where no shifted index leaves its range.
    for (const Bound& each : used) {
      if (each.shift == 0) continue;
      const Index& index = model_.indices[each.index];
      const auto place =
          static_cast<std::ptrdiff_t>(each.is_label ? index.find(each.text).value() : 0) +
          each.shift;
      if (std::abs(each.shift) >= std::ssize(index.labels) ||
          (each.is_label && (place < 0 || place >= std::ssize(index.labels))))
        return;
      const Bound edge{"", each.index, each.shift > 0 ? index.labels.back() : index.labels.front(),
                       true, -each.shift};
      const std::string condition = each.text + (each.shift > 0 ? " <= " : " >= ") + text_of(edge);
      if (!each.is_label && std::ranges::count(movement.conditions, condition) == 0)
        movement.conditions.push_back(condition);
    }
    movement.rate = translate(source, flow.rate, scope);
    if (flow.delay) movement.delay = translate(source, *flow.delay, scope);
    if (flow.survival) movement.survival = translate(source, *flow.survival, scope);
    equations[e].movements.push_back(movement);
  };
  for (const Scope& scope : scopes_of(flow.subscripts, {flow.from, flow.to})) {
    for (std::size_t e = 0; e < equations.size(); ++e) {
      if (flow.from) add(e, scope, false);
      if (flow.to) add(e, scope, true);
    }
  }
}

const Definition& printable(const Model& original) {
  const Definition& model = original.internals().definition;
  if (model.beyond_recurrences.empty()) return model;
  throw InputError(
      fmt::format("the equations of {} cannot be written as in a paper, as it has {}; 'check' "
                  "shows them as text",
                  model.source->name, model.beyond_recurrences));
}

}  // namespace epistep
