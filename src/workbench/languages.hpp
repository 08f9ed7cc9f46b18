// How each programming language writes a step.
#pragma once

#include <string>
#include <string_view>

#include "epistep/scheme.hpp"
#include "graph/operation.hpp"

namespace epistep {

/// Its texts are format strings.
struct CodeLanguage {
  Format format;
  std::string_view comment;
  std::string_view declaration;  ///< Of a new name: the name, then its value.
  std::string_view assignment;
  std::string_view element;    ///< Of the state vector.
  std::size_t first_element;   ///< Its number.
  std::string_view parameter;  ///< Its name, its key and its default.
  std::string_view loop;       ///< The count, then the name that is 0 once it is done.
  std::string_view loop_end;
  std::string_view infinity;
  std::string_view not_a_number;

  /// Of its operands. It needs no brackets around it, unless it is arithmetic.
  std::string_view operation(Op op) const;
  /// The definition of a function that `operation` calls and the language lacks, or nothing.
  std::string_view helper(Op op) const;
  /// As a literal string.
  std::string quoted(std::string_view text) const;
};

const CodeLanguage& language(Format format);

/// Whether any of the languages, or the text around a step, has a use for the name.
bool is_reserved(std::string_view name);

}  // namespace epistep
