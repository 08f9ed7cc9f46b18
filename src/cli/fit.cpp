#include "epistep/fit.hpp"

#include "cli/fit_command.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class FitModel : public FitCommand {
 public:
  FitModel()
      : FitCommand(
            "fit", "Estimate parameters from a table of observations, and forecast",
            "Example:\n"
            "  printf 'day,in_bed\\n1,3\\n2,8\\n3,26\\n4,76\\n5,225\\n6,298\\n7,258\\n8,233\\n' "
            ">flu.csv\n"
            "  epistep fit boarding-school flu.csv --observe in_bed=I --estimate beta,gamma "
            "--noise negbin --forecast 14\n\n"
            "With -o, the observed, fitted and forecast values go there as CSV.") {
    add_flags(options_, {});
  }

  void run() override {
    const std::pair<Model, Data> inputs = open(options_);
    const FitResult result = fit(inputs.first, inputs.second, options_);
    write(inputs.first, inputs.second, options_, result,
          {[&](bool log) { return report_fit(inputs.first, options_, result, log); },
           [&] { return as_json(result); }, [&] { return fit_text(result); }, result.draws});
  }

 private:
  FitOptions options_;
};

}  // namespace

std::unique_ptr<Command> fit_command() { return std::make_unique<FitModel>(); }

}  // namespace epistep::cli
