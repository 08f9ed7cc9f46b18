// One sheet of an OpenDocument spreadsheet (OASIS ODF 1.3, Part 3, section 9.1).
#include <algorithm>
#include <set>
#include <utility>

#include "support/text.hpp"
#include "table/workbook.hpp"

namespace epistep {
namespace {

constexpr int deepest_group = 20;

void append_paragraph(pugi::xml_node parent, int depth, std::string& text) {
  for (const pugi::xml_node node : parent.children()) {
    if (node.type() != pugi::node_element) {
      text += node.value();
    } else if (is_named(node.name(), "s") || is_named(node.name(), "tab") ||
               is_named(node.name(), "line-break")) {
      text += ' ';
    } else if (depth < deepest_group && !is_named(node.name(), "annotation")) {
      append_paragraph(node, depth + 1, text);
    }
  }
}

std::size_t count_of(pugi::xml_node node, std::string_view name) {
  return std::clamp<std::size_t>(attribute(node, name).as_ullong(1), 1, 10'000'000);
}

class OpenDocumentReader {
 public:
  explicit OpenDocumentReader(Workbook& book) : book_(book) {}

  void read_rows(pugi::xml_node parent, int depth = 0) {
    if (depth > deepest_group) book_.archive.fail("its rows are grouped too deeply");
    for (const pugi::xml_node node : parent.children()) {
      if (is_named(node.name(), "table-row")) {
        read_row(node);
      } else if (is_named(node.name(), "table-header-rows") ||
                 is_named(node.name(), "table-rows") || is_named(node.name(), "table-row-group")) {
        read_rows(node, depth + 1);
      }
    }
  }

 private:
  /// Like rows and cells are written once, with a count. Empty ones may fill the sheet.
  void read_row(pugi::xml_node row) {
    const std::size_t end = line_ + count_of(row, "number-rows-repeated");
    std::size_t column = 0;
    for (const pugi::xml_node node : row.children()) {
      const bool is_shown = is_named(node.name(), "table-cell");
      if (!is_shown && !is_named(node.name(), "covered-table-cell")) continue;
      const std::size_t first =
          std::exchange(column, column + count_of(node, "number-columns-repeated"));
      const Sheet::Cell cell = is_shown ? content(node) : Sheet::Cell{};
      for (std::size_t c = first; cell.size > 0 && c < column; ++c) {
        // The last first, so that too many lines are refused at once.
        for (std::size_t line = end; line-- > line_;) book_.put(line, c, cell);
        book_.merge(line_, c, line_ + count_of(node, "number-rows-spanned") - 1);
      }
    }
    line_ = end;
  }

  Sheet::Cell content(pugi::xml_node cell) {
    Sheet& sheet = book_.sheet;
    const std::string_view type = attribute(cell, "value-type").value();
    if (type == "date") return sheet.store(attribute(cell, "date-value").value());
    if (type == "boolean")
      return sheet.store(attribute(cell, "boolean-value").as_bool() ? "1" : "0");
    if (const std::optional<double> number = parse_number(attribute(cell, "value").value());
        number && type != "string")
      return sheet.store(exact_text(*number), true);
    std::string text;
    for (const pugi::xml_node paragraph : children(cell, "p"))
      append_paragraph(paragraph, 0, text += '\n');
    if (text.empty() && type.empty() && !attribute(cell, "formula").empty())
      sheet.fail(line_, "a formula has no stored result; open the workbook and save it");
    return sheet.store(text.empty() ? attribute(cell, "string-value").value() : text);
  }

  Workbook& book_;
  std::size_t line_ = 1;
};

}  // namespace

void read_opendocument(Workbook& book, const std::string& wanted) {
  const pugi::xml_document content = book.archive.part("content.xml");
  const pugi::xml_node root = content.document_element();
  std::set<std::string_view> hiding;
  for (const pugi::xml_node style : children(child(root, "automatic-styles"), "style")) {
    if (!attribute(child(style, "table-properties"), "display").as_bool(true))
      hiding.insert(attribute(style, "name").value());
  }
  const std::vector<pugi::xml_node> tables =
      children(child(child(root, "body"), "spreadsheet"), "table");
  std::vector<Workbook::Tab> tabs;
  for (const pugi::xml_node each : tables)
    tabs.push_back(
        {attribute(each, "name").value(), hiding.contains(attribute(each, "style-name").value())});
  const std::size_t chosen = book.choose(tabs, wanted);
  OpenDocumentReader(book).read_rows(tables[chosen]);
}

}  // namespace epistep
