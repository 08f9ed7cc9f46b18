// Writes small SBML files. Formulas are in prefix form, with MathML's own words: (times k S).
#pragma once

#include <fmt/format.h>

#include <map>
#include <set>
#include <sstream>

#include "helpers.hpp"

namespace epistep::test {

/// `@f` is a function of the model, and `$time` one of SBML's symbols.
inline std::string mathml_element(std::istream& words) {
  static const std::set<std::string> wrappers{"piecewise", "piece",  "otherwise", "lambda",
                                              "bvar",      "degree", "logbase"};
  static const std::set<std::string> constants{"true", "false", "exponentiale", "infinity"};
  std::string word;
  words >> word;
  if (word == ")" || word.empty()) return "";
  if (word[0] == '$') {
    return fmt::format(
        R"(<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{}">x</csymbol>)",
        word.substr(1));
  }
  if (word == "PI") return "<pi/>";
  if (constants.contains(word)) return "<" + word + "/>";
  if (word[0] == '-' || std::isdigit(word[0]) != 0) return "<cn>" + word + "</cn>";
  if (word != "(") return "<ci>" + word.substr(word[0] == '@' ? 1 : 0) + "</ci>";
  words >> word;
  std::istringstream head(word);
  std::string inner = wrappers.contains(word)            ? ""
                      : word[0] == '@' || word[0] == '$' ? mathml_element(head)
                                                         : "<" + word + "/>";
  for (std::string next; !(next = mathml_element(words)).empty();) inner += next;
  return fmt::format("<{0}>{1}</{0}>", wrappers.contains(word) ? word : "apply", inner);
}

/// A formula that starts with `<` is MathML already.
inline std::string mathml(const std::string& formula) {
  std::string spaced;
  for (const char c : formula) spaced += c == '(' ? "( " : c == ')' ? " ) " : std::string(1, c);
  std::istringstream words(spaced);
  return R"(<math xmlns="http://www.w3.org/1998/Math/MathML">)" +
         (formula.starts_with('<') ? formula : mathml_element(words)) + "</math>";
}

struct SbmlEvent {
  std::string trigger;
  std::vector<std::pair<std::string, std::string>> assignments;
  bool initial_value = true;
  bool persistent = true;
  bool values_from_trigger = true;
  std::string delay{};
  std::string priority{};
};

/// It starts with one compartment, `c`. Each element has a line of its own.
class Sbml {
 public:
  explicit Sbml(double size = 1, int level = 3, int version = 2)
      : level_(level), version_(version) {
    compartment("c", size);
  }

  Sbml& add(const std::string& list, const std::string& element) {
    lists_[list] += element + "\n";
    return *this;
  }
  Sbml& compartment(const std::string& id, double size) {
    return add("Compartments",
               fmt::format(R"(<compartment id="{}" size="{}" constant="false"/>)", id, size));
  }
  /// `own` has the attributes that are not the usual ones.
  Sbml& species(const std::string& id, double initial, std::string own = "") {
    if (own.find("initialAmount") == std::string::npos)
      own += fmt::format(" initialConcentration='{}'", initial);
    if (own.find("compartment") == std::string::npos) own += " compartment='c'";
    for (const char* flag : {"hasOnlySubstanceUnits", "boundaryCondition", "constant"}) {
      if (level_ == 3 && own.find(flag) == std::string::npos)
        own += fmt::format(" {}='false'", flag);
    }
    return add("Species", fmt::format(R"(<species id="{}" {}/>)", id, own));
  }
  Sbml& parameter(const std::string& id, double value) {
    return add("Parameters",
               fmt::format(R"(<parameter id="{}" value="{}" constant="false"/>)", id, value));
  }
  /// For example "S + I -> 2 I". `locals` goes into the kinetic law.
  Sbml& reaction(const std::string& id, const std::string& equation, const std::string& law,
                 const std::string& locals = "") {
    const std::size_t arrow = equation.find("->");
    return add("Reactions",
               fmt::format(R"(<reaction id="{}" reversible="true"{}>{}{})"
                           "<kineticLaw>{}{}</kineticLaw></reaction>",
                           id, level_ == 3 && version_ == 2 ? "" : R"( fast="false")",
                           side("Reactants", equation.substr(0, arrow)),
                           side("Products", equation.substr(arrow + 2)), mathml(law), locals));
  }
  Sbml& rule(const std::string& id, const std::string& formula) {
    return holding("Rules", "assignmentRule", "variable", id, formula);
  }
  Sbml& rate_rule(const std::string& id, const std::string& formula) {
    return holding("Rules", "rateRule", "variable", id, formula);
  }
  Sbml& initial(const std::string& id, const std::string& formula) {
    return holding("InitialAssignments", "initialAssignment", "symbol", id, formula);
  }
  Sbml& function(const std::string& id, const std::string& lambda) {
    return holding("FunctionDefinitions", "functionDefinition", "id", id, lambda);
  }
  Sbml& event(const SbmlEvent& event) {
    std::string text =
        level_ == 2 ? "<event><trigger>"
                    : fmt::format(R"(<event useValuesFromTriggerTime="{}">)"
                                  R"(<trigger initialValue="{}" persistent="{}">)",
                                  event.values_from_trigger, event.initial_value, event.persistent);
    text += mathml(event.trigger) + "</trigger>";
    if (!event.delay.empty()) text += "<delay>" + mathml(event.delay) + "</delay>";
    if (!event.priority.empty()) text += "<priority>" + mathml(event.priority) + "</priority>";
    text += "<listOfEventAssignments>";
    for (const auto& [id, value] : event.assignments) {
      text +=
          fmt::format(R"(<eventAssignment variable="{}">{}</eventAssignment>)", id, mathml(value));
    }
    return add("Events", text + "</listOfEventAssignments></event>");
  }
  /// Puts other text in place of the first such part of the file.
  Sbml& edit(const std::string& part, const std::string& other) {
    edits_.emplace_back(part, other);
    return *this;
  }

