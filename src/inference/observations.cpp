#include "inference/observations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "inference/table_match.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Why a value cannot be observed under that distribution, if it cannot.
std::string_view observation_fault(const ObservationFormula& formula, double value) {
  const Support support = formula.distribution().support;
  if (std::abs(value) > 1e100) return "which is too large to fit";
  if (support == Support::Positive && value <= 0)
    return formula.series->is_shorthand
               ? "and this noise needs positive values; for counts take --noise negbin"
               : "and its distribution needs positive values; for counts take negbin";
  if (support == Support::Share && !(value > 0 && value < 1))
    return "and its distribution needs values between 0 and 1";
  if ((support == Support::Counts || support == Support::NonNegative) && value < 0)
    return "and a count cannot be negative; for a correction, give --negatives drop or --negatives "
           "merge";
  return {};
}

/// Takes one series from its cells to the values that are fitted.
class SeriesReader {
 public:
  SeriesReader(Observations::Series& series, const Definition& model, const Data& data,
               const FitOptions& options, Remarks& remarks)
      : series_(series),
        rows_(series.times.all),
        formula_(series.formula),
        data_(data),
        options_(options),
        remarks_(remarks) {
    for (const ObservationFormula::Input& input : formula_.inputs) {
      if (input.kind == ObservationFormula::Input::Kind::Cell)
        data.numbers(*cells_.emplace_back(&data[model.cells[input.index]]));
    }
  }

  /// Returns why there is nothing to fit, if there is nothing.
  std::string read(bool may_be_incomplete) {
    if (formula_.series->is_difference) take_differences();
    if (std::string reason =
            series_.times.keep_fitted(data_, options_, remarks_, formula_.series->is_difference);
        !reason.empty())
      return reason;
    check_repeats();
    if (may_be_incomplete) mark_incomplete();
    leave_out_unusable();
    treat_negatives();
    for (const ObservationRow& each : rows_) {
      if (std::isnan(each.value)) continue;
      if (const std::string_view fault = observation_fault(formula_, each.value); !fault.empty())
        fail(each, fault);
      series_.fitted.push_back(each);
    }
    if (!series_.fitted.empty()) return {};
    return fmt::format("{}: '{}' has no value to fit{}", data_.name, series_.name,
                       options_.incomplete.empty() ? "" : " before those of --incomplete");
  }

 private:
  std::size_t line(const ObservationRow& each) const { return data_.lines[each.row]; }

  [[noreturn]] void fail(const ObservationRow& each, std::string_view fault) const {
    throw InputError(fmt::format("{}:{}: {}'{}' is {}, {}", data_.name, line(each),
                                 formula_.series->is_difference ? "the change in " : "",
                                 series_.name, short_text(each.value), fault));
  }

  /// Each difference counts from the last row that has a total, so a gap loses nothing.
  void take_differences() {
    std::optional<ObservationRow> last;
    for (ObservationRow& each : rows_) {
      if (std::isnan(each.value)) continue;
      const std::optional<ObservationRow> before = std::exchange(last, each);
      if (before && before->time == each.time) refuse_repeat(*before, each);
      each.value -= before ? before->value : std::nan("");
      if (before) each.begin = before->end;
    }
  }

  const Data::Column* label_between(const ObservationRow& a, const ObservationRow& b) const {
    const auto found = std::ranges::find_if(data_.columns, [&](const Data::Column& column) {
      return column.kind == Data::Column::Kind::Text && column.text[a.row] != column.text[b.row];
    });
    return found == data_.columns.end() ? nullptr : &*found;
  }

  [[noreturn]] void refuse_repeat(const ObservationRow& a, const ObservationRow& b) const {
    std::string remedy = "a running total has no replicates, so keep one row for each time";
    if (const Data::Column* const column = label_between(a, b)) {
      remedy = fmt::format(
          "choose rows with --where, as in --where \"{}={}\", or give an 'observe' line those "
          "strata{}",
          column->name, column->text[a.row],
          formula_.series->is_difference
              ? ""
              : "; for repeated measurements of one thing, give --replicates");
    }
    throw InputError(fmt::format("{}: lines {} and {} have the same time, {}; {}", data_.name,
                                 line(a), line(b),
                                 data_.columns[data_.time_column.value()].text[a.row], remedy));
  }

