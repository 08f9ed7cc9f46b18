#include "model/language/resolver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "graph/tape.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr int deepest_definition = 500;
constexpr std::size_t unlimited = outside;

struct Function {
  std::string_view name;
  Op op;
  std::string_view form;
};

constexpr auto functions = std::to_array<Function>({{"if", Op::Select, "if(condition, a, b)"},
                                                    {"min", Op::Min, "min(a, b)"},
                                                    {"max", Op::Max, "max(a, b)"},
                                                    {"abs", Op::Abs, "abs(x)"},
                                                    {"exp", Op::Exp, "exp(x)"},
                                                    {"log", Op::Log, "log(x)"},
                                                    {"expm1", Op::Expm1, "expm1(x)"},
                                                    {"log1p", Op::Log1p, "log1p(x)"},
                                                    {"lgamma", Op::LogGamma, "lgamma(x)"},
                                                    {"sqrt", Op::Sqrt, "sqrt(x)"},
                                                    {"sin", Op::Sin, "sin(x)"},
                                                    {"cos", Op::Cos, "cos(x)"},
                                                    {"atan", Op::Atan, "atan(x)"},
                                                    {"tanh", Op::Tanh, "tanh(x)"},
                                                    {"floor", Op::Floor, "floor(x)"},
                                                    {"mod", Op::Mod, "mod(a, b)"}});

/// The name with the first subscript of the token's line, for an example.
std::string_view name_before(const Source& source, const Token& token) {
  std::string_view line = source.at({0, token.place.begin});
  line.remove_prefix(line.rfind('\n') + 1);
  if (line.find('[') == std::string_view::npos) return "S";
  line = line.substr(0, line.find('['));
  return line.substr(line.find_last_of(" \t(*/+-=>@,") + 1);
}

}  // namespace

std::optional<Op> function_operation(std::string_view name) {
  const auto* const function = std::ranges::find(functions, name, &Function::name);
  return function == functions.end() ? std::nullopt : std::optional(function->op);
}

Expr binary(std::string_view symbol, Expr a, Expr b) {
  constexpr auto operators = std::to_array<std::pair<std::string_view, Op>>({{"+", Op::Add},
                                                                             {"-", Op::Subtract},
                                                                             {"*", Op::Multiply},
                                                                             {"/", Op::Ratio},
                                                                             {"^", Op::Power},
                                                                             {"<", Op::Less},
                                                                             {"<=", Op::LessEqual},
                                                                             {">", Op::Less},
                                                                             {">=", Op::LessEqual},
                                                                             {"==", Op::Equal},
                                                                             {"!=", Op::NotEqual},
                                                                             {"and", Op::And},
                                                                             {"or", Op::Or}});
  const Op op =
      std::ranges::find(operators, symbol, &std::pair<std::string_view, Op>::first)->second;
  return symbol.starts_with('>') ? make(op, b, a) : make(op, a, b);
}

Resolver::Resolver(Definition& model, const Source& source,
                   std::vector<const DeclarationSyntax*> lets)
    : strata(model, source),
      model_(model),
      source_(source),
      lets_(std::move(lets)),
      resolving_(lets_.size()) {}

Expr Resolver::resolve(const Term& term, const Usage& usage) {
  if (++depth_ > deepest_definition) {
    source_.fail(term.place,
                 fmt::format("definitions are nested more than {} deep", deepest_definition),
                 "put each 'let' before those that use it");
  }
  Expr value;
  switch (term.kind) {
    case Term::Kind::Number:
      value = term.token.kind == Token::Kind::Date ? date(term.token)
                                                   : model_.number(term.token.number);
      break;
    case Term::Kind::Name: value = name(term, usage); break;
    case Term::Kind::Call: value = call(term, usage); break;
    case Term::Kind::Chain: value = chain(term, usage); break;
    case Term::Kind::Prefix:
      value = resolve(term.operands[0], usage);
      if (term.token.text == "-") value = -value;
      if (term.token.text == "not") value = equal(value, 0);
      break;
  }
  --depth_;
  return value;
}

Expr Resolver::date(const Token& token) const {
  if (!model_.start_date)
    source_.fail(token.place, "a date needs the date of t = 0",
                 "add a line such as 'start 2020-03-01' to the model");
  return model_.number(model_.time_of_date(token.number));
}

