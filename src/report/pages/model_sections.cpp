// What a page says of its model.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "epistep/error.hpp"
#include "epistep/report.hpp"
#include "model/internals.hpp"
#include "report/markup.hpp"
#include "report/outline.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_entries = 60;
constexpr std::size_t longest_expression = 400;
constexpr std::size_t longest_model_text = 1'000'000;

/// Keeps the first few, and says so.
template <class Entry>
Report::Remark keep_first(std::vector<Entry>& entries, std::string_view what) {
  const std::size_t count = entries.size();
  if (count <= most_entries) return {};
  entries.resize(most_entries);
  return {fmt::format("These are the first {} of {} {}.", most_entries, count, what)};
}

void add_table(Report::Section& section, TextTable table, std::string_view what) {
  const Report::Remark remark = keep_first(table.rows, what);
  for (std::size_t c = table.header.size(); c-- > 0;) {
    if (!std::ranges::all_of(table.rows, [&](const auto& row) { return row[c].empty(); })) continue;
    const auto at = static_cast<std::ptrdiff_t>(c);
    table.header.erase(table.header.begin() + at);
    for (std::vector<std::string>& row : table.rows) row.erase(row.begin() + at);
  }
  section.blocks.insert(section.blocks.end(), {std::move(table), remark});
}

Report::Section flows_section(const Model& model) {
  const Definition& definition = model.internals().written();
  Report::Section section{"Flows"};
  if (std::ranges::none_of(definition.states, &State::is_compartment)) return section;
  section.blocks.emplace_back(Report::Diagram{model});
  TextTable flows{{"Name", "Flow", "Rate"}};
  for (const auto& [place, flow] : written_flows(definition)) {
    const std::string rate = join({flow.rate, flow.noise, flow.delay, flow.survival}, " ");
    flows.rows.push_back(
        {flow.name, flow.route, typeset(shortened(trim(rate), longest_expression))});
  }
  add_table(section, std::move(flows), "flows");
  TextTable indices{{"Index", "Strata"}};
  for (const Index& index : definition.indices)
    indices.rows.push_back({index.name, listing(index.labels, 24)});
  add_table(section, std::move(indices), "indices");
  return section;
}

/// With `fold`, only the first stratum of each name.
void add_equations(Report::Section& section, std::vector<ModelCheck::Equation> all, bool fold,
                   bool derivatives) {
  std::set<std::string> seen;
  Report::Equations shown;
  for (auto& [name, expression] : all) {
    if (!seen.insert(bare_name(name)).second && fold) continue;
    shown.items.push_back({derivatives ? "d" + name + "/dt" : std::move(name),
                           shortened(expression, longest_expression)});
  }
  const Report::Remark remark = keep_first(shown.items, derivatives ? "equations" : "definitions");
  section.blocks.insert(section.blocks.end(), {std::move(shown), remark});
}

Report::Section equations_section(const Model& model, const ModelCheck& check, bool values_vary) {
  Report::Section section{"Equations"};
  const bool fold = !model.internals().written().indices.empty() && check.equations.size() > 12;
  add_equations(section, check.equations, fold, true);
  if (!check.definitions.empty()) section.blocks.emplace_back(Report::Paragraph{"where"});
  add_equations(section, check.definitions, fold, false);
  std::vector<std::string> remarks;
  if (!model.time_unit().empty())
    remarks.push_back(fmt::format("Time is in {}.", model.time_unit()));
  if (const auto calendar = model.calendar())
    remarks.push_back(fmt::format("It is 0 on {}.", calendar->date(0)));
  if (fold) {
    remarks.push_back(fmt::format(
        "Each name is shown for its first stratum; 'epistep check' prints all {} equations.",
        check.equations.size()));
  }
  section.blocks.emplace_back(Report::Remark{join(remarks, " ")});
  TextTable events{{"Events"}};
  for (const std::string& event : check.events)
    events.rows.push_back({shortened(event, longest_expression)});
  add_table(section, std::move(events), "events");
  TextTable totals{{"Conserved", "Total"}};
  for (const ModelCheck::Total& total : check.conserved) {
    // Births may balance deaths only at the values that were checked.
    if (values_vary && !total.closed) continue;
    totals.rows.push_back({shortened(join(total.compartments, " + "), 100) +
                               (total.in_transit ? " + those in transit" : "") +
                               (total.closed ? "" : ", as births balance deaths"),
                           values_vary ? "" : cell_text(total.value)});
  }
  add_table(section, std::move(totals), "totals");
  std::vector<std::string> warnings = check.warnings;
  const Report::Remark remark = keep_first(warnings, "warnings");
  // The lines after the first point into the file, and need a monospaced font.
  for (const std::string& warning : warnings)
    section.blocks.emplace_back(Report::Warning{warning.substr(0, warning.find('\n'))});
  section.blocks.emplace_back(remark);
  return section;
}

