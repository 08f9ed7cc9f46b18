#include "epistep/analyze.hpp"

#include <fmt/format.h>

#include <cmath>

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/text.hpp"
#include "report/charts/analysis_plots.hpp"

namespace epistep::cli {
namespace {

void name_states(Json& holder, const std::vector<std::string>& names) {
  const Json values = std::exchange(holder["state"], Json::object());
  // Each name is new, which spares a large model the search for it.
  auto& state = holder["state"].get_ref<Json::object_t&>();
  for (std::size_t i = 0; i < names.size(); ++i) state.emplace_back(names[i], values[i]);
}

/// Names the states, and leaves out what is of a scheme if none was analysed.
void finish_equilibria(Json& list, const Model& model) {
  const std::vector<std::string> names = model.states();
  for (Json& equilibrium : list) {
    name_states(equilibrium, names);
    if (equilibrium["spectral_radius"].is_null()) equilibrium.erase("spectral_radius");
    if (equilibrium["spectral_radii"].empty()) {
      equilibrium.erase("largest_step");
      equilibrium.erase("spectral_radii");
    } else {
      equilibrium["consistent_at_every_step"] = equilibrium["largest_step"] == HUGE_VAL;
    }
  }
}

Json analysis_json(const Model& model, const AnalyzeOptions& options, const Analysis& analysis) {
  Json json = as_json(analysis);
  finish_equilibria(json["equilibria"], model);
  if (options.threshold.empty()) json.erase("threshold");
  if (analysis.method.empty()) json.erase("scheme");
  return json;
}

Json branches_json(const Model& model, const Branches& branches) {
  Json json = as_json(branches);
  for (Json& point : json["points"]) finish_equilibria(point["equilibria"], model);
  for (Json& each : json["bifurcations"]) name_states(each, branches.states);
  return json;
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
    add({flags_.model(), flags_.scenario()});
    add(flags_.all(options_));
    add({{"--vary", "NAME=VALUES",
          "Follow the equilibria along a parameter: LO:HI:COUNT, or a list; two give a map",
          [this](const std::string& text) { along_.push_back(text); }, Flag::Count::Repeated},
         json_flag(json_)});
    add(outputs_.flags(true));
    add({flags_.one(options_.solver, "method", "Analyse this scheme too; with --step alone, nsfd"),
         flags_.one(options_.solver, "step", "Give the scheme's spectral radius at this step")});
    add(flags_.all(options_.solver, is_scheme_option));
    add({unused_threads_flag()});
  }

  void run() override {
    const Model model = flags_.load();
    outputs_.open({flags_.model_path()}, &model);
    if (along_.size() > 2) throw InputError("analyze varies one parameter or two");
    if (along_.size() == 2) {
      write_map(model, Variation::parse(model, along_[0]), Variation::parse(model, along_[1]));
    } else if (along_.size() == 1) {
      write_branches(model, Variation::parse(model, along_[0]));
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
    std::ranges::for_each(branches.warnings, terminal.on_warning);
    if (json_) {
      write_json(outputs_.stream(), branches_json(model, branches));
    } else {
      branches.write_csv(outputs_.stream());
      for (const Bifurcation& each : branches.bifurcations) {
        note(
            fmt::format("{} bifurcation at {} = {:.7g}{}", each.kind_name(), along.name, each.value,
                        each.period ? fmt::format(", with a period of {:.5g}", *each.period) : ""));
      }
    }
    if (outputs_.wants_report())
      outputs_.publish(report_branches(model, options_, branches, outputs_.wants_log_scale()));
    if (outputs_.wants_figure()) outputs_.draw(plot_branches(branches, outputs_.wants_log_scale()));
  }

  void write_map(const Model& model, const Variation& first, const Variation& second) {
    RunOptions terminal;
    report_to_terminal(terminal);
    const StabilityMap map = analyze_over(model, first, second, options_, terminal.progress);
    std::ranges::for_each(map.warnings, terminal.on_warning);
    if (json_) {
      Json json{{"parameter", map.parameter},
                {"values", map.values},
                {"lines", Json::array()},
                {"warnings", map.warnings}};
      for (const Branches& line : map.lines) json["lines"].push_back(branches_json(model, line));
      write_json(outputs_.stream(), json);
    } else {
      map.write_csv(outputs_.stream());
    }
    if (outputs_.wants_report())
      outputs_.publish(report_map(model, options_, map, outputs_.wants_log_scale()));
    if (outputs_.wants_figure()) outputs_.draw(plot_map(map, outputs_.wants_log_scale()));
  }

  void write_analysis(const Model& model) {
    const Analysis analysis = analyze(model, options_);
    // First, as it may be refused.
    if (outputs_.wants_figure())
      outputs_.draw(plot_analysis(model, analysis, outputs_.wants_log_scale()));
    if (json_) {
      write_json(outputs_.stream(), analysis_json(model, options_, analysis));
    } else {
      outputs_.stream() << analysis_text(model, options_, analysis);
    }
    if (outputs_.wants_report())
      outputs_.publish(report_analysis(model, options_, analysis, outputs_.wants_log_scale()));
  }

  OptionFlags flags_;
  AnalyzeOptions options_;
  std::vector<std::string> along_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> analyze_command() { return std::make_unique<Analyze>(); }

}  // namespace epistep::cli
