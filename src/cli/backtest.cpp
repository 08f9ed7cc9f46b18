#include "cli/fit_command.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class TestForecasts : public FitCommand {
 public:
  TestForecasts()
      : FitCommand(
            "backtest", "Refit at past origins, forecast, and score beside a forecast of no change",
            "Example:\n"
            "  printf 'day,in_bed\\n1,3\\n2,8\\n3,26\\n4,76\\n5,225\\n6,298\\n7,258\\n8,233\\n' "
            ">flu.csv\n"
            "  epistep backtest boarding-school flu.csv --observe in_bed=I --estimate beta,gamma "
            "--noise poisson --origins 6:7:1\n\n"
            "A horizon is a row of the data, or --sum-over. With -o, each forecast and its score "
            "go\n"
            "there as CSV.",
            false) {
    Flags own{flags_.with_model({"--origins",
                                 "FIRST:LAST:DT",
                                 "The times or dates to forecast from; or a list",
                                 {},
                                 Flag::Count::Required},
                                [this](const Model& model, const std::string& text) {
                                  options_.origins = read_origins(model, text);
                                }),
              flags_.one(options_, "known")};
    std::ranges::copy(
        flags_.all(options_.sample, [](std::string_view name) { return name != "prior_only"; }),
        std::back_inserter(own));
    add_flags(options_.sample.fit, own,
              [](std::string_view name) { return name != "intervals" && name != "derive"; });
    std::erase_if(flags, [](const Flag& each) {
      return each.name == "--every" || each.name == "--hub-samples";
    });
  }

  void run() override {
    const std::pair<Model, Data> inputs =
        open(options_.sample.fit, options_.sample.draws + options_.sample.chains);
    const BacktestResult result = backtest(inputs.first, inputs.second, options_);
    const bool log = outputs_.wants_log_scale();
    outputs_.write({result.notes,
                    [&] { return report_backtest(inputs.first, options_, result, log); },
                    [&] { return plot_scores(result, log); }, json_writer(json_, result),
                    [&](std::ostream& out) { result.table.write_csv(out); },
                    [&] { return scores_text(result); }});
    if (outputs_.wants_hub()) outputs_.commit_hub(hub_table(result, hub_));
  }

 private:
  BacktestOptions options_;
};

}  // namespace

std::unique_ptr<Command> backtest_command() { return std::make_unique<TestForecasts>(); }

}  // namespace epistep::cli
