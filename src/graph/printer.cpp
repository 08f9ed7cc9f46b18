#include "graph/printer.hpp"

#include <numbers>
#include <string_view>

#include "support/text.hpp"

namespace epistep {
namespace {

enum Precedence : std::uint8_t { any, conjunction, comparison, sum, product, sign, exponent, atom };

struct Notation {
  std::string_view symbol;
  Precedence precedence;  ///< `atom` for a function.
};

Notation notation(Op op) {
  switch (op) {
    case Op::Negate: return {"-", sign};
    case Op::Abs: return {"abs", atom};
    case Op::Floor: return {"floor", atom};
    case Op::Sqrt: return {"sqrt", atom};
    case Op::Reciprocal: return {"1 / ", atom};
    case Op::Exp: return {"exp", atom};
    case Op::Expm1: return {"expm1", atom};
    case Op::Log: return {"log", atom};
    case Op::Log1p: return {"log1p", atom};
    case Op::LogGamma: return {"lgamma", atom};
    case Op::Digamma: return {"digamma", atom};
    case Op::LogPhi: return {"log_phi", atom};
    case Op::Sin: return {"sin", atom};
    case Op::Cos: return {"cos", atom};
    case Op::Atan: return {"atan", atom};
    case Op::Tanh: return {"tanh", atom};
    case Op::Power: return {"^", exponent};
    case Op::Mod: return {"mod", atom};
    case Op::Add: return {" + ", sum};
    case Op::Subtract: return {" - ", sum};
    case Op::Multiply: return {" * ", product};
    case Op::Divide:
    case Op::Ratio: return {" / ", product};
    case Op::Min:
    case Op::Lesser: return {"min", atom};
    case Op::Max:
    case Op::Greater: return {"max", atom};
    case Op::Less: return {" < ", comparison};
    case Op::LessEqual: return {" <= ", comparison};
    case Op::Equal: return {" == ", comparison};
    case Op::NotEqual: return {" != ", comparison};
    case Op::And: return {" and ", conjunction};
    case Op::Or: return {" or ", any};
    case Op::MultiplyAdd: return {"fma", atom};
    case Op::Select: return {"if", atom};
    default: return {"", atom};
  }
}

class Printer {
 public:
  Printer(const Graph& graph, const NodeNames& names) : graph_(graph), names_(names) {}

  void print(NodeId id, int context, bool expand = false) {
    const Node node = graph_[id];
    const auto name = names_.find(id);
    if (node.op == Op::Constant) {
      print_number(node.value(), context);
    } else if (name != names_.end() && (!expand || node.op == Op::Input)) {
      text += name->second;
    } else {
      const bool bracketed = notation(node.op).precedence < context;
      if (bracketed) text += '(';
      print_operation(node);
      if (bracketed) text += ')';
    }
  }

  std::string text;

 private:
  void print_number(double value, int context) {
    const bool bracketed = value < 0 && context > sum;
    if (bracketed) text += '(';
    if (value == std::numbers::pi) {
      text += "pi";
    } else if (value == 2 * std::numbers::pi && context <= product) {
      text += "2 * pi";
    } else {
      append_exact(text, value);
    }
    if (bracketed) text += ')';
  }

  void print_operation(const Node& node) {
    const auto [symbol, precedence] = notation(node.op);
    if (precedence == atom) {
      text.append(symbol) += '(';
      for (std::size_t k = 0; k < node.operands().size(); ++k) {
        if (k > 0) text += ", ";
        print(node.operand[k], any);
      }
      text += ')';
    } else if (precedence == sign) {
      text += symbol;
      print(node.operand[0], exponent);
    } else {
      const bool chains_left = precedence != exponent && precedence != comparison;
      print(node.operand[0], chains_left ? precedence : precedence + 1);
      text += symbol;
      print(node.operand[1], precedence + 1);
    }
  }

  const Graph& graph_;
  const NodeNames& names_;
};

}  // namespace

std::string print_expression(const Graph& graph, NodeId root, const NodeNames& names, bool as_term,
                             bool expand) {
  Printer printer(graph, names);
  printer.print(root, as_term ? product : any, expand);
  return printer.text;
}

}  // namespace epistep
