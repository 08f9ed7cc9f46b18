#include "epistep/analyze.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/branching.hpp"
#include "analysis/equilibrium_analysis.hpp"
#include "analysis/global_stability.hpp"
#include "analysis/type_reproduction.hpp"
#include "fields/results.hpp"
#include "model/internals.hpp"
#include "schemes/step_map.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

void describe_infection(const Definition& model, const Infection& infection, Analysis& analysis) {
  analysis.infected_are_inferred = model.infected.empty();
  for (const std::size_t i : infection.compartments) {
    if (!model.states[i].is_hidden()) analysis.infected.push_back(model.states[i].name);
  }
  for (const std::size_t f : listed(infection.is_new)) {
    Flow flow = model.flows[f];
    flow.to = model.states[flow.to].stage_towards.value_or(flow.to);
    const std::string label = model.label(flow);
    if (analysis.new_infections.empty() || analysis.new_infections.back() != label)
      analysis.new_infections.push_back(label);
  }
}

void note_assumptions(const EquilibriumAnalysis& equilibrium_analysis, Analysis& analysis) {
  const Field& field = equilibrium_analysis.field;
  std::vector<std::string>& notes = analysis.notes;
  if (field.forcing.period) {
    notes.emplace_back(
        "A forced model has cycles in place of equilibria. Those here are of the model with each "
        "forcing term at its mean, but the stability of the disease-free one is that of its "
        "cycle.");
  } else if (field.forcing.uses_time) {
    notes.push_back(fmt::format(
        "The rates change with time and have no period, so they are held as they are at t = {}.",
        short_text(field.slots[time_slot])));
  }
  if (!field.model.events.empty()) notes.emplace_back("Events are left out.");
  std::vector<std::string> names;
  for (const std::size_t i : listed(field.accumulates)) names.push_back(field.model.states[i].name);
  if (!names.empty())
    notes.push_back(fmt::format("What only accumulates has no value at rest: {}.", join(names)));
  notes.insert(notes.end(), equilibrium_analysis.notes.begin(), equilibrium_analysis.notes.end());
}

void add_reproduction(const Model& model, const AnalyzeOptions& options, const Infection& infection,
                      const Reproduction& reproduction,
                      const EquilibriumAnalysis& equilibrium_analysis, Analysis& analysis) {
  if (!equilibrium_analysis.reproduction) return;
  const Reproduction::Result& result = *equilibrium_analysis.reproduction;
  const Field& field = equilibrium_analysis.field;
  analysis.r0 = result.r0;
  if (field.model.staged_delays.empty())
    analysis.r0_formula = r0_formula(field, infection, result.invasion);
  analysis.forcing_period = field.forcing.period;
  if (field.forcing.period) analysis.r0_of_average = result.invasion.r0;
  try {
    analysis.growth_rate = reproduction.growth_rate(field, result);
  } catch (const ComputationError& error) {
    analysis.notes.push_back(fmt::format("There is no growth rate: {}.", error.what()));
  }
  if (analysis.growth_rate > 0)
    analysis.doubling_time = std::numbers::ln2 / analysis.growth_rate.value();
  if (!options.threshold.empty()) {
    analysis.threshold = reproduction.threshold(options.parameters, options.threshold, result);
  }
  if (!std::isfinite(result.r0)) {
    analysis.notes.emplace_back(
        "R0 is infinite: an infection never ends, or the first cases have an infinite slope.");
    return;
  }
  if (result.r0 > 1) {
    analysis.herd_immunity = 1 - 1 / result.r0;
    analysis.herd_immunity_of = herd_immunity_by_host(field, infection, result.invasion);
  }
  if (has_single_jumps(model))
    analysis.extinction = extinction_chances(field, infection, result.invasion);
  if (!field.forcing.period) analysis.r_initial = initial_reproduction(field, infection);
  if (result.r0 == 0) return;
  // The elasticity of a stratified parameter scales all its strata together.
  std::map<std::size_t, std::string> names;
  for (const auto& [name, symbol] : model.internals().definition.symbols) {
    if (symbol.kind == Symbol::Kind::Parameter) names[symbol.index] = name;
  }
  for (const auto& [place, name] : names) {
    if (const auto value = reproduction.elasticity(options.parameters, name, result))
      analysis.elasticities.emplace_back(name, *value);
  }
  // Rounded, so that equal ones stay in the order of the file.
  std::ranges::stable_sort(analysis.elasticities, std::greater(), [](const auto& entry) {
    return std::round(1e6 * std::abs(entry.second));
  });
}