Expr Resolver::chain(const Term& term, const Usage& usage) {
  Expr value = resolve(term.operands[0], usage);
  for (std::size_t k = 0; k < term.operators.size(); ++k) {
    value = binary(term.operators[k].text, value, resolve(term.operands[k + 1], usage));
  }
  return value;
}

Expr Resolver::let(std::size_t index) {
  if (index < lets_.size() && lets_[index] != nullptr) {
    if (resolving_[index]) {
      const Quantity& circular = model_.lets[index];
      source_.fail(circular.place, fmt::format("'{}' is defined in terms of itself", circular.name),
                   "break the circle");
    }
    resolving_[index] = true;
    const DeclarationSyntax& declaration = *lets_[index];
    strata.at(Strata(model_, source_).read_bindings(declaration.subscripts),
              index - symbol(declaration.name).index, [&] {
                model_.lets[index].value = resolve(declaration.values.front(), let_usage).id;
              });
    lets_[index] = nullptr;
  }
  return model_.expr(model_.lets[index].value);
}

const Symbol& Resolver::symbol(const Token& name, bool offer_flows) const {
  if (const auto found = model_.symbols.find(name.text); found != model_.symbols.end()) {
    return found->second;
  }
  std::vector<std::string> names;
  names.reserve(model_.symbols.size());
  for (const auto& [known, symbol] : model_.symbols) names.push_back(known);
  for (const Flow& flow : model_.flows) {
    const std::string family(bare_name(flow.name));
    if (offer_flows && !family.empty() && (names.empty() || names.back() != family))
      names.push_back(family);
  }
  const bool is_index = std::ranges::count(model_.indices, name.text, &Index::name) > 0;
  if (is_index) {
    const std::string_view variable = name.text == "j" ? "i" : "j";
    source_.fail(name.place,
                 fmt::format("'{}' is an index, and has no value of its own", name.text),
                 fmt::format("give it a variable, as in {}[{} in {}], and use {}",
                             name_before(source_, name), variable, name.text, variable));
  }
  std::string remedy = name.text == "time" ? "time is 't'" : suggest(name.text, names);
  if (offer_flows && (name.text == "Rt" || name.text == "R0"))
    remedy = fmt::format("write {}()", name.text);
  if (remedy.empty() && name.text == "h")
    remedy = "declare it with 'parameter'; the step of a scheme is step()";
  if (remedy.empty()) {
    remedy = model_.source == nullptr ? "give a number, such as 0.25 or 1/7"
             : &source_ != model_.source.get()
                 ? suggest_or_list(name.text, names)
                 : "declare it with 'parameter', 'compartment' or 'let'";
  }
  source_.fail(name.place, fmt::format("unknown name '{}'", name.text), remedy);
}

Symbol Resolver::stratum(const Reference& reference) const {
  const Token name = strata.meant(reference.name);
  const Symbol& found = symbol(name);
  return {found.kind, found.index + strata.offset(found, name, reference.subscripts)};
}

std::size_t Resolver::compartment(const Reference& reference) const {
  const Token name = strata.meant(reference.name);
  const auto [kind, index, by] = stratum(reference);
  if (kind != Symbol::Kind::State || !model_.states[index].is_compartment()) {
    source_.fail(name.place, fmt::format("'{}' is not a compartment", name.text),
                 "people move between compartments; declare it with 'compartment'");
  }
  return index;
}

/// A bare name stands for all strata of a flow.
std::vector<std::size_t> Resolver::flows_named(const Term& term, std::string Flow::* by) const {
  const std::string name =
      std::string(strata.meant(term.token).text) + strata.suffix(term.subscripts);
  const std::string family = name + "[";
  std::vector<std::size_t> found;
  for (std::size_t f = 0; f < model_.flows.size() && term.kind == Term::Kind::Name; ++f) {
    if (model_.flows[f].*by == name || (model_.flows[f].*by).starts_with(family))
      found.push_back(f);
  }
  return found;
}

void Resolver::if_it_exists(const std::function<void()>& work) {
  const int depth = depth_;
  try {
    work();
  } catch (const NoSuchStratum&) {
    depth_ = depth;
  }
}

