#include "epistep/data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ostream>
#include <set>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/huge_pages.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"
#include "table/archive.hpp"
#include "table/columns.hpp"
#include "table/csv.hpp"
#include "table/layout.hpp"
#include "table/reading.hpp"
#include "table/reshape.hpp"

namespace epistep {
namespace {

using Kind = Data::Column::Kind;

void check_choice(const std::string& given, std::string_view flag,
                  const std::vector<std::string>& choices) {
  if (given.empty() || std::ranges::count(choices, given) > 0) return;
  throw InputError(
      fmt::format("{} cannot be '{}'; {}", flag, given, suggest_or_list(given, choices)));
}

Sheet read_sheet(const std::string& path, const DataOptions& options) {
  std::string bytes = read_file(path);
  if (bytes.starts_with("PK\3\4")) return read_workbook(path, options.sheet);
  if (bytes.starts_with("\x1F\x8B")) bytes = gunzip(bytes, path);
  refuse_other_formats(bytes, path);
  if (!options.sheet.empty())
    throw InputError(fmt::format("--sheet applies to a workbook, and {} is none", path));
  bool is_legacy = false;
  Sheet sheet = read_delimited(decode_text(std::move(bytes), path, &is_legacy), path);
  if (is_legacy) sheet.notes.emplace_back("the file is not UTF-8, so it was read as Windows-1252");
  return sheet;
}

void choose_time_column(const DataOptions& options, Data& data) {
  if (data.time_column) return;
  if (!options.time_column.empty()) {
    const Data::Column& column = data[options.time_column];
    if (column.kind != Kind::Date) data.numbers(column);
    data.time_column = &column - data.columns.data();
    return;
  }
  const auto is_named = [](const Data::Column& column) {
    const std::string name = folded(column.name.substr(0, column.name.find_first_of("([")));
    return std::set<std::string>{"date", "datum", "data", "fecha", "time",  "t",
                                 "day",  "days",  "week", "weeks", "month", "year"}
        .contains(name);
  };
  for (const Kind kind : {Kind::Date, Kind::Number}) {
    std::vector<std::size_t> found;
    std::vector<std::size_t> named;
    for (std::size_t c = 0; c < data.columns.size(); ++c) {
      if (data.columns[c].kind != kind) continue;
      if (kind == Kind::Date) found.push_back(c);
      if (is_named(data.columns[c])) named.push_back(c);
    }
    if (found.size() == 1 || named.size() == 1)
      data.time_column = found.size() == 1 ? found[0] : named[0];
    if (found.size() > 1 && data.time_column) {
      data.notes.push_back(fmt::format("the time is in '{}'; --time-column chooses another",
                                       data.columns[*data.time_column].name));
    }
    if (!found.empty()) return;
  }
}

void keep_rows_where(const std::string& name, const std::string& wanted, Data& data) {
  const Data::Column& column = data[name];
  const std::optional<double> value = column.kind == Kind::Date     ? parse_iso_date(wanted)
                                      : column.kind == Kind::Number ? parse_number(wanted)
                                                                    : std::nullopt;
  std::vector<std::size_t> kept;
  const std::string plain = folded(wanted);
  for (std::size_t r = 0; r < data.lines.size(); ++r) {
    if (column.values[r] == value || folded(column.text[r]) == plain) kept.push_back(r);
  }
  if (kept.empty()) {
    const std::set<std::string> known(column.text.begin(), column.text.end());
    throw InputError(fmt::format("--where: no row of {} has {} = {}; {}", data.name, column.name,
                                 wanted, suggest_or_list(wanted, {known.begin(), known.end()})));
  }
  const auto keep = [&](auto& cells) {
    for (std::size_t k = 0; k < kept.size(); ++k) std::swap(cells[k], cells[kept[k]]);
    cells.resize(kept.size());
  };
  keep(data.lines);
  for (Data::Column& each : data.columns) {
    keep(each.text);
    keep(each.values);
  }
}

void check_choices(const DataOptions& options) {
  check_choice(options.decimal, "--decimal", {"point", "comma"});
  check_choice(options.dates, "--dates", {"day-first", "month-first", "year-first"});
  check_choice(options.weeks, "--weeks", {"iso", "mmwr"});
}

/// The sheet holds only rows of data.
TableReading understand(Sheet sheet, std::vector<std::string> names, const std::string& titles,
                        const DataOptions& options) {
  const bool is_turned = turn_dates_down(sheet, names, options);
  const std::size_t rows = sheet.rows.size();
  check_cells(static_cast<double>(names.size()) * static_cast<double>(rows), sheet.name);
  Data data{sheet.name, {}, {}, {}, sheet.notes};
  reserve_in_huge_pages(data.lines, rows);
  std::size_t bytes = 0;
  for (const Sheet::Row& row : sheet.rows) {
    data.lines.push_back(row.line);
    if (sheet.delimiter != 0 && !is_turned) continue;
    for (std::size_t c = 0; c < row.size; ++c) bytes += sheet.cell(row, c).size;
  }
  // The cells of a workbook or of a turned table may share their text, but not those of `Data`.
  if (bytes > 4 * largest_file) throw InputError(sheet.name + " has more than 1 GiB of text");
  for (std::string& name : names) data.columns.push_back({std::move(name)});
  read_numbers(sheet, options, data);
  read_dates(sheet, options, titles, data);
  if (!options.time_column.empty() || !options.where.empty() || !options.count_by.empty())
    copy_texts(sheet, data);
  choose_time_column(options, data);
  for (const auto& [column, value] : options.where) keep_rows_where(column, value, data);
  if (!options.count_by.empty()) data = count_rows(data, options);
  return {std::move(sheet), std::move(data)};
}

/// Whole numbers are in full, as 100000 may be a label and 20200300 is no 2.02003e+07.
std::string given_cell(const GivenColumn& column, std::size_t row) {
  const auto* const numbers = std::get_if<std::vector<double>>(&column.cells);
  if (numbers == nullptr) return std::get<std::vector<std::string>>(column.cells)[row];
  const double value = (*numbers)[row];
  if (std::abs(value) < 1e15 && value == std::floor(value))
    return std::to_string(static_cast<std::int64_t>(value));
  return std::isnan(value) ? "" : exact_text(value);
}

}  // namespace

void copy_texts(const Sheet& sheet, Data& data) {
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    std::vector<std::string>& text = data.columns[c].text;
    if (!text.empty()) return;
    reserve_in_huge_pages(text, sheet.rows.size());
    for (const Sheet::Row& row : sheet.rows) text.emplace_back(sheet.at(row, c));
  }
}

