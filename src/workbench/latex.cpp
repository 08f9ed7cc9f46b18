#include "workbench/latex.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "model/language/syntax.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Each letter, then its command.
constexpr auto greek = std::to_array<std::pair<std::string_view, std::string_view>>(
    {{"α", "alpha"},  {"β", "beta"},  {"γ", "gamma"},  {"δ", "delta"}, {"ε", "epsilon"},
     {"ζ", "zeta"},   {"η", "eta"},   {"θ", "theta"},  {"ι", "iota"},  {"κ", "kappa"},
     {"λ", "lambda"}, {"μ", "mu"},    {"µ", "mu"},     {"ν", "nu"},    {"ξ", "xi"},
     {"π", "pi"},     {"ρ", "rho"},   {"σ", "sigma"},  {"τ", "tau"},   {"υ", "upsilon"},
     {"φ", "phi"},    {"χ", "chi"},   {"ψ", "psi"},    {"ω", "omega"}, {"Γ", "Gamma"},
     {"Δ", "Delta"},  {"Θ", "Theta"}, {"Λ", "Lambda"}, {"Ξ", "Xi"},    {"Π", "Pi"},
     {"Σ", "Sigma"},  {"Φ", "Phi"},   {"Ψ", "Psi"},    {"Ω", "Omega"}});

/// A letter or a word, and what follows it as a subscript: beta_0, S2, muv.
std::pair<std::string, std::string> split_name(std::string_view name) {
  const auto with_rest = [&](std::string head, std::size_t length) {
    std::string_view rest = name.substr(length);
    if (rest.starts_with('_')) rest.remove_prefix(1);
    const bool is_plain = rest.size() == 1 || std::ranges::all_of(rest, is_digit<char>);
    return std::pair(std::move(head), is_plain && rest != "_" ? std::string(rest)
                                                              : "\\text{" + latex_text(rest) + "}");
  };
  if (name == "eps") return {"\\varepsilon", ""};
  for (const auto& [letter, command] : greek) {
    if (name.starts_with(letter)) return with_rest(fmt::format("\\{}", command), letter.size());
    const std::string_view rest = name.substr(std::min(command.size(), name.size()));
    if (name.starts_with(command) && (rest.size() < 2 || rest[0] == '_' || is_digit(rest[0])))
      return with_rest(fmt::format("\\{}", command), command.size());
  }
  const std::size_t length = std::min(name.find_first_of("_0123456789", 1), name.size());
  const std::string head = latex_text(name.substr(0, length));
  return with_rest(head.size() == 1 ? head : "\\textit{" + head + "}", length);
}

class LatexPrinter {
 public:
  LatexPrinter(const Definition& model, std::string_view expression, bool is_discrete)
      : model_(model),
        source_{"the scheme", std::string(expression)},
        root_(parse_expression(source_)),
        is_discrete_(is_discrete) {}

  /// The terms of its outermost sum, each with its sign.
  std::vector<std::string> terms() const {
    const Time now{is_discrete_ ? "n" : "", ""};
    if (binding_of(root_) != Binding::Sum) return {print(root_, Binding::Any, now)};
    std::vector parts{print(root_.operands[0], Binding::Sum, now)};
    for (std::size_t k = 0; k < root_.operators.size(); ++k)
      parts.push_back(fmt::format(" {} {}", root_.operators[k].text,
                                  print(root_.operands[k + 1], Binding::Product, now)));
    return parts;
  }

 private:
  enum class Binding : std::uint8_t { Any, Comparison, Sum, Product, Factor, Atom };
  struct Time {
    std::string level;
    std::string back;  ///< The delays, each with its minus sign.
  };

