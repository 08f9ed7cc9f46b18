#include "epistep/fit.hpp"

#include <filesystem>

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "epistep/text.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

Json forecast_json(const FitResult& result) {
  if (result.levels.empty()) return {};
  const Table& table = result.table;
  const auto later = [&](const std::vector<double>& column) {
    return std::vector(column.begin() + static_cast<std::ptrdiff_t>(result.data_rows),
                       column.end());
  };
  Json forecast{{"time", later(table.columns[0])}};
  for (std::size_t row = result.data_rows; row < table.rows() && table.calendar; ++row)
    forecast["date"].push_back(table.calendar->date(table.columns[0][row]));
  for (const FittedSeries& series : result.series) {
    Json& own = forecast["series"][series.column];
    own["fitted"] = later(table[series.column + "_fitted"]);
    for (const double level : result.levels)
      own["q" + exact_text(level)] = later(table[series.column + "_q" + exact_text(level)]);
  }
  return forecast;
}

Json fit_json(const Data& data, const FitResult& result) {
  Json json = as_json(result);
  json["forecast"] = forecast_json(result);
  for (const DerivedCurve& curve : result.curves) {
    Json& own = json["derived"][curve.name] = as_json(curve);
    for (std::size_t k = 0; k < curve.time.size() && result.table.calendar; ++k)
      own["date"].push_back(result.table.calendar->date(curve.time[k]));
  }
  const Json of_table = data.notes;
  json["notes"].insert(json["notes"].begin(), of_table.begin(), of_table.end());
  return json;
}

class FitModel : public Command {
 public:
  FitModel()
      : Command(
            "fit", "Estimate parameters from a table of observations, and forecast",
            "Example:\n"
            "  printf 'day,in_bed\\n1,3\\n2,8\\n3,26\\n4,76\\n5,225\\n6,298\\n7,258\\n8,233\\n' "
            ">flu.csv\n"
            "  epistep fit boarding-school flu.csv --observe in_bed=I --estimate beta,gamma "
            "--noise negbin --forecast 14\n\n"
            "With -o, the observed, fitted and forecast values go there as CSV.") {
    const auto set_forecast = [this](const Model& model, const std::string& text) {
      read_forecast(model, text, options_);
    };
    add({flags_.model(), path_argument("DATA", "CSV, TSV or xlsx", data_path_),
         flags_.one(options_.run, "parameters")});
    add(flags_.all(options_));
    add({flags_.with_model(
             {"--forecast", "T", "Give bands up to this time or date, or +T beyond the data"},
             set_forecast),
         flags_.one(options_.run, "every", "The spacing of the forecast, if not that of the data"),
         flags_.one(options_.run, "from", "Start the model at this time or date"),
         flags_.one(options_.run, "until", "Leave out the rows after this time or date"),
         json_flag(json_), outputs_.save_flag()});
    add(flags_.all(reading_));
    add(outputs_.flags(true));
    add(flags_.all(options_.run.solver));
  }

  void run() override {
    const Model model = flags_.load();

    const Data data = read_data(data_path_, reading_);
    for (const std::string& text : data.notes) note(text);
    outputs_.open({flags_.model_path(), data_path_}, &model);
    report_to_terminal(options_.run);
    const FitResult result = fit(model, data, options_);
    clear_progress();
    for (const std::string& text : result.notes) note(text);
    const bool log = outputs_.wants_log_scale();
    if (outputs_.wants_report()) outputs_.publish(report_fit(model, options_, result, log));
    if (outputs_.wants_figure()) outputs_.draw(plot_fit(model, options_, result, log));
    if (const std::string& path = outputs_.model_path(); !path.empty())
      outputs_.save(
          fitted_model_text(model, options_, result, std::filesystem::path(path).parent_path()));
    const bool writes_table = outputs_.goes_to_file() && !json_;
    if (json_) write_json(outputs_.stream(), fit_json(data, result));
    if (writes_table) result.table.write_csv(outputs_.stream());
    outputs_.commit();
    if (json_ || outputs_.takes_standard_output()) return;
    Output terminal("");
    terminal.stream() << fit_text(result);
    terminal.finish();
  }

 private:
  OptionFlags flags_;
  std::string data_path_;
  DataOptions reading_;
  FitOptions options_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> fit_command() { return std::make_unique<FitModel>(); }

}  // namespace epistep::cli
