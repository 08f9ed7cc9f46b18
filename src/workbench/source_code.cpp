#include "workbench/source_code.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <set>
#include <unordered_map>

#include "epistep/version.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"
#include "workbench/languages.hpp"

namespace epistep {
namespace {

class CodeWriter {
 public:
  CodeWriter(SymbolicStep& step, const Parameters& given, Format format)
      : step_(step),
        model_(step.model),
        given_(given_slots(model_, given)),
        language_(language(format)) {
    inputs_ = {{time_slot, "t"}, {step.h.node().slot(), "h"}};
    for (std::size_t i = 0; i < model_.states.size(); ++i)
      inputs_[model_.state_slot(i)] = identifier(model_.states[i].name);
    for (const Slot slot : model_.initial_order) {
      if (model_.is_parameter(slot))
        inputs_[parameters_.emplace_back(slot)] = identifier(model_.quantity(slot).name);
    }
    for (const Quantity& let : model_.lets) hints_.try_emplace(let.value, let.name);
    hints_[step.system->phi().id] = "phi";
    for (std::size_t i = 0; i < step.states; ++i)
      hints_.try_emplace(step.next[i].id, model_.states[i].name + "_next");
  }

  std::string write() {
    std::vector<std::string> states;
    std::vector<std::string> keys;
    std::vector<std::string> fields;
    for (std::size_t i = 0; i < step_.states; ++i)
      states.push_back(inputs_.at(model_.state_slot(i)));
    for (const Slot slot : parameters_) {
      const Expr value = given_.contains(slot) ? model_.number(given_.at(slot))
                                               : model_.expr(model_.quantity(slot).value);
      const std::string text = formulas({value}, true).front();
      keys.push_back(language_.quoted(model_.quantity(slot).name));
      line(fmt::format(fmt::runtime(language_.parameter), fields.emplace_back(inputs_.at(slot)),
                       keys.back(), text));
    }
    const std::string defaults = std::exchange(body_, "");
    for (std::size_t i = 0; i < step_.states; ++i)
      declare(states[i], fmt::format(fmt::runtime(language_.element), i + language_.first_element));
    for (const Pass& pass : step_.system->passes()) write_pass(pass);
    const std::vector<std::string> results =
        formulas({step_.next.begin(), step_.next.begin() + std::ssize(states)});
    std::string helpers;
    for (const Op op : used_)
      helpers += language_.helper(op).empty() ? "" : "\n" + std::string(language_.helper(op));
    const std::string head = fmt::format(
        "{0} One step of the method {1}, written by epistep {2}.\n{0} x holds {3}, at the time t. "
        "The step is h.{4}\n",
        language_.comment, step_.scheme.method.name, version(), join(states),
        model_.events.empty() ? "" : " Events are left out.");
    switch (language_.format) {
      case Format::Python:
        return fmt::format(
            "{}import math\n{}\n\ndef step(x, t, h, **parameters):\n{}    if parameters:\n"
            "        raise TypeError(f\"unknown parameters: {{list(parameters)}}\")\n{}    return "
            "[{}]\n",
            head, helpers, defaults, body_, join(results));
      case Format::R:
        return fmt::format(
            "{}{}\nstep <- function(x, t, h, ...) {{\n    parameters <- list(...)\n"
            "    unknown <- setdiff(names(parameters), c({}))\n"
            "    if (length(unknown) > 0) stop(\"unknown parameters: \", toString(unknown))\n{}{}  "
            "  x[] <- c({})\n    x\n}}\n",
            head, helpers, join(keys), defaults, body_, join(results));
      case Format::Matlab:
        return fmt::format(
            "function x = step(x, t, h, parameters)\n{}    if nargin < 4, parameters = struct(); "
            "end\n{}{}    x(:) = [{}];\nend\n{}",
            head, defaults, body_, join(results), helpers);
      default: return head + in_c(helpers, fields, defaults, results);
    }
  }

