#include "cli/fit_command.hpp"

#include <fmt/format.h>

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
  add({flags_.model(), path_argument("DATA", "CSV or other text, xlsx or ods", data_path_),
       flags_.one(options.run, "parameters")});
  add(own);
  add(flags_.all(options, keeps));
  add({flags_.with_model(
           {"--forecast", "T",
            name == "backtest" ? "+T beyond each origin; by default four horizons"
                               : "Give bands up to this time or date, or +T beyond the data"},
           set_forecast),
       {"--levels", "LIST", "The quantiles of the bands, or hub for the usual 23", set_levels},
       flags_.one(options.run, "every", "The spacing of the forecast, if not that of the data"),
       flags_.one(options.run, "from", "Start the model at this time or date"),
       flags_.one(options.run, "until", "Leave out the rows after this time or date"),
       json_flag(json_)});
  if (estimates_) add(outputs_.save_flags());
  add({outputs_.hub_flag()});
  add(flags_.all(hub_));
  add(flags_.all(reading_));
  add(outputs_.flags(true));
  add(flags_.all(options.run.solver));
}

std::pair<Model, Data> FitCommand::open(FitOptions& options, std::size_t draws) {
  const Model model = flags_.load();
  Data data = read_data(data_path_, reading_);
  for (const std::string& text : data.notes) note(text);
  outputs_.open({flags_.model_path(), data_path_}, &model);
  if (!outputs_.wants_hub() && !(hub_.columns.empty() && hub_.series.empty() && hub_.samples == 0))
    throw InputError("the options of a hub's table need --hub FILE");
  if (outputs_.wants_hub() && !model.calendar())
    throw InputError("--hub writes dates, so the model needs a line such as 'start 2020-03-01'");
  if (outputs_.wants_hub() && !options.forecast && name != "backtest")
    throw InputError("--hub needs a forecast, as in --forecast +28");
  if (hub_.samples > std::min<std::size_t>(draws, 8000))
    throw InputError("--hub-samples is at most the number of draws, and at most 8000");
  options.keep_draws = outputs_.wants_draws();
  report_to_terminal(options.run);
  return {model, std::move(data)};
}

void FitCommand::write(const Model& model, const Data& data, const FitOptions& options,
                       const FitResult& result, const Views& views) {
  if (const std::string& path = outputs_.model_path(); !path.empty())
    outputs_.save(
        fitted_model_text(model, options, result, std::filesystem::path(path).parent_path()));
  if (outputs_.wants_draws()) outputs_.save(views.draws);
  const bool log = outputs_.wants_log_scale();
  Outputs::Results all{result.notes,
                       [&] { return views.page(log); },
                       [&] { return plot_fit(model, options, result, log); },
                       {},
                       [&](std::ostream& out) { result.table.write_csv(out); },
                       views.text};
  if (json_)
    all.json = [&](std::ostream& out) { write_json(out, with_rows(views.json(), data, result)); };
  outputs_.write(all);
  if (!outputs_.wants_hub()) return;
  const Data table = hub_table(options, result, hub_);
  outputs_.commit_hub(table);
  const auto [first, last] = std::ranges::minmax(table["horizon"].values);
  note(fmt::format("the hub's table has the reference date {}, and the horizons {} to {}",
                   table["reference_date"].text.front(), first, last));
}

}  // namespace epistep::cli