  static Binding binding_of(const Term& term) {
    if (term.kind == Term::Kind::Prefix) return Binding::Product;
    if (term.kind == Term::Kind::Call && (term.token.text == "sum" || term.token.text == "lag"))
      return Binding::Factor;
    if (term.kind != Term::Kind::Chain) return Binding::Atom;
    const std::string_view sign = term.operators.front().text;
    if (sign == "+" || sign == "-") return Binding::Sum;
    if (sign == "*" || sign == "/") return Binding::Product;
    return sign == "^"                     ? Binding::Factor
           : sign == "and" || sign == "or" ? Binding::Any
                                           : Binding::Comparison;
  }

  std::string print(const Term& term, Binding context, const Time& time) const {
    const Binding own = binding_of(term);
    std::string text = bare(term, time);
    if (own >= context) return text;
    return own <= Binding::Comparison && context > Binding::Comparison
               ? "\\left[" + text + "\\right]"
               : "\\left(" + text + "\\right)";
  }

  std::string bare(const Term& term, const Time& time) const {
    switch (term.kind) {
      case Term::Kind::Number: {
        std::string digits(term.token.text);
        const std::size_t e = digits.find('e');
        if (e == std::string::npos) return digits;
        return fmt::format("{}10^{{{}}}",
                           digits.starts_with("1e") ? "" : digits.substr(0, e) + " \\cdot ",
                           std::stoi(digits.substr(e + 1)));
      }
      case Term::Kind::Name: return name(term, time);
      case Term::Kind::Call: return call(term, time);
      case Term::Kind::Prefix:
        return (term.token.text == "not" ? "\\neg " : std::string(term.token.text)) +
               print(term.operands[0], Binding::Product, time);
      case Term::Kind::Chain: break;
    }
    const Binding own = binding_of(term);
    if (own == Binding::Product) return product(term, time);
    if (own == Binding::Factor) {
      const std::string base = print(term.operands[0], Binding::Atom, time);
      const bool has_power = base.find('^') != std::string::npos && !base.ends_with("\\right)");
      return fmt::format("{}^{{{}}}", has_power ? "\\left(" + base + "\\right)" : base,
                         print(term.operands[1], Binding::Any, time));
    }
    static const std::map<std::string_view, std::string_view> signs{
        {"<=", "\\le"}, {">=", "\\ge"},     {"==", "="},
        {"!=", "\\ne"}, {"and", "\\wedge"}, {"or", "\\vee"}};
    const auto tighter = static_cast<Binding>(static_cast<int>(own) + 1);
    std::string text = print(term.operands[0], own == Binding::Sum ? own : tighter, time);
    for (std::size_t k = 0; k < term.operators.size(); ++k) {
      const std::string_view sign = term.operators[k].text;
      text += fmt::format(" {} {}", signs.contains(sign) ? signs.at(sign) : sign,
                          print(term.operands[k + 1], tighter, time));
    }
    return text;
  }

  std::string product(const Term& term, const Time& time) const {
    std::array<std::vector<const Term*>, 2> sides;
    for (std::size_t k = 0; k < term.operands.size(); ++k)
      sides.at(k > 0 && term.operators[k - 1].text == "/" ? 1 : 0).push_back(&term.operands[k]);
    const bool is_negative =
        sides[0].front()->kind == Term::Kind::Prefix && sides[0].front()->token.text == "-";
    if (is_negative) sides[0].front() = sides[0].front()->operands.data();
    const auto side = [&](const std::vector<const Term*>& factors) {
      if (factors.size() == 1 && binding_of(*factors[0]) > Binding::Comparison && !sides[1].empty())
        return bare(*factors[0], time);
      std::vector<std::pair<std::string, int>> powers;
      for (const Term* factor : factors) {
        const bool is_open_sum = factor->kind == Term::Kind::Call && factor->token.text == "sum" &&
                                 factor != factors.back();
        const std::string each = print(
            *factor,
            is_open_sum || factor->kind == Term::Kind::Prefix ? Binding::Atom : Binding::Product,
            time);
        if (!powers.empty() && powers.back().first == each && each.find('^') == std::string::npos) {
          ++powers.back().second;
        } else {
          powers.emplace_back(each, 1);
        }
      }
      std::string text;
      for (const auto& [each, count] : powers) {
        text += (text.empty() ? "" : is_digit(each.front()) ? " \\cdot " : "\\,") + each;
        if (count > 1) text += fmt::format("^{{{}}}", count);
      }
      return text;
    };
    return (is_negative ? "-" : "") +
           (sides[1].empty() ? side(sides[0])
                             : fmt::format("\\frac{{{}}}{{{}}}", side(sides[0]), side(sides[1])));
  }

