// One sheet of an xlsx workbook. Sections are those of ECMA-376, Part 1.
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/workbook.hpp"

namespace epistep {
namespace {

/// `_x000D_` is the character of that code (22.9.2.19).
std::string unescaped(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned code = 0;
    const std::string_view escape = text.substr(at, 7);
    if (escape.size() < 7 || !escape.starts_with("_x") || !escape.ends_with('_') ||
        std::from_chars(&escape[2], &escape[6], code, 16).ptr != &escape[6] || code >> 11U == 27) {
      plain += text[at];
      continue;
    }
    at += 6;
    if (code != '\r') {
      plain += pugi::as_utf8(std::wstring(1, static_cast<wchar_t>(code)));
    } else if (!text.substr(at + 1).starts_with('\n') &&
               !text.substr(at + 1).starts_with("_x000A_")) {
      plain += '\n';
    }
  }
  return plain;
}

std::string rich_text(pugi::xml_node node) {
  std::string text = child(node, "t").child_value();
  for (const pugi::xml_node run : children(node, "r")) text += child(run, "t").child_value();
  return unescaped(text);
}

enum class Shown : std::uint8_t { Number, Day, Month };

/// What a number format shows (18.8.31). Quotes, brackets
/// and the character after a backslash, an underscore or an asterisk are only text.
Shown shown_by(std::string_view format) {
  std::string codes;
  char closer = 0;
  for (std::size_t i = 0; i < format.size(); ++i) {
    const char c = format[i];
    if (closer != 0) {
      closer = c == closer ? '\0' : closer;
    } else if (c == '"' || c == '[') {
      closer = c == '[' ? ']' : c;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else {
      codes += c;
    }
  }
  codes = folded(codes);
  if (codes == "standard") return Shown::Number;
  if (codes.find('d') != std::string::npos) return Shown::Day;
  if (codes.find('y') == std::string::npos && codes.find("mmm") == std::string::npos)
    return Shown::Number;
  return codes.find('m') != std::string::npos ? Shown::Month : Shown::Day;
}

/// With those of the East Asian and Thai editions (18.8.30).
Shown shown_by_builtin(int id) {
  if (id == 17) return Shown::Month;
  const auto within = [id](int first, int last) { return id >= first && id <= last; };
  return within(14, 16) || id == 22 || within(27, 31) || within(34, 36) || within(50, 58) ||
                 within(71, 74) || id == 77 || id == 81
             ? Shown::Day
             : Shown::Number;
}

/// "C7" is column 2 of line 7. What is left out is none.
struct CellReference {
  explicit CellReference(std::string_view text) {
    std::size_t letters = 0;
    for (; !text.empty() && text[0] >= 'A' && text[0] <= 'Z' && letters < 20'000;
         text.remove_prefix(1))
      letters = 26 * letters + (text[0] - 'A' + 1);
    if (letters > 0) column = letters - 1;
    std::from_chars(text.data(), text.data() + text.size(), line);
  }

  std::optional<std::size_t> column;
  std::size_t line = 0;
};

/// The parts that one part names. They may be anywhere, under any name (Part 2, section 9.3).
class Relationships {
 public:
  Relationships(const Archive& archive, const std::filesystem::path& source)
      : folder_(source.parent_path()),
        links_(archive.part(folder_ / "_rels" / (source.filename().string() + ".rels"), false)) {}

  pugi::xml_node with_id(const char* id) const {
    return links_.document_element().find_child_by_attribute("Id", id);
  }
  static bool has_type(pugi::xml_node link, std::string_view type) {
    return std::string_view(link.attribute("Type").value()).ends_with(type);
  }
  std::string part(pugi::xml_node link) const {
    return (folder_ / link.attribute("Target").value()).lexically_normal().relative_path();
  }
  std::string part_of_type(std::string_view type, const char* usual) const {
    const pugi::xml_node link = links_.document_element().find_child(
        [&](pugi::xml_node each) { return has_type(each, type); });
    return link.empty() ? usual : part(link);
  }

 private:
  std::filesystem::path folder_;
  pugi::xml_document links_;
};

class XlsxReader {
 public:
  explicit XlsxReader(Workbook& book) : book_(book), archive_(book.archive) {}

  void read(const std::string& wanted) {
    const std::string main =
        Relationships(archive_, "").part_of_type("/officeDocument", "xl/workbook.xml");
    if (main.ends_with(".bin")) archive_.fail("it is a binary one (.xlsb)");
    if (!archive_.has(main) && !archive_.has("[Content_Types].xml"))
      throw InputError(book_.sheet.name + " is a zip, but no workbook; unpack it first");
    const pugi::xml_document book = archive_.part(main);
    const Relationships links(archive_, main);
    from_1904_ = child(book.document_element(), "workbookPr").attribute("date1904").as_bool();
    is_uncalculated_ =
        child(book.document_element(), "calcPr").attribute("fullCalcOnLoad").as_bool();
    const pugi::xml_document strings =
        archive_.part(links.part_of_type("/sharedStrings", "xl/sharedStrings.xml"), false);
    for (const pugi::xml_node item : children(strings.document_element(), "si"))
      strings_.push_back(book_.sheet.store(rich_text(item)));
    read_styles(archive_.part(links.part_of_type("/styles", "xl/styles.xml"), false));

    std::vector<Workbook::Tab> tabs;
    std::vector<pugi::xml_node> parts;
    for (const pugi::xml_node sheet : children(child(book.document_element(), "sheets"), "sheet")) {
      const pugi::xml_node link = links.with_id(attribute(sheet, "id").value());
      if (std::ranges::any_of(
              std::array{"/chartsheet", "/dialogsheet", "acrosheet"},
              [&](const char* type) { return Relationships::has_type(link, type); }))
        continue;
      tabs.push_back({unescaped(sheet.attribute("name").value()),
                      std::string_view(sheet.attribute("state").value()).ends_with("idden")});
      parts.push_back(link);
    }
    const std::size_t chosen = book_.choose(tabs, wanted);
    read_cells(archive_.part(links.part(parts[chosen])).document_element());
  }

 private:
  void read_styles(const pugi::xml_document& styles) {
    std::map<int, Shown> own;
    for (const pugi::xml_node each :
         children(child(styles.document_element(), "numFmts"), "numFmt"))
      own[each.attribute("numFmtId").as_int()] = shown_by(each.attribute("formatCode").value());
    for (const pugi::xml_node style : children(child(styles.document_element(), "cellXfs"), "xf")) {
      const int id = style.attribute("numFmtId").as_int();
      shown_.push_back(own.contains(id) ? own[id] : shown_by_builtin(id));
    }
  }

  void read_cells(pugi::xml_node sheet) {
    std::size_t line = 0;
    for (const pugi::xml_node row : children(child(sheet, "sheetData"), "row")) {
      line = row.attribute("r").as_ullong(line + 1);
      for (std::size_t next = 0; const pugi::xml_node cell : children(row, "c")) {
        const std::size_t column = CellReference(cell.attribute("r").value()).column.value_or(next);
        book_.put(line, column, content(cell, line));
        next = column + 1;
      }
    }
    for (const pugi::xml_node each : children(child(sheet, "mergeCells"), "mergeCell")) {
      const std::string_view range = each.attribute("ref").value();
      const CellReference first(range);
      book_.merge(first.line, first.column.value_or(0),
                  CellReference(range.substr(range.find(':') + 1)).line);
    }
  }

  Sheet::Cell content(pugi::xml_node cell, std::size_t line) {
    Sheet& sheet = book_.sheet;
    const std::string_view type = cell.attribute("t").as_string("n");
    const std::string_view value = trim(child(cell, "v").child_value());
    if (type == "inlineStr") return sheet.store(rich_text(child(cell, "is")));
    // XlsxWriter stores 0, and asks for all to be worked out on loading.
    if ((value.empty() || (value == "0" && is_uncalculated_)) && type == "n" &&
        !child(cell, "f").empty())
      sheet.fail(line, "a formula has no stored result; open the workbook and save it");
    if (type == "s" && !value.empty()) {
      const std::size_t index = child(cell, "v").text().as_ullong();
      if (index >= strings_.size()) archive_.fail("it is damaged");
      return strings_[index];
    }
    const std::optional<double> number = type == "n" ? parse_number(value) : std::nullopt;
    if (!number) return sheet.store(unescaped(value));
    const std::size_t style = cell.attribute("s").as_ullong();
    if (style >= shown_.size() || shown_[style] == Shown::Number || std::abs(*number) > 6e5)
      return sheet.store(exact_text(*number), true);
    // Spreadsheets count a 29th of February 1900 as day 60.
    if (!from_1904_ && std::floor(*number) == 60) return sheet.store("1900-02-29");
    const double day_zero = from_1904_ ? 24'107 : *number >= 1 && *number < 60 ? 25'568 : 25'569;
    const std::string date = date_text(*number - day_zero, true);
    return sheet.store(shown_[style] == Shown::Month && date.ends_with("-01") ? date.substr(0, 7)
                                                                              : date);
  }

  Workbook& book_;
  const Archive& archive_;
  std::vector<Sheet::Cell> strings_;
  std::vector<Shown> shown_;  ///< By style.
  bool from_1904_ = false;
  bool is_uncalculated_ = false;
};

}  // namespace

void read_xlsx(Workbook& book, const std::string& wanted) { XlsxReader(book).read(wanted); }

}  // namespace epistep
