#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/run_table.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class CompareScenarios : public Command {
 public:
  CompareScenarios()
      : Command(
            "scenarios", "Compare a model's scenarios on the same draws and random numbers",
            "Example:\n"
            "  epistep scenarios age-structured --measure \"cases=final(cumulative(onset))\" \\\n"
            "      --vary \"beta=uniform(0.03,0.04)\" --samples 200\n\n"
            "A scenario is a line such as 'scenario masks: beta = 0.7 * beta'. --table takes the "
            "draws\n"
            "of a fit. With -o, a row for each scenario and measure goes there as CSV.") {
    SweepOptions& sweep = options_.sweep;
    add({flags_.model(), flags_.one(sweep.run, "parameters")});
    add(flags_.all(options_));
    add(flags_.all(sweep, [](std::string_view name) { return name != "by"; }));
    add({table_.flag(),
         flags_.one(sweep.run, "runs", "Repeat each point of a stochastic method so often"),
         flags_.one(sweep.run, "columns", "What the figure and the page show over time"),
         flags_.one(sweep.run, "every", "The time between the points of those"),
         flags_.one(sweep.run, "from"), flags_.one(sweep.run, "until"), json_flag(json_)});
    add(table_.reading_flags(flags_));
    add(outputs_.flags(true));
    add(flags_.all(sweep.run.solver));
  }

  void run() override {
    const Model model = flags_.load();
    table_.read(model, options_.sweep);
    outputs_.open({flags_.model_path(), table_.path}, &model);
    report_to_terminal(options_.sweep.run);
    const ScenarioResult result = scenarios(model, options_);
    const bool log = outputs_.wants_log_scale();
    outputs_.write({result.notes, [&] { return report_scenarios(model, options_, result, log); },
                    [&] { return plot_scenarios(model, result, log); }, json_writer(json_, result),
                    [&](std::ostream& out) { result.table.write_csv(out); },
                    [&] { return scenarios_text(result); }});
  }

 private:
  OptionFlags flags_;
  RunTable table_;
  ScenarioOptions options_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> scenarios_command() { return std::make_unique<CompareScenarios>(); }

}  // namespace epistep::cli
