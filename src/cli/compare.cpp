#include "epistep/compare.hpp"

#include <fmt/core.h>

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

std::string cell(fmt::format_string<double> form, std::optional<double> value) {
  return value ? fmt::format(form, double{*value}) : "-";
}

void write_text(std::ostream& out, const Model& model, const Comparison& comparison) {
  constexpr std::string_view row = "{:<16}{:>10}{:>10}{:>7}{:>11}{:>10}{:>12}{:>7}{:>9}{:>10}\n";
  out << fmt::format(row, "method", "step", "error", "order", "smallest", "drift", "peak shift",
                     "peaks", "settles", "time, ms");
  std::string failures;
  for (const Trial& trial : comparison.trials) {
    const bool failed = !trial.failure.empty();
    out << fmt::format(
        row, trial.method, trial.step ? cell("{:.4g}", trial.step) : cell("tol {:.3g}", trial.tol),
        failed ? "fails" : cell("{:.1e}", trial.error), cell("{:.2f}", trial.order),
        cell("{:.2g}", trial.smallest), cell("{:.1e}", trial.drift),
        cell("{:+.2g}", trial.peak_shift), failed ? "-" : std::to_string(trial.peak_times.size()),
        !trial.settles   ? "-"
        : *trial.settles ? "yes"
                         : "no",
        trial.seconds ? fmt::format("{:.3f}", 1e3 * *trial.seconds) : "-");
    if (failed) failures += fmt::format("{}: {}\n", trial.label(), trial.failure);
  }
  const std::size_t peaks = comparison.peak_times.size();
  out << fmt::format(
      "\nErrors are shares of each column's largest value, against auto at --tol {}.\n"
      "In that solution {} has {} peak{}; the shift is that of the one that moves most{}.\n",
      short_text(comparison.reference_tol), comparison.focus, peaks, peaks == 1 ? "" : "s",
      model.time_unit().empty() ? "" : ", in " + model.time_unit());
  if (!failures.empty()) out << '\n' << failures;
}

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
    add(model_flags(path_, options_.run.parameters));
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
    const Model model = load_model(path_);
    span_.apply(model, options_.run);
    outputs_.open({path_}, &model);
    report_to_terminal(options_.run);
    const Comparison comparison = compare(model, options_);
    if (json_) {
      write_json(outputs_.stream(), as_json(comparison));
    } else if (outputs_.goes_to_file()) {
      comparison.write_csv(outputs_.stream());
    } else {
      write_text(outputs_.stream(), model, comparison);
    }
    if (outputs_.wants_figure())
      outputs_.draw(plot_comparison(model, comparison, outputs_.wants_log_scale()));
    outputs_.commit();
  }

 private:
  std::string path_;
  Span span_;
  CompareOptions options_;
  std::size_t threads_ = 0;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> compare_command() { return std::make_unique<Compare>(); }

}  // namespace epistep::cli
