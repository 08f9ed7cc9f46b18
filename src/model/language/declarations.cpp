#include "model/language/declarations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/language/scenario_lines.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using Kind = DeclarationSyntax::Kind;

constexpr double most_strata = 2e6;
constexpr double most_states = 5e5;
constexpr double most_labels = 5e5;
constexpr std::size_t most_series = 5000;

void declare_index(const IndexSyntax& syntax, Definition& model, Tables& tables) {
  const Source& source = *model.source;
  if (std::ranges::count(model.indices, syntax.name.text, &Index::name) > 0) {
    source.fail(syntax.name.place,
                fmt::format("the index '{}' is declared twice", syntax.name.text),
                "remove one of them");
  }
  Index index{std::string(syntax.name.text),
              syntax.table ? tables.labels(*syntax.table) : std::vector<std::string>()};
  std::size_t earlier = 0;
  for (const Index& each : model.indices) earlier += each.labels.size();
  const auto make_room = [&](double more) {
    if (static_cast<double>(earlier + index.labels.size()) + more <= most_labels) return;
    source.fail(syntax.name.place, "the indices have more than 5e5 labels", "use fewer strata");
  };
  for (const auto& [place, tokens] : syntax.labels) {
    if (tokens.size() != 3 || tokens[1].text != "..") {
      index.labels.emplace_back(tokens.size() == 1 ? tokens[0].text : source.at(place));
      continue;
    }
    const double first = tokens[0].number;
    const double last = tokens[2].number;
    const bool is_whole = tokens[0].kind == Token::Kind::Number &&
                          tokens[2].kind == Token::Kind::Number && first == std::floor(first) &&
                          last == std::floor(last);
    if (!is_whole || last < first || last > most_strata)
      source.fail(place, "this is no range of labels",
                  "it rises through whole numbers, as in 1..5, to at most 2e6");
    make_room(last - first + 1);
    for (auto k = static_cast<int>(first); k <= static_cast<int>(last); ++k)
      index.labels.push_back(std::to_string(k));
  }
  make_room(0);
  for (const std::string& label : index.labels) {
    if (index.positions.emplace(label, index.positions.size()).second) continue;
    source.fail(syntax.name.place, fmt::format("the label '{}' is there twice", label),
                "remove one of them");
  }
  index.is_numeric = std::ranges::all_of(
      index.labels, [](const std::string& label) { return parse_number(label).has_value(); });
  model.indices.push_back(std::move(index));
}

std::vector<std::size_t> indices_of(const DeclarationSyntax& declaration, const Definition& model) {
  std::vector<std::size_t> indices;
  double strata = 1;
  for (const Subscript& subscript : declaration.subscripts) {
    const std::size_t index =
        indices.emplace_back(Strata(model, *model.source).read_binding(subscript).index);
    if (index == outside || (declaration.kind == Kind::Series && !declaration.prior)) {
      model.source->fail(subscript.place,
                         index == outside
                             ? "a declaration ranges over an index, and not over a list"
                             : "a series from a table has no strata",
                         "declare each by its own name");
    }
    strata *= static_cast<double>(model.indices[index].labels.size());
  }
  if (strata + static_cast<double>(model.slot_count() + model.lets.size()) > most_strata) {
    model.source->fail(declaration.name.place,
                       "the model has more than 2e6 parameters, compartments and 'let's",
                       "use fewer strata");
  }
  const bool is_state = declaration.kind == Kind::Compartment || declaration.kind == Kind::Variable;
  if (is_state && strata + static_cast<double>(model.states.size()) > most_states) {
    model.source->fail(declaration.name.place, "the model has more than 5e5 compartments",
                       "use fewer strata");
  }
  return indices;
}

