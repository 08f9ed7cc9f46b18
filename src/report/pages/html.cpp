// A report as HTML.
#include <fmt/format.h>

#include <algorithm>

#include "epistep/report.hpp"
#include "epistep/version.hpp"
#include "report/markup.hpp"
#include "report/pages/assets.hpp"
#include "report/pages/chart.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

// The Content Security Policy makes the browser refuse every network request.
constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
)";

/// Nothing for no text.
std::string element(std::string_view tag, std::string_view attributes, std::string_view text) {
  return text.empty() ? ""
                      : fmt::format("<{0}{1}>{2}</{0}>\n", tag, attributes, escape_markup(text));
}

/// How the cells of a column are set: numbers to the right, and only long text on several lines.
std::string_view column_attributes(const TextTable& table, std::size_t column) {
  bool numbers = true;
  std::size_t longest = 0;
  for (const std::vector<std::string>& row : table.rows) {
    if (column >= row.size()) continue;
    const std::string& cell = row[column];
    numbers =
        numbers && (cell.empty() || cell == "-" || cell.ends_with("inf") || parse_number(cell));
    longest = std::max(longest, character_count(cell));
  }
  return numbers ? R"( class="n")" : longest > 18 ? R"( class="long")" : "";
}

std::string table_html(const TextTable& table) {
  std::vector<std::string_view> attributes;
  const auto line = [&](std::string_view tag, const std::vector<std::string>& cells) {
    std::string text = "<tr>";
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (c == attributes.size()) attributes.push_back(column_attributes(table, c));
      text += fmt::format("<{0}{1}>{2}</{0}>", tag, attributes[c], escape_markup(cells[c]));
    }
    return text + "</tr>\n";
  };
  std::string text = "<table>\n<thead>" + line("th", table.header) + "</thead>\n<tbody>\n";
  for (const std::vector<std::string>& row : table.rows) text += line("td", row);
  return text + "</tbody>\n</table>";
}

struct BlockWriter {
  std::string operator()(const Report::Paragraph& block) const {
    return element(
        "p", block.indent > 0 ? fmt::format(R"( class="indent{}")", std::min(block.indent, 2)) : "",
        block.text);
  }
  std::string operator()(const Report::Remark& block) const {
    return element("p", R"( class="remark")", block.text);
  }
  std::string operator()(const Report::Warning& block) const {
    return fmt::format("<p class=\"warning\"><b>Warning:</b> {}</p>\n", escape_markup(block.text));
  }
  std::string operator()(const Report::Listing& block) const {
    // HTML drops one line end after the tag, so let it be this one.
    return fmt::format("<pre tabindex=\"0\">\n{}</pre>\n", escape_markup(block.text));
  }
  std::string operator()(const Report::Highlights& block) const {
    std::string html;
    for (const auto& [label, value] : block.items)
      html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>\n", escape_markup(label),
                          escape_markup(value));
    return html.empty() ? "" : "<dl class=\"highlights\">\n" + html + "</dl>\n";
  }
  std::string operator()(const Report::Equations& block) const {
    std::string html;
    for (const auto& [left, right] : block.items)
      html += fmt::format("<dt>{}</dt><dd>= {}</dd>\n", escape_markup(left),
                          escape_markup(typeset(right)));
    return html.empty() ? "" : "<dl class=\"equations\">\n" + html + "</dl>\n";
  }
  std::string operator()(const Report::Diagram& block) const {
    return "<div class=\"diagram\" tabindex=\"0\">\n" + flow_diagram(block.model) + "</div>\n";
  }
  std::string operator()(const TextTable& block) const {
    return block.rows.empty()
               ? ""
               : "<div class=\"table\" tabindex=\"0\">" + table_html(block) + "</div>\n";
  }
  std::string operator()(const Figure& block) const {
    return block.panels.empty() ? "" : chart_html(block);
  }
};

std::string section_html(const Report::Section& section) {
  std::string body;
  for (const Report::Block& block : section.blocks) body += std::visit(BlockWriter(), block);
  if (body.empty()) return "";
  const std::string heading = element("h2", "", section.title);
  return section.folded
             ? fmt::format("<details>\n<summary>{}</summary>\n{}</details>\n", heading, body)
             : fmt::format("<section>\n{}{}</section>\n", heading, body);
}

/// Lines break between its words, and not after the dashes of an option.
std::string command_html(std::string_view command) {
  if (command.empty()) return "";
  std::string html = "<pre class=\"command\"><span>";
  for (const char c : escape_markup(command))
    html += c == ' ' ? "</span> <span>" : std::string(1, c);
  return html + "</span></pre>\n";
}

}  // namespace

std::string Report::html() const {
  std::string text = fmt::format(
      "{}<title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n<header>\n{}{}</"
      "header>\n<main>\n",
      page_head, escape_markup(subtitle.empty() ? title : subtitle), assets::style,
      element("h1", "", title), element("p", "", subtitle));
  for (const std::string& warning : warnings) text += BlockWriter()(Warning{warning});
  bool has_charts = false;
  for (const Section& section : sections) {
    text += section_html(section);
    for (const Block& block : section.blocks) has_charts |= std::holds_alternative<Figure>(block);
  }
  text += fmt::format("</main>\n<footer>\n<p>Made by epistep {}{}</p>\n{}</footer>\n", version(),
                      command.empty() ? "." : " with this command:", command_html(command));
  if (has_charts) text += fmt::format("<script>\n{}\n</script>\n", assets::chart_js);
  return text + fmt::format("<script>\n{}</script>\n</body>\n</html>\n", assets::script);
}

}  // namespace epistep
