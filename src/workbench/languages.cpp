#include "workbench/languages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace epistep {
namespace {

constexpr std::array languages{
    CodeLanguage{
        Format::Python, "#", "{} = {}", "{} = {}", "x[{}]", 0, "{0} = parameters.pop({1}, {2})",
        "for _ in range({0}):\n    if not {1}:\n        break", "", "math.inf", "math.nan"},
    CodeLanguage{Format::R, "#", "{} <- {}", "{} <- {}", "x[[{}]]", 1,
                 "{0} <- if (is.null(parameters[[{1}]])) {2} else parameters[[{1}]]",
                 "for (pass in seq_len({0})) {{\n    if (!isTRUE({1} != 0)) break", "}", "Inf",
                 "NaN"},
    CodeLanguage{Format::Matlab, "%", "{} = {};", "{} = {};", "x({})", 1,
                 "if isfield(parameters, '{0}'), {0} = parameters.{0}; else, {0} = {2}; end",
                 "for pass = 1:{0}\n    if {1} == 0, break; end", "end", "Inf", "NaN"},
    CodeLanguage{Format::C, "//", "double {} = {};", "{} = {};", "x[{}]", 0,
                 "const double {0} = p.{0} = {2};",
                 "for (long pass = 0; pass < {0} && {1} != 0; ++pass) {{", "}", "INFINITY", "NAN"}};

struct Spelling {
  Op op;
  std::array<std::string_view, 4> by_language;
};

// clang-format off
constexpr auto spellings = std::to_array<Spelling>({
    {Op::Abs, {"abs({})", "abs({})", "abs({})", "fabs({})"}},
    {Op::Floor, {"math.floor({})", "floor({})", "floor({})", "floor({})"}},
    {Op::Sqrt, {"math.sqrt({})", "sqrt({})", "sqrt({})", "sqrt({})"}},
    {Op::Exp, {"math.exp({})", "exp({})", "exp({})", "exp({})"}},
    {Op::Expm1, {"math.expm1({})", "expm1({})", "expm1({})", "expm1({})"}},
    {Op::Log, {"math.log({})", "log({})", "log({})", "log({})"}},
    {Op::Log1p, {"math.log1p({})", "log1p({})", "log1p({})", "log1p({})"}},
    {Op::LogGamma, {"math.lgamma({})", "lgamma({})", "gammaln({})", "lgamma({})"}},
    {Op::Digamma, {"", "digamma({})", "psi({})", ""}},
    {Op::Sin, {"math.sin({})", "sin({})", "sin({})", "sin({})"}},
    {Op::Cos, {"math.cos({})", "cos({})", "cos({})", "cos({})"}},
    {Op::Atan, {"math.atan({})", "atan({})", "atan({})", "atan({})"}},
    {Op::Tanh, {"math.tanh({})", "tanh({})", "tanh({})", "tanh({})"}},
    {Op::Power, {"power({}, {})", "(({})^({}))", "power({}, {})", "pow({}, {})"}},
    {Op::Mod, {"(({}) % ({}))", "(({}) %% ({}))", "mod({}, {})", "modulo({}, {})"}},
    {Op::Ratio, {"ratio({}, {})", "ratio({}, {})", "ratio({}, {})", "ratio({}, {})"}},
    {Op::Min, {"min({}, {})", "min({}, {})", "min({}, {})", "fmin({}, {})"}},
    {Op::Max, {"max({}, {})", "max({}, {})", "max({}, {})", "fmax({}, {})"}},
    {Op::Less, {"({} < {})", "({} < {})", "({} < {})", "(double)({} < {})"}},
    {Op::LessEqual, {"({} <= {})", "({} <= {})", "({} <= {})", "(double)({} <= {})"}},
    {Op::Equal, {"({} == {})", "({} == {})", "({} == {})", "(double)({} == {})"}},
    {Op::NotEqual, {"({} != {})", "({} != {})", "({} ~= {})", "(double)({} != {})"}},
    {Op::And, {"bool({} and {})", "({} && {})", "({} ~= 0 && {} ~= 0)", "(double)({} != 0 && {} != 0)"}},
    {Op::Or, {"bool({} or {})", "({} || {})", "({} ~= 0 || {} ~= 0)", "(double)({} != 0 || {} != 0)"}},
    {Op::Select, {"({1} if {0} else {2})", "(if (isTRUE({0} != 0)) {1} else {2})", "either({0}, {1}, {2})", "({0} != 0 ? {1} : {2})"}}});

constexpr auto helpers = std::to_array<Spelling>({
    {Op::Ratio, {"def ratio(a, b):\n    \"\"\"0 / 0 is 0.\"\"\"\n    return a / b if b else a and a * math.inf\n",
                 "ratio <- function(a, b) if (isTRUE(a == 0 && b == 0)) 0 else a / b\n",
                 "function y = ratio(a, b)\n    if a == 0 && b == 0, y = 0; else, y = a / b; end\nend\n",
                 "static double ratio(double a, double b) { return a == 0 && b == 0 ? 0 : a / b; }\n"}},
    {Op::Power, {"def power(a, b):\n    return math.inf if a == 0 and b < 0 else math.pow(a, b)\n", "", "", ""}},
    {Op::Mod, {"", "", "", "static double modulo(double a, double b) { return a - b * floor(a / b); }\n"}},
    {Op::Select, {"", "", "function y = either(condition, yes, no)\n    if condition ~= 0, y = yes; else, y = no; end\nend\n", ""}}});
// clang-format on

template <std::size_t Count>
std::string_view look_up(const std::array<Spelling, Count>& table, Op op, Format format) {
  const Op plain = op == Op::Lesser ? Op::Min : op == Op::Greater ? Op::Max : op;
  const auto* const found = std::ranges::find(table, plain, &Spelling::op);
  return found == table.end() ? "" : found->by_language.at(&language(format) - languages.data());
}

}  // namespace

const CodeLanguage& language(Format format) {
  return *std::ranges::find(languages, format, &CodeLanguage::format);
}

std::string_view CodeLanguage::operation(Op op) const { return look_up(spellings, op, format); }
std::string_view CodeLanguage::helper(Op op) const { return look_up(helpers, op, format); }

std::string CodeLanguage::quoted(std::string_view text) const {
  std::string result = "\"";
  for (const char c : text) {
    if (format == Format::Matlab && c == '"') result += c;
    if (format != Format::Matlab && (c == '"' || c == '\\')) result += '\\';
    result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  }
  return result + '"';
}

bool is_reserved(std::string_view name) {
  constexpr std::string_view words =
      " x t h p step pass parameters default_parameters unknown math ratio power either modulo "
      "range bool len c list"
      " abs fabs floor sqrt exp expm1 log log1p lgamma gammaln digamma psi sin cos atan tanh pow "
      "mod "
      "min max fmin fmax isfield"
      " struct nargin isTRUE Inf NaN NA NAN INFINITY NULL TRUE FALSE True False None TypeError"
      " and as assert async await break class continue def del elif else except finally for from "
      "global if import in is"
      " lambda nonlocal not or raise return try while with yield function next repeat case catch "
      "classdef elseif end"
      " otherwise parfor persistent spmd switch do until auto char const default double enum "
      "extern float goto inline"
      " int long register restrict short signed sizeof static typedef union unsigned void "
      "volatile ";
  return words.find(fmt::format(" {} ", name)) != std::string_view::npos;
}

}  // namespace epistep
