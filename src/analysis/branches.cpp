// R0 and the equilibria along a parameter.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "analysis/equilibrium_analysis.hpp"
#include "analysis/step_map.hpp"
#include "experiments/design.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"
#include "table/csv.hpp"

namespace epistep {

Branches analyze_along(const Model& model, const Variation& along, const AnalyzeOptions& options,
                       const Progress& progress) {
  if (along.is_random())
    throw InputError("analyze takes a range or a list for --vary, and no distribution");
  if (!options.threshold.empty())
    throw InputError("--threshold and --vary are separate analyses; give one");
  const std::optional<Solver> solver = scheme_to_analyse(options.solver);
  if (solver && !options.solver.step)
    throw InputError("with --vary, a scheme is analysed at one step; give --step");
  const Definition& definition = model.internals().definition;
  const SweepOptions line{.run = {.parameters = options.parameters}, .vary = {along}};
  const Design design(definition, line);
  if (design.runs() > 1'000'000)
    throw InputError("analyze takes at most 1000000 values for --vary");
  std::vector<double> values(design.runs());
  design.write(0, 0, values);

  const Infection infection = find_infection(definition);
  const Reproduction reproduction(model, infection);
  Branches branches{along.name, model.states()};
  for (const std::size_t i : infection.compartments)
    branches.infected.push_back(definition.states[i].name);
  Parameters given = options.parameters;
  for (const double value : values) {
    given[along.name] = value;
    EquilibriumAnalysis equilibrium_analysis(model, given, infection, reproduction);
    if (solver && StepMap::exists(equilibrium_analysis.field, *solver)) {
      const StepMap map(equilibrium_analysis.field, *solver);
      for (std::size_t e = 0; e < equilibrium_analysis.points.size(); ++e) {
        if (const auto& spectrum = equilibrium_analysis.spectra[e])
          equilibrium_analysis.equilibria[e].spectral_radius =
              map.spectral_radius(equilibrium_analysis.points[e], *spectrum, solver->step.value());
      }
    }
    branches.points.push_back({value,
                               equilibrium_analysis.reproduction
                                   ? std::optional(equilibrium_analysis.reproduction->r0)
                                   : std::nullopt,
                               std::move(equilibrium_analysis.equilibria)});
    if (progress)
      progress(static_cast<double>(branches.points.size()) / static_cast<double>(values.size()));
  }
  return branches;
}

void Branches::write_csv(std::ostream& out) const {
  const bool has_radius = std::ranges::any_of(points, [](const Point& point) {
    return std::ranges::any_of(
        point.equilibria, [](const Equilibrium& each) { return each.spectral_radius.has_value(); });
  });
  std::string line;
  append_cell(line, parameter);
  line += ",r0,kind,stable";
  for (const std::string& name : states) append_cell(line += ',', name);
  out << line << (has_radius ? ",spectral_radius\n" : "\n");
  const auto cell = [](std::optional<double> value) {
    return value && !std::isnan(*value) ? "," + exact_text(*value) : ",";
  };
  for (const auto& [value, r0, equilibria] : points) {
    const std::string start = exact_text(value) + cell(r0);
    if (equilibria.empty())
      out << start << std::string(2 + states.size() + (has_radius ? 1 : 0), ',') << '\n';
    for (const Equilibrium& equilibrium : equilibria) {
      line = fmt::format("{},{},{}", start, equilibrium.kind_name(),
                         equilibrium.stable ? "yes" : "no");
      for (const double size : equilibrium.state) line += cell(size);
      out << line << (has_radius ? cell(equilibrium.spectral_radius) : "") << '\n';
    }
  }
}

}  // namespace epistep
