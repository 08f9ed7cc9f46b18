#include "model/language/scenario_lines.hpp"

#include <fmt/format.h>

#include "model/language/declarations.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_scenarios = 200;
/// A parameter cannot read a state. So the baseline of one whose formula does has this value, until
/// another is given.
constexpr double not_given = -1e300;

template <class Visit>
void for_each_value(const Syntax& syntax, const Definition& model, const Visit& visit) {
  for (const ScenarioSyntax& line : syntax.scenarios) {
    if (line.name.text == model.source->scenario) std::ranges::for_each(line.values, visit);
  }
}

void for_each_target(const ActionSyntax& action, const Definition& model, Resolver& resolver,
                     const std::function<void(Slot)>& visit) {
  Strata::Bindings bindings;
  resolver.strata.add_bindings(action.target, bindings);
  const auto visit_stratum = [&] {
    const Symbol target = resolver.stratum(action.target);
    const Token& name = action.target.name;
    if (target.kind == Symbol::Kind::Let)
      model.source->fail(name.place,
                         fmt::format("a scenario cannot set '{}', which is computed", name.text),
                         "multiply it by a parameter, and set that");
    visit(model.slot_of(target));
  };
  resolver.strata.for_each(bindings, [&] { resolver.if_it_exists(visit_stratum); });
}

NodeId& formula_of(Definition& model, Slot slot) {
  return model.is_parameter(slot) ? model.parameters[slot - 1].value
                                  : model.states[model.state_index(slot)].value;
}

/// A scenario's changes act in their order, as those of an event do. Formulas are worked out only
/// later, so each must not read a slot that is yet to change.
class ScenarioValues {
 public:
  explicit ScenarioValues(Definition& model) : model_(model) {}

  Expr so_far(Expr formula, Place place, int depth = 0) {
    return GraphRewriter()(formula, [&](Expr each) -> std::optional<Expr> {
      if (each.node().op != Op::Input) return {};
      const Slot slot = each.node().slot();
      if (!is_yet_to_change(slot)) {
        refuse_follower(slot, place);
        return {};
      }
      if (depth > 200) model_.source->fail(place, "this depends on too long a chain of values", "");
      if (opened_.insert(slot).second)
        start_from(slot, so_far(model_.expr(formula_of(model_, slot)), place, depth + 1));
      return model_.expr(formula_of(model_, slot));
    });
  }

  void set(Slot slot, Expr value) {
    if (opened_.insert(slot).second) start_from(slot, model_.expr(formula_of(model_, slot)));
    formula_of(model_, slot) = value.id;
    --changes_left[slot];
  }

  std::map<Slot, int> changes_left;

 private:
  bool is_yet_to_change(Slot slot) const {
    const auto found = changes_left.find(slot);
    return found != changes_left.end() && found->second > 0;
  }

  void start_from(Slot slot, Expr declared) {
    const Slot baseline = model_.baselines.at(slot);
    const Expr given = model_.input(baseline);
    const bool reads_state = declared.depends(on_state);
    formula_of(model_, baseline) = (reads_state ? model_.number(not_given) : declared).id;
    formula_of(model_, slot) =
        (reads_state ? select(not_given < given, given, declared) : given).id;
  }

  void refuse_follower(Slot follower, Place place) const {
    std::set<Slot> seen;
    for (std::vector<Slot> pending{follower}; !pending.empty();) {
      const Slot slot = pending.back();
      pending.pop_back();
      if (is_yet_to_change(slot))
        model_.source->fail(
            place,
            fmt::format("this reads '{}', which follows '{}', and that is yet to change",
                        model_.quantity(follower).name, model_.quantity(slot).name),
            "make that change first, or write out the formula here");
      if (seen.insert(slot).second && (model_.is_parameter(slot) || model_.is_state(slot)))
        std::ranges::copy(model_.graph.inputs(formula_of(model_, slot)),
                          std::back_inserter(pending));
    }
  }

  Definition& model_;
  std::set<Slot> opened_;  ///< Those whose declared formula has gone to their baseline.
};

}  // namespace

void list_scenarios(Syntax& syntax, Definition& model) {
  const Source& source = *model.source;
  if (syntax.scenarios.empty()) return;
  const std::vector<Token> tokens = tokenize(source);
  auto token = tokens.begin();
  for (const ScenarioSyntax& line : syntax.scenarios) {
    const std::string name(line.name.text);
    if (name == "baseline" || name.empty())
      source.fail(line.name.place,
                  name.empty() ? "a scenario needs a name" : "'baseline' is the model as it is",
                  "choose another name");
    if (std::ranges::count(model.scenarios, name) == 0) model.scenarios.push_back(name);
    if (model.scenarios.size() > most_scenarios)
      source.fail(line.name.place, "the model has more than 200 scenarios",
                  "for many values of a parameter, use 'sweep'");
    model.scenario_lines.push_back(written_text(source, line.place));
    for (; token != tokens.end() && token->place.begin < line.place.end; ++token) {
      if (token->place.begin > line.name.place.begin) model.named_in_scenarios.emplace(token->text);
    }
    if (line.event && name == source.scenario) syntax.events.push_back(*line.event);
  }
}

void declare_baselines(const Syntax& syntax, Definition& model, Resolver& resolver) {
  std::set<Slot> changed;
  for_each_value(syntax, model, [&](const ActionSyntax& action) {
    for_each_target(action, model, resolver, [&](Slot slot) { changed.insert(slot); });
  });
  std::vector<Quantity> added;
  for (const Slot slot : changed) {
    const Quantity& own = model.quantity(slot);
    // The slots of states come after all parameters.
    model.baselines[slot + static_cast<Slot>(model.is_state(slot) ? changed.size() : 0)] =
        Definition::parameter_slot(model.parameters.size() + added.size());
    added.push_back({"the baseline's " + own.name, 0, own.place});
  }
  std::ranges::move(added, std::back_inserter(model.parameters));
}

void change_values(const Syntax& syntax, Definition& model, Resolver& resolver) {
  ScenarioValues scenario(model);
  for_each_value(syntax, model, [&](const ActionSyntax& action) {
    for_each_target(action, model, resolver, [&](Slot slot) { ++scenario.changes_left[slot]; });
  });
  for_each_value(syntax, model, [&](const ActionSyntax& action) {
    std::map<Slot, Expr> values;
    for_each_target(action, model, resolver, [&](Slot slot) {
      const Expr value =
          resolver.resolve(action.value, model.is_state(slot) ? initial_usage : parameter_usage);
      values.emplace(slot, scenario.so_far(value, action.value.place));
    });
    for (const auto& [slot, value] : values) scenario.set(slot, value);
  });
  std::vector<NodeId> formulas;
  for (const auto& [slot, baseline] : model.baselines) {
    formulas.push_back(formula_of(model, slot));
    model.replaced.insert(baseline);
  }
  for (const Slot read : model.graph.inputs(formulas)) model.replaced.erase(read);
}

}  // namespace epistep