  std::string subscript(const Subscript& each) const {
    const Token& first = each.tokens.front();
    const bool is_letter = first.kind == Token::Kind::Name && first.text.size() == 1;
    if (is_letter && each.tokens.size() == 3 && each.tokens[1].text == "in")
      return fmt::format("{} \\in \\text{{{}}}", latex_text(first.text),
                         latex_text(each.tokens[2].text));
    const std::string text =
        latex_text(first.kind == Token::Kind::Text ? first.text : source_.at(each.place));
    return is_letter ? text : "\\text{" + text + "}";
  }

  std::string name(const Term& term, const Time& time) const {
    const std::string_view text = term.token.text;
    if (term.token.kind == Token::Kind::Text) return "\\text{" + latex_text(text) + "}";
    if (text == "t" && !is_discrete_) return time.back.empty() ? "t" : "(t" + time.back + ")";
    if (text == "t") return "t_{" + time.level + time.back + "}";
    auto [head, below] = split_name(text);
    for (const Subscript& each : term.subscripts)
      below += (below.empty() ? "" : ",") + subscript(each);
    if (!below.empty()) head += "_{" + below + "}";
    const auto symbol = model_.symbols.find(text);
    const bool changes =
        symbol != model_.symbols.end() &&
        (symbol->second.kind == Symbol::Kind::State ||
         (symbol->second.kind == Symbol::Kind::Let &&
          !model_.graph.is_fixed(model_.lets[symbol->second.index].value) &&
          !model_.graph.depends(model_.lets[symbol->second.index].value, on_step)));
    if (changes && is_discrete_ && !time.level.empty())
      return head + "^{" + time.level + time.back + "}";
    return changes && !time.back.empty() ? head + "(t" + time.back + ")" : head;
  }

  std::string call(const Term& term, const Time& time) const {
    static const std::map<std::string_view, std::string_view> levels{
        {"next", "n+1"},      {"predicted", "p"},    {"midpoint", "n+1/2"}, {"first", "m,1"},
        {"corrected", "m,k"}, {"previous", "m,k-1"}, {"earlier", "r,k-1"}};
    const std::string_view function = term.token.text;
    const auto operand = [&](std::size_t k, Binding context = Binding::Any) {
      return print(term.operands[k], context, time);
    };
    if (term.operands.empty()) return function == "phi" ? "\\varphi" : "h";
    if (levels.contains(function) || function.starts_with("stage")) {
      const std::string level = levels.contains(function) ? std::string(levels.at(function))
                                                          : fmt::format("({})", function.substr(5));
      return print(term.operands[0], Binding::Factor, {level, time.back});
    }
    if (function == "f" || (function[0] == 'k' && is_digit(function.back())))
      return fmt::format("{}_{{{}}}\\left({}\\right)", function[0], function.substr(1),
                         print(term.operands[0], Binding::Any, {}));
    if (function == "lag") {
      const std::string back =
          time.back + "-" + operand(1, Binding::Factor) + (is_discrete_ ? "/h" : "");
      return print(term.operands[0], Binding::Product, {time.level, back});
    }
    if (function == "sum") {
      std::string signs;
      for (const Subscript& each : term.subscripts) signs += "\\sum_{" + subscript(each) + "} ";
      return (signs.empty() ? "\\sum " : signs) + operand(0, Binding::Product);
    }
    if (function == "if") {
      if (operand(2) == "0")
        return fmt::format("\\left[{}\\right]\\,{}", operand(0), operand(1, Binding::Product));
      return fmt::format(
          "\\left\\{{\\begin{{array}}{{ll}} {} & \\text{{if }} {} \\\\ {} & \\text{{otherwise}} "
          "\\end{{array}}\\right.",
          operand(1), operand(0), operand(2));
    }
    if (function == "exp") return "e^{" + operand(0) + "}";
    if (function == "sqrt") return "\\sqrt{" + operand(0) + "}";
    if (function == "abs") return "\\left|" + operand(0) + "\\right|";
    if (function == "floor") return "\\left\\lfloor " + operand(0) + "\\right\\rfloor";
    std::vector<std::string> all;
    while (all.size() < term.operands.size()) all.push_back(operand(all.size()));
    return fmt::format("\\operatorname{{{}}}\\left({}\\right)", function, join(all));
  }