  /// Rows with other labels are more likely parts of a whole than measurements of it, unless each
  /// brings its own denominator.
  void check_repeats() const {
    for (std::size_t k = 1; k < rows_.size(); ++k) {
      if (rows_[k].time != rows_[k - 1].time) continue;
      if (!options_.replicates && cells_.empty() &&
          label_between(rows_[k - 1], rows_[k]) != nullptr)
        refuse_repeat(rows_[k - 1], rows_[k]);
      remarks_.note(fmt::format(
          "rows of '{}' that share a time are taken as repeated measurements, and not added up",
          formula_.series->column));
    }
  }

  void mark_incomplete() {
    std::vector<double> shares = options_.incomplete;
    if (shares.size() == 1 && shares[0] >= 0 && shares[0] == std::floor(shares[0]))
      shares.assign(
          static_cast<std::size_t>(std::min(shares[0], static_cast<double>(rows_.size()))), 0);
    if (!std::ranges::all_of(shares, [](double share) { return share >= 0 && share <= 1; }))
      throw InputError(
          "--incomplete takes a number of rows, or for each of the last rows a share from 0 to 1");
    if (!formula_.has_incidence &&
        std::ranges::any_of(shares, [](double share) { return share > 0; }))
      throw InputError(fmt::format(
          "--incomplete: a share applies to incidence, and '{}' is none; give a number of rows",
          series_.name));
    const std::size_t count = shares.size();
    const bool is_dropped = std::ranges::count(shares, 0.0) == std::ssize(shares);
    std::optional<double> later;
    for (auto each = rows_.rbegin(); each != rows_.rend() && !shares.empty(); ++each) {
      if (std::isnan(each->value)) continue;
      if (std::exchange(later, each->time).value_or(each->time) != each->time) shares.pop_back();
      if (shares.empty()) break;
      if (shares.back() == 0) std::swap(each->value, each->incomplete);
      if (shares.back() > 0) each->reported = shares.back();
    }
    if (count == 0) return;
    remarks_.note(fmt::format(
        "of '{}', the last {} {}", formula_.series->column, rows_text(count),
        is_dropped ? "left out as incomplete" : "fitted as that share of the model's count"));
  }

  void leave_out_unusable() {
    const ObservationTimes& times = series_.times;
    for (ObservationRow& each : rows_) {
      if (std::isnan(each.value)) continue;
      if (formula_.is_counted && each.end <= times.from + times.resolution) {
        remarks_.note(fmt::format(
            "'{}' on line {} counts what happened before the model starts, and is left out",
            series_.name, line(each)));
        each.value = std::nan("");
      }
      for (const Data::Column* column : cells_) {
        if (!std::isnan(column->values[each.row])) continue;
        remarks_.note(fmt::format("rows of '{}' that lack '{}' are left out",
                                  formula_.series->column, column->name));
        each.value = std::nan("");
      }
    }
  }

  void treat_negatives() {
    const bool is_difference = formula_.series->is_difference;
    const std::string how =
        options_.negatives.empty() && is_difference ? "drop" : options_.negatives;
    const Support support = formula_.distribution().support;
    if (how.empty() || how == "stop" ||
        (options_.negatives.empty() && (support == Support::Real || support == Support::Interval)))
      return;
    if (how == "merge" && !formula_.has_incidence && !is_difference) return;
    std::vector<std::string> lines;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      ObservationRow& each = rows_[k];
      if (!(each.value < 0)) continue;
      lines.push_back(std::to_string(line(each)));
      // The count was too high before, so the rows back to there make one longer interval.
      for (std::size_t j = k; how == "merge" && each.value < 0 && j-- > 0;) {
        if (std::isnan(rows_[j].value)) continue;
        if (std::abs(rows_[j].end - each.begin) > series_.times.resolution) break;
        each.value += std::exchange(rows_[j].value, std::nan(""));
        each.begin = rows_[j].begin;
      }
      if (each.value < 0) each.value = std::nan("");
    }
    if (lines.empty()) return;
    const std::string place =
        lines.size() > 5 ? fmt::format("{} lines, from line {}", lines.size(), lines.front())
                         : fmt::format("line{} {}", lines.size() == 1 ? "" : "s", join(lines));
    const std::string text = fmt::format(
        "'{}' {} on {}, as after a correction; {}", series_.name,
        is_difference ? "falls" : "is negative", place,
        how == "merge"
            ? "each such row is merged with those before it, until their sum is not negative"
            : "each such row is left out, and --negatives merge would take it off the rows before");
    options_.negatives.empty() ? remarks_.warn(text) : remarks_.note(text);
  }

  Observations::Series& series_;
  std::vector<ObservationRow>& rows_;
  const ObservationFormula& formula_;
  const Data& data_;
  const FitOptions& options_;
  Remarks& remarks_;
  std::vector<const Data::Column*> cells_;
};

}  // namespace

