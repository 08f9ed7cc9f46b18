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

Json interval_json(const std::optional<Estimate>& estimate) {
  if (!estimate) return {};
  return {{"value", estimate->value}, {"lower", estimate->lower}, {"upper", estimate->upper}};
}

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

Json as_json(const Data& data, const FitResult& result) {
  std::vector<std::string> notes = data.notes;
  notes.insert(notes.end(), result.notes.begin(), result.notes.end());
  Json estimates;
  for (const Estimate& estimate : result.estimates)
    estimates[estimate.name] = interval_json(estimate);
  Json all_series;
  for (const FittedSeries& series : result.series) {
    all_series[series.column] = {{"expression", series.expression},
                                 {"count", series.count},
                                 {"rss", series.rss},
                                 {"noise", series.noise},
                                 {"spread", interval_json(series.spread)}};
  }
  return {{"converged", result.converged},
          {"log_likelihood", result.log_likelihood},
          {"rss", result.rss},
          {"aic", result.aic},
          {"warnings", result.warnings},
          {"estimates", estimates},
          {"r0", interval_json(result.r0)},
          {"series", all_series},
          {"starts", result.starts},
          {"starts_at_best", result.starts_at_best},
          {"forecast", forecast_json(result)},
          {"notes", notes}};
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
    Flags first = choice_.flags();
    first.insert(first.begin() + 1, path_argument("DATA", "CSV, TSV or xlsx", data_path_));
    add(first);
    add({{"--observe", "COLUMN=EXPR",
          "What a column measures, such as I or incidence(FLOW); repeatable",
          [this](const std::string& text) { options_.observe.push_back(Observation::parse(text)); },
          Flag::Count::Repeated},
         list_flag("--estimate", "LIST", "The unknowns, each NAME or NAME=LO:HI; repeatable",
                   unknowns_),
         list_flag("--noise", "KIND",
                   "normal (the default), poisson, negbin or lognormal; or one for each series",
                   noise_),
         text_flag("--forecast", "T", "Give bands up to this time or date, or +T beyond the data",
                   forecast_),
         number_flag("--every", "DT", "The spacing of the forecast, if not that of the data",
                     options_.run.every),
         json_flag(json_),
         outputs_.save_flag(),
         text_flag("--from", "T", "Start the model at this time or date", span_.from),
         text_flag("--since", "T", "Leave out the rows before this time or date", since_),
         text_flag("--until", "T", "Leave out those after this one", span_.until),
         number_flag("--counted-over", "DT", "How long each row counts, if not up to the next",
                     options_.counted_over),
         text_flag("--dated", "END", "start or end: which end of its interval a row's time is",
                   options_.dated),
         count_flag("--starts", "N", "Search from so many starts (32)", options_.starts, 1),
         count_flag("--seed", "S", "For the starts and the forecast (0)", options_.seed, 0),
         switch_flag("--no-intervals", "Skip the intervals and R0", no_intervals_),
         time_column_flag(reading_)});
    add(table_flags(reading_));
    add(outputs_.flags(true));
    add(method_flags(options_.run.solver));
    add(scheme_flags(options_.run.solver));
    add({threads_flag(options_.threads)});
  }

  void run() override {
    const Model model = choice_.load(options_.run.parameters);
    complete_options(model);
    const Data data = read_data(data_path_, reading_);
    for (const std::string& text : data.notes) note(text);
    outputs_.open({choice_.path, data_path_}, &model);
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
    if (json_) write_json(outputs_.stream(), as_json(data, result));
    if (writes_table) result.table.write_csv(outputs_.stream());
    outputs_.commit();
    if (json_ || outputs_.takes_standard_output()) return;
    Output terminal("");
    terminal.stream() << fit_text(result);
    terminal.finish();
  }

 private:
  void complete_options(const Model& model) {
    span_.apply(model, options_.run);
    for (const std::string& text : unknowns_)
      options_.estimate.push_back(Unknown::parse(model, text));
    if (!noise_.empty()) options_.noise = noise_;
    if (!since_.empty()) options_.since = model.read_time(since_, "--since");
    options_.intervals = !no_intervals_;
    if (forecast_.empty()) return;
    options_.forecast_is_ahead = forecast_.starts_with('+');
    options_.forecast = options_.forecast_is_ahead ? read_number(forecast_.substr(1), "--forecast")
                                                   : model.read_time(forecast_, "--forecast");
  }

  ModelChoice choice_;
  std::string data_path_;
  DataOptions reading_;
  FitOptions options_;
  std::vector<std::string> unknowns_;
  std::vector<std::string> noise_;
  Span span_;
  std::string since_;
  std::string forecast_;
  bool no_intervals_ = false;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> fit_command() { return std::make_unique<FitModel>(); }

}  // namespace epistep::cli
