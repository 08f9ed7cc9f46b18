#include "model/language/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "model/table_times.hpp"
#include "support/text.hpp"
#include "table/columns.hpp"
#include "table/layout.hpp"

namespace epistep {

void Tables::fail(const TableSyntax& table, const std::string& message,
                  std::string_view remedy) const {
  model_.source->fail(table.file.place, message, remedy);
}

void Tables::note(const TableSyntax& table, const std::string& text) {
  const std::string whole = fmt::format("{}: {}", table.file.text, text);
  if (std::ranges::count(model_.notes, whole) == 0) model_.notes.push_back(whole);
}

const Data& Tables::read_by_label(const TableSyntax& table,
                                  const std::vector<std::size_t>& indices) {
  DataOptions options = table.options;
  options.wide = true;
  for (const std::size_t index : indices)
    std::ranges::copy_if(model_.indices[index].labels, std::back_inserter(options.keep),
                         looks_like_total_or_note);
  return read(table, options);
}

const Data& Tables::read(const TableSyntax& table, const DataOptions& options) {
  std::string key = join({std::string(table.file.text), options.time_column, options.decimal,
                          options.dates, options.weeks, options.sheet, join(options.count_by),
                          join(options.keep), options.wide ? "wide" : ""},
                         "\n");
  for (const auto& [column, value] : options.where) key += "\n" + column + "=" + value;
  if (const auto known = read_.find(key); known != read_.end()) return known->second;
  try {
    const Data& data = read_[key] = reader_(model_.source->folder / table.file.text, options);
    model_.tables.push_back(data.name);
    for (const std::string& text : data.notes) note(table, text);
    return data;
  } catch (const InputError& error) {
    const bool names_option = std::string_view(error.what()).find(" --") != std::string_view::npos;
    fail(table, error.what(),
         names_option
             ? "in a model, an option follows the file without its dashes, as in: decimal comma"
             : "");
  }
}

std::optional<std::size_t> Tables::place_of(std::size_t index, const std::string& label) {
  const Index& of = model_.indices[index];
  if (const auto exact = of.find(label)) return exact;
  const auto plain = [](const std::string& text) {
    const std::optional<double> number = parse_number(text);
    return number ? exact_text(*number + 0.0) : folded(text);  // -0 + 0 is 0.
  };
  const auto [alike, is_new] = alike_.try_emplace(index);
  for (std::size_t k = 0; is_new && k < of.labels.size(); ++k) {
    const auto [entry, is_alone] = alike->second.try_emplace(plain(of.labels[k]), k);
    if (!is_alone) entry->second.reset();
  }
  const auto found = alike->second.find(plain(label));
  return found == alike->second.end() ? std::nullopt : found->second;
}

std::vector<std::string> Tables::labels(const TableSyntax& table) {
  const Data& data = read_by_label(table, {});
  const bool is_second = has_row_numbers(data) && data.columns[1].kind == Data::Column::Kind::Text;
  const Data::Column& column =
      table.column ? value_column(table, data, 0) : data.columns[is_second ? 1 : 0];
  if (!table.column && !is_second && has_row_numbers(data) && data.columns.size() > 2 &&
      !parse_number(data.columns[1].name))
    note(table,
         "the labels are the numbers of its rows; if a column has them, add: column \"NAME\"");
  std::vector<std::string> labels;
  std::set<std::string> seen;
  for (std::size_t r = 0; r < column.text.size(); ++r) {
    if (column.text[r].empty())
      fail(table, fmt::format("line {} of {} has no label", data.lines[r], data.name),
           "give it one");
    if (seen.insert(column.text[r]).second) labels.push_back(column.text[r]);
  }
  return labels;
}

const Data::Column& Tables::value_column(const TableSyntax& table, const Data& data,
                                         std::size_t others) {
  if (table.column) {
    try {
      return data[table.column->text];
    } catch (const InputError& error) {
      model_.source->fail(table.column->place, error.what(),
                          "'epistep data' shows how the file is read");
    }
  }
  const std::size_t first = data.columns.size() == others + 2 && has_row_numbers(data) ? 1 : 0;
  if (data.columns.size() != first + others + 1) {
    fail(table,
         fmt::format("{} has {} columns, so which holds the values?", data.name,
                     data.columns.size()),
         "add: column \"NAME\"");
  }
  const bool has_dates_last = others == 1 && data.time_column == first + 1 &&
                              data.columns[first + 1].kind == Data::Column::Kind::Date;
  return data.columns[first + (has_dates_last ? 0 : others)];
}

bool Tables::has_all_labels(const Data::Column& column, std::size_t index) {
  std::set<std::size_t> found;
  for (const std::string& cell : column.text) {
    if (const auto place = place_of(index, cell)) found.insert(*place);
  }
  return found.size() == model_.indices[index].labels.size();
}

/// An index's labels are in the column with its name, or else in the first that has them all. The
/// numbers of the rows serve only where no other column does.
std::vector<const Data::Column*> Tables::label_columns(const Data& data,
                                                       const std::vector<std::size_t>& indices,
                                                       std::size_t count,
                                                       std::set<const Data::Column*> taken) {
  std::vector<const Data::Column*> found(count);
  for (std::size_t k = 0; k < count; ++k) {
    const auto named =
        std::ranges::find(data.columns, folded(model_.indices[indices[k]].name),
                          [](const Data::Column& column) { return folded(column.name); });
    if (named != data.columns.end() && std::ranges::count(found, &*named) == 0)
      taken.insert(found[k] = &*named);
  }
  if (has_row_numbers(data)) taken.insert(data.columns.data());
  for (std::size_t k = 0; k < count; ++k) {
    if (found[k] != nullptr) continue;
    const auto other = std::ranges::find_if(data.columns, [&](const Data::Column& column) {
      return !taken.contains(&column) && has_all_labels(column, indices[k]);
    });
    const std::size_t usual =
        has_row_numbers(data) && !model_.indices[indices[k]].is_numeric ? k + 1 : k;
    taken.insert(found[k] = other != data.columns.end() ? &*other : &data.columns[usual]);
  }
  return found;
}

/// A matrix of the right size whose rows have no labels. Its header may label the columns.
std::optional<std::vector<double>> Tables::bare_matrix(const TableSyntax& table, const Data& data,
                                                       const std::vector<std::size_t>& indices) {
  const std::size_t rows = model_.indices[indices[0]].labels.size();
  const auto columns = std::span(data.columns).subspan(has_row_numbers(data) ? 1 : 0);
  // pandas numbers the columns from 0, and without an index that header looks like data.
  const auto counts_columns = [&](const auto& cell_of) {
    std::size_t c = 0;
    return std::ranges::all_of(
        columns, [&](const Data::Column& each) { return cell_of(each) == std::to_string(c++); });
  };
  const std::size_t first =
      data.lines.size() == rows + 1 && columns[0].name == "column1" &&
              counts_columns([](const Data::Column& each) { return each.text[0]; })
          ? 1
          : 0;
  if (data.lines.size() != first + rows ||
      columns.size() != model_.indices[indices[1]].labels.size() ||
      std::ranges::count(columns, Data::Column::Kind::Number, &Data::Column::kind) !=
          std::ssize(columns))
    return {};
  std::vector<std::size_t> places;
  for (const Data::Column& each : columns) {
    if (const auto place = place_of(indices[1], each.name)) places.push_back(*place);
  }
  const bool is_labelled = std::set(places.begin(), places.end()).size() == columns.size();
  if ((!places.empty() && !is_labelled && !counts_columns(std::mem_fn(&Data::Column::name))) ||
      (has_row_numbers(data) && (is_labelled ? has_all_labels(data.columns[0], indices[0])
                                             : !std::ranges::is_sorted(data.columns[0].values))))
    return {};
  const bool follows_header = is_labelled && indices[0] == indices[1];
  std::vector<double> result(rows * columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    for (std::size_t r = 0; r < rows; ++r) {
      if (std::isnan(columns[c].values[first + r])) return {};
      result[(follows_header ? places[r] : r) * columns.size() + (is_labelled ? places[c] : c)] =
          columns[c].values[first + r];
    }
  }
  note(table, fmt::format("its rows {}have no labels, and are taken in the order of the {}",
                          is_labelled ? "" : "and columns ", follows_header ? "header" : "index"));
  return result;
}

std::vector<double> Tables::values(const TableSyntax& table,
                                   const std::vector<std::size_t>& indices) {
  const Data& data = read_by_label(table, indices);
  if (indices.empty() && data.lines.size() != 1)
    fail(table, "a table gives a value to each stratum, and this has none",
         "add an index, or declare a 'series'");
  if (indices.size() == 2 && !table.column) {
    if (std::optional<std::vector<double>> matrix = bare_matrix(table, data, indices))
      return *std::move(matrix);
  }
  const std::size_t numbering = has_row_numbers(data) ? 1 : 0;
  const bool is_long = data.columns.size() == 3 + numbering && indices.size() == 2 &&
                       !place_of(indices[1], data.columns.back().name);
  const bool is_matrix = indices.size() == 2 && !table.column && !is_long;
  const std::size_t keys = is_matrix ? 1 : indices.size();
  if (data.columns.size() <= keys)
    fail(table, fmt::format("{} has too few columns", data.name),
         "it needs a column of labels for each index, and then values");
  std::vector<std::pair<const Data::Column*, std::size_t>> sources;
  for (std::size_t c = 1; is_matrix && c < data.columns.size(); ++c) {
    if (const auto place = place_of(indices[1], data.columns[c].name))
      sources.emplace_back(&data.columns[c], *place);
  }
  if (!is_matrix) sources.emplace_back(&value_column(table, data, keys), 0);
  std::set<const Data::Column*> taken;
  for (const auto& [column, place] : sources) taken.insert(column);
  const std::vector<const Data::Column*> key_columns = label_columns(data, indices, keys, taken);
  if (keys == 2 && indices[0] == indices[1])
    note(table, fmt::format("the first index is in '{}', and the second in '{}'",
                            key_columns[0]->name, key_columns[1]->name));
  // Labels that were found by name may stand after the values.
  for (std::size_t c = data.columns.size() == keys + 2 ? numbering : 0;
       !is_matrix && !table.column && std::ranges::count(key_columns, sources[0].first) > 0; ++c)
    sources[0].first = &data.columns[c];
  std::vector<double> result(model_.size({{}, 0, indices}), std::nan(""));
  std::vector<std::optional<std::size_t>> lines(result.size());
  std::size_t unused = is_matrix ? data.columns.size() - 1 - sources.size() -
                                       (key_columns[0] == data.columns.data() ? 0 : numbering)
                                 : 0;
  for (const auto& [column, place] : sources) data.numbers(*column);
  for (std::size_t r = 0; r < data.lines.size(); ++r) {
    std::optional<std::size_t> offset = 0;
    for (std::size_t k = 0; k < keys && offset; ++k) {
      const auto place = place_of(indices[k], key_columns[k]->text[r]);
      offset = place ? std::optional(*offset * model_.indices[indices[k]].labels.size() + *place)
                     : std::nullopt;
    }
    unused += offset ? 0 : 1;
    for (std::size_t s = 0; offset && s < sources.size(); ++s) {
      const std::size_t at =
          is_matrix ? *offset * model_.indices[indices[1]].labels.size() + sources[s].second
                    : *offset;
      if (lines[at]) {
        fail(table,
             fmt::format("{} has two values for {}, on lines {} and {}", data.name,
                         model_.suffix(indices, at), *lines[at], data.lines[r]),
             "remove one, or add: where \"COLUMN\" = \"VALUE\"");
      }
      result[at] = sources[s].first->values[r];
      lines[at] = data.lines[r];
    }
  }
  const auto gap = std::ranges::find_if(result, [](double value) { return std::isnan(value); });
  if (gap != result.end()) {
    fail(table,
         fmt::format("{} has no value for {}", data.name,
                     model_.suffix(indices, gap - result.begin())),
         "tables are matched by label; 'epistep data' shows how the file is read");
  }
  if (unused > 0)
    note(table,
         fmt::format("rows or columns left out, as their labels are not in the index: {}", unused));
  return result;
}

TimeSeries Tables::series(const TableSyntax& table, std::string_view name) {
  const Data& data = read(table, table.options);
  if (!data.time_column)
    fail(table, fmt::format("cannot tell which column of {} is the time", data.name),
         "add: time \"NAME\"");
  const Data::Column& time = data.columns[*data.time_column];
  const bool is_dated = time.kind == Data::Column::Kind::Date;
  if (is_dated && !model_.start_date)
    fail(table, "the table has dates, but the model has no date for t = 0",
         "add a line such as 'start 2020-03-01'");
  const Data::Column& column = value_column(table, data, 1);
  if (&column == &time)
    fail(table, fmt::format("'{}' is the time", time.name), "add: column \"NAME\"");
  const std::vector<double>& values = data.numbers(column);
  const std::vector<double> times = model_times(model_, time, model_.notes);
  std::map<double, std::size_t> rows;
  for (std::size_t r = 0; r < values.size(); ++r) {
    if (std::isnan(values[r])) continue;
    if (std::isnan(time.values[r]))
      fail(table, fmt::format("line {} of {} has no time", data.lines[r], data.name),
           "give it one, or remove it");
    const auto [known, is_new] = rows.emplace(times[r], r);
    if (!is_new) {
      fail(table,
           fmt::format("lines {} and {} of {} have the same time", data.lines[known->second],
                       data.lines[r], data.name),
           "remove one, or add: where \"COLUMN\" = \"VALUE\"");
    }
  }
  if (rows.empty())
    fail(table, fmt::format("'{}' has no values", column.name),
         "'epistep data' shows how the file is read");
  const Source& source = *model_.source;
  if (source.origin && std::ranges::count(source.known_series, name) == 0) {
    const double later =
        time.holds_weeks || names_a_start(time.name) ? 6 / model_.days_per_unit() : 0;
    const bool is_weekly =
        rows.size() > 1 && std::next(rows.begin())->first - rows.begin()->first > later;
    rows.erase(rows.upper_bound(*source.origin - (is_weekly ? later : 0) + 1e-9), rows.end());
    if (rows.empty())
      fail(table,
           fmt::format("'{}' has no value by the origin t = {}", name, short_text(*source.origin)),
           fmt::format("if it is known in advance, give --known {}", name));
  }
  TimeSeries result{.is_stepwise = table.is_stepwise};
  for (const auto& [t, r] : rows) {
    result.times.push_back(t);
    result.values.push_back(values[r]);
  }
  return result;
}

}  // namespace epistep
