#include "epistep/compare.hpp"

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

Json as_json(const Comparison& comparison) {
  Json trials = Json::array();
  for (const Trial& trial : comparison.trials) {
    trials.push_back({{"method", trial.method},
                      {"step", or_null(trial.step)},
                      {"tol", or_null(trial.tol)},
                      {"error", or_null(trial.error)},
                      {"order", or_null(trial.order)},
                      {"smallest", or_null(trial.smallest)},
                      {"drift", or_null(trial.drift)},
                      {"peak_shift", or_null(trial.peak_shift)},
                      {"peak_times", trial.peak_times},
                      {"settles", or_null(trial.settles)},
                      {"seconds", or_null(trial.seconds)},
                      {"steps", trial.steps},
                      {"status", trial.failure.empty() ? "ok" : trial.failure}});
  }
  return {{"focus", comparison.focus},
          {"reference_tol", comparison.reference_tol},
          {"peak_times", comparison.peak_times},
          {"trials", trials}};
}

class Compare : public Command {
 public:
  Compare()
      : Command("compare", "Set methods and steps side by side against an accurate solution",
                "Example:\n"
                "  epistep compare whooping-cough --methods nsfd,mprk43,rk4 --steps 0.01,0.001 "
                "--plot c.svg\n\n"
                "With -o the table is CSV.\n\n" +
                    method_list()) {
    add(choice_.flags());
    add({list_flag("--methods", "LIST", "The methods to try", options_.methods),
         list_flag("--steps", "LIST", "Fixed steps to try each with", options_.steps),
         list_flag("--tols", "LIST", "Tolerances to try the adaptive ones with", options_.tols),
         list_flag("--columns", "LIST", "What to compare, in place of every compartment",
                   options_.run.columns),
         json_flag(json_)});
    add(span_.flags());
    add(outputs_.flags(true));
    add(scheme_flags(options_.run.solver));
    add({threads_flag(threads_)});
  }

  void run() override {
    const Model model = choice_.load(options_.run.parameters);
    span_.apply(model, options_.run);
    outputs_.open({choice_.path}, &model);
    report_to_terminal(options_.run);
    const Comparison comparison = compare(model, options_);
    if (json_) {
      write_json(outputs_.stream(), as_json(comparison));
    } else if (outputs_.goes_to_file()) {
      comparison.write_csv(outputs_.stream());
    } else {
      outputs_.stream() << comparison_text(model, comparison);
    }
    if (outputs_.wants_report())
      outputs_.publish(report_comparison(model, options_, comparison, outputs_.wants_log_scale()));
    if (outputs_.wants_figure())
      outputs_.draw(plot_comparison(model, comparison, outputs_.wants_log_scale()));
    outputs_.commit();
  }

 private:
  ModelChoice choice_;
  Span span_;
  CompareOptions options_;
  std::size_t threads_ = 0;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> compare_command() { return std::make_unique<Compare>(); }

}  // namespace epistep::cli
