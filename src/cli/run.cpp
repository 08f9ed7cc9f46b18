#include "epistep/run.hpp"

#include <utility>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "report/streaming.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

class Run : public Command {
 public:
  Run()
      : Command("run", "Solve a model once, and print its trajectory as CSV",
                "Examples:\n"
                "  epistep run boarding-school --every 1 --columns \"I,incidence(infection)\"\n"
                "  epistep run whooping-cough --step 0.01 --plot cough.svg --log -o cough.csv\n"
                "  epistep run age-structured --report ages.html -o ages.csv\n\n" +
                    method_list()) {
    add({flags_.model(), flags_.scenario()});
    add(flags_.all(options_));
    add(outputs_.flags(true));
    add({{"--phase", "X,Y", "Make the figure a phase portrait of these two",
          [this](const std::string& text) { options_.phase = split_list(text); }}});
    add(flags_.all(options_.solver));
  }

  void run() override {
    const Model model = flags_.load();
    outputs_.open({flags_.model_path()}, &model);
    if (!options_.phase.empty() && !outputs_.wants_figure() && !outputs_.wants_report())
      throw InputError("--phase is a figure; add --plot FILE.svg or --report FILE.html");
    report_to_terminal(options_);
    ThinnedCurves curves;
    std::optional<RunSummary> summary;
    if (outputs_.wants_report()) summary.emplace(model, options_);
    bool header = true;
    const RunResult result = epistep::run(model, options_, [&](const Table& rows) {
      rows.write_csv(outputs_.stream(), std::exchange(header, false));
      if (outputs_.wants_figure() && options_.runs == 0) curves.add(rows);
      if (summary) summary->add(rows);
    });
    for (const std::string& text : result.notes) note(text);
    if (summary) outputs_.publish(summary->report(result, outputs_.wants_log_scale()));
    if (outputs_.wants_figure())
      outputs_.draw(plot_thinned(model, options_, curves, outputs_.wants_log_scale()));
    outputs_.commit();
  }

 private:
  OptionFlags flags_;
  RunOptions options_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> run_command() { return std::make_unique<Run>(); }

}  // namespace epistep::cli
