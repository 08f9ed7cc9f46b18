#include "core/tables.hpp"

#include <unordered_map>

#include "core/convert.hpp"
#include "support/huge_pages.hpp"
#include "table/same_text.hpp"

namespace epistep::python {
namespace {

/// Valid while the array lives.
template <class Element>
std::span<const Element> elements_of(nb::handle array) {
  const auto bytes =
      nb::cast<nb::ndarray<const std::uint8_t, nb::ndim<1>, nb::c_contig>>(array, false);
  return {reinterpret_cast<const Element*>(bytes.data()), bytes.size() / sizeof(Element)};
}

struct SheetView {
  explicit SheetView(nb::handle table)
      : text(elements_of<char>(table["text"])),
        cells(elements_of<Sheet::Cell>(table["cells"])),
        rows(elements_of<Sheet::Row>(table["rows"])) {}

  std::string_view at(const Sheet::Row& row, std::size_t column) const {
    const Sheet::Cell cell = column < row.size ? cells[row.first + column] : Sheet::Cell{};
    return {text.data() + cell.begin, cell.size};
  }

  std::span<const char> text;
  std::span<const Sheet::Cell> cells;
  std::span<const Sheet::Row> rows;
};

/// Moves the texts out of the columns.
Sheet sheet_of(Data& data) {
  Sheet sheet{data.name};
  for (std::size_t r = 0; r < data.lines.size(); ++r) {
    for (const Data::Column& column : data.columns)
      sheet.cells.push_back(sheet.store(column.text[r]));
    sheet.end_row(data.lines[r]);
  }
  for (Data::Column& column : data.columns) column.text.clear();
  return sheet;
}

}  // namespace

nb::object data_to_python(TableReading reading) {
  auto& [sheet, data] = reading;
  if (!data.columns.empty() && !data.columns.front().text.empty()) sheet = sheet_of(data);
  data.lines.clear();  // The rows have them.
  nb::dict dict = record_to_python(std::move(data));
  dict["text"] = array_of<std::uint8_t>(std::move(sheet.text));
  dict["cells"] = array_of<std::uint8_t>(std::move(sheet.cells));
  dict["rows"] = array_of<std::uint8_t>(std::move(sheet.rows));
  return dict;
}

Data data_from(nb::handle given) {
  const SheetView sheet(given);
  auto data = record_from<Data>(given);
  for (const Sheet::Row& row : sheet.rows) data.lines.push_back(row.line);
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    data.columns[c].text.reserve(sheet.rows.size());
    for (const Sheet::Row& row : sheet.rows) data.columns[c].text.emplace_back(sheet.at(row, c));
  }
  return data;
}

nb::object labels_of(nb::handle table, std::size_t column) {
  const SheetView sheet(table);
  nb::list labels;
  std::unordered_map<std::string_view, std::size_t> known;
  // Labels mostly come in runs or in cycles, so the one that followed last time is tried first.
  struct Label {
    std::string_view text;
    std::size_t next;
  };
  std::vector<Label> all;
  std::vector<std::int64_t> places;
  reserve_in_huge_pages(places, sheet.rows.size());
  for (std::size_t last = 0; const Sheet::Row& row : sheet.rows) {
    const std::string_view cell = sheet.at(row, column);
    if (all.empty() || !is_same_text(all[all[last].next].text, cell)) {
      const auto [place, is_new] = known.try_emplace(cell, all.size());
      if (is_new) labels.append(text_to_python(all.emplace_back(Label{cell, all.size()}).text));
      all[last].next = place->second;
    }
    last = all[last].next;
    places.push_back(static_cast<std::int64_t>(last));
  }
  return nb::make_tuple(labels, array_of<std::int64_t>(std::move(places)));
}

nb::object date_ticks(nb::handle days, std::int64_t ticks_a_day) {
  constexpr std::int64_t not_a_time = std::numeric_limits<std::int64_t>::min();
  const auto given = nb::cast<nb::ndarray<const double, nb::ndim<1>, nb::c_contig>>(days);
  std::vector<std::int64_t> ticks;
  reserve_in_huge_pages(ticks, given.size());
  for (const double day : std::span(given.data(), given.size())) {
    // The years 1 to 9999. A time is rounded to the second first.
    constexpr std::int64_t before = 719'163;
    const bool is_date = day > -before && day < 2'932'897;
    ticks.push_back(
        is_date ? (static_cast<std::int64_t>(day * 86'400 + (before * 86'400 + 0.5)) / 86'400 -
                   before) *
                      ticks_a_day
                : not_a_time);
  }
  return array_of<std::int64_t>(std::move(ticks));
}

}  // namespace epistep::python