void declare_series(TimeSeries given, Quantity& let, Definition& model) {
  TimeSeries& series = model.series.emplace_back(std::move(given));
  series.name = let.name;
  series.first = Definition::parameter_slot(model.parameters.size());
  Vector piece;
  for (Slot slot = series.first; slot < series.first + TimeSeries::slots; ++slot) {
    model.parameters.push_back({series.name, model.graph.constant(0), let.place});
    model.changed_by_events.insert(slot);
    piece.push_back(model.input(slot));
  }
  let.value = TimeSeries::formula(model.input(time_slot), piece).id;
}

/// One stratum of it. Without a value of its own, a knot has that of the one before.
void declare_walk(const DeclarationSyntax& declaration, std::size_t strata, Definition& model,
                  const std::vector<std::size_t>& knots) {
  if (declaration.values.size() % strata != 0)
    model.source->fail(declaration.name.place,
                       fmt::format("'{}' has {} strata, but {} values", declaration.name.text,
                                   strata, declaration.values.size()),
                       "give the same number for each, one stratum after another");
  if (model.series.size() == most_series)
    model.source->fail(declaration.name.place, "the model has more than 5000 walks and series",
                       "use fewer strata");
  Walk walk{.written = declaration.values.size() / strata};
  walk.knots = std::max(walk.written, knots.empty() ? 0 : knots.at(model.series.size()));
  walk.first_knot = Definition::parameter_slot(model.parameters.size());
  for (std::size_t k = 1; k <= walk.knots; ++k)
    model.parameters.push_back({knot_name(model.lets.back().name, k),
                                (k == 1 ? model.number(0) : model.input(walk.knot(k - 1))).id,
                                declaration.name.place});
  declare_series(
      {.times = {0}, .values = {0}, .is_stepwise = declaration.is_stepwise, .walk = walk},
      model.lets.back(), model);
}

void define_walks(const DeclarationSyntax& declaration, Definition& model, Resolver& resolver) {
  constexpr Usage number_usage{"a walk's spacing or value", 0, "give a number"};
  constexpr Usage sd_usage{"the spread of a walk", on_parameters, "use numbers and parameters"};
  const Symbol& symbol = resolver.symbol(declaration.name);
  const Strata::Bindings bindings = resolver.strata.read_bindings(declaration.subscripts);
  const std::vector<Term>& arguments = declaration.prior->operands;
  auto series = std::ranges::find(model.series, model.lets[symbol.index].name, &TimeSeries::name);
  auto value = declaration.values.begin();
  for (std::size_t k = 0; k < model.size(symbol); ++k, ++series) {
    Walk& walk = *series->walk;
    resolver.strata.at(bindings, k, [&] {
      walk.spacing = resolver.resolve(arguments[0], number_usage).node().value();
      walk.sd = resolver.resolve(arguments[1], sd_usage).id;
      for (std::size_t knot = 1; knot <= walk.written; ++knot)
        model.parameters[walk.knot(knot) - 1].value = resolver.resolve(*value++, number_usage).id;
    });
    if (!(walk.spacing > 0 && std::isfinite(walk.spacing)))
      model.source->fail(arguments[0].place, "the time between a walk's steps must be positive",
                         "for example: walk(7, s)");
    if (!(model.graph.value(walk.sd).value_or(1) > 0))
      model.source->fail(arguments[1].place, "the spread of a walk's steps must be positive",
                         "for example: walk(7, 0.1)");
  }
}

