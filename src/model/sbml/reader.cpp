// From libSBML's objects to a Document. What has no meaning here is refused by name.
#include <fmt/format.h>

#include <cmath>
#include <mutex>
#include <optional>
#include <sstream>

#include "model/sbml/library.hpp"
#include "model/sbml/mathml.hpp"
#include "model/sbml/passes.hpp"
#include "model/time_units.hpp"
#include "support/fork.hpp"
#include "support/text.hpp"

/// The objects of one of libSBML's lists, as in EACH(Model, Species, Species, model).
#define EACH(Owner, Plural, Item, owner) \
  list_of(owner, SBML(Owner##_getNum##Plural), SBML(Owner##_get##Item))

namespace epistep::sbml {
namespace {

template <class Owner, class Count, class Get>
auto list_of(Owner* owner, Count count, Get get) {
  std::vector<decltype(get(owner, 0))> items;
  for (unsigned k = 0, size = count(owner); k < size; ++k) items.push_back(get(owner, k));
  return items;
}

std::string string_of(const char* text) { return text == nullptr ? "" : text; }
std::size_t line_of(const SBase_t* object) { return SBML(SBase_getLine)(object); }

std::string on_one_line(const std::string& text) {
  std::istringstream in(text);
  std::vector<std::string> words;
  for (std::string word; in >> word;) words.push_back(word);
  return join(words, " ");
}

/// Ids that must be renamed. Other words of the language are keywords only where no name can stand.
/// `time` would clash with the output's time column.
bool is_taken_word(std::string_view id) {
  return id == "t" || id == "pi" || id == "and" || id == "or" || id == "not" || id == "time";
}

class Reader {
 public:
  Reader(Model_t* model, unsigned level, Document& document)
      : model_(model), level_(level), document_(document), math_(document, ids_) {}

  void run() {
    document_.title = string_of(SBML(Model_getName)(model_));
    if (document_.title.empty()) document_.title = string_of(SBML(Model_getId)(model_));
    read_time_unit();
    reserve_ids();
    for (Constraint_t* each : EACH(Model, Constraints, Constraint, model_))
      document_.fail(line_of(each), "a constraint is not supported; remove it to run without it");
    for (auto* each : EACH(Model, FunctionDefinitions, FunctionDefinition, model_)) {
      math_.define(string_of(SBML(FunctionDefinition_getId)(each)),
                   SBML(FunctionDefinition_getMath)(each), line_of(each));
    }
    for (auto* each : EACH(Model, Compartments, Compartment, model_)) read_compartment(each);
    for (auto* each : EACH(Model, Parameters, Parameter, model_)) read_parameter(each);
    for (auto* each : EACH(Model, Species, Species, model_)) read_species(each);
    const auto reactions = EACH(Model, Reactions, Reaction, model_);
    for (auto* each : reactions) declare_reaction(each);
    for (auto* each : EACH(Model, InitialAssignments, InitialAssignment, model_))
      read_initial(each);
    for (auto* each : EACH(Model, Rules, Rule, model_)) read_rule(each);
    for (auto* each : EACH(Model, Events, Event, model_)) read_event(each);
    for (auto* each : reactions) read_reaction(each);
    assume_missing_values();
    if (!renamed_.empty()) {
      document_.notes.push_back(
          fmt::format("ids that are words of the model language are renamed: {}", join(renamed_)));
    }
  }

 private:
  using Kind = Entity::Kind;

  static std::vector<std::pair<SpeciesReference_t*, bool>> references(Reaction_t* reaction) {
    std::vector<std::pair<SpeciesReference_t*, bool>> all;
    for (auto* each : EACH(Reaction, Reactants, Reactant, reaction)) all.emplace_back(each, true);
    for (auto* each : EACH(Reaction, Products, Product, reaction)) all.emplace_back(each, false);
    return all;
  }

  void reserve_ids() {
    const auto reserve = [&](const char* id) { document_.reserve(string_of(id)); };
    for (auto* each : EACH(Model, Compartments, Compartment, model_))
      reserve(SBML(Compartment_getId)(each));
    for (auto* each : EACH(Model, Parameters, Parameter, model_))
      reserve(SBML(Parameter_getId)(each));
    for (auto* each : EACH(Model, Species, Species, model_)) reserve(SBML(Species_getId)(each));
    for (auto* each : EACH(Model, Reactions, Reaction, model_)) {
      reserve(SBML(Reaction_getId)(each));
      for (const auto& [reference, is_reactant] : references(each))
        reserve(SBML(SpeciesReference_getId)(reference));
    }
  }

  void read_time_unit() {
    const std::string id = level_ < 3 ? "time" : string_of(SBML(Model_getTimeUnits)(model_));
    UnitDefinition_t* const definition = SBML(Model_getUnitDefinitionById)(model_, id.c_str());
    if (definition == nullptr || SBML(UnitDefinition_getNumUnits)(definition) != 1) return;
    const Unit_t* const unit = SBML(UnitDefinition_getUnit)(definition, 0);
    if (SBML(Unit_isSecond)(unit) == 0 || SBML(Unit_getExponentAsDouble)(unit) != 1) return;
    const double days =
        SBML(Unit_getMultiplier)(unit) * std::pow(10, SBML(Unit_getScale)(unit)) / 86400;
    for (const TimeUnit& known : time_units) {
      if (std::abs(days / known.days - 1) < 0.02) document_.time_unit = known.plural();
    }
  }

  Entity& declare(Kind kind, const char* its_id, const char* title, const SBase_t* object) {
    const std::string id = string_of(its_id);
    if (id.empty()) document_.fail(line_of(object), "this element has no id");
    const std::string name = is_taken_word(id) ? document_.fresh_name(id + "_") : id;
    if (name != id) renamed_.push_back(fmt::format("'{}' is '{}'", id, name));
    if (!ids_.emplace(id, named(name)).second)
      document_.fail(line_of(object), fmt::format("the id '{}' is used twice", id));
    return document_.add({kind, name, string_of(title), line_of(object)});
  }

  Entity& entity(const char* its_id, const SBase_t* user, std::optional<Kind> kind = {}) const {
    const std::string id = string_of(its_id);
    const auto found = ids_.find(id);
    Entity* const result = found == ids_.end() ? nullptr : document_.find(found->second->text);
    if (result != nullptr && kind.value_or(result->kind) == result->kind &&
        !rates_.contains(result))
      return *result;
    document_.fail(line_of(user),
                   fmt::format("the model has no {} '{}'",
                               kind == Kind::Size        ? "compartment"
                               : kind == Kind::Species   ? "species"
                               : kind == Kind::Parameter ? "parameter"
                                                         : "species, compartment or parameter",
                               id));
  }

  void read_compartment(Compartment_t* compartment) {
    Entity& size = declare(Kind::Size, SBML(Compartment_getId)(compartment),
                           SBML(Compartment_getName)(compartment), compartment);
    if (SBML(Compartment_isSetSize)(compartment) != 0)
      size.initial = number(SBML(Compartment_getSize)(compartment));
    const char* const id = SBML(Compartment_getId)(compartment);
    if (SBML(Compartment_getSpatialDimensionsAsDouble)(compartment) == 0 &&
        (level_ < 3 || (!size.initial && SBML(Model_getRuleByVar)(model_, id) == nullptr &&
                        SBML(Model_getInitialAssignmentBySym)(model_, id) == nullptr)))
      points_.insert(&size);
  }

  void read_parameter(Parameter_t* parameter) {
    Entity& added = declare(Kind::Parameter, SBML(Parameter_getId)(parameter),
                            SBML(Parameter_getName)(parameter), parameter);
    if (SBML(Parameter_isSetValue)(parameter) != 0)
      added.initial = number(SBML(Parameter_getValue)(parameter));
  }

  void read_species(Species_t* species) {
    Entity& added = declare(Kind::Species, SBML(Species_getId)(species),
                            SBML(Species_getName)(species), species);
    const Entity& size = entity(SBML(Species_getCompartment)(species), species, Kind::Size);
    const bool is_point = points_.contains(&size);
    const bool is_amount = is_point || SBML(Species_getHasOnlySubstanceUnits)(species) != 0;
    if (!is_amount) added.size = size.name;
    if (SBML(Species_isSetInitialAmount)(species) != 0) {
      added.initial = number(SBML(Species_getInitialAmount)(species));
      if (!is_amount && !added.initial->is(0))
        added.initial = over(added.initial, named(size.name));
    } else if (SBML(Species_isSetInitialConcentration)(species) != 0) {
      added.initial = number(SBML(Species_getInitialConcentration)(species));
      if (is_amount && !is_point && !added.initial->is(0))
        added.initial = times(added.initial, named(size.name));
    }
    added.is_boundary =
        SBML(Species_getBoundaryCondition)(species) != 0 || SBML(Species_getConstant)(species) != 0;
    std::string factor = string_of(SBML(Species_getConversionFactor)(species));
    if (factor.empty()) factor = string_of(SBML(Model_getConversionFactor)(model_));
    if (!factor.empty()) added.conversion = entity(factor.c_str(), species, Kind::Parameter).name;
  }

  /// Formulas may use the id of a reaction for its rate, and that of a reference for its count.
  void declare_reaction(Reaction_t* reaction) {
    rates_.insert(&declare(Kind::Helper, SBML(Reaction_getId)(reaction),
                           SBML(Reaction_getName)(reaction), reaction));
    for (const auto& [reference, is_reactant] : references(reaction)) {
      if (level_ < 3 || SBML(SpeciesReference_isSetId)(reference) == 0) continue;
      Entity& count = declare(Kind::Helper, SBML(SpeciesReference_getId)(reference), "", reference);
      if (SBML(SpeciesReference_isSetStoichiometry)(reference) != 0)
        count.initial = number(SBML(SpeciesReference_getStoichiometry)(reference));
    }
  }

  void read_initial(InitialAssignment_t* assignment) {
    Entity& target = entity(SBML(InitialAssignment_getSymbol)(assignment), assignment);
    const std::size_t line = line_of(assignment);
    const Formula value = math_.read(SBML(InitialAssignment_getMath)(assignment), line);
    if (!value) return;
    if (!assigned_.insert(&target).second)
      document_.fail(line, fmt::format("'{}' has two initial assignments", target.name));
    target.initial = value;
  }

  void read_rule(Rule_t* rule) {
    const std::size_t line = line_of(rule);
    if (SBML(Rule_isAlgebraic)(rule) != 0) {
      document_.fail(line,
                     "an algebraic rule is not supported; solve it for one quantity, and write "
                     "that as an assignment rule");
    }
    Entity& target = entity(SBML(Rule_getVariable)(rule), rule);
    if (target.rule || target.derivative)
      document_.fail(line, fmt::format("'{}' has two rules", target.name));
    (SBML(Rule_isRate)(rule) != 0 ? target.derivative : target.rule) =
        math_.read(SBML(Rule_getMath)(rule), line);
    if (target.rule) target.line = line;
  }

  void read_event(Event_t* event) {
    Trigger added{string_of(SBML(Event_getName)(event)), line_of(event)};
    if (added.title.empty()) added.title = string_of(SBML(Event_getId)(event));
    Trigger_t* const trigger = SBML(Event_getTrigger)(event);
    // Level 3 Version 2 allows an event with no trigger, which never fires.
    if (trigger == nullptr || SBML(Trigger_getMath)(trigger) == nullptr) return;
    added.condition = math_.read(SBML(Trigger_getMath)(trigger), line_of(trigger));
    if (Delay_t* const delay = SBML(Event_getDelay)(event))
      added.delay = math_.read(SBML(Delay_getMath)(delay), line_of(delay));
    if (Priority_t* const priority = SBML(Event_getPriority)(event))
      added.priority = math_.read(SBML(Priority_getMath)(priority), line_of(priority));
    added.initially_true = level_ < 3 || SBML(Trigger_getInitialValue)(trigger) != 0;
    added.is_persistent = level_ < 3 || SBML(Trigger_getPersistent)(trigger) != 0;
    added.uses_trigger_values = SBML(Event_getUseValuesFromTriggerTime)(event) != 0;
    for (auto* each : EACH(Event, EventAssignments, EventAssignment, event)) {
      Entity& target = entity(SBML(EventAssignment_getVariable)(each), each);
      if (target.rule) {
        document_.fail(
            line_of(each),
            fmt::format("an event sets '{}', which has an assignment rule", target.name));
      }
      const Formula value = math_.read(SBML(EventAssignment_getMath)(each), line_of(each));
      if (value) added.changes.push_back({&target, value});
      if (value) assigned_.insert(&target);
    }
    if (!added.changes.empty()) document_.events.push_back(std::move(added));
  }

  /// They become parameters of the model, named after their reaction.
  Scope local_parameters(KineticLaw_t* law, const std::string& reaction) {
    Scope locals;
    for (Parameter_t* each : EACH(KineticLaw, Parameters, Parameter, law)) {
      const std::string id = string_of(SBML(Parameter_getId)(each));
      Entity& added = document_.add(
          {Kind::Parameter, document_.fresh_name(reaction + "_" + id), "", line_of(each)});
      if (SBML(Parameter_isSetValue)(each) != 0)
        added.initial = number(SBML(Parameter_getValue)(each));
      if (!locals.emplace(id, named(added.name)).second)
        document_.fail(added.line, fmt::format("the id '{}' is used twice", id));
    }
    return locals;
  }

  Formula stoichiometry(SpeciesReference_t* reference, const std::string& reaction) {
    if (StoichiometryMath_t* const math = SBML(SpeciesReference_getStoichiometryMath)(reference)) {
      if (Formula count = math_.read(SBML(StoichiometryMath_getMath)(math), line_of(math)))
        return count;
    }
    if (level_ == 3 && SBML(SpeciesReference_isSetId)(reference) != 0) {
      Entity& count = entity(SBML(SpeciesReference_getId)(reference), reference);
      if (count.rule || count.derivative || assigned_.contains(&count)) return named(count.name);
      count.is_fixed = true;
    }
    const double count = SBML(SpeciesReference_getStoichiometry)(reference);
    if (std::isinf(count)) document_.fail(line_of(reference), "this stoichiometry is not finite");
    if (!std::isnan(count)) return number(count / SBML(SpeciesReference_getDenominator)(reference));
    if (uncounted_.empty() || uncounted_.back() != reaction) uncounted_.push_back(reaction);
    return number(1);
  }

  void read_reaction(Reaction_t* reaction) {
    Entity& rate = *document_.find(ids_.at(SBML(Reaction_getId)(reaction))->text);
    if (SBML(Reaction_isSetFast)(reaction) != 0 && SBML(Reaction_getFast)(reaction) != 0) {
      document_.fail(rate.line, fmt::format("the fast reaction '{}' is not supported; give it a "
                                            "high rate, and fast=\"false\"",
                                            rate.name));
    }
    if (KineticLaw_t* const law = SBML(Reaction_getKineticLaw)(reaction)) {
      rate.rule =
          math_.read(SBML(KineticLaw_getMath)(law), line_of(law), local_parameters(law, rate.name));
    }
    if (!rate.rule)
      document_.fail(rate.line, fmt::format("the reaction '{}' has no kinetic law", rate.name));
    Reaction added{&rate};
    for (const auto& [reference, is_reactant] : references(reaction)) {
      Entity& species =
          entity(SBML(SpeciesReference_getSpecies)(reference), reference, Kind::Species);
      const Formula count = stoichiometry(reference, rate.name);
      if (species.is_boundary) continue;
      if (species.rule || species.derivative) {
        document_.fail(line_of(reference),
                       fmt::format("both a rule and the reaction '{}' change '{}'; if the rule is "
                                   "meant, give the species boundaryCondition=\"true\"",
                                   rate.name, species.name));
      }
      added.participants.push_back({&species, is_reactant ? negated(count) : count});
    }
    document_.reactions.push_back(std::move(added));
  }

  /// Files often leave out a 1, though SBML has no such default.
  void assume_missing_values() {
    std::vector<std::string> unsized;
    for (Entity& each : document_.entities) {
      if (each.kind != Kind::Size || each.initial || each.rule || points_.contains(&each)) continue;
      each.initial = number(1);
      unsized.push_back(each.name);
    }
    if (!unsized.empty())
      document_.notes.push_back("no size is given, so it is 1, for " + some_of(unsized));
    if (!uncounted_.empty())
      document_.notes.push_back("a stoichiometry is missing, so it is 1, in " +
                                some_of(uncounted_));
  }

  Model_t* model_;
  unsigned level_;
  Document& document_;
  Scope ids_;
  MathReader math_;
  std::set<const Entity*> points_;  ///< Compartments of no dimension that have no size.
  std::set<const Entity*> rates_;
  std::set<const Entity*> assigned_;  ///< At the start, or by an event.
  std::vector<std::string> renamed_;
  std::vector<std::string> uncounted_;
};

SBMLDocument_t* parse_with_libsbml(const std::string& screened, const Document& document) {
  const auto parse = SBML(readSBMLFromString);
  try {
    return parse(screened.c_str());
  } catch (const std::logic_error& error) {
    document.fail(0, fmt::format("this is not valid SBML: {}", error.what()));
  }
}

void refuse_errors(SBMLDocument_t* parsed, const Document& document) {
  for (const SBMLError_t* error : EACH(SBMLDocument, Errors, Error, parsed)) {
    if (SBML(XMLError_isError)(error) == 0 && SBML(XMLError_isFatal)(error) == 0) continue;
    // Before Level 3 Version 2 an empty list is an error, though its meaning is plain.
    const unsigned id = SBML(XMLError_getErrorId)(error);
    if (id == EmptyListElement || id == EmptyListInReaction || id == EmptyListInKineticLaw)
      continue;
    // The message quotes the rule and its reference, and then says what broke it.
    const std::string message = string_of(SBML(XMLError_getMessage)(error));
    const std::size_t reference = message.find('\n', message.find("\nReference:") + 1);
    const std::string cause = on_one_line(message.substr(std::min(reference, message.size())));
    document.fail(SBML(XMLError_getLine)(error),
                  "this is not valid SBML: " + (cause.empty() ? on_one_line(message) : cause));
  }
}

}  // namespace

void read(const std::string& screened, Document& document) {
  // libSBML keeps registries and parser state in globals.
  static std::mutex mutex;
  const ForkSafeLock lock(mutex);
  const std::unique_ptr<SBMLDocument_t, void (*)(SBMLDocument_t*)> parsed(
      parse_with_libsbml(screened, document), SBML(SBMLDocument_free));
  refuse_errors(parsed.get(), document);
  Model_t* const model = SBML(SBMLDocument_getModel)(parsed.get());
  if (model == nullptr) document.fail(0, "this SBML has no <model>");
  Reader(model, SBML(SBMLDocument_getLevel)(parsed.get()), document).run();
}

}  // namespace epistep::sbml
