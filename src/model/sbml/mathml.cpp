#include "model/sbml/mathml.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>

#include "support/text.hpp"

namespace epistep::sbml {
namespace {

std::string name_of(const ASTNode* node) {
  const char* const name = SBML(ASTNode_getName)(node);
  return name == nullptr ? "" : name;
}

unsigned child_count(const ASTNode* node) { return SBML(ASTNode_getNumChildren)(node); }
const ASTNode* child_of(const ASTNode* node, unsigned k) { return SBML(ASTNode_getChild)(node, k); }

/// The double nearest to the decimal, which mantissa times a power of ten need not be.
double e_notation(const ASTNode* node) {
  const auto exact = parse_number(
      fmt::format("{}e{}", SBML(ASTNode_getMantissa)(node), SBML(ASTNode_getExponent)(node)));
  return exact.value_or(SBML(ASTNode_getReal)(node));
}

Formula raised_to(const Formula& x, const Formula& y) { return call("^", {x, y}); }
Formula inverse(const Formula& x) { return over(number(1), x); }
Formula ceiling(const Formula& x) { return negated(call("floor", {negated(x)})); }
Formula as_condition(const Formula& x) {
  return x->is_condition() ? x : call("!=", {x, number(0)});
}

Formula hyperbolic(const Formula& x, bool is_sine) {
  return over(sum_of({{call("exp", {x})}, {call("exp", {negated(x)}), is_sine}}), number(2));
}

Formula inverse_sinh(const Formula& x) {
  const Formula root = call("sqrt", {plus(raised_to(x, number(2)), number(1))});
  // log(x + root) would cancel for negative x.
  const Formula size = call("log", {plus(call("abs", {x}), root)});
  return call("if", {call("<", {x, number(0)}), negated(size), size});
}

Formula inverse_cosh(const Formula& x) {
  return call("log", {plus(x, call("sqrt", {minus(raised_to(x, number(2)), number(1))}))});
}

Formula inverse_tanh(const Formula& x) {
  return over(call("log", {over(plus(number(1), x), minus(number(1), x))}), number(2));
}

Formula inverse_sin(const Formula& x) {
  return call("atan", {over(x, call("sqrt", {times(minus(number(1), x), plus(number(1), x))}))});
}

Formula inverse_cos(const Formula& x) {
  return times(number(2),
               call("atan", {call("sqrt", {over(minus(number(1), x), plus(number(1), x))})}));
}

/// Of a whole number, as a product that stops at x. Beyond 170 it overflows.
Formula factorial(const Formula& x) {
  if (x->kind == Math::Kind::Number) return number(std::round(std::tgamma(x->value + 1)));
  std::vector<Part> factors;
  for (int k = 2; k <= 171; ++k)
    factors.push_back({call("if", {call("<", {x, number(k)}), number(1), number(k)})});
  return product_of(factors);
}

Formula unary(int type, const Formula& x) {
  switch (type) {
    case AST_MINUS: return negated(x);
    case AST_LOGICAL_NOT: return call("not", {x});
    case AST_FUNCTION_ABS: return call("abs", {x});
    case AST_FUNCTION_EXP: return call("exp", {x});
    case AST_FUNCTION_LN: return call("log", {x});
    case AST_FUNCTION_LOG: return over(call("log", {x}), call("log", {number(10)}));
    case AST_FUNCTION_ROOT: return call("sqrt", {x});
    case AST_FUNCTION_FLOOR: return call("floor", {x});
    case AST_FUNCTION_CEILING: return ceiling(x);
    case AST_FUNCTION_FACTORIAL: return factorial(x);
    case AST_FUNCTION_SIN: return call("sin", {x});
    case AST_FUNCTION_COS: return call("cos", {x});
    case AST_FUNCTION_TAN: return over(call("sin", {x}), call("cos", {x}));
    case AST_FUNCTION_COT: return over(call("cos", {x}), call("sin", {x}));
    case AST_FUNCTION_SEC: return inverse(call("cos", {x}));
    case AST_FUNCTION_CSC: return inverse(call("sin", {x}));
    case AST_FUNCTION_ARCSIN: return inverse_sin(x);
    case AST_FUNCTION_ARCCOS: return inverse_cos(x);
    case AST_FUNCTION_ARCTAN: return call("atan", {x});
    case AST_FUNCTION_ARCCSC: return inverse_sin(inverse(x));
    case AST_FUNCTION_ARCSEC: return inverse_cos(inverse(x));
    case AST_FUNCTION_ARCCOT: return call("atan", {inverse(x)});
    case AST_FUNCTION_SINH: return hyperbolic(x, true);
    case AST_FUNCTION_COSH: return hyperbolic(x, false);
    case AST_FUNCTION_TANH: return call("tanh", {x});
    case AST_FUNCTION_CSCH: return inverse(hyperbolic(x, true));
    case AST_FUNCTION_SECH: return inverse(hyperbolic(x, false));
    case AST_FUNCTION_COTH: return inverse(call("tanh", {x}));
    case AST_FUNCTION_ARCSINH: return inverse_sinh(x);
    case AST_FUNCTION_ARCCOSH: return inverse_cosh(x);
    case AST_FUNCTION_ARCTANH: return inverse_tanh(x);
    case AST_FUNCTION_ARCCSCH: return inverse_sinh(inverse(x));
    case AST_FUNCTION_ARCSECH: return inverse_cosh(inverse(x));
    case AST_FUNCTION_ARCCOTH: return inverse_tanh(inverse(x));
    case AST_FUNCTION_RATE_OF: return call("rateOf", {x});
    default: return nullptr;
  }
}

/// Rounded towards 0, as MathML has it.
Formula whole_quotient(const Formula& a, const Formula& b) {
  const Formula ratio = over(a, b);
  return call("if", {call("<", {ratio, number(0)}), ceiling(ratio), call("floor", {ratio})});
}

Formula nth_root(const Formula& degree, const Formula& x) {
  if (degree->is(2)) return call("sqrt", {x});
  Formula root = raised_to(x, inverse(degree));
  if (degree->kind != Math::Kind::Number || std::fmod(degree->value, 2) != 1) return root;
  return call("if",
              {call("<", {x, number(0)}), negated(raised_to(negated(x), inverse(degree))), root});
}

Formula of_two(int type, const Formula& a, const Formula& b) {
  switch (type) {
    case AST_DIVIDE: return over(a, b);
    case AST_POWER:
    case AST_FUNCTION_POWER: return raised_to(a, b);
    case AST_FUNCTION_ROOT: return nth_root(a, b);
    case AST_FUNCTION_LOG: return over(call("log", {b}), call("log", {a}));
    case AST_FUNCTION_QUOTIENT: return whole_quotient(a, b);
    case AST_FUNCTION_REM: {
      // It has the sign of a, and `mod` that of b.
      const Formula size = call("mod", {call("abs", {a}), call("abs", {b})});
      return call("if", {call("<", {a, number(0)}), negated(size), size});
    }
    case AST_FUNCTION_DELAY: return call("lag", {a, b});
    case AST_LOGICAL_IMPLIES: return call("or", {call("not", {a}), b});
    case AST_RELATIONAL_NEQ: return call("!=", {a, b});
    default: return nullptr;
  }
}

Formula all_or_any(const std::string& word, const std::vector<Formula>& conditions) {
  if (conditions.empty()) return number(word == "and" ? 1 : 0);
  return conditions.size() == 1 ? as_condition(conditions[0]) : call(word, conditions);
}

Formula compared(const std::string& relation, const std::vector<Formula>& arguments) {
  std::vector<Formula> pairs;
  for (std::size_t k = 1; k < arguments.size(); ++k)
    pairs.push_back(call(relation, {arguments[k - 1], arguments[k]}));
  return all_or_any("and", pairs);
}

/// Values and conditions in turn, and perhaps a last value. With none, the result is undefined.
Formula piecewise(std::span<const Formula> pieces) {
  if (pieces.size() < 2) return pieces.empty() ? number(std::nan("")) : pieces[0];
  // A long table is halved, as the language limits nesting.
  if (const std::size_t half = pieces.size() / 4 * 2; half > 24) {
    std::vector<Formula> conditions;
    for (std::size_t k = 1; k < half; k += 2) conditions.push_back(pieces[k]);
    return call("if", {call("or", conditions), piecewise(pieces.first(half - 1)),
                       piecewise(pieces.subspan(half))});
  }
  return call("if", {pieces[1], pieces[0], piecewise(pieces.subspan(2))});
}

Formula of_any_number(int type, const std::vector<Formula>& arguments) {
  switch (type) {
    case AST_FUNCTION_PIECEWISE: return piecewise(arguments);
    case AST_LOGICAL_AND: return all_or_any("and", arguments);
    case AST_LOGICAL_OR: return all_or_any("or", arguments);
    case AST_LOGICAL_XOR: {
      Formula odd = number(0);
      for (const Formula& each : arguments)
        odd = odd->is(0) ? as_condition(each) : call("!=", {odd, as_condition(each)});
      return odd;
    }
    case AST_RELATIONAL_EQ: return compared("==", arguments);
    case AST_RELATIONAL_LT: return compared("<", arguments);
    case AST_RELATIONAL_LEQ: return compared("<=", arguments);
    case AST_RELATIONAL_GT: return compared(">", arguments);
    case AST_RELATIONAL_GEQ: return compared(">=", arguments);
    case AST_FUNCTION_MIN:
    case AST_FUNCTION_MAX:
      if (arguments.size() < 2) return arguments.empty() ? nullptr : arguments[0];
      return call(type == AST_FUNCTION_MIN ? "min" : "max", arguments);
    default: return nullptr;
  }
}

/// No id can be spelled like this.
std::string argument_name(std::size_t k) { return fmt::format("#{}", k); }

}  // namespace

void MathReader::define(const std::string& id, const ASTNode* lambda, std::size_t line) {
  line_ = line;
  if (!functions_.emplace(id, Function{lambda, line}).second)
    fail(fmt::format("the id '{}' is used twice", id));
}

Formula MathReader::read(const ASTNode* root, std::size_t line, const Scope& locals) {
  if (root == nullptr) return nullptr;
  line_ = line;
  try {
    return convert(root, locals);
  } catch (const TooLarge& error) {
    document_.fail(line, error.what());
  }
}

Formula MathReader::convert(const ASTNode* node, const Scope& locals) {
  constexpr std::size_t deepest_call = 500;
  if (++depth_ > deepest_call) throw TooLarge();
  const int type = SBML(ASTNode_getType)(node);
  Formula result = leaf(node, locals);
  if (!result) result = chain(node, locals);
  if (!result) {
    std::vector<Formula> arguments;
    for (unsigned k = 0, count = child_count(node); k < count; ++k)
      arguments.push_back(convert(child_of(node, k), locals));
    result = type == AST_FUNCTION ? expand(name_of(node), arguments)
                                  : operation(type, name_of(node), arguments);
  }
  --depth_;
  return result;
}

Formula MathReader::leaf(const ASTNode* node, const Scope& locals) const {
  switch (SBML(ASTNode_getType)(node)) {
    case AST_INTEGER: return number(static_cast<double>(SBML(ASTNode_getInteger)(node)));
    case AST_REAL:
    case AST_NAME_AVOGADRO: return number(SBML(ASTNode_getReal)(node));
    case AST_REAL_E: return number(e_notation(node));
    case AST_RATIONAL:
      return over(number(static_cast<double>(SBML(ASTNode_getNumerator)(node))),
                  number(static_cast<double>(SBML(ASTNode_getDenominator)(node))));
    case AST_CONSTANT_E: return call("exp", {number(1)});
    case AST_CONSTANT_PI: return number(std::numbers::pi);
    case AST_CONSTANT_TRUE: return number(1);
    case AST_CONSTANT_FALSE: return number(0);
    case AST_NAME_TIME: return named("t");
    case AST_NAME: break;
    default: return nullptr;
  }
  const std::string id = name_of(node);
  for (const Scope* scope : {&locals, &globals_}) {
    if (const auto found = scope->find(id); found != scope->end()) return found->second;
  }
  fail(fmt::format("this formula uses '{}', which the model does not define", id));
}

/// A sum or product. libSBML nests it to the left however long it is, so that side is walked by a
/// loop, not by recursion.
Formula MathReader::chain(const ASTNode* node, const Scope& locals) {
  const auto kind_of = [](const ASTNode* each) {
    const int type = SBML(ASTNode_getType)(each);
    return type == AST_MINUS && child_count(each) == 2 ? AST_PLUS : type;
  };
  const int kind = kind_of(node);
  if (kind != AST_PLUS && kind != AST_TIMES) return nullptr;
  std::vector<Part> parts;
  for (; kind_of(node) == kind && child_count(node) > 0; node = child_of(node, 0)) {
    const bool subtracts = SBML(ASTNode_getType)(node) == AST_MINUS;
    for (unsigned k = child_count(node); --k > 0;)
      parts.push_back({convert(child_of(node, k), locals), subtracts});
  }
  if (kind_of(node) != kind) parts.push_back({convert(node, locals)});
  std::ranges::reverse(parts);
  return kind == AST_PLUS ? sum_of(parts) : product_of(parts);
}

Formula MathReader::expand(const std::string& id, const std::vector<Formula>& arguments) {
  const auto found = functions_.find(id);
  if (found == functions_.end())
    fail(fmt::format("this formula calls '{}', which the model does not define", id));
  Function& function = found->second;
  const ASTNode* const lambda = function.lambda;
  if (lambda == nullptr || SBML(ASTNode_getType)(lambda) != AST_LAMBDA || child_count(lambda) == 0)
    fail(fmt::format("the function '{}' has no formula", id));
  const unsigned count = child_count(lambda) - 1;
  if (count != arguments.size())
    fail(fmt::format("the function '{}' takes {} arguments, not {}", id, count, arguments.size()));
  if (!function.body) {
    const std::size_t caller = std::exchange(line_, function.line);
    if (std::exchange(function.is_open, true))
      fail(fmt::format("the function '{}' calls itself", id));
    Scope own;
    for (unsigned k = 0; k < count; ++k)
      own[name_of(child_of(lambda, k))] = named(argument_name(k));
    function.body = convert(child_of(lambda, count), own);
    // Before SBML had the symbol, libSBML and COPASI wrote it as a function with no value.
    if (id == "rateOf" && count == 1 && std::isnan(function.body->value))
      function.body = call("rateOf", {named(argument_name(0))});
    line_ = caller;
  }
  Formula result = replace(function.body, [&](const Formula& part) {
    const bool is_argument = part->kind == Math::Kind::Name && part->text.starts_with('#');
    return is_argument ? arguments[std::stoul(part->text.substr(1))] : nullptr;
  });
  constexpr std::size_t most_work = 4'000'000;
  work_ += function.body->size + result->size;
  if (work_ > most_work) fail("the model is too large when its functions are written out");
  return result;
}

Formula MathReader::operation(int type, const std::string& name,
                              const std::vector<Formula>& arguments) const {
  Formula result = of_any_number(type, arguments);
  if (!result && arguments.size() == 1) result = unary(type, arguments[0]);
  if (!result && arguments.size() == 2) result = of_two(type, arguments[0], arguments[1]);
  if (result) return result;
  const Formula one = number(1);
  const std::string shown = type == AST_DIVIDE             ? "divide"
                            : type == AST_MINUS            ? "minus"
                            : type == AST_FUNCTION_DELAY   ? "delay"
                            : type == AST_FUNCTION_RATE_OF ? "rateOf"
                                                           : name;
  if (unary(type, one) || of_two(type, one, one) || of_any_number(type, {one}))
    fail(fmt::format("'{}' cannot take {} arguments", shown, arguments.size()));
  fail(fmt::format("the MathML function '{}' is not supported", shown));
}

}  // namespace epistep::sbml