void add_prior(const Term& term, Slot slot, Definition& model, Resolver& resolver) {
  if (term.kind == Term::Kind::Call && term.token.text == "walk")
    model.source->fail(term.place, "a walk changes with time, so it is no prior",
                       "write 'series drift ~ walk(7, s)', and use exp(drift) in a rate");
  const DistributionCall call =
      resolver.distribution(term, {"a prior", on_parameters, "use numbers and parameters"});
  if (call.distribution->support == Support::Counts)
    model.source->fail(term.token.place, "a prior cannot be a distribution of counts",
                       "take a continuous one, such as gamma(mean = M, sd = S)");
  std::vector<double> numbers;
  for (const NodeId id : call.arguments) {
    if (const std::optional<double> number = model.graph.value(id)) numbers.push_back(*number);
  }
  if (numbers.size() == call.arguments.size()) {
    const auto sd_of = [&](const Vector& a) { return Vector{call.distribution->moments(a).sd}; };
    const bool is_finite = std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); });
    std::string_view fault = is_finite ? call.distribution->fault(numbers) : "it is not finite";
    if (fault.empty() && on_numbers(numbers, sd_of).front() == 0) fault = "it has no spread";
    if (!fault.empty())
      model.source->fail(term.place, fmt::format("this prior is not valid: {}", fault),
                         "its form is " + call.distribution->form());
  }
  model.priors.push_back({slot, call});
}

/// The slots that a formula reads, in increasing order, skipping subexpressions marked in `passed`.
/// With `keep`, the formula's own nodes stay marked.
std::vector<Slot> new_inputs(const Graph& graph, NodeId formula, std::vector<bool>& passed,
                             bool keep) {
  std::vector<NodeId> nodes;
  std::vector<Slot> slots;
  const auto visit = [&](NodeId id) {
    if (!passed[id]) nodes.push_back(id);
    passed[id] = true;
  };
  visit(formula);
  for (std::size_t next = 0; next < nodes.size();) {
    const Node node = graph[nodes[next++]];
    if (node.op == Op::Input) slots.push_back(node.slot());
    std::ranges::for_each(node.operands(), visit);
  }
  for (const NodeId id : nodes) passed[id] = keep;
  std::ranges::sort(slots);
  return slots;
}

/// Depth first, on a stack of its own, as a chain of parameters may be long.
void order_initial_values(Definition& model) {
  enum Mark : std::uint8_t { unseen, open, done };
  std::vector<Mark> marks(model.slot_count(), unseen);
  std::vector<bool> ordered(model.graph.size());  // By node: all that it reads is done.
  std::vector<Slot> pending;
  for (Slot slot = model.slot_count(); slot-- > 1;) pending.push_back(slot);
  for (const TimeSeries& series : model.series)
    std::fill_n(&marks[series.first], TimeSeries::slots, done);
  while (!pending.empty()) {
    const Slot slot = pending.back();
    if (marks[slot] != unseen) {
      if (marks[slot] == open) {
        model.initial_order.push_back(slot);
        new_inputs(model.graph, model.quantity(slot).value, ordered, true);
      }
      marks[slot] = done;
      pending.pop_back();
      continue;
    }
    marks[slot] = open;
    const Quantity& quantity = model.quantity(slot);
    for (const Slot used : new_inputs(model.graph, quantity.value, ordered, false)) {
      if (Definition::is_lag(used)) {
        model.source->fail(quantity.place, "an initial value cannot use 'lag'",
                           initial_usage.remedy);
      }
      if (marks[used] == open) {
        model.source->fail(
            quantity.place, fmt::format("'{}' is defined in terms of itself", quantity.name),
            used == slot
                ? "give it a number, or use parameters"
                : fmt::format("it uses '{}', which depends on it", model.quantity(used).name));
      }
      if (marks[used] == unseen) pending.push_back(used);
    }
  }
}

}  // namespace