  std::string text() const {
    const std::string uri =
        fmt::format("http://www.sbml.org/sbml/level{}", level_) +
        (level_ == 2 && version_ == 1 ? "" : fmt::format("/version{}", version_)) +
        (level_ == 3 ? "/core" : "");
    std::string text = fmt::format(
        "<?xml version='1.0'?>\n<sbml xmlns='{}' level='{}' version='{}'>\n<model id='m'>\n", uri,
        level_, version_);
    for (const char* list :
         {"FunctionDefinitions", "UnitDefinitions", "Compartments", "Species", "Parameters",
          "InitialAssignments", "Rules", "Constraints", "Reactions", "Events"}) {
      if (lists_.contains(list))
        text += fmt::format("<listOf{0}>\n{1}</listOf{0}>\n", list, lists_.at(list));
    }
    text += "</model>\n</sbml>\n";
    for (const auto& [part, other] : edits_) text.replace(text.find(part), part.size(), other);
    return text;
  }

  Model model() const { return Model::parse(text(), "m.xml"); }
  std::string converted() const { return model().text(); }
  std::string notes() const {
    const Model loaded = model();
    std::string all;
    for (const std::string& note : loaded.notes()) all += note + "\n";
    return all;
  }
  /// The value of an expression at a time, which the converted text must give too.
  double at(double t, const std::string& column, const Parameters& parameters = {}) const {
    const RunOptions options{
        .parameters = parameters, .until = t, .columns = {column}, .solver = {.tol = 1e-11}};
    const Model direct = model();
    const double value = run(direct, options)[column].back();
    EXPECT_EQ(run(Model::parse(direct.text()), options)[column].back(), value);
    return value;
  }

 private:
  Sbml& holding(const std::string& list, const char* tag, const char* key, const std::string& id,
                const std::string& formula) {
    return add(list, fmt::format(R"(<{0} {1}="{2}">{3}</{0}>)", tag, key, id, mathml(formula)));
  }

  std::string side(const char* list, const std::string& terms) const {
    std::istringstream words(terms);
    std::string references;
    std::string count = "1";
    for (std::string word; words >> word;) {
      if (word == "+" || std::isdigit(word[0]) != 0) {
        count = word == "+" ? "1" : word;
      } else {
        references += fmt::format("<speciesReference species='{}' stoichiometry='{}'{}/>", word,
                                  count, level_ == 3 ? " constant='true'" : "");
      }
    }
    return references.empty() ? "" : fmt::format("<listOf{0}>{1}</listOf{0}>", list, references);
  }

  int level_;
  int version_;
  std::map<std::string, std::string> lists_;
  std::vector<std::pair<std::string, std::string>> edits_;
};

/// A turns into B at the rate 0.5 * A, from 8.
inline Sbml sbml_decay(int level = 3, int version = 2) {
  return Sbml(1, level, version)
      .species("A", 8)
      .species("B", 0)
      .parameter("k", 0.5)
      .reaction("decay", "A -> B", "(times c k A)");
}

inline Sbml sbml_outbreak() {
  return Sbml()
      .species("S", 990)
      .species("I", 10)
      .species("R", 0)
      .parameter("beta", 0.0005)
      .parameter("gamma", 0.25)
      .reaction("infection", "S + I -> 2 I", "(times c beta S I)")
      .reaction("recovery", "I -> R", "(times c gamma I)");
}

}  // namespace epistep::test