Observation Observation::parse(std::string_view text) {
  // The header of a column may itself hold an equals sign, and an expression only in a comparison.
  std::size_t equals = std::string_view::npos;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text[k] != '=' || k == 0 || text.substr(k).starts_with("==")) continue;
    if (std::string_view("<>=!").find(text[k - 1]) == std::string_view::npos) equals = k;
  }
  if (equals == std::string_view::npos || trim(text.substr(equals + 1)).empty()) {
    throw InputError(fmt::format(
        "--observe {}: write COLUMN=EXPRESSION, such as \"cases=incidence(infection)\"", text));
  }
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

Observations::Observations(const ObservedModel& observed, const Data& data,
                           const FitOptions& options) {
  const Definition& model = observed.definition();
  if (!options.negatives.empty() && options.negatives != "drop" && options.negatives != "merge" &&
      options.negatives != "stop")
    throw InputError(
        fmt::format("--negatives is 'drop', 'merge' or 'stop', not '{}'", options.negatives));
  if (!options.observe.empty() && !model.observe_lines.empty())
    remarks.note("--observe takes the place of the model's own 'observe' lines");
  const std::vector<double> times = read_times(model, data, remarks);
  const std::vector<SeriesCells> cells = match_table(model, data, options, remarks);
  const bool has_counts = std::ranges::any_of(observed.formulas, &ObservationFormula::is_counted);
  std::string lack = fmt::format("{} has no row to fit", data.name);
  for (std::size_t s = 0; s < cells.size(); ++s) {
    const ObservationFormula& formula = observed.formulas[s];
    const Data::Column* const column = cells[s].column;
    if (column == nullptr) continue;
    if (column == &data.columns[data.time_column.value()] ||
        column->kind == Data::Column::Kind::Date)
      throw InputError(fmt::format("{}'{}' holds times, and no observations",
                                   formula.series->is_shorthand ? "--observe: " : "",
                                   column->name));
    const std::vector<double>& numbers = data.numbers(*column);
    std::vector<ObservationRow> rows;
    for (const std::size_t row : cells[s].rows) {
      if (!std::isnan(times[row]))
        rows.push_back({.time = times[row], .row = row, .value = numbers[row]});
    }
    if (rows.empty()) continue;
    const bool is_stratum = !formula.series->labels.empty();
    Series next{is_stratum ? formula.series->name() : column->name,
                formula,
                {model, data, options, std::move(rows), formula.is_counted}};
    if (std::ranges::count(series, next.name, &Series::name) > 0)
      throw InputError(fmt::format("--observe: the column '{}' is there twice", next.name));
    const std::string reason =
        SeriesReader(next, model, data, options, remarks).read(formula.is_counted || !has_counts);
    if (reason.empty()) {
      series.push_back(std::move(next));
      continue;
    }
    if (!is_stratum) throw InputError(reason);
    remarks.warn(
        fmt::format("'{}' has no value in the span of the fit, which goes without", next.name));
    lack = reason;
  }
  if (series.empty()) throw InputError(lack);
}

std::size_t Observations::value_count() const {
  std::size_t count = 0;
  for (const Series& each : series) count += each.fitted.size();
  return count;
}

}  // namespace epistep