std::vector<const DeclarationSyntax*> declare_names(const Syntax& syntax, Definition& model,
                                                    Tables& tables,
                                                    const std::vector<std::size_t>& knots) {
  const Source& source = *model.source;
  for (const IndexSyntax& index : syntax.indices) declare_index(index, model, tables);
  std::vector<const DeclarationSyntax*> lets;
  std::map<std::string_view, Place> places;
  for (const DeclarationSyntax& declaration : syntax.declarations) {
    const Kind kind = declaration.kind;
    const Token& name = declaration.name;
    if (kind == Kind::Derivative) continue;
    if (name.text == "t" || name.text == "pi")
      source.fail(name.place, fmt::format("'{}' is predefined", name.text), "choose another name");
    if (const auto [first, is_new] = places.emplace(name.text, name.place); !is_new) {
      source.fail(
          name.place,
          fmt::format("'{}' is already declared on line {}", name.text, source.line(first->second)),
          "rename or remove one of them");
    }
    const bool is_let = kind == Kind::Let || kind == Kind::Series;
    Symbol symbol = kind == Kind::Parameter
                        ? Symbol{Symbol::Kind::Parameter, model.parameters.size()}
                    : is_let ? Symbol{Symbol::Kind::Let, model.lets.size()}
                             : Symbol{Symbol::Kind::State, model.states.size()};
    symbol.indices = indices_of(declaration, model);
    for (std::size_t k = 0; k < model.size(symbol); ++k) {
      const Quantity quantity{std::string(name.text) + model.suffix(symbol.indices, k), 0,
                              name.place};
      if (kind == Kind::Parameter) {
        model.parameters.push_back(quantity);
      } else if (is_let) {
        model.lets.push_back(quantity);
        lets.push_back(kind == Kind::Let ? &declaration : nullptr);
        if (declaration.prior) declare_walk(declaration, model.size(symbol), model, knots);
      } else {
        model.states.push_back(
            {quantity,
             kind == Kind::Variable ? State::Kind::Variable : State::Kind::Compartment,
             {}});
      }
    }
    if (kind == Kind::Series && declaration.table)
      declare_series(tables.series(*declaration.table, name.text), model.lets.back(), model);
    model.symbols[std::string(name.text)] = symbol;
  }
  if (model.states.empty()) {
    throw InputError(
        fmt::format("{}: the model has no compartment; declare one, as in 'compartment S = 999', "
                    "or start from 'epistep models boarding-school'",
                    source.name));
  }
  return lets;
}

void define_values(const Syntax& syntax, Definition& model, Resolver& resolver, Tables& tables) {
  declare_baselines(syntax, model, resolver);
  for (const DeclarationSyntax& declaration : syntax.declarations) {
    const bool is_parameter = declaration.kind == Kind::Parameter;
    if (declaration.kind == Kind::Series && declaration.prior)
      define_walks(declaration, model, resolver);
    if (!is_parameter && declaration.kind != Kind::Compartment &&
        declaration.kind != Kind::Variable)
      continue;
    const Symbol& symbol = resolver.symbol(declaration.name);
    const std::vector<Term>& terms = declaration.values;
    const std::vector<double> numbers = declaration.table
                                            ? tables.values(*declaration.table, symbol.indices)
                                            : std::vector<double>();
    if (terms.size() > 1 && terms.size() != model.size(symbol)) {
      model.source->fail(declaration.name.place,
                         fmt::format("'{}' has {} strata, but {} values", declaration.name.text,
                                     model.size(symbol), terms.size()),
                         "give one for all, or one for each");
    }
    const Strata::Bindings bindings = resolver.strata.read_bindings(declaration.subscripts);
    for (std::size_t k = 0; k < model.size(symbol); ++k) {
      NodeId value = numbers.empty() ? 0 : model.graph.constant(numbers[k]);
      if (numbers.empty()) {
        resolver.strata.at(bindings, k, [&] {
          value =
              resolver
                  .resolve(terms[k % terms.size()], is_parameter ? parameter_usage : initial_usage)
                  .id;
        });
      }
      (is_parameter ? model.parameters[symbol.index + k] : model.states[symbol.index + k]).value =
          value;
      if (!declaration.prior) continue;
      const Slot slot = is_parameter ? Definition::parameter_slot(symbol.index + k)
                                     : model.state_slot(symbol.index + k);
      resolver.strata.at(bindings, k,
                         [&] { add_prior(*declaration.prior, slot, model, resolver); });
    }
  }
  change_values(syntax, model, resolver);
  order_initial_values(model);
}

}  // namespace epistep