ModelCheck check_of(const Model& model, const Parameters& given, bool values_vary) {
  try {
    return model.check(given);
  } catch (const InputError&) {
    // The given values may be valid with the varied ones, but not with the file's defaults for
    // those.
    if (!values_vary) throw;
    return model.check();
  }
}

/// The parameters and initial values, a row for each name.
class ValueTables {
 public:
  ValueTables(const Definition& model, const Parameters& given,
              const std::map<std::string, std::string>& open)
      : model_(model), given_(given_slots(model, given)), values_(model.initial_values(given_)) {
    for (const auto& [name, word] : open) {
      for (const Slot slot : model.settable_slots(name, "the report")) words_[slot] = word;
    }
    if (open.empty()) return;
    for (const Slot slot : model.initial_order) {
      if (given_.contains(slot)) continue;
      for (const Slot input : model.graph.inputs(model.quantity(slot).value)) {
        if (words_.contains(input))
          words_.try_emplace(slot, "follows " + model.quantity(input).name);
      }
    }
  }

  TextTable table(Symbol::Kind kind) const {
    const bool of_states = kind == Symbol::Kind::State;
    TextTable result{{of_states ? "At the start" : "Parameter", "Value", "Note"}};
    for (const Family& family : families(model_, kind)) {
      const Slot first =
          of_states ? model_.state_slot(family.first) : Definition::parameter_slot(family.first);
      result.rows.push_back({family.full_name(), value(first, family), note(first, family)});
    }
    return result;
  }

 private:
  std::string value(Slot first, const Family& family) const {
    std::vector<std::string> texts;
    std::vector<double> numbers;
    for (Slot slot = first; slot < first + family.count; ++slot) {
      const auto word = words_.find(slot);
      texts.push_back(word == words_.end() ? cell_text(values_[slot]) : word->second);
      if (word == words_.end()) numbers.push_back(values_[slot]);
    }
    if (std::ranges::count(texts, texts.front()) == std::ssize(texts))
      return texts.front() + (family.count > 1 ? " in each" : "");
    if (family.count <= 16 || numbers.empty()) return listing(texts, 16);
    const auto [least, greatest] = std::ranges::minmax(numbers);
    return fmt::format("{} values from {} to {}", numbers.size(), cell_text(least),
                       cell_text(greatest));
  }

  /// The comment on its line, unless the value that it speaks of was replaced.
  std::string note(Slot first, const Family& family) const {
    for (Slot slot = first; slot < first + family.count; ++slot) {
      if (given_.contains(slot) && !words_.contains(slot)) return "replaces the file's value";
    }
    const std::string_view rest =
        std::string_view(model_.source->text).substr(model_.quantity(first).place.end);
    bool quoted = false;
    for (std::size_t i = 0; i < rest.size() && rest[i] != '\n'; ++i) {
      quoted = quoted != (rest[i] == '"');
      if (rest[i] == '#' && !quoted)
        return shortened(trim(rest.substr(0, rest.find('\n')).substr(i + 1)), 200);
    }
    return "";
  }

  const Definition& model_;
  std::map<Slot, double> given_;
  std::vector<double> values_;
  std::map<Slot, std::string> words_;
};

Report::Section text_section(const Model& model) {
  Report::Section section{"The model's text", {}, true};
  const std::string text = shortened(model.text(), longest_model_text);
  if (text != model.text())
    section.blocks.emplace_back(Report::Remark{"It is cut after a million characters."});
  section.blocks.emplace_back(Report::Listing{text});
  if (!model.tables().empty()) {
    section.blocks.emplace_back(Report::Remark{fmt::format(
        "It reads files that this page does not hold: {}.", listing(model.tables(), 24))});
  }
  for (const std::string& note : model.notes()) section.blocks.emplace_back(Report::Remark{note});
  return section;
}

}  // namespace

Report Report::about(const Model& model, std::string_view kind) {
  const std::string& scenario = model.internals().definition.source->scenario;
  const std::string what = fmt::format("{} of {}{}", kind, model.name(),
                                       scenario.empty() ? "" : ", in the scenario " + scenario);
  std::string_view line = trim(model.text());
  line = line.substr(0, line.find('\n'));
  // A rule of dashes or hashes is no title.
  const std::size_t start = line.find_first_not_of("#-=* \t");
  if (!line.starts_with('#') || start == std::string_view::npos) return {what};
  return {shortened(trim(line.substr(start)), 120), what};
}

void Report::add_model(const Model& model, const Parameters& given,
                       const std::map<std::string, std::string>& open) {
  sections.push_back(flows_section(model));
  sections.push_back(
      equations_section(model, check_of(model, given, !open.empty()), !open.empty()));
  Section& values = sections.emplace_back(Section{"Values"});
  const ValueTables tables(model.internals().written(), given, open);
  add_table(values, tables.table(Symbol::Kind::Parameter), "parameters");
  add_table(values, tables.table(Symbol::Kind::State), "initial values");
  sections.push_back(text_section(model));
}

}  // namespace epistep