Expr Resolver::value_of(const Symbol& symbol) {
  if (symbol.kind == Symbol::Kind::Let) return let(symbol.index);
  return model_.input(model_.slot_of(symbol));
}

/// It is remembered, as each stratum of a statement may ask for it.
Expr Resolver::sum_of_strata(const Symbol& symbol) {
  if (const auto known = sums_.find(&symbol); known != sums_.end()) return known->second;
  Vector terms{model_.number(0)};
  for (std::size_t k = 0; k < model_.size(symbol); ++k)
    terms.push_back(value_of({symbol.kind, symbol.index + k}));
  return sums_[&symbol] = reduce(Op::Add, terms);
}

/// `sum(b in age, ...)`, or `sum(I)` over all of its strata.
Expr Resolver::total(const Term& term, const Usage& usage) {
  check_count(term, 1, 1, "sum(I) or sum(b in age, I[b])");
  const Term& body = term.operands[0];
  Strata::Bindings bindings = strata.read_bindings(term.subscripts);
  Vector terms{model_.number(0)};
  if (bindings.empty() && (body.kind != Term::Kind::Name || !body.subscripts.empty())) {
    source_.fail(term.place, "this sum does not say what it ranges over",
                 "write sum(I) or sum(b in age, I[b] / pop[b])");
  }
  if (bindings.empty()) return name(body, usage, true);
  strata.for_each(bindings, [&] { if_it_exists([&] { terms.push_back(resolve(body, usage)); }); });
  return reduce(Op::Add, terms);
}

/// A subscript that is an expression chooses among the strata, and gives NaN if it names none.
Expr Resolver::chosen_stratum(const Symbol& symbol, const Term& term, const Usage& usage) {
  for (std::size_t k = 0; k < term.subscripts.size() && k < symbol.indices.size(); ++k) {
    const Subscript& subscript = term.subscripts[k];
    if (!strata.is_computed(symbol.indices[k], subscript)) continue;
    if (!usage.is_output) model_.beyond_recurrences = "a subscript that is an expression";
    const Expr wanted = resolve(parse_expression(source_, subscript), usage);
    const Index& index = model_.indices[symbol.indices[k]];
    Expr value = model_.number(std::nan(""));
    Term each = term;
    for (std::size_t place = 0; place < index.labels.size(); ++place) {
      const std::string& label = index.labels[place];
      each.subscripts[k].tokens = {{Token::Kind::Text, label, subscript.place}};
      const double number =
          index.is_numeric ? parse_number(label).value() : static_cast<double>(place + 1);
      value = select(equal(wanted, number), chosen_stratum(symbol, each, usage), value);
    }
    return value;
  }
  return value_of({symbol.kind, symbol.index + strata.offset(symbol, strata.meant(term.token),
                                                             term.subscripts)});
}

Expr Resolver::name(const Term& term, const Usage& usage, bool sums) {
  const Token token = strata.meant(term.token);
  const std::string_view text = token.text;
  if (const auto number = term.subscripts.empty() ? strata.number(token) : std::nullopt)
    return model_.number(*number);
  if (token.kind == Token::Kind::Text)
    source_.fail(term.place, "this is no label of an index in use here",
                 "text is compared with an index variable, as in a == \"0-4\"");
  const bool declared = model_.symbols.contains(text);
  const bool is_pi = text == "pi" || (text == "π" && !declared);
  // No error, as files of format 0.1.0 may have such brackets.
  if ((is_pi || text == "t") && !term.subscripts.empty()) {
    const std::string warning = source_.describe(
        term.place, fmt::format("'{}' has no strata, so the brackets are ignored", text),
        "remove them, or correct the name");
    if (std::ranges::count(model_.warnings, warning) == 0) model_.warnings.push_back(warning);
  }
  if (is_pi) return model_.number(std::numbers::pi);
  Vector terms{model_.number(0)};
  if (text == "t") {
    terms.push_back(model_.input(time_slot));
  } else if (usage.is_output && !declared && !flows_named(term).empty()) {
    for (const std::size_t f : flows_named(term))
      terms.push_back(model_.expr(model_.flows[f].rate));
  } else if (const Symbol& found = symbol(token, usage.is_output);
             term.subscripts.empty() &&
             (sums || (usage.is_output && found.kind == Symbol::Kind::State))) {
    terms.push_back(sum_of_strata(found));
  } else {
    terms.push_back(chosen_stratum(found, term, usage));
  }
  const Expr value = reduce(Op::Add, terms);
  if (value.depends(~usage.allowed)) {
    source_.fail(term.place, fmt::format("{} cannot use '{}'", usage.what, text),
                 value.depends(on_step)
                     ? "it reads next(), step() or phi(), which belong to 'scheme:' lines"
                     : usage.remedy);
  }
  return value;
}

