#include "epistep/run.hpp"

#include <utility>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "report/digests.hpp"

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
    add(choice_.flags());
    add(span_.flags());
    add({number_flag("--every", "DT", "Time between rows; it never changes the steps",
                     options_.every),
         list_flag("--columns", "LIST", "Expressions to print, such as I/N or incidence(FLOW)",
                   options_.columns)});
    add(outputs_.flags(true));
    add(method_flags(options_.solver));
    add(scheme_flags(options_.solver));
    add({threads_flag(threads_)});
  }

  void run() override {
    const Model model = choice_.load(options_.parameters);
    span_.apply(model, options_);
    outputs_.open({choice_.path}, &model);
    report_to_terminal(options_);
    CurveSketch sketch;
    std::optional<RunDigest> digest;
    if (outputs_.wants_report()) digest.emplace(model, options_);
    bool header = true;
    const RunResult result = epistep::run(model, options_, [&](const Table& rows) {
      rows.write_csv(outputs_.stream(), std::exchange(header, false));
      if (outputs_.wants_figure()) sketch.add(rows);
      if (digest) digest->add(rows);
    });
    if (digest) outputs_.publish(digest->report(result, outputs_.wants_log_scale()));
    if (outputs_.wants_figure())
      outputs_.draw(plot_sketch(model, options_, sketch, outputs_.wants_log_scale()));
    outputs_.commit();
  }

 private:
  ModelChoice choice_;
  Span span_;
  RunOptions options_;
  std::size_t threads_ = 0;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> run_command() { return std::make_unique<Run>(); }

}  // namespace epistep::cli