 private:
  std::string in_c(const std::string& helpers, const std::vector<std::string>& fields,
                   const std::string& defaults, const std::vector<std::string>& results) const {
    std::string reads;
    std::string unused = "    (void)t, (void)h, (void)p;\n";
    std::string unused_defaults;
    for (const std::string& field : fields) {
      reads += fmt::format("    const double {0} = p->{0};\n", field);
      unused_defaults += fmt::format("    (void){};\n", field);
    }
    std::string stores;
    for (std::size_t i = 0; i < results.size(); ++i) {
      stores += fmt::format("    x[{}] = {};\n", i, results[i]);
      unused += fmt::format("    (void){};\n", inputs_.at(model_.state_slot(i)));
    }
    return fmt::format(
        "#include <math.h>\n{}\nstruct parameters {{\n    double {};\n}};\n\n"
        "struct parameters default_parameters(void) {{\n    struct parameters p = {{0}};\n{}{}    "
        "return p;\n}}\n\n"
        "void step(double x[], double t, double h, const struct parameters *p) {{\n{}{}{}{}{}}}\n",
        helpers, fields.empty() ? "none" : join(fields), defaults, unused_defaults, reads, body_,
        stores, unused, unused_defaults);
  }

  /// Letters and digits alone, so that no name or label is ever taken for code.
  std::string identifier(std::string_view name) {
    std::string text;
    for (const char c : name.substr(0, 40)) {
      const bool is_plain = static_cast<unsigned char>(c) < 0x80 && std::isalnum(c) != 0;
      if (is_plain || (!text.empty() && !text.ends_with('_'))) text += is_plain ? c : '_';
    }
    if (text.ends_with('_')) text.pop_back();
    if (text.empty() || is_digit(text.front())) text.insert(0, "v");
    std::string unique = is_reserved(text) ? text + "_" : text;
    while (!taken_.insert(unique).second) unique = fmt::format("{}_{}", text, ++suffixes_[text]);
    return unique;
  }

  void line(const std::string& text) {
    for (std::size_t at = 0; at < text.size();) {
      const std::size_t end = std::min(text.find('\n', at), text.size());
      body_ += std::string(4 * depth_, ' ') + text.substr(at, end - at) + '\n';
      at = end + 1;
    }
  }
  void declare(const std::string& name, const std::string& value) {
    line(fmt::format(fmt::runtime(language_.declaration), name, value));
  }

  void write_pass(const Pass& pass) {
    const bool is_loop = inputs_.contains(pass.assignments.front().slot);
    if (is_loop)
      line(fmt::format(fmt::runtime(language_.loop), pass.rounds, inputs_.at(pass.active)));
    depth_ += is_loop ? 1 : 0;
    Vector values;
    for (const Assignment& each : pass.assignments) values.push_back(each.value);
    std::vector<std::string> texts = formulas(values);
    for (std::string& text : texts) {
      const std::string name = identifier(is_loop ? "improved" : "iterate");
      declare(name, std::exchange(text, name));
    }
    for (std::size_t k = 0; k < texts.size(); ++k) {
      const auto [name, is_new] = inputs_.try_emplace(pass.assignments[k].slot, texts[k]);
      if (!is_new) line(fmt::format(fmt::runtime(language_.assignment), name->second, texts[k]));
    }
    depth_ -= is_loop ? 1 : 0;
    if (is_loop) line(std::string(language_.loop_end));
  }

  /// 0 for a sum, 1 for a product, and 2 for what needs no brackets.
  struct Text {
    std::string code;
    int binding = 2;

    std::string within(int context) const { return binding < context ? "(" + code + ")" : code; }
  };

  Text constant(double value) const {
    std::string digits = std::isnan(value)   ? std::string(language_.not_a_number)
                         : std::isinf(value) ? std::string(language_.infinity)
                                             : exact_text(std::abs(value));
    if (language_.format == Format::C && std::ranges::all_of(digits, is_digit<char>))
      digits += ".0";
    return value < 0 ? Text{"-" + digits, 0} : Text{digits};
  }

