// One sheet of an xlsx workbook: a zip of XML parts (ECMA-376).
#include <fmt/core.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <pugixml.hpp>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

constexpr std::size_t largest_unpacked = std::size_t{256} << 20U;
constexpr std::string_view unpacks_too_far = "it unpacks to more than 256 MiB";

/// Some writers put a prefix before every name.
bool is_named(const char* name, std::string_view wanted) {
  const std::string_view full = name;
  return full.substr(full.find(':') + 1) == wanted;
}

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent.children()) {
    if (is_named(node.name(), name)) found.push_back(node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return is_named(node.name(), name); });
}

std::string rich_text(pugi::xml_node node) {
  std::string text = child(node, "t").child_value();
  for (const pugi::xml_node run : children(node, "r")) text += child(run, "t").child_value();
  return text;
}

/// Whether a number format has a day or a year, outside its quotes and brackets.
bool is_date_format(std::string_view code) {
  char closer = 0;
  for (std::size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (closer != 0) {
      closer = c == closer ? '\0' : closer;
    } else if (c == '"' || c == '[') {
      closer = c == '[' ? ']' : c;
    } else if (c == '\\') {
      ++i;
    } else if (std::string_view("dDyY").find(c) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

class Workbook {
 public:
  explicit Workbook(const std::string& path)
      : sheet_{path}, zip_(unzOpen64(path.c_str()), unzClose) {
    if (!zip_) fail("it is damaged");
  }

  Sheet read(const std::string& wanted) {
    const pugi::xml_document book = part("xl/workbook.xml", true);
    const bool from_1904 =
        child(book.document_element(), "workbookPr").attribute("date1904").as_bool();
    day_zero_ = from_1904 ? -24107 : -25569;
    const pugi::xml_document strings = part("xl/sharedStrings.xml", false);
    for (const pugi::xml_node item : children(strings.document_element(), "si"))
      strings_.push_back(rich_text(item));
    read_styles();
    const pugi::xml_document cells = part(choose_sheet(book, wanted), true);
    const auto rows = children(child(cells.document_element(), "sheetData"), "row");
    check_shared_strings(rows);
    for (const pugi::xml_node row : rows) read_row(row);
    while (!sheet_.rows.empty() && sheet_.rows.back().cells.empty()) sheet_.rows.pop_back();
    return std::move(sheet_);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("cannot read the workbook '{}': {}; save it anew as xlsx or CSV",
                                 sheet_.name, cause));
  }

  pugi::xml_document part(const std::string& name, bool is_needed) const {
    pugi::xml_document document;
    if (unzLocateFile(zip_.get(), name.c_str(), 2) != UNZ_OK ||
        unzOpenCurrentFile(zip_.get()) != UNZ_OK) {
      if (is_needed) fail("it has no part " + name);
      return document;
    }
    std::string bytes;
    std::array<char, 1U << 16U> block{};
    int count = 0;
    while ((count = unzReadCurrentFile(zip_.get(), block.data(), block.size())) > 0) {
      if (bytes.append(block.data(), count).size() > largest_unpacked) fail(unpacks_too_far);
    }
    const bool is_whole = unzCloseCurrentFile(zip_.get()) == UNZ_OK && count == 0;
    if (!is_whole || !document.load_buffer(bytes.data(), bytes.size(),
                                           pugi::parse_default | pugi::parse_ws_pcdata_single))
      fail("it is damaged");
    return document;
  }

  void read_styles() {
    const pugi::xml_document styles = part("xl/styles.xml", false);
    const auto formats = children(child(styles.document_element(), "numFmts"), "numFmt");
    for (const pugi::xml_node style : children(child(styles.document_element(), "cellXfs"), "xf")) {
      const int id = style.attribute("numFmtId").as_int();
      const auto own = std::ranges::find(
          formats, id, [](pugi::xml_node format) { return format.attribute("numFmtId").as_int(); });
      shows_date_.push_back(own != formats.end()
                                ? is_date_format(own->attribute("formatCode").value())
                                : (id >= 14 && id <= 17) || id == 22);
    }
  }

  std::string choose_sheet(const pugi::xml_document& book, const std::string& wanted) {
    std::vector<pugi::xml_node> sheets =
        children(child(book.document_element(), "sheets"), "sheet");
    std::vector<std::string> names;
    for (const pugi::xml_node sheet : sheets) names.emplace_back(sheet.attribute("name").value());
    const auto chosen = std::ranges::find_if(sheets, [&](pugi::xml_node sheet) {
      return wanted.empty() ? !std::string_view(sheet.attribute("state").value()).ends_with("idden")
                            : folded(sheet.attribute("name").value()) == folded(wanted);
    });
    if (chosen == sheets.end())
      throw InputError(fmt::format("{} has no sheet '{}'; {}", sheet_.name, wanted,
                                   suggest_or_list(wanted, names)));
    if (wanted.empty() && names.size() > 1) {
      sheet_.notes.push_back(fmt::format("read the sheet '{}'; --sheet chooses among {}",
                                         chosen->attribute("name").value(), join(names)));
    }
    const std::string id =
        chosen->find_attribute([](pugi::xml_attribute each) { return is_named(each.name(), "id"); })
            .value();
    const pugi::xml_document links = part("xl/_rels/workbook.xml.rels", true);
    const std::string target = links.document_element()
                                   .find_child_by_attribute("Id", id.c_str())
                                   .attribute("Target")
                                   .value();
    return target.starts_with('/') ? target.substr(1) : "xl/" + target;
  }

  /// Each cell gets a copy of its own, so a small file could fill the memory.
  void check_shared_strings(const std::vector<pugi::xml_node>& rows) const {
    std::size_t bytes = 0;
    for (const pugi::xml_node row : rows) {
      for (const pugi::xml_node cell : children(row, "c")) {
        if (std::string_view(cell.attribute("t").value()) != "s") continue;
        const std::size_t index = child(cell, "v").text().as_ullong();
        if (index < strings_.size()) bytes += strings_[index].size();
      }
    }
    if (bytes > largest_unpacked) fail(unpacks_too_far);
  }

  void read_row(pugi::xml_node node) {
    const std::size_t next = sheet_.rows.empty() ? 1 : sheet_.rows.back().line + 1;
    Sheet::Row row{node.attribute("r").as_ullong(next)};
    if (row.line > next) sheet_.add({next});
    std::size_t column = 0;
    for (const pugi::xml_node cell : children(node, "c")) {
      std::size_t letters = 0;
      for (const char* c = cell.attribute("r").value(); *c >= 'A' && *c <= 'Z' && letters < 20'000;
           ++c)
        letters = 26 * letters + (*c - 'A' + 1);
      column = letters > 0 ? letters : column + 1;
      const auto [text, is_plain] = content(cell, row.line);
      if (text.empty()) continue;
      if (column > 16'384 || (cells_ += column - std::min(column, row.cells.size())) > 30'000'000)
        fail("it has too many cells");
      row.cells.resize(std::max(column, row.cells.size()));
      row.is_plain.resize(row.cells.size());
      row.cells[column - 1] = text;
      row.is_plain[column - 1] = is_plain;
    }
    sheet_.add(std::move(row));
  }

  std::pair<std::string, bool> content(pugi::xml_node cell, std::size_t line) const {
    const std::string_view type = cell.attribute("t").as_string("n");
    const std::string value = child(cell, "v").child_value();
    if (type == "inlineStr") return {clean_cell(rich_text(child(cell, "is"))), false};
    if (value.empty() && type == "n" && !child(cell, "f").empty())
      sheet_.fail(line, "a formula has no stored result; open the workbook and save it");
    if (type == "s") {
      const std::size_t index = child(cell, "v").text().as_ullong();
      if (index >= strings_.size()) fail("it is damaged");
      return {clean_cell(strings_[index]), false};
    }
    const std::optional<double> number = type == "n" ? parse_number(value) : std::nullopt;
    const std::size_t style = cell.attribute("s").as_ullong();
    if (number && style < shows_date_.size() && shows_date_[style] && std::abs(*number) < 2e6)
      return {date_text(day_zero_ + *number, true), false};
    return {number ? exact_text(*number) : clean_cell(value), number.has_value()};
  }

  Sheet sheet_;
  std::unique_ptr<void, int (*)(unzFile)> zip_;
  std::vector<std::string> strings_;
  std::vector<bool> shows_date_;  ///< By style.
  double day_zero_ = 0;           ///< In days since 1970.
  std::size_t cells_ = 0;
};

}  // namespace

Sheet read_workbook(const std::string& path, const std::string& sheet_name) {
  return Workbook(path).read(sheet_name);
}

}  // namespace epistep
