#include "epistep/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "model/distributed_delays.hpp"
#include "model/internals.hpp"
#include "model/language/resolver.hpp"
#include "model/sbml/import.hpp"
#include "support/calendar.hpp"
#include "support/fork.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_variants = 8;

Model with_default_stages(std::shared_ptr<Model::Internals> internals) {
  if (std::ranges::any_of(internals->definition.flows,
                          [](const Flow& flow) { return flow.delay_distribution.has_value(); })) {
    internals->unstaged = internals->definition;
    stage_delayed_flows(internals->definition);
  }
  return Model(std::move(internals));
}

Model cached_variant(const Model::Internals& own, std::string key,
                     const std::function<Model()>& make) {
  const ForkSafeLock lock(own.compiled_mutex);
  if (const auto known = own.variants.find(key); known != own.variants.end()) return known->second;
  Model made = make();
  if (own.variants.size() == most_variants) own.variants.clear();
  return own.variants.emplace(std::move(key), std::move(made)).first->second;
}

}  // namespace

Model Model::parse(std::string_view text, std::string name, const std::string& folder,
                   const TableReader& read_table) {
  constexpr std::size_t largest_model = std::size_t{64} << 20U;
  // Repositories hand out SBML in zip, OMEX and gzip files.
  if (text.starts_with("PK\3\4") || text.starts_with("\x1F\x8B"))
    throw InputError(name + ": this is an archive; unpack it, and give the model's own file");
  if (text.size() > largest_model) throw InputError(name + ": a model may be at most 64 MiB");
  auto internals = std::make_shared<Internals>();
  std::string decoded = decode_text(std::string(text), name);
  if (sbml::is_xml(decoded)) {
    sbml::Conversion converted = sbml::convert(decoded, name);
    internals->definition = define({std::move(name), std::move(converted.text), folder, true});
    internals->definition.notes = std::move(converted.notes);
    internals->sbml = std::move(decoded);
  } else {
    const bool may_recur = std::ranges::any_of(
        std::array{"series", "scenario"},
        [&](const char* word) { return decoded.find(word) != std::string::npos; });
    const auto read_and_keep = [&](const std::string& path, const DataOptions& options) {
      Data table = read_table(path, options);
      if (may_recur) internals->tables.push_back(table);
      return table;
    };
    internals->definition = define({std::move(name), std::move(decoded), folder}, read_and_keep);
  }
  const Model model = with_default_stages(std::move(internals));
  // A fault in a scenario shows now.
  for (const std::string& each : model.scenarios()) model.scenario(each);
  return model;
}

Model defined_again(const Model& model, Source source, const std::vector<std::size_t>& knots) {
  auto internals = std::make_shared<Model::Internals>();
  internals->tables = model.internals().tables;
  auto table = internals->tables.begin();
  internals->definition = define(
      std::move(source), [&](const std::string&, const DataOptions&) { return *table++; }, knots);
  return with_default_stages(std::move(internals));
}

std::vector<std::string> Model::scenarios() const {
  std::vector<std::string> names = internals_->definition.scenarios;
  names.insert(names.begin(), "baseline");
  return names;
}

Model Model::scenario(const std::string& name) const {
  const Internals& own = *internals_;
  if (const std::vector<std::string> names = scenarios(); std::ranges::count(names, name) == 0)
    throw InputError(fmt::format("{} has no scenario '{}'; {}", this->name(), name,
                                 names.size() > 1
                                     ? suggest_or_list(name, names)
                                     : "add a line such as 'scenario masks: beta = 0.7 * beta'"));
  const std::string chosen = name == "baseline" ? "" : name;
  if (chosen == own.definition.source->scenario) return *this;
  return cached_variant(own, "scenario " + name, [&] {
    Source source = *own.definition.source;
    source.scenario = chosen;
    return defined_again(*this, std::move(source));
  });
}