/// Adds the scheme's linear stability. Returns the denominator phi, if a step was given.
std::optional<double> add_scheme(const EquilibriumAnalysis& equilibrium_analysis,
                                 const Solver& solver, Analysis& analysis) {
  const Field& field = equilibrium_analysis.field;
  analysis.method = choose_scheme(solver).method.name;
  if (!StepMap::exists(field, solver)) {
    analysis.notes.push_back(fmt::format("With {}, the stability of '{}' is not computed.",
                                         field.is_large() ? "so many compartments" : "delays",
                                         analysis.method));
    return {};
  }
  const StepMap map(field, solver);
  double fastest = 0;
  for (const auto& spectrum : equilibrium_analysis.spectra) {
    if (spectrum) fastest = std::max(fastest, largest_modulus(spectrum->roots));
  }
  // From a hundredth of the fastest time scale, over seven decades.
  const double first = std::floor(std::log10(0.01 / (fastest > 0 ? fastest : 1)));
  for (int k = 0; k <= 84; ++k) analysis.steps.push_back(std::pow(10, first + k / 12.0));
  for (std::size_t e = 0; e < equilibrium_analysis.points.size(); ++e) {
    if (!equilibrium_analysis.spectra[e]) continue;
    const Point& x = equilibrium_analysis.points[e];
    const Spectrum& spectrum = equilibrium_analysis.spectra[e].value();
    Equilibrium& equilibrium = analysis.equilibria[e];
    if (!map.rests_at(x, spectrum, analysis.step.value_or(100 * analysis.steps.front()))) {
      analysis.notes.push_back(fmt::format(
          "The scheme does not rest at the {} equilibrium, so it has no stability there.",
          equilibrium.kind_name()));
    }
    if (analysis.step)
      equilibrium.spectral_radius = map.spectral_radius(x, spectrum, *analysis.step);
    equilibrium.largest_step = map.largest_step(x, spectrum);
    const double shortest = field.has_delays ? std::ranges::max(field.delays) / 40 : 0;
    for (const double h : analysis.steps) {
      equilibrium.spectral_radii.push_back(
          h < shortest ? std::nan("") : map.spectral_radius(x, spectrum, h).value_or(std::nan("")));
    }
  }
  return analysis.step ? std::optional(map.phi(field.initial(), *analysis.step)) : std::nullopt;
}

void add_global_stability(const EquilibriumAnalysis& equilibrium_analysis,
                          const Infection& infection, const Solver& solver, Analysis& analysis) {
  const Field& field = equilibrium_analysis.field;
  if (field.is_large() || analysis.equilibria.empty() ||
      analysis.equilibria.front().kind != Equilibrium::Kind::DiseaseFree)
    return;
  if (!field.model.lags.empty() || field.model.has_delayed_flow() || field.forcing.uses_time ||
      !std::ranges::all_of(field.model.states, &State::is_compartment)) {
    analysis.notes.emplace_back(
        "Global stability is not checked: its conditions are for models without delays, forcing or "
        "variables.");
    return;
  }
  const KamgangSallet conditions(field, infection, equilibrium_analysis.points.front());
  analysis.global_stability = conditions.of_model();
  if (analysis.method == "nsfd")
    analysis.scheme_global_stability = conditions.of_scheme(1, 1, analysis.phi);
  if (analysis.method == "nsfd-theta" && analysis.phi) {
    analysis.scheme_global_stability = conditions.of_scheme(
        solver.theta.value_or(0.5), solver.theta_hat.value_or(0.5), analysis.phi);
  }
}

}  // namespace

std::string_view Equilibrium::kind_name() const {
  return names_of(kind).at(static_cast<std::size_t>(kind));
}

std::string_view Condition::status_name() const {
  return names_of(status).at(static_cast<std::size_t>(status));
}

bool GlobalStability::is_proved() const {
  return std::ranges::all_of(
      conditions, [](const Condition& each) { return each.status == Condition::Status::Holds; });
}

std::function<double(const Parameters&)> r0_function(const Model& model) {
  const Infection infection = find_infection(model.internals().definition);
  if (infection.compartments.empty()) fail_without_infection("R0()", model.internals().definition);
  return [model, infection](const Parameters& given) {
    return Reproduction(model, infection).r0_at(given);
  };
}

Analysis analyze(const Model& model, const AnalyzeOptions& options) {
  const Definition& definition = model.internals().definition;
  if (model.internals().unstaged) {
    // Elasticities and thresholds move every parameter.
    return analyze(with_stages_for(model, {given_slots(definition, options.parameters),
                                           definition.delay_inputs}),
                   options);
  }
  if (!options.threshold.empty()) definition.settable_slot(options.threshold, "--threshold");
  const std::optional<Solver> solver = scheme_to_analyse(options.solver);
  const Infection infection = find_infection(definition, options.infected);
  const Reproduction reproduction(model, infection);
  const EquilibriumAnalysis equilibrium_analysis(model, options.parameters, infection,
                                                 reproduction);

  Analysis analysis;
  describe_infection(definition, infection, analysis);
  analysis.infected_are_inferred &= options.infected.empty();
  note_assumptions(equilibrium_analysis, analysis);
  add_reproduction(model, options, infection, reproduction, equilibrium_analysis, analysis);
  analysis.equilibria = equilibrium_analysis.equilibria;
  analysis.step = options.solver.step;
  if (solver) analysis.phi = add_scheme(equilibrium_analysis, *solver, analysis);
  add_global_stability(equilibrium_analysis, infection, options.solver, analysis);
  return analysis;
}

}  // namespace epistep