Data TableReading::with_texts() && {
  copy_texts(sheet, data);
  return std::move(data);
}

Data read_data(const std::string& path, const DataOptions& options) {
  return read_table_file(path, options).with_texts();
}

Data make_data(const std::string& name, const std::vector<GivenColumn>& columns,
               const DataOptions& options) {
  return read_given_table(name, columns, options, 0).with_texts();
}

TableReading read_table_file(const std::string& path, const DataOptions& options) {
  check_choices(options);
  Sheet sheet = read_sheet(path, options);
  std::string titles;
  std::vector<std::string> wanted = options.keep;
  for (const auto& [column, value] : options.where) wanted.push_back(value);
  std::vector<std::string> names = isolate_table(sheet, wanted, titles);
  return understand(std::move(sheet), std::move(names), titles, options);
}

TableReading read_given_table(const std::string& name, const std::vector<GivenColumn>& columns,
                              const DataOptions& options, std::size_t first_row) {
  check_choices(options);
  if (!options.sheet.empty())
    throw InputError(fmt::format("--sheet applies to a workbook, and {} is none", name));
  const auto length = [](const GivenColumn& column) {
    return std::visit([](const auto& cells) { return cells.size(); }, column.cells);
  };
  const std::size_t rows = columns.empty() ? 0 : length(columns.front());
  std::vector<std::string> names;
  for (const GivenColumn& column : columns) {
    names.emplace_back(clean_cell(column.name));
    if (length(column) == rows) continue;
    throw InputError(fmt::format("{}: '{}' has {} rows, but '{}' has {}", name, column.name,
                                 length(column), names.front(), rows));
  }
  if (rows == 0) throw InputError(name + " has no rows");
  check_cells(static_cast<double>(names.size()) * static_cast<double>(rows), name);
  Sheet sheet{name};
  for (std::size_t r = 0; r < rows; ++r) {
    for (const GivenColumn& column : columns)
      sheet.cells.push_back(sheet.store(given_cell(column, r),
                                        std::holds_alternative<std::vector<double>>(column.cells)));
    sheet.end_row(first_row + r);
  }
  return understand(std::move(sheet), std::move(names), "", options);
}

bool has_row_numbers(const Data& data) {
  const Data::Column& first = data.columns.front();
  if (data.columns.size() < 2 || data.columns[1].name == "column2" || first.kind != Kind::Number ||
      !std::set<std::string>{"column1", "Unnamed: 0", "X", "...1"}.contains(first.name))
    return false;
  // Those of a frame that was filtered or sorted have gaps, and any order.
  std::set<double> seen;
  return std::ranges::all_of(first.values, [&](double each) {
    return each >= 0 && each == std::floor(each) && seen.insert(each).second;
  });
}

const Data::Column& Data::operator[](std::string_view column) const {
  for (const bool exactly : {true, false}) {
    const auto matches = [&](const Column& each) {
      return exactly ? each.name == column : folded(each.name) == folded(column);
    };
    const auto count = std::ranges::count_if(columns, matches);
    if (count > 1)
      throw InputError(
          fmt::format("{} has {} columns named '{}'; rename all but one", name, count, column));
    if (count == 1) return *std::ranges::find_if(columns, matches);
  }
  std::vector<std::string> names;
  for (const Column& each : columns) names.push_back(each.name);
  throw InputError(
      fmt::format("{} has no column '{}'; {}", name, column, suggest_or_list(column, names)));
}

const std::vector<double>& Data::numbers(const Column& column) const {
  for (std::size_t r = 0; r < lines.size(); ++r) {
    if (is_missing(column.text[r]) || (!std::isnan(column.values[r]) && column.kind != Kind::Date))
      continue;
    throw InputError(fmt::format("{}:{}: '{}' in '{}' is no number", name, lines[r], column.text[r],
                                 column.name));
  }
  return column.values;
}

void Data::write_csv(std::ostream& out) const {
  std::string line;
  for (const Column& column : columns)
    append_cell(line += &column == columns.data() ? "" : ",", column.name);
  out << line << '\n';
  for (std::size_t r = 0; r < lines.size(); ++r) {
    line.clear();
    for (const Column& column : columns) {
      if (&column != columns.data()) line += ',';
      if (column.kind == Kind::Text) {
        append_cell(line, column.text[r]);
      } else if (!std::isnan(column.values[r])) {
        line += column.kind == Kind::Date ? date_text(column.values[r], true)
                                          : exact_text(column.values[r]);
      }
    }
    out << (line += '\n');
  }
}

}  // namespace epistep
