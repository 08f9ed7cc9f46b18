#include "cli/flags.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <utility>

#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

std::vector<std::string> read_list(const std::string& text, const std::string& flag) {
  std::vector<std::string> items = split_list(text);
  for (const std::string& item : items) {
    if (item.empty()) throw InputError(fmt::format("{}: an entry of '{}' is empty", flag, text));
  }
  if (items.empty()) throw InputError(flag + " is empty");
  return items;
}

void read_assignments(const Model& model, const std::string& text, Parameters& parameters) {
  const std::vector<std::string> items = read_list(text, "--set");
  for (const std::string& item : items) {
    const std::size_t equals = item.find('=');
    if (equals == std::string::npos) {
      throw InputError(fmt::format("--set {}: write NAME=VALUE, such as beta=0.3", text));
    }
    const std::string name(trim(std::string_view(item).substr(0, equals)));
    parameters[name] = model.read_time(std::string_view(item).substr(equals + 1), "--set " + name);
  }
}

Engine read_engine(const std::string& text) {
  if (text == "auto") return Engine::Auto;
  if (text == "jit") return Engine::Jit;
  if (text == "interpreter") return Engine::Interpreter;
  throw InputError(fmt::format("unknown engine '{}'; {}", text,
                               suggest_or_list(text, {"auto", "jit", "interpreter"})));
}

std::string_view mark(const Guarantee& guarantee) {
  return guarantee.always() ? "yes" : guarantee.kind == Guarantee::Kind::Never ? "no" : "if";
}

}  // namespace

Flag switch_flag(const std::string& name, const std::string& help, bool& target) {
  return {name, "", help, [&target](const std::string&) { target = true; }};
}

Flag text_flag(const std::string& name, const std::string& value, const std::string& help,
               std::string& target) {
  return {name, value, help, [&target, name](const std::string& text) {
            if (text.empty()) throw InputError(name + " is empty");
            target = text;
          }};
}

Flag number_flag(const std::string& name, const std::string& value, const std::string& help,
                 std::optional<double>& target) {
  return {name, value, help,
          [&target, name](const std::string& text) { target = read_number(text, name); }};
}

Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<std::string>& target) {
  const auto set = [&target, name](const std::string& text) {
    for (const std::string& item : read_list(text, name)) target.push_back(item);
  };
  return {name, value, help, set, Flag::Count::Repeated};
}

Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<double>& target) {
  const auto set = [&target, name](const std::string& text) {
    for (const std::string& item : read_list(text, name)) target.push_back(read_number(item, name));
  };
  return {name, value, help, set, Flag::Count::Repeated};
}

std::uint64_t read_count(const std::string& text, const std::string& flag, std::uint64_t least) {
  std::uint64_t count = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, count);
  bool whole = error == std::errc() && stop == end;
  if (const auto number = parse_number(text); !whole && number) {  // such as 1e6
    whole = *number >= 0 && *number < 1e18 && *number == std::floor(*number);
    count = whole ? static_cast<std::uint64_t>(*number) : 0;
  }
  if (!whole || count < least) {
    throw InputError(
        fmt::format("{} must be a whole number of at least {}, not '{}'", flag, least, text));
  }
  return count;
}

Flag path_argument(const std::string& name, const std::string& help, std::string& target) {
  Flag flag = text_flag(name, "PATH", help, target);
  flag.count = Flag::Count::Required;
  return flag;
}

Model load_model(const std::string& path) {
  Model model = Model::load(path);
  for (const std::string& text : model.notes()) note(text);
  return model;
}

Flags ModelChoice::flags() {
  return {path_argument("MODEL", "A model file, or the name of a built-in model", path),
          {"--set", "NAME=VALUE", "Override a parameter or an initial value; repeatable",
           [this](const std::string& text) { settings.push_back(text); }, Flag::Count::Repeated}};
}

Model ModelChoice::load(Parameters& parameters) const {
  Model model = load_model(path);
  for (const std::string& text : settings) read_assignments(model, text, parameters);
  return model;
}