  Text operation(Op op, const std::array<Text, 3>& x) {
    switch (op) {
      case Op::Negate: return {"-" + x[0].within(2), 0};
      case Op::Reciprocal: return {"1 / " + x[0].within(2), 1};
      case Op::Add: return {x[0].code + " + " + x[1].within(1), 0};
      case Op::Subtract: return {x[0].code + " - " + x[1].within(1), 0};
      case Op::Multiply: return {x[0].within(1) + " * " + x[1].within(2), 1};
      case Op::Divide: return {x[0].within(1) + " / " + x[1].within(2), 1};
      case Op::MultiplyAdd:
        return {x[0].within(1) + " * " + x[1].within(2) + " + " + x[2].within(1), 0};
      default: break;
    }
    used_.insert(op);
    if (language_.operation(op).empty())
      throw InputError(
          "this step takes the derivative of lgamma, which the language lacks; use --format r or "
          "matlab");
    return {fmt::format(fmt::runtime(language_.operation(op)), x[0].code, x[1].code, x[2].code)};
  }

  /// Writes a line for each part that is used twice, has a name or is long.
  std::vector<std::string> formulas(const Vector& roots, bool in_one_line = false) {
    const std::vector<NodeId> order = model_.graph.reachable(ids(roots));
    std::unordered_map<NodeId, int> uses;
    std::set<NodeId> conditional;  // A branch that is not taken may have no value.
    for (const Expr root : roots) ++uses[root.id];
    for (auto id = order.rbegin(); id != order.rend(); ++id) {
      const Node node = model_.graph[*id];
      for (const NodeId operand : node.operands()) {
        ++uses[operand];
        if (node.op == Op::Select || (conditional.contains(*id) && uses[*id] == 1))
          conditional.insert(operand);
      }
    }
    std::unordered_map<NodeId, Text> texts;
    for (const NodeId id : order) {
      const Node node = model_.graph[id];
      std::array<Text, 3> x;
      for (int k = 0; k < arity(node.op); ++k) x.at(k) = texts.at(node.operand.at(k));
      // Python stops at a division by 0, even where the result is not used.
      const bool may_stop =
          language_.format == Format::Python && node.op == Op::Divide && conditional.contains(id);
      Text& text = texts[id] = node.op == Op::Constant ? constant(node.value())
                               : node.op == Op::Input
                                   ? Text{inputs_.at(node.slot())}
                                   : operation(may_stop ? Op::Ratio : node.op, x);
      const bool is_long = text.code.size() > (conditional.contains(id) ? 400 : 70);
      if (in_one_line || arity(node.op) == 0 || (uses[id] == 1 && !is_long && !hints_.contains(id)))
        continue;
      const std::string name =
          identifier(hints_.contains(id) ? hints_.at(id) : fmt::format("u{}", ++temporaries_));
      declare(name, std::exchange(text, {name}).code);
    }
    std::vector<std::string> results;
    for (const Expr root : roots) results.push_back(texts.at(root.id).code);
    return results;
  }

  SymbolicStep& step_;
  Definition& model_;
  std::map<Slot, double> given_;
  const CodeLanguage& language_;
  std::vector<Slot> parameters_;
  std::map<Slot, std::string> inputs_;
  std::unordered_map<NodeId, std::string> hints_;
  std::set<std::string> taken_;
  std::map<std::string, int> suffixes_;
  std::set<Op> used_;
  std::string body_;
  std::size_t depth_ = 1;
  int temporaries_ = 0;
};

}  // namespace

std::string source_code(SymbolicStep& step, const Parameters& given, Format format) {
  if (step.has_delays() || !step.model.series.empty()) {
    throw InputError(
        fmt::format("a function of one step cannot hold {}; use --format text or latex",
                    step.has_delays() ? "the past that a delay needs" : "a series"));
  }
  return CodeWriter(step, given, format).write();
}

}  // namespace epistep