  const Definition& model_;
  Source source_;
  Term root_;
  bool is_discrete_;
};

/// About how many characters wide it prints.
std::size_t printed_width(std::string_view latex) {
  std::size_t width = 0;
  bool in_command = false;
  for (const char c : latex) {
    in_command = c == '\\' || (in_command && c >= 'A' && c <= 'z' && c != '_' && c != '^');
    if (c == '\\' || (!in_command && std::string_view("{}_^ ,").find(c) == std::string_view::npos))
      ++width;
  }
  return width;
}

}  // namespace

std::string latex_text(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text.front());
    const std::string_view letter = text.substr(0, lead < 0x80   ? 1
                                                   : lead < 0xE0 ? 2
                                                   : lead < 0xF0 ? 3
                                                                 : 4);
    text.remove_prefix(letter.size());
    const auto* const command =
        std::ranges::find(greek, letter, &std::pair<std::string_view, std::string_view>::first);
    if (command != greek.end()) {
      result += fmt::format("\\ensuremath{{\\{}}}", command->second);
    } else if (std::string_view("#$%&_{}").find(letter) != std::string_view::npos) {
      result += fmt::format("\\{}", letter);
    } else if (std::string_view("\\^~<>|\"").find(letter) != std::string_view::npos) {
      result += fmt::format("\\texttt{{\\symbol{{{}}}}}", lead);
    } else {
      // pdfLaTeX knows the accented letters of western Europe, and stops at most others.
      const bool is_known =
          (lead >= ' ' && lead < 0x7F) ||
          (lead == 0xC3 && std::string_view("ÐðÞþ").find(letter) == std::string_view::npos);
      result += is_known ? letter : "?";
    }
  }
  return result;
}

std::string latex_math(const Definition& model, std::string_view expression, bool is_discrete) {
  return join(LatexPrinter(model, expression, is_discrete).terms(), "");
}

std::string latex_equations(const Definition& model,
                            const std::vector<ModelCheck::Equation>& equations, bool is_discrete) {
  constexpr std::size_t widest = 75;
  std::vector<std::string> lines;
  for (const auto& [left, right] : equations) {
    std::string& line = lines.emplace_back("  " + left + " &= ");
    std::size_t width = 0;
    for (const std::string& term : LatexPrinter(model, right, is_discrete).terms()) {
      if (width > 0 && width + printed_width(term) > widest)
        std::tie(line, width) = std::pair(line + " \\\\\n    &\\quad", 0);
      line += term;
      width += printed_width(term);
    }
  }
  return lines.empty() ? "" : "\\begin{align*}\n" + join(lines, " \\\\\n") + "\n\\end{align*}\n";
}

std::string latex_document(const std::string& body) {
  return "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\setcounter{"
         "MaxMatrixCols}{12}\n"
         "\\setlength{\\parindent}{0pt}\n\\addtolength{\\textwidth}{4cm}\n\\addtolength{"
         "\\oddsidemargin}{-2cm}\n"
         "\\begin{document}\n\n" +
         body + "\n\\end{document}\n";
}

}  // namespace epistep
