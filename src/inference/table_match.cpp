#include "inference/table_match.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

using Labels = std::vector<std::string>;

const Data::Column* column_named(const Data& data, const std::string& name) {
  const auto is_it = [&](const Data::Column& each) { return folded(each.name) == folded(name); };
  return std::ranges::any_of(data.columns, is_it) ? &data[name] : nullptr;
}

/// The series that share the name of a column, and have as many labels.
class SeriesGroup {
 public:
  SeriesGroup(const Data& data, std::vector<const ObservedSeries*> members)
      : data_(data),
        members_(std::move(members)),
        first_(*members_.front()),
        every_row_(data.lines.size()) {
    std::iota(every_row_.begin(), every_row_.end(), 0);
  }

  std::vector<SeriesCells> match(const FitOptions& options, Remarks& remarks) const {
    if (first_.labels.empty())
      return std::vector(members_.size(), SeriesCells{&data_[first_.column], every_row_});
    std::vector<SeriesCells> cells = wide();
    if (std::ranges::none_of(cells, [](const SeriesCells& each) { return each.column != nullptr; }))
      cells = long_form(options, remarks);
    std::vector<std::string> lacking;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (cells[k].column == nullptr) lacking.push_back(members_[k]->name());
    }
    if (!lacking.empty())
      remarks.warn(fmt::format("{} has nothing for {}, so the fit goes without", data_.name,
                               some_of(lacking)));
    return cells;
  }

 private:
  /// Columns such as cases[old] or cases_old.
  std::vector<SeriesCells> wide() const {
    std::vector<SeriesCells> cells;
    for (const ObservedSeries* series : members_) {
      std::string joined = series->column;
      for (const ObservedSeries::Label& label : series->labels) joined += "_" + label.text;
      const Data::Column* column = column_named(data_, series->name());
      if (column == nullptr) column = column_named(data_, joined);
      cells.push_back({column, every_row_});
    }
    return cells;
  }

  std::vector<SeriesCells> long_form(const FitOptions& options, Remarks& remarks) const {
    if (column_named(data_, first_.column) == nullptr) {
      std::vector<std::string> names;
      for (const Data::Column& each : data_.columns) names.push_back(each.name);
      throw InputError(fmt::format("{} has no column '{}', nor one such as '{}'; {}", data_.name,
                                   first_.column, first_.name(),
                                   suggest_or_list(first_.column, names)));
    }
    std::vector<const Data::Column*> by;
    std::vector<std::string> headers;
    for (std::size_t k = 0; k < first_.labels.size(); ++k)
      headers.push_back("'" + by.emplace_back(&label_column(k, options, by))->name + "'");
    std::map<Labels, std::vector<std::size_t>> rows;
    for (const std::size_t row : every_row_) {
      Labels key;
      for (const Data::Column* column : by) key.push_back(plain_label(column->text[row]));
      rows[key].push_back(row);
    }
    std::vector<SeriesCells> cells;
    for (const ObservedSeries* series : members_) {
      Labels key;
      for (const ObservedSeries::Label& label : series->labels)
        key.push_back(plain_label(label.text));
      auto own = rows.extract(key);
      cells.push_back(own ? SeriesCells{&data_[first_.column], std::move(own.mapped())}
                          : SeriesCells{});
    }
    std::vector<std::string> others;
    std::vector<std::string> rare;
    for (const auto& [key, own] : rows) {
      Labels written;
      for (const Data::Column* column : by) written.push_back(column->text[own.front()]);
      others.push_back("'" + join(written, ",") + "'");
      const auto is_far_longer = [&](const SeriesCells& each) {
        return each.rows.size() > 5 * own.size();
      };
      if (std::ranges::all_of(cells, is_far_longer))
        rare.push_back(fmt::format("{} on line {}", others.back(), data_.lines[own.front()]));
    }
    if (std::ranges::none_of(cells, [](const SeriesCells& each) { return each.column != nullptr; }))
      throw InputError(fmt::format("no row of {} has the labels of {} in {}; those are {}",
                                   data_.name, first_.name(), join(headers, " and "),
                                   some_of(others)));
    if (!rare.empty())
      remarks.warn(fmt::format(
          "few rows have the label {}, so it may be misspelt; they are left out", some_of(rare)));
    remarks.note(
        fmt::format("the strata of '{}' are matched by {}{}", first_.column, join(headers, " and "),
                    others.empty() ? "" : "; rows of " + some_of(others) + " are left out"));
    return cells;
  }

  /// The column that is named for it, or else that which holds most of its labels.
  const Data::Column& label_column(std::size_t k, const FitOptions& options,
                                   const std::vector<const Data::Column*>& taken) const {
    std::string index;
    std::set<std::string> labels;
    for (const ObservedSeries* series : members_) {
      if (index.empty()) index = series->labels[k].index;
      labels.insert(plain_label(series->labels[k].text));
    }
    if (index.empty()) index = first_.column;
    for (const auto& [name, column] : options.by) {
      if (name == index) return data_[column];
    }
    if (const Data::Column* named = index == first_.column ? nullptr : column_named(data_, index))
      return *named;
    std::multimap<std::pair<std::size_t, bool>, const Data::Column*> ranked;
    for (const Data::Column& column : data_.columns) {
      if (&column == &data_[first_.column] ||
          &column == &data_.columns[data_.time_column.value()] ||
          std::ranges::count(taken, &column) > 0)
        continue;
      std::set<std::string> held;
      for (const std::string& cell : std::set(column.text.begin(), column.text.end()))
        held.insert(plain_label(cell));
      const auto found = static_cast<std::size_t>(std::ranges::count_if(
          labels, [&](const std::string& label) { return held.contains(label); }));
      // Counts hold small numbers by chance, so a column of numbers must hold little else.
      const bool is_text = column.kind == Data::Column::Kind::Text;
      if (found > 0 && (is_text || 2 * found >= held.size()))
        ranked.emplace(std::pair(found, is_text), &column);
    }
    if (!ranked.empty() && ranked.count(ranked.rbegin()->first) == 1)
      return *ranked.rbegin()->second;
    throw InputError(fmt::format(
        "{}: {} column holds labels such as '{}'; name it with --by {}=COLUMN", data_.name,
        ranked.empty() ? "no" : "more than one", first_.labels[k].text, index));
  }

  const Data& data_;
  std::vector<const ObservedSeries*> members_;
  const ObservedSeries& first_;
  std::vector<std::size_t> every_row_;
};

}  // namespace