Model with_knots(const Model& model, double until, const std::vector<std::string>& names) {
  constexpr double most_knots = 1e5;
  const Model::Internals& own = model.internals();
  std::vector<std::size_t> knots;
  for (const TimeSeries& series : own.definition.series) {
    const double needed = series.walk ? (until - series.times.front()) / series.walk->spacing : 0;
    knots.push_back(
        static_cast<std::size_t>(std::clamp(std::floor(needed) + 1, 0.0, 2 * most_knots)));
  }
  for (const std::string& name : names) {
    if (const auto knot = own.definition.find_knot(name))
      knots[knot->first] = std::max(knots[knot->first], knot->second);
  }
  std::string key = "knots";
  bool lacks_any = false;
  double total = 0;
  for (std::size_t s = 0; const TimeSeries& series : own.definition.series) {
    const std::size_t count = knots[s++];
    if (!series.walk) continue;
    lacks_any |= count > series.walk->knots;
    key += fmt::format(" {}", count);
    if ((total += static_cast<double>(count)) > most_knots)
      throw InputError(fmt::format(
          "up to t = {}, the walks of {} have more than 1e5 steps; space those of '{}' more widely",
          short_text(until), model.name(), series.name));
  }
  // A model with expected values was made from one that has its knots.
  if (!lacks_any || own.definition.expected) return model;
  return cached_variant(own, std::move(key),
                        [&] { return defined_again(model, *own.definition.source, knots); });
}

Model variant_of(const Model& model, const ExpectedValues& expected, std::string key,
                 const std::function<void(Definition&)>& extend) {
  const Model::Internals& own = model.internals();
  const bool adds_delays = key.find("delayed") != std::string::npos;
  const auto matters = [&](Slot slot) {
    return adds_delays || std::ranges::binary_search(own.definition.delay_inputs, slot);
  };
  for (const auto& [slot, value] : expected.given)
    key += matters(slot) ? fmt::format("\n{}={}", slot, value) : "";
  for (const Slot slot : expected.varied) key += matters(slot) ? fmt::format("\n{}", slot) : "";
  for (std::size_t k = 0; k < expected.extremes.size(); ++k)
    key += matters(expected.varied[k])
               ? fmt::format("\n{}:{}", expected.extremes[k].first, expected.extremes[k].second)
               : "";
  key += expected.saturates ? "\nsaturates" : "";
  return cached_variant(own, std::move(key), [&] {
    auto internals = std::make_shared<Model::Internals>();
    Definition& definition = internals->definition = own.written();
    definition.expected = expected;
    if (own.unstaged) stage_delayed_flows(definition);
    if (extend) extend(definition);
    if (!definition.staged_delays.empty()) {
      for (const DelayAccuracy& each :
           delay_accuracies(definition, definition.initial_values(expected.given))) {
        if (!each.warning().empty()) definition.warnings.push_back(each.warning());
      }
    }
    return Model(std::move(internals));
  });
}

Model with_stages_for(const Model& model, const ExpectedValues& expected,
                      const std::vector<std::string>& outputs) {
  const Model::Internals& own = model.internals();
  const bool adds_delays = std::ranges::any_of(
      outputs, [](const std::string& text) { return text.find("delayed") != std::string::npos; });
  if (own.definition.expected || (!own.unstaged && !adds_delays)) return model;
  return variant_of(model, expected, adds_delays ? "delayed" : "");
}

Model with_reactions(const Model& model) {
  const Model::Internals& own = model.internals();
  if (own.sbml.empty()) return model;
  const ForkSafeLock lock(own.compiled_mutex);
  if (own.with_reactions) return *own.with_reactions;
  sbml::Conversion converted = sbml::convert(own.sbml, model.name(), true);
  auto internals = std::make_shared<Model::Internals>();
  Definition& definition = internals->definition =
      define({model.name(), std::move(converted.text), "", true});
  auto reaction = converted.reactions.begin();
  for (Flow& flow : definition.flows) {
    if (definition.is_signed(flow)) continue;
    for (const auto& [name, count] : *reaction++)
      flow.stoichiometry.emplace_back(definition.find(name).value().index, count);
  }
  return own.with_reactions.emplace(std::move(internals));
}