void Resolver::check_count(const Term& call, std::size_t least, std::size_t most,
                           std::string_view form) const {
  const std::size_t count = call.operands.size();
  if (count >= least && count <= most) return;
  source_.fail(call.place,
               fmt::format("'{}' takes {}{} argument{}, not {}", call.token.text,
                           most > least ? "at least " : "", least, least == 1 ? "" : "s", count),
               fmt::format("write {}", form));
}

Expr Resolver::call(const Term& term, const Usage& usage) {
  const std::string_view text = term.token.text;
  if (const std::optional<Expr> value = on_call ? on_call(term) : std::nullopt) return *value;
  if (text == "sum") return total(term, usage);
  if (text == "lag") return lag(term, usage);
  if (text == "next" || text == "step" || text == "phi") return of_scheme(term, usage);
  if (text == "weekday") return weekday(term, usage);
  if (const std::optional<Expr> value = output_function(term, usage)) return *value;
  if (is_distribution(term) && !model_.symbols.contains(text))
    source_.fail(term.token.place,
                 fmt::format("'{}' is a distribution, and has no one value", text),
                 "it belongs after '~' or 'after', or in 'delayed'");
  const auto* const function = std::ranges::find(functions, text, &Function::name);
  if (function == functions.end()) {
    std::vector<std::string> names{"lag", "sum"};
    for (const Function& known : functions) names.emplace_back(known.name);
    if (usage.is_output)
      names.insert(names.end(),
                   {"incidence", "cumulative", "arrivals", "delayed", "Rt", "weekday"});
    if (usage.what == delay_usage.what)
      names.insert(names.begin(), {"gamma", "lognormal", "exponential"});
    source_.fail(term.token.place, fmt::format("unknown function '{}'", text),
                 model_.symbols.contains(text) ? "a product needs *, and a name takes no argument"
                 : text == "ln"                ? "the natural logarithm is log"
                                               : suggest_or_list(text, names));
  }
  const Op op = function->op;
  const auto count = static_cast<std::size_t>(arity(op));
  check_count(term, count, op == Op::Min || op == Op::Max ? unlimited : count, function->form);
  Vector arguments;
  for (const Term& operand : term.operands) {
    arguments.push_back(resolve(operand, usage));
    // A condition on an index decides at once, and the other branch may name no stratum.
    if (op == Op::Select && arguments.size() == 1 && !arguments[0].depends(~0U) &&
        strata.is_active()) {
      return resolve(term.operands[arguments[0].is(0) ? 2 : 1], usage);
    }
  }
  if (count == 1) return make(op, arguments[0]);
  return count == 3 ? select(arguments[0], arguments[1], arguments[2]) : reduce(op, arguments);
}

Expr Resolver::lagged_input(Expr input, Expr delay) {
  const Slot slot = input.node().slot();
  if (slot == time_slot) return input - delay;
  if (slot == Definition::step_slot || slot == Definition::phi_slot) return input;
  if ((slot & Definition::next_bit) != 0) {
    const Expr lagged = lagged_input(model_.input(slot ^ Definition::next_bit), delay);
    return model_.scheme_input(lagged.node().slot() | Definition::next_bit);
  }
  const bool is_parameter = model_.is_parameter(slot);
  has_lagged_parameter |= is_parameter;
  if (is_parameter && !model_.changed_by_events.contains(slot)) return input;
  Lag wanted{is_parameter ? model_.mirror(slot) : model_.state_index(slot), delay.id};
  if (Definition::is_lag(slot)) {
    const Lag inner = model_.lag(slot);
    const Expr earlier =
        substitute(model_.expr(inner.delay), [&](Expr each) { return lagged_input(each, delay); });
    wanted = {inner.state, (earlier + delay).id};
  }
  return model_.input(model_.lag_slot(wanted));
}

