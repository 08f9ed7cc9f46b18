#include "report/pages/row_sample.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {

void RowSample::add(const Table& rows, const std::function<std::string(std::size_t row)>& status) {
  if (rows.rows() == 0) return;
  columns_ = rows.columns.size();
  const std::size_t shown = std::min(columns_, most_columns);
  if (count_ == 0) {
    kept_.header.assign(rows.names.begin(),
                        rows.names.begin() + static_cast<std::ptrdiff_t>(shown));
    if (rows.calendar) kept_.header.insert(kept_.header.begin() + 1, "date");
    if (status) kept_.header.emplace_back("status");
  }
  const auto cells = [&](std::size_t row) {
    // The first column tells rows apart, which may take more digits.
    std::vector<std::string> line{fmt::format("{:.10g}", rows.columns[0][row])};
    if (rows.calendar) line.push_back(rows.calendar->date(rows.columns[0][row]));
    for (std::size_t c = 1; c < shown; ++c) line.push_back(cell_text(rows.columns[c][row]));
    if (status) line.push_back(status(row));
    return line;
  };
  for (std::size_t row = 0; row < rows.rows(); ++row, ++count_) {
    if (count_ % stride_ != 0) continue;
    if (kept_.rows.size() == most_rows) {
      for (std::size_t k = 1; k < most_rows / 2; ++k) kept_.rows[k] = std::move(kept_.rows[2 * k]);
      kept_.rows.resize(most_rows / 2);
      stride_ *= 2;
    }
    kept_.rows.push_back(cells(row));
  }
  last_ = cells(rows.rows() - 1);
}

TableExcerpt RowSample::excerpt() const {
  TableExcerpt result{kept_, ""};
  std::vector<std::string> parts;
  if (stride_ > 1) {
    if ((count_ - 1) % stride_ != 0) result.table.rows.push_back(last_);
    parts.push_back(fmt::format("one in {} of the {} rows, with the last", stride_, count_));
  }
  if (columns_ > most_columns)
    parts.push_back(fmt::format("the first {} of {} columns", most_columns, columns_));
  if (!parts.empty())
    result.omitted = fmt::format("Thinned to {}. The CSV has all.", join(parts, ", and to "));
  return result;
}

TableExcerpt excerpt(const Table& table) {
  RowSample sample;
  sample.add(table);
  return sample.excerpt();
}

Report::Section table_section(std::string title, TableExcerpt rows) {
  return {std::move(title), {Report::Remark{std::move(rows.omitted)}, std::move(rows.table)}, true};
}

}  // namespace epistep