Model Model::load(const std::string& path_or_name, const TableReader& read_table) {
  std::error_code ignored;
  const auto status = std::filesystem::status(path_or_name, ignored);
  std::vector<std::string> names;
  if (!exists(status) || is_directory(status)) {
    for (const auto& [name, text] : builtin_models()) {
      if (name == path_or_name) return parse(text, path_or_name);
      names.emplace_back(name);
    }
  }
  if (status.type() == std::filesystem::file_type::not_found) {
    if (std::filesystem::exists(path_or_name + ".epi", ignored)) names = {path_or_name + ".epi"};
    const std::string near = names.size() == 1 ? fmt::format("did you mean '{}'?", names[0])
                                               : suggest(path_or_name, names);
    throw InputError(fmt::format("there is no file or built-in model '{}'; {}", path_or_name,
                                 near.empty() ? "'epistep models' lists the built-in ones" : near));
  }
  return parse(read_file(path_or_name), path_or_name,
               std::filesystem::path(path_or_name).parent_path(), read_table);
}

const std::string& Model::name() const { return internals_->definition.source->name; }

const std::string& Model::text() const { return internals_->definition.source->text; }

bool Model::is_from_sbml() const { return internals_->definition.source->is_converted; }

const std::string& Model::time_unit() const { return internals_->definition.time_unit; }

const std::vector<std::string>& Model::tables() const { return internals_->definition.tables; }

const std::vector<std::string>& Model::notes() const { return internals_->definition.notes; }

double Model::read_time(std::string_view text, std::string_view what) const {
  const Definition& model = internals_->definition;
  const std::optional<double> day = parse_iso_date(trim(text));
  if (!day) return evaluate_number(what, text, &model);
  if (!model.start_date)
    throw InputError(
        fmt::format("{}: a date needs a line such as 'start 2020-03-01' in {}", what, name()));
  return model.time_of_date(*day);
}

std::optional<Calendar> Model::calendar() const {
  const Definition& model = internals_->definition;
  return model.start_date ? std::optional(Calendar{*model.start_date, model.days_per_unit()})
                          : std::nullopt;
}

std::vector<std::string> Model::states() const {
  std::vector<std::string> names;
  names.reserve(internals_->definition.states.size());
  for (const State& state : internals_->definition.states) {
    if (!state.is_hidden() && !state.is_counter()) names.push_back(state.name);
  }
  return names;
}

Parameters Model::values(const Parameters& given) const {
  const Definition& model = internals_->written();
  const std::vector<double> slots = model.initial_values(given_slots(model, given));
  Parameters result;
  for (const Slot slot : model.initial_order) result[model.quantity(slot).name] = slots[slot];
  for (const auto& [slot, baseline] : model.baselines) result.erase(model.quantity(baseline).name);
  return result;
}

std::map<Slot, double> given_slots(const Definition& model, const Parameters& given) {
  std::map<Slot, double> slots;
  for (const auto& [name, value] : given) {
    // The map sorts `x[a]` after `x`, so a value for one stratum overrides that for the bare name.
    for (const Slot slot : model.settable_slots(name, "--set")) {
      if (const std::string fault = model.value_fault(slot, value); !fault.empty())
        throw InputError("--set: " + fault);
      slots[model.given_slot(slot)] = value;
    }
  }
  return slots;
}

void check_initial_values(const Definition& model, const std::vector<double>& values) {
  for (const Slot slot : model.initial_order) {
    if (const std::string fault = model.value_fault(slot, values[slot]); !fault.empty()) {
      model.source->fail(model.quantity(slot).place, fault,
                         "check its value, and those that it is computed from");
    }
  }
  if (const Requirement* const unmet =
          model.unmet_requirement([&](Slot slot) { return values[slot]; }))
    throw InputError(unmet->message);
}

std::string_view BuiltinModel::title() const { return trim(text.substr(1, text.find('\n') - 1)); }

double read_number(std::string_view text, std::string_view what) {
  return evaluate_number(what, text);
}

}  // namespace epistep