Flags Span::flags() {
  return {text_flag("--from", "T", "Start from the initial values at this time or date", from),
          text_flag("--until", "T", "End at this time or date", until)};
}

void Span::apply(const Model& model, RunOptions& options) const {
  if (!from.empty()) options.from = model.read_time(from, "--from");
  if (!until.empty()) options.until = model.read_time(until, "--until");
}

Flags method_flags(Solver& solver) {
  return {text_flag("--method", "M", "The default is auto, or nsfd with --step", solver.method),
          number_flag("--step", "H", "Take fixed steps of this length", solver.step),
          number_flag("--tol", "X", "Relative tolerance of each adaptive step", solver.tol)};
}

Flags scheme_flags(Solver& solver) {
  const auto set_corrections = [&solver](const std::string& text) {
    const std::uint64_t count = read_count(text, "--corrections", 1);
    if (!std::in_range<int>(count))
      throw InputError(fmt::format("--corrections {} is too many", text));
    solver.corrections = static_cast<int>(count);
  };
  return {
      number_flag("--atol", "X", "Absolute tolerance of dopri5, dop853 and rodas5p", solver.atol),
      text_flag("--phi", "SPEC", "Denominator: h, exp:Q, expm1:Q, tanh:Q, rational:Q or auto",
                solver.phi),
      number_flag("--damping", "K", "nsfd-pc: damping of the corrector (0)", solver.damping),
      {"--corrections", "N", "nsfd-pc: passes of the corrector (1)", set_corrections},
      number_flag("--correction-tol", "X", "nsfd-pc: stop once a pass changes less",
                  solver.correction_tol),
      number_flag("--theta", "X", "nsfd-theta: implicit share of linear flows (0.5)", solver.theta),
      number_flag("--theta-hat", "X", "nsfd-theta: that of the other flows (0.5)",
                  solver.theta_hat),
      {"--engine", "E", "auto, jit or interpreter",
       [&solver](const std::string& text) { solver.engine = read_engine(text); }}};
}

Flags table_flags(DataOptions& options) {
  const auto add_filter = [&options](const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos)
      throw InputError(fmt::format("--where {}: write COLUMN=VALUE", text));
    options.where.emplace_back(trim(std::string_view(text).substr(0, equals)),
                               trim(std::string_view(text).substr(equals + 1)));
  };
  return {{"--where", "COLUMN=VALUE", "Keep only those rows of the table; repeatable", add_filter,
           Flag::Count::Repeated},
          text_flag("--decimal", "MARK", "point or comma, if the table leaves it open",
                    options.decimal),
          text_flag("--dates", "ORDER", "day-first, month-first or year-first, likewise",
                    options.dates),
          text_flag("--weeks", "CALENDAR", "iso, or the US CDC's mmwr", options.weeks),
          text_flag("--sheet", "NAME", "Of a workbook, in place of the first", options.sheet)};
}

Flag time_column_flag(DataOptions& options) {
  return text_flag("--time-column", "NAME", "The column of times, where it cannot be told",
                   options.time_column);
}

Flag threads_flag(std::size_t& threads) {
  return count_flag("--threads", "N", "Use at most this many cores; one run uses one", threads, 1);
}

Flag json_flag(bool& json) {
  return switch_flag("--json", "Print JSON in place of the text", json);
}

std::string method_list() {
  constexpr std::string_view row = "  {:<16} {:<5} {:<8} {:<6} {}\n";
  std::string text = "Methods:\n" + fmt::format(row, "", "order", "positive", "totals", "");
  std::string conditions;
  for (const Method& method : methods()) {
    text += fmt::format(row, method.name, method.order, mark(method.positive),
                        mark(method.keeps_totals), method.summary);
    const auto note = [&](const Guarantee& guarantee, std::string_view what) {
      if (guarantee.kind != Guarantee::Kind::Conditional) return;
      conditions += fmt::format("{} {} if {}.\n", method.name, what, guarantee.condition);
    };
    note(method.positive, "is positive");
    note(method.keeps_totals, "keeps totals");
  }
  return text + conditions;
}

}  // namespace epistep::cli
