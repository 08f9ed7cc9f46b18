#include "epistep/likelihood.hpp"

#include "cli/fit_command.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class EvaluateModel : public FitCommand {
 public:
  EvaluateModel()
      : FitCommand(
            "likelihood", "Give the log-likelihood at the model's values, and filter its states",
            "Example:\n"
            "  printf 'day,in_bed\\n1,3\\n2,8\\n3,26\\n4,76\\n5,225\\n6,298\\n7,258\\n8,233\\n' "
            ">flu.csv\n"
            "  epistep likelihood boarding-school flu.csv --observe in_bed=I --noise poisson "
            "--method binomial --step 0.1\n\n"
            "A stochastic method takes particle filters. With -o, the predictions, the filtered "
            "states\nand each row's share of the log-likelihood go there as CSV.",
            false) {
    add_flags(options_.fit, flags_.all(options_), [](std::string_view name) {
      return name != "estimate" && name != "starts" && name != "intervals" && name != "priors" &&
             name != "fix";
    });
  }

  void run() override {
    const std::pair<Model, Data> inputs = open(options_.fit);
    const LikelihoodResult result = likelihood(inputs.first, inputs.second, options_);
    const auto json = [&] {
      Json own = as_json(result);
      own["derived"] = as_json(result.fit)["derived"];
      return own;
    };
    write(inputs.first, inputs.second, options_.fit, result.fit,
          {[&](bool log) { return report_likelihood(inputs.first, options_, result, log); }, json,
           [&] { return likelihood_text(result); }, result.fit.draws});
  }

 private:
  LikelihoodOptions options_;
};

}  // namespace

std::unique_ptr<Command> likelihood_command() { return std::make_unique<EvaluateModel>(); }

}  // namespace epistep::cli
