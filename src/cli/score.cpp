#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

class ScoreForecasts : public Command {
 public:
  ScoreForecasts()
      : Command("score", "Score the forecasts in a hubverse table against data",
                "Example:\n"
                "  printf 'target_end_date,horizon,output_type,output_type_id,value\\n' >hub.csv\n"
                "  printf '2024-01-13,1,quantile,%s\\n' 0.25,80 0.5,100 0.75,130 >>hub.csv\n"
                "  printf 'date,cases\\n2024-01-06,90\\n2024-01-13,120\\n' >cases.csv\n"
                "  epistep score hub.csv cases.csv --observed cases\n\n"
                "The options of a table are for DATA. With -o, each forecast's score goes there as "
                "CSV.") {
    add({path_argument("FORECAST", "A hubverse table of quantiles or samples", forecast_path_),
         path_argument("DATA", "CSV or other text, xlsx or ods", data_path_), json_flag(json_)});
    add(flags_.all(options_));
    add(flags_.all(reading_));
    add(outputs_.flags(true));
  }

  void run() override {
    const Data forecasts = read_data(forecast_path_);
    const Data data = read_data(data_path_, reading_);
    for (const Data* table : {&forecasts, &data}) std::ranges::for_each(table->notes, note);
    outputs_.open({forecast_path_, data_path_});
    const ScoreResult result = score(forecasts, data, options_);
    std::ranges::for_each(result.warnings, warn);
    const bool log = outputs_.wants_log_scale();
    outputs_.write({result.notes, [&] { return report_scores(result, log); },
                    [&] { return plot_scores(result, log); }, json_writer(json_, result),
                    [&](std::ostream& out) { result.table.write_csv(out); },
                    [&] { return scores_text(result); }});
  }

 private:
  OptionFlags flags_;
  std::string forecast_path_;
  std::string data_path_;
  DataOptions reading_;
  ScoreOptions options_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> score_command() { return std::make_unique<ScoreForecasts>(); }

}  // namespace epistep::cli