std::string plain_label(const std::string& text) {
  const std::optional<double> number = parse_number(text);
  return number ? exact_text(*number) : folded(text);
}

std::vector<SeriesCells> match_table(const Definition& model, const Data& data,
                                     const FitOptions& options, Remarks& remarks) {
  std::map<std::pair<std::string, std::size_t>, std::vector<const ObservedSeries*>> groups;
  std::set<std::string> indices;
  for (const ObservedSeries& series : model.observations) {
    groups[{series.column, series.labels.size()}].push_back(&series);
    for (const ObservedSeries::Label& label : series.labels)
      indices.insert(label.index.empty() ? series.column : label.index);
  }
  for (const auto& [index, column] : options.by) {
    if (indices.contains(index)) continue;
    throw InputError(fmt::format("--by: no 'observe' line ranges over '{}'; {}", index,
                                 indices.empty()
                                     ? "write one such as 'observe cases[a in age] ~ poisson(I[a])'"
                                     : suggest_or_list(index, {indices.begin(), indices.end()})));
  }
  std::vector<SeriesCells> all(model.observations.size());
  for (const auto& [key, members] : groups) {
    std::vector<SeriesCells> cells = SeriesGroup(data, members).match(options, remarks);
    for (std::size_t k = 0; k < members.size(); ++k)
      all[members[k] - model.observations.data()] = std::move(cells[k]);
  }
  return all;
}

}  // namespace epistep
