// MathML, as libSBML has parsed it, in the operations of the model language.
#pragma once

#include <map>
#include <string>

#include "model/sbml/document.hpp"
#include "model/sbml/library.hpp"

namespace epistep::sbml {

/// What each id stands for.
using Scope = std::map<std::string, Formula, std::less<>>;

class MathReader {
 public:
  MathReader(const Document& document, const Scope& globals)
      : document_(document), globals_(globals) {}

  /// A function is written out wherever it is called.
  void define(const std::string& id, const ASTNode* lambda, std::size_t line);

  /// Null if there is no formula. `line` stands in errors.
  Formula read(const ASTNode* root, std::size_t line, const Scope& locals = {});

 private:
  struct Function {
    const ASTNode* lambda;
    std::size_t line;
    Formula body{};
    bool is_open = false;
  };

  Formula convert(const ASTNode* node, const Scope& locals);
  Formula leaf(const ASTNode* node, const Scope& locals) const;
  Formula chain(const ASTNode* node, const Scope& locals);
  Formula expand(const std::string& id, const std::vector<Formula>& arguments);
  Formula operation(int type, const std::string& name, const std::vector<Formula>& arguments) const;
  [[noreturn]] void fail(const std::string& message) const { document_.fail(line_, message); }

  const Document& document_;
  const Scope& globals_;
  std::map<std::string, Function> functions_;
  std::size_t line_ = 0;
  std::size_t depth_ = 0;
  std::size_t work_ = 0;
};

}  // namespace epistep::sbml
