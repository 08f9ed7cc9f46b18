#include "cli/fit_command.hpp"

#include <filesystem>

#include "cli/terminal.hpp"
#include "epistep/plots.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

Json forecast_json(const FitResult& result) {
  if (result.data_rows == result.table.rows()) return {};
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

Json with_rows(Json json, const Data& data, const FitResult& result) {
  json["forecast"] = forecast_json(result);
  for (const DerivedCurve& curve : result.curves) {
    Json& own = json["derived"][curve.name] = as_json(curve);
    for (std::size_t k = 0; k < curve.time.size() && result.table.calendar; ++k)
      own["date"].push_back(result.table.calendar->date(curve.time[k]));
  }
  if (result.filter) json["filter"] = as_json(*result.filter);
  const Json of_table = data.notes;
  json["notes"].insert(json["notes"].begin(), of_table.begin(), of_table.end());
  return json;
}

}  // namespace

void FitCommand::add_flags(FitOptions& options, const Flags& own, OptionFlags::Filter keeps) {
  const auto set_forecast = [&options](const Model& model, const std::string& text) {
    read_forecast(model, text, options);
  };
  const auto set_levels = [&options](const std::string& text) {
    options.levels = read_levels(text);
  };
  add({flags_.model(), path_argument("DATA", "CSV, TSV or xlsx", data_path_),
       flags_.one(options.run, "parameters")});
  add(own);
  add(flags_.all(options, keeps));
  add({flags_.with_model(
           {"--forecast", "T", "Give bands up to this time or date, or +T beyond the data"},
           set_forecast),
       {"--levels", "LIST", "The quantiles of the bands, or hub for the usual 23", set_levels},
       flags_.one(options.run, "every", "The spacing of the forecast, if not that of the data"),
       flags_.one(options.run, "from", "Start the model at this time or date"),
       flags_.one(options.run, "until", "Leave out the rows after this time or date"),
       json_flag(json_)});
  if (estimates_) add(outputs_.save_flags());
  add(flags_.all(reading_));
  add(outputs_.flags(true));
  add(flags_.all(options.run.solver));
}

std::pair<Model, Data> FitCommand::open(FitOptions& options) {
  const Model model = flags_.load();
  Data data = read_data(data_path_, reading_);
  for (const std::string& text : data.notes) note(text);
  outputs_.open({flags_.model_path(), data_path_}, &model);
  options.keep_draws = outputs_.wants_draws();
  report_to_terminal(options.run);
  return {model, std::move(data)};
}

void FitCommand::write(const Model& model, const Data& data, const FitOptions& options,
                       const FitResult& result, const Views& views) {
  clear_progress();
  for (const std::string& text : result.notes) note(text);
  const bool log = outputs_.wants_log_scale();
  if (outputs_.wants_report()) outputs_.publish(views.page(log));
  if (outputs_.wants_figure()) outputs_.draw(plot_fit(model, options, result, log));
  if (const std::string& path = outputs_.model_path(); !path.empty())
    outputs_.save(
        fitted_model_text(model, options, result, std::filesystem::path(path).parent_path()));
  if (outputs_.wants_draws()) outputs_.save(views.draws);
  const bool writes_table = outputs_.goes_to_file() && !json_;
  if (json_) write_json(outputs_.stream(), with_rows(views.json(), data, result));
  if (writes_table) result.table.write_csv(outputs_.stream());
  outputs_.commit();
  if (json_ || outputs_.takes_standard_output()) return;
  Output terminal("");
  terminal.stream() << views.text();
  terminal.finish();
}

}  // namespace epistep::cli
