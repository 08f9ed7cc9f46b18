#include "epistep/analyze.hpp"

#include <cmath>

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

Json as_json(const Model& model, const std::vector<Equilibrium>& equilibria) {
  const std::vector<std::string> names = model.states();
  Json list = Json::array();
  for (const Equilibrium& equilibrium : equilibria) {
    Json json{{"kind", equilibrium.kind_name()}, {"state", Json::object()},
              {"stable", equilibrium.stable},    {"neutral", equilibrium.neutral},
              {"eigenvalues", Json::array()},    {"period", or_null(equilibrium.period)}};
    for (std::size_t i = 0; i < names.size(); ++i) json["state"][names[i]] = equilibrium.state[i];
    for (const auto root : equilibrium.eigenvalues)
      json["eigenvalues"].push_back({root.real(), root.imag()});
    if (equilibrium.spectral_radius) json["spectral_radius"] = *equilibrium.spectral_radius;
    if (!equilibrium.spectral_radii.empty()) {
      json["largest_step"] = or_null(equilibrium.largest_step);
      json["consistent_at_every_step"] = std::isinf(equilibrium.largest_step.value_or(0));
      json["spectral_radii"] = equilibrium.spectral_radii;
    }
    list.push_back(std::move(json));
  }
  return list;
}

Json as_json(const std::optional<GlobalStability>& stability) {
  if (!stability) return {};
  Json json{{"proved", stability->is_proved()},
            {"theorem", stability->theorem},
            {"region", stability->region}};
  for (const Condition& condition : stability->conditions) {
    json["conditions"][condition.name] = {{"status", condition.status_name()},
                                          {"reason", condition.reason}};
  }
  return json;
}

Json as_json(const Model& model, const AnalyzeOptions& options, const Analysis& analysis) {
  Json json{{"infected", analysis.infected},
            {"infected_are_inferred", analysis.infected_are_inferred},
            {"new_infections", analysis.new_infections},
            {"r0", or_null(analysis.r0)},
            {"r0_formula", analysis.r0_formula.empty() ? Json() : Json(analysis.r0_formula)},
            {"forcing_period", or_null(analysis.forcing_period)},
            {"r0_of_average", or_null(analysis.r0_of_average)},
            {"r_initial", or_null(analysis.r_initial)},
            {"elasticities", Json::object()},
            {"growth_rate", or_null(analysis.growth_rate)},
            {"doubling_time", or_null(analysis.doubling_time)},
            {"herd_immunity", or_null(analysis.herd_immunity)}};
  for (const auto& [name, elasticity] : analysis.elasticities)
    json["elasticities"][name] = elasticity;
  if (!options.threshold.empty()) json["threshold"] = or_null(analysis.threshold);
  json["equilibria"] = as_json(model, analysis.equilibria);
  json["global_stability"] = as_json(analysis.global_stability);
  if (!analysis.method.empty()) {
    json["scheme"] = {{"method", analysis.method},
                      {"step", or_null(analysis.step)},
                      {"phi", or_null(analysis.phi)},
                      {"steps", analysis.steps},
                      {"global_stability", as_json(analysis.scheme_global_stability)}};
  }
  json["notes"] = analysis.notes;
  return json;
}

Json as_json(const Model& model, const Branches& branches) {
  Json points = Json::array();
  for (const auto& [value, r0, equilibria] : branches.points) {
    points.push_back(
        {{"value", value}, {"r0", or_null(r0)}, {"equilibria", as_json(model, equilibria)}});
  }
  return {{"parameter", branches.parameter}, {"points", points}};
}

class Analyze : public Command {
 public:
  Analyze()
      : Command("analyze", "Find R0, the equilibria and their stability, for a model and a scheme",
                "Examples:\n"
                "  epistep analyze measles --threshold beta\n"
                "  epistep analyze measles --method nsfd-pc --damping 2 --phi exp:1 --step 0.1 "
                "--plot rho.svg\n"
                "  epistep analyze delayed-sir --vary tau=0:30:31 --plot branches.svg") {
    add(choice_.flags());
    add({text_flag("--threshold", "NAME", "Find the value of this parameter at which R0 is 1",
                   options_.threshold),
         text_flag("--vary", "NAME=VALUES",
                   "Print a table along a parameter: LO:HI:COUNT, or a list", along_),
         json_flag(json_)});
    add(outputs_.flags(true));
    add({text_flag("--method", "M", "Analyse this scheme too; with --step alone, nsfd",
                   options_.solver.method),
         number_flag("--step", "H", "Give the scheme's spectral radius at this step",
                     options_.solver.step)});
    add(scheme_flags(options_.solver));
    add({threads_flag(threads_)});
  }

  void run() override {
    const Model model = choice_.load(options_.parameters);
    outputs_.open({choice_.path}, &model);
    if (!along_.empty()) {
      write_branches(model, Variation::parse(model, along_));
    } else {
      write_analysis(model);
    }
    outputs_.commit();
  }

 private:
  void write_branches(const Model& model, const Variation& along) {
    RunOptions terminal;
    report_to_terminal(terminal);
    const Branches branches = analyze_along(model, along, options_, terminal.progress);
    if (json_) {
      write_json(outputs_.stream(), as_json(model, branches));
    } else {
      branches.write_csv(outputs_.stream());
    }
    if (outputs_.wants_report())
      outputs_.publish(report_branches(model, options_, branches, outputs_.wants_log_scale()));
    if (outputs_.wants_figure()) outputs_.draw(plot_branches(branches, outputs_.wants_log_scale()));
  }

  void write_analysis(const Model& model) {
    const Analysis analysis = analyze(model, options_);
    if (outputs_.wants_figure() && analysis.method.empty()) {
      throw InputError(
          "--plot draws a scheme's spectral radius, or the equilibria along a parameter; add "
          "--method or --vary");
    }
    if (json_) {
      write_json(outputs_.stream(), as_json(model, options_, analysis));
    } else {
      outputs_.stream() << analysis_text(model, options_, analysis);
    }
    if (outputs_.wants_report())
      outputs_.publish(report_analysis(model, options_, analysis, outputs_.wants_log_scale()));
    if (outputs_.wants_figure())
      outputs_.draw(plot_spectral_radii(model, analysis, outputs_.wants_log_scale()));
  }

  ModelChoice choice_;
  AnalyzeOptions options_;
  std::string along_;
  std::size_t threads_ = 0;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> analyze_command() { return std::make_unique<Analyze>(); }

}  // namespace epistep::cli
