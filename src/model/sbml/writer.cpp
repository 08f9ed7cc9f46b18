// The text of the model, for a person to read.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/sbml/passes.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

constexpr std::size_t page_width = 100;

/// Replaces control characters, so that a title cannot end its comment or send terminal escapes.
std::string as_comment(std::string_view title) {
  std::string text;
  for (std::size_t k = 0; k < title.size(); ++k) {
    const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(title[at]); };
    const bool is_wide_control = byte(k) == 0xC2 && k + 1 < title.size() && byte(k + 1) < 0xA0;
    text += is_wide_control || byte(k) < ' ' || byte(k) == 0x7F ? ' ' : title[k];
    if (is_wide_control) ++k;
  }
  return std::string(trim(text));
}

/// Breaks text at the last of the marks that fits a line, trying the marks in their order.
std::string wrapped(std::string_view text, std::string_view indent,
                    std::initializer_list<std::string_view> marks) {
  const std::size_t room = page_width - indent.size();
  std::string lines;
  while (text.size() > room) {
    std::size_t end = 0;
    for (const std::string_view mark : marks) {
      const std::size_t at = text.substr(0, room).rfind(mark);
      if (end < room / 3 && at != std::string_view::npos) end = std::max(end, at + mark.find(' '));
    }
    if (end == 0) end = text.find(' ', 1);
    if (end == std::string_view::npos) break;
    lines += fmt::format("{}{}\n", indent, text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  return lines + fmt::format("{}{}\n", indent, text);
}

std::string line_text(const Statement& statement) {
  std::string text = statement.head;
  for (const auto& [formula, after] : statement.pieces) {
    const std::string piece = text_of(formula);
    const std::size_t column = text.size() - (text.rfind('\n') + 1);
    if (column + piece.size() <= page_width || piece.size() < 40) {
      text += piece;
    } else {
      // A line goes on only within brackets.
      text += "(\n" + wrapped(piece, "    ", {" + ", " - ", ", ", " * ", " "});
      text.back() = ')';
    }
    text += after;
  }
  const std::string comment = as_comment(statement.comment);
  if (comment.empty()) return text + "\n";
  return text.size() + comment.size() + 4 <= page_width ? fmt::format("{}  # {}\n", text, comment)
                                                        : fmt::format("# {}\n{}\n", comment, text);
}

std::set<const Entity*> entities_to_write(const Document& document,
                                          const std::vector<Statement>& statements) {
  std::set<const Entity*> wanted;
  const auto want_names = [&](const Formula& formula) {
    for (const std::string& name : names_in(formula)) wanted.insert(document.find(name));
  };
  for (const Statement& statement : statements) {
    for (const auto& [formula, after] : statement.pieces) want_names(formula);
  }
  for (auto each = document.order.rbegin(); each != document.order.rend(); ++each) {
    const Entity& entity = **each;
    const bool is_own =
        entity.kind == Entity::Kind::Species || entity.kind == Entity::Kind::Parameter;
    const bool changes = entity.role == Entity::Role::State ||
                         entity.role == Entity::Role::Switched ||
                         (entity.kind == Entity::Kind::Size && entity.rule);
    if (value_of(entity) && (is_own || changes)) wanted.insert(&entity);
    if (wanted.contains(&entity)) want_names(value_of(entity));
  }
  return wanted;
}

std::string_view keyword_of(const Entity& entity) {
  if (entity.role == Entity::Role::State) return entity.is_compartment ? "compartment" : "variable";
  // A parameter must be finite, and SBML's need not.
  const bool is_let = entity.role == Entity::Role::Constant &&
                      (entity.is_fixed || !std::isfinite(entity.start.low));
  return entity.rule || is_let ? "let" : "parameter";
}

Statement declaration(const Entity& entity) {
  std::string comment = entity.title == entity.name ? "" : entity.title;
  if (entity.is_fixed) comment += std::string(comment.empty() ? "" : "; ") + "fixed on conversion";
  return {
      fmt::format("{} {} = ", keyword_of(entity), entity.name), {{value_of(entity), ""}}, comment};
}

}  // namespace

std::string write(Document& document, const std::vector<Statement>& flows,
                  const std::vector<Statement>& events) {
  std::vector<Statement> dynamics = flows;
  dynamics.insert(dynamics.end(), events.begin(), events.end());
  const std::set<const Entity*> wanted = entities_to_write(document, dynamics);
  std::vector<Statement> parameters;
  std::vector<Statement> states;
  std::vector<Statement> lets;
  for (const Entity& entity : document.entities) {
    if (!wanted.contains(&entity)) continue;
    if (entity.role == Entity::Role::State) states.push_back(declaration(entity));
    if (keyword_of(entity) == "parameter") parameters.push_back(declaration(entity));
  }
  for (const Entity* entity : document.order) {
    if (wanted.contains(entity) && keyword_of(*entity) == "let")
      lets.push_back(declaration(*entity));
  }

  const std::string title = as_comment(document.title);
  std::string text = title.empty() ? "" : "# " + title + "\n";
  text += "# Converted from SBML.\n";
  for (const std::string& note : document.notes)
    text += wrapped("Note: " + note + ".", "# ", {" "});
  text += fmt::format("\ntime 0 to 100{}{}  # SBML gives no span\n",
                      document.time_unit.empty() ? "" : " ", document.time_unit);
  constexpr std::size_t largest_text = std::size_t{32} << 20U;
  for (const std::vector<Statement>* section : std::initializer_list<const std::vector<Statement>*>{
           &parameters, &states, &lets, &flows, &events}) {
    if (!section->empty()) text += '\n';
    for (const Statement& statement : *section) {
      text += line_text(statement);
      if (text.size() > largest_text) document.fail(0, "the model is over 32 MiB when written out");
    }
  }
  return text;
}

}  // namespace epistep::sbml