Expr Resolver::lag(const Term& term, const Usage& usage) {
  check_count(term, 2, 2, "lag(I, tau)");
  Usage inner = usage;
  inner.is_output = inner.is_observed = false;
  if (usage.is_output) inner.what = "'lag'";
  const Expr value = resolve(term.operands[0], inner);
  const Expr delay = resolve(term.operands[1], delay_usage);
  // Strata that lag the same sum share the work.
  std::unordered_map<NodeId, NodeId>& made = lagged_[delay.id];
  const auto is_made = [&](NodeId id) { return made.contains(id); };
  for (const NodeId id : reachable_above(model_.graph, {&value.id, 1}, is_made)) {
    if (is_made(id)) continue;
    Node node = model_.graph[id];
    for (int k = 0; k < arity(node.op); ++k) node.operand.at(k) = made.at(node.operand.at(k));
    const auto [a, b, c] = node.operand;
    made[id] = node.op == Op::Constant ? id
               : node.op == Op::Input  ? lagged_input(model_.expr(id), delay).id
                                       : model_.graph.make(node.op, a, b, c);
  }
  return model_.expr(made.at(value.id));
}

Expr Resolver::of_scheme(const Term& term, const Usage& usage) {
  const std::string_view text = term.token.text;
  if ((usage.allowed & on_step) == 0) {
    source_.fail(term.token.place, fmt::format("'{}' cannot be used in {}", text, usage.what),
                 model_.symbols.contains(text) ? "a product needs *, and a name takes no argument"
                                               : "it belongs in a 'scheme:' line");
  }
  if (text != "next") {
    check_count(term, 0, 0, fmt::format("{}()", text));
    return model_.scheme_input(text == "phi" ? Definition::phi_slot : Definition::step_slot);
  }
  check_count(term, 1, 1, "next(S)");
  return at_next_(resolve(term.operands[0], usage), [&](Expr each) -> std::optional<Expr> {
    if (each.is_fixed()) return each;
    if (each.node().op != Op::Input) return {};
    const Slot slot = each.node().slot();
    if ((slot & Definition::next_bit) != 0)
      source_.fail(term.place, "a scheme looks one step ahead, and this is two", "drop one 'next'");
    if (slot == time_slot) return each + model_.scheme_input(Definition::step_slot);
    return each.depends(on_step) ? each : model_.scheme_input(slot | Definition::next_bit);
  });
}

Expr resolve_output(Definition& model, std::string_view option, std::string_view text,
                    bool is_observed) {
  // The name of a column is always one, whatever its labels hold.
  if (const auto symbol = model.find(text);
      symbol && symbol->kind == Symbol::Kind::State && symbol->indices.empty())
    return model.state(symbol->index);
  const Source source{std::string(option), std::string(text)};
  return Resolver(model, source)
      .resolve(parse_expression(source),
               {.what = option, .is_output = true, .is_observed = is_observed});
}

Expr resolve_constant(Definition& model, std::string_view option, std::string_view text) {
  const Source source{std::string(option), std::string(text)};
  return Resolver(model, source)
      .resolve(parse_expression(source), {option, on_parameters, "use numbers and parameters"});
}

double evaluate_number(std::string_view option, std::string_view text, const Definition* dated) {
  if (const auto plain = parse_number(text)) return *plain;
  const Source source{std::string(option), std::string(text)};
  Definition empty;
  if (dated != nullptr) {
    empty.start_date = dated->start_date;
    empty.time_unit = dated->time_unit;
  } else {
    for (const Token& token : tokenize(source)) {
      if (token.kind == Token::Kind::Date)
        source.fail(token.place, fmt::format("a date cannot be used in {}", option),
                    "give a number");
    }
  }
  const Term term = parse_expression(source);
  const Expr number = Resolver(empty, source).resolve(term, {option, 0, "give a number"});
  const double value = number.node().value();
  if (!std::isfinite(value)) source.fail(term.place, "this is not finite", "give a finite number");
  return value;
}

}  // namespace epistep
