#include "epistep/compare.hpp"

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class Compare : public Command {
 public:
  Compare()
      : Command("compare", "Set methods and steps side by side against an accurate solution",
                "Example:\n"
                "  epistep compare whooping-cough --methods nsfd,mprk43,rk4 --steps 0.01,0.001 "
                "--plot c.svg\n\n"
                "With -o the table is CSV.\n\n" +
                    method_list()) {
    add({flags_.model(), flags_.one(options_.run, "parameters")});
    add(flags_.all(options_));
    add({flags_.one(options_.run, "columns", "What to compare, in place of every compartment"),
         json_flag(json_), flags_.one(options_.run, "from"), flags_.one(options_.run, "until")});
    add(outputs_.flags(true));
    add(flags_.all(options_.run.solver, is_scheme_option));
    add({unused_threads_flag()});
  }

  void run() override {
    const Model model = flags_.load();
    outputs_.open({flags_.model_path()}, &model);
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
  OptionFlags flags_;
  CompareOptions options_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> compare_command() { return std::make_unique<Compare>(); }

}  // namespace epistep::cli
