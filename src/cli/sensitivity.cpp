#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class FindSensitivity : public Command {
 public:
  FindSensitivity()
      : Command(
            "sensitivity",
            "Find which parameters matter, by Sobol indices and partial rank correlations",
            "Example:\n"
            "  epistep sensitivity boarding-school --vary \"beta=uniform(1,2)\" \\\n"
            "      --vary \"gamma=uniform(0.3,0.6)\" --measure \"peak(I)\" --measure \"R0()\"\n\n"
            "With -o, a row for each measure and parameter goes there as CSV.") {
    add({flags_.model(), flags_.scenario(), flags_.one(options_.run, "parameters"),
         flags_.one(options_, "vary",
                    "A parameter or an initial value, and its distribution; repeatable"),
         flags_.one(options_, "measures"),
         flags_.one(options_, "samples",
                    "Each takes a run for each parameter, and two more (4096)"),
         flags_.one(options_, "design", "Place them by sobol (the default), lhs or at random"),
         flags_.one(options_.run, "runs", "Take the mean of so many stochastic runs at each point"),
         flags_.one(options_, "seed"), flags_.one(options_, "threads"),
         flags_.one(options_.run, "from"), flags_.one(options_.run, "until"), json_flag(json_)});
    Flags outputs = outputs_.flags(true);
    std::erase_if(outputs, [](const Flag& each) { return each.name == "--log"; });
    add(outputs);
    add(flags_.all(options_.run.solver));
  }

  void run() override {
    const Model model = flags_.load();
    outputs_.open({flags_.model_path()}, &model);
    report_to_terminal(options_.run);
    const SensitivityResult result = sensitivity(model, options_);
    outputs_.write({result.notes, [&] { return report_sensitivity(model, options_, result); },
                    [&] { return plot_sensitivity(result); }, json_writer(json_, result),
                    [&](std::ostream& out) { result.table.write_csv(out); },
                    [&] { return sensitivity_text(result); }});
  }

 private:
  OptionFlags flags_;
  SweepOptions options_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> sensitivity_command() { return std::make_unique<FindSensitivity>(); }

}  // namespace epistep::cli
