#include "epistep/sample.hpp"

#include "cli/fit_command.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class SampleModel : public FitCommand {
 public:
  SampleModel()
      : FitCommand(
            "sample", "Draw from the posterior by MCMC, and forecast",
            "Example:\n"
            "  printf 'day,in_bed\\n1,3\\n2,8\\n3,26\\n4,76\\n5,225\\n6,298\\n7,258\\n8,233\\n' "
            ">flu.csv\n"
            "  epistep sample boarding-school flu.csv --observe in_bed=I --estimate beta,gamma "
            "--noise poisson --forecast 14\n\n"
            "Whatever has a prior in the model is unknown, as in 'parameter beta = 1 ~ "
            "lognormal(0, 1)'.\n"
            "With -o, the observed values, medians and bands go there as CSV.") {
    add_flags(options_.fit, flags_.all(options_),
              [](std::string_view name) { return name != "intervals"; });
  }

  void run() override {
    const std::pair<Model, Data> inputs = open(options_.fit, options_.draws + options_.chains);
    const SampleResult result = sample(inputs.first, inputs.second, options_);
    write(inputs.first, inputs.second, options_.fit, result.fit,
          {[&](bool log) { return report_sample(inputs.first, options_, result, log); },
           [&] { return as_json(result); }, [&] { return sample_text(result); }, result.draws});
  }

 private:
  SampleOptions options_;
};

}  // namespace

std::unique_ptr<Command> sample_command() { return std::make_unique<SampleModel>(); }

}  // namespace epistep::cli
