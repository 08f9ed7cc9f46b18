// Writes model text, with each condition in one of the many ways that mean the same.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <regex>

#include "helpers.hpp"
#include "integrate/rules/models.hpp"

namespace epistep::test {

struct Condition {
  std::string yes, no;

  Condition operator!() const { return {no, yes}; }
};
using Conditions = std::vector<Condition>;

class Speller {
 public:
  Speller(unsigned seed, std::size_t groups) : random_(seed), groups_(groups) {}

  std::size_t choose(std::size_t count) { return random_.below(count); }

  template <class... Args>
  void line(fmt::format_string<Args...> form, Args&&... args) {
    text_ += fmt::format(form, std::forward<Args>(args)...) + "\n";
  }

  /// A model of one group loses its subscripts and sums.
  std::string text() const {
    if (groups_ > 1) return text_;
    static const std::regex strata(R"(\[(a|age|a in age)\]|, a in age|sum\((\w+)\))");
    return std::regex_replace(text_, strata, "$2");
  }

  /// The number itself, or a new parameter.
  std::string number(const std::string& name, double value) {
    if (choose(value == 0 ? 6 : 2) == 0) return parameter(name, value);
    return fmt::format("{}", value);
  }

  std::string parameter(const std::string& name, double value) {
    line("parameter {} = {}", name, value);
    return name;
  }

  void by_group(const std::string& name, const RuleModel::ByGroup& values) {
    line("parameter {}[age] = {}", name, fmt::join(values.begin(), values.begin() + groups_, ", "));
  }

  /// The expression itself, or a new `let`.
  std::string maybe_named(const std::string& name, const std::string& expression) {
    if (choose(3) > 0) return expression;
    if (expression.find("[a]") == std::string::npos) {
      line("let {} = {}", name, expression);
      return name;
    }
    line("let {}[a in age] = {}", name, expression);
    return name + "[a]";
  }

  /// Unless `strict`, equality may count for either side, as it does not change the solution.
  Condition above(std::string x, std::string level, bool strict = false) {
    if (level != "0" && choose(6) == 0) {
      x += " - " + level;
      level = "0";
    }
    const bool open = strict || choose(3) > 0;
    Condition result{fmt::format("{} {} {}", x, open ? ">" : ">=", level),
                     fmt::format("{} {} {}", x, open ? "<=" : "<", level)};
    switch (choose(8)) {
      case 0: result.yes = "not (" + result.no + ")"; break;
      case 1: result.no = "not (" + result.yes + ")"; break;
      case 2: result.yes = fmt::format("{} {} {}", level, open ? "<" : "<=", x); break;
      default: break;
    }
    return result;
  }

  Condition maybe_named(const std::string& name, const Condition& condition) {
    const std::string yes = maybe_named(name, condition.yes);
    return yes == condition.yes ? condition : Condition{yes, "not " + yes};
  }

  static Condition all_of(const Conditions& conditions) {
    if (conditions.size() == 1) return conditions.front();
    std::vector<std::string> yes, no;
    for (const Condition& condition : conditions) {
      yes.push_back(condition.yes);
      no.push_back(condition.no);
    }
    return {fmt::format("({})", fmt::join(yes, " and ")),
            fmt::format("({})", fmt::join(no, " or "))};
  }

  std::string either(const Condition& condition, const std::string& a, const std::string& b) {
    return choose(3) > 0 ? fmt::format("if({}, {}, {})", condition.yes, a, b)
                         : fmt::format("if({}, {}, {})", condition.no, b, a);
  }

  /// A product or a call, which is `rate` while all conditions hold, and else 0.
  std::string gated(const Conditions& conditions, std::string rate) {
    if (conditions.empty()) return rate;
    const std::size_t form = choose(8);
    if (form < 4) return either(all_of(conditions), rate, "0");
    if (form == 4 && conditions.size() == 2)
      return fmt::format("min({}, {}) * {}", conditions[0].yes, conditions[1].yes, rate);
    for (std::size_t i = conditions.size(); i-- > 0;) {
      rate = form == 5 ? fmt::format("({}) * {}", conditions[i].yes, rate)
                       : either(conditions[i], rate, "0");
    }
    return rate;
  }

 private:
  Random random_;
  std::size_t groups_;
  std::string text_;
};

}  // namespace epistep::test
