#include "model/language/strata.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/text.hpp"

namespace epistep {
namespace {

bool binds(const Subscript& subscript) {
  return subscript.tokens.size() > 2 && subscript.tokens[1].text == "in" &&
         subscript.tokens[0].kind == Token::Kind::Name;
}

std::string_view written_label(const Source& source, const Subscript& subscript) {
  const bool is_quoted =
      subscript.tokens.size() == 1 && subscript.tokens[0].kind == Token::Kind::Text;
  return is_quoted ? subscript.tokens[0].text : source.at(subscript.place);
}

}  // namespace

Strata::Binding Strata::read_binding(const Subscript& subscript) const {
  const std::vector<Token>& tokens = subscript.tokens;
  Binding binding{binds(subscript) ? tokens[0].text : ""};
  if (model_.symbols.contains(binding.variable) || binding.variable == "t" ||
      binding.variable == "pi" || find(binding.variable) != nullptr) {
    source_.fail(tokens[0].place, fmt::format("'{}' already has a meaning here", binding.variable),
                 "choose another name for the index variable");
  }
  if (binds(subscript) && tokens[2].text == "(") {
    for (std::size_t k = 3; k + 1 < tokens.size(); k += 2) {
      if (tokens[k].kind != Token::Kind::Name ||
          tokens[k + 1].text != (k + 2 == tokens.size() ? ")" : ","))
        break;
      binding.members.push_back(tokens[k]);
    }
    if (2 * binding.members.size() + 3 == tokens.size()) return binding;
    source_.fail(subscript.place, "this is no list of names", "for example: X in (S, I, R)");
  }
  const auto index = std::ranges::find(model_.indices, tokens.back().text, &Index::name);
  if (tokens.size() != (binds(subscript) ? 3 : 1) || index == model_.indices.end()) {
    std::vector<std::string> names;
    for (const Index& known : model_.indices) names.push_back(known.name);
    const std::string near = suggest(tokens.back().text, names);
    source_.fail(
        subscript.place, fmt::format("'{}' names no index", source_.at(subscript.place)),
        near.empty() ? "declare one, as in 'index age = young, old', and write 'a in age'" : near);
  }
  binding.index = index - model_.indices.begin();
  return binding;
}

Strata::Bindings Strata::read_bindings(std::span<const Subscript> subscripts) const {
  Bindings bindings;
  for (const Subscript& subscript : subscripts) bindings.push_back(read_binding(subscript));
  return bindings;
}

void Strata::add_bindings(const Reference& reference, Bindings& bindings) const {
  for (const Subscript& subscript : reference.subscripts) {
    if (binds(subscript)) bindings.push_back(read_binding(subscript));
  }
  const auto symbol = model_.symbols.find(reference.name.text);
  if (!bindings.empty() || !reference.subscripts.empty() || symbol == model_.symbols.end()) return;
  for (const std::size_t index : symbol->second.indices) bindings.push_back({"", index});
}

std::size_t Strata::size(const Binding& binding) const {
  return binding.index == outside ? binding.members.size()
                                  : model_.indices[binding.index].labels.size();
}

std::string Strata::label(const Binding& binding) const {
  return binding.index == outside ? std::string(binding.members[binding.position].text)
                                  : model_.indices[binding.index].labels[binding.position];
}

double Strata::combinations(const Bindings& bindings) const {
  double count = 1;
  for (const Binding& binding : bindings) count *= static_cast<double>(size(binding));
  return count;
}

void Strata::for_each(const Bindings& bindings, const std::function<void()>& visit) {
  const std::size_t first = bound_.size();
  bound_.insert(bound_.end(), bindings.begin(), bindings.end());
  if (combinations(bound_) > 2e7)
    throw InputError(fmt::format("{}: a statement ranges over more than 2e7 strata", source_.name));
  for (bool more = true; more;) {
    visit();
    more = false;
    for (std::size_t k = bound_.size(); !more && k > first; --k) {
      Binding& binding = bound_[k - 1];
      more = ++binding.position < size(binding);
      if (!more) binding.position = 0;
    }
  }
  bound_.resize(first);
}

void Strata::at(Bindings bindings, std::size_t offset, const std::function<void()>& visit) {
  for (std::size_t k = bindings.size(); k > 0; --k) {
    bindings[k - 1].position = offset % size(bindings[k - 1]);
    offset /= size(bindings[k - 1]);
  }
  std::swap(bound_, bindings);
  try {
    visit();
  } catch (const NoSuchStratum& missing) {
    source_.fail(missing.place,
                 fmt::format("this stratum does not exist for {}", suffix(bound_.size())),
                 "guard it with if(), as in if(k > 1, E[k - 1], 0)");
  }
  bound_ = std::move(bindings);
}

std::string Strata::suffix(std::size_t count) const {
  std::vector<std::string> labels;
  for (const Binding& binding : std::span(bound_).last(count)) labels.push_back(label(binding));
  return count == 0 ? "" : "[" + join(labels, ",") + "]";
}

std::string Strata::suffix(std::span<const Subscript> subscripts) const {
  std::vector<std::string> labels;
  for (const Subscript& subscript : subscripts) {
    const Binding* const binding = find(source_.at(subscript.place));
    labels.push_back(binding != nullptr ? label(*binding)
                                        : std::string(written_label(source_, subscript)));
  }
  return labels.empty() ? "" : "[" + join(labels, ",") + "]";
}

const Strata::Binding* Strata::find(std::string_view variable) const {
  const auto found = std::ranges::find(bound_, variable, &Binding::variable);
  return variable.empty() || found == bound_.end() ? nullptr : &*found;
}

Token Strata::meant(const Token& name) const {
  const Binding* const binding = find(name.text);
  return binding != nullptr && binding->index == outside ? binding->members[binding->position]
                                                         : name;
}

std::optional<double> Strata::number(const Token& name) const {
  const auto value = [&](std::size_t index, std::size_t position) {
    const Index& of = model_.indices[index];
    return of.is_numeric ? parse_number(of.labels[position]) : static_cast<double>(position + 1);
  };
  const bool is_word = name.kind == Token::Kind::Name;
  if (const Binding* const binding = is_word ? find(name.text) : nullptr) {
    return binding->index == outside ? std::nullopt : value(binding->index, binding->position);
  }
  if (bound_.empty() || (is_word && model_.symbols.contains(name.text))) return {};
  std::optional<double> found;
  for (const Binding& binding : bound_) {
    const auto position =
        binding.index == outside ? std::nullopt : model_.indices[binding.index].find(name.text);
    if (!position) continue;
    if (found && found != value(binding.index, *position)) {
      source_.fail(name.place, fmt::format("'{}' is a label of two indices", name.text),
                   "give them different labels");
    }
    found = value(binding.index, *position);
  }
  return found;
}

bool Strata::is_computed(std::size_t index, const Subscript& subscript) const {
  const std::vector<Token>& tokens = subscript.tokens;
  const auto is_value = [&](const Token& token) {
    if (token.kind == Token::Kind::Symbol) return token.text == "(";
    return token.kind == Token::Kind::Name &&
           (token.text == "t" || model_.symbols.contains(token.text));
  };
  return find(tokens[0].text) == nullptr && std::ranges::any_of(tokens, is_value) &&
         !model_.indices[index].find(written_label(source_, subscript));
}

std::size_t Strata::position(std::size_t index, const Subscript& subscript) const {
  const Index& wanted = model_.indices[index];
  const std::vector<Token>& tokens = subscript.tokens;
  const Binding* const binding =
      tokens[0].kind == Token::Kind::Name ? find(tokens[0].text) : nullptr;
  if (binding == nullptr) {
    const std::string_view text = written_label(source_, subscript);
    if (const auto found = wanted.find(text)) return *found;
    source_.fail(subscript.place,
                 fmt::format("'{}' is no label of '{}', and no index variable", text, wanted.name),
                 suggest_or_list(text, wanted.labels));
  }
  if (binding->index != index) {
    source_.fail(tokens[0].place,
                 fmt::format("'{}' does not range over '{}'", tokens[0].text, wanted.name),
                 "check the order of the subscripts");
  }
  if (tokens.size() == 1 || binds(subscript)) return binding->position;
  const bool is_shift = tokens.size() == 3 && (tokens[1].text == "+" || tokens[1].text == "-") &&
                        tokens[2].kind == Token::Kind::Number &&
                        tokens[2].number == std::floor(tokens[2].number);
  if (!is_shift)
    source_.fail(subscript.place, "this is no subscript",
                 "write a label, a variable, or one shifted as in 'a + 1'");
  const double shifted =
      static_cast<double>(binding->position) + (tokens[1].text == "+" ? 1 : -1) * tokens[2].number;
  if (shifted < 0 || shifted >= static_cast<double>(wanted.labels.size()))
    throw NoSuchStratum{subscript.place};
  return static_cast<std::size_t>(shifted);
}

std::size_t Strata::offset(const Symbol& symbol, const Token& name,
                           std::span<const Subscript> subscripts) const {
  const std::vector<std::size_t>& indices = symbol.indices;
  // A statement without index variables applies to each stratum in turn.
  const auto own = [&](std::size_t k) -> const Binding* {
    const auto matches = [&](const Binding& binding) {
      return binding.variable.empty() && binding.index == indices[k];
    };
    if (std::ranges::count_if(bound_, matches) != std::ranges::count(indices, indices[k]))
      return nullptr;
    auto found = std::ranges::find_if(bound_, matches);
    for (std::size_t j = 0; j < k; ++j)
      found = indices[j] == indices[k] ? std::find_if(found + 1, bound_.end(), matches) : found;
    return &*found;
  };
  std::size_t result = 0;
  for (std::size_t k = 0; k < std::max(indices.size(), subscripts.size()); ++k) {
    if (subscripts.empty() ? own(k) == nullptr : subscripts.size() != indices.size()) {
      std::vector<std::string> names;
      for (const std::size_t index : indices) names.push_back(model_.indices[index].name);
      source_.fail(name.place,
                   fmt::format("'{}' has {}", name.text,
                               names.empty() ? "no strata" : "strata by " + join(names, " and ")),
                   names.empty()
                       ? "remove the brackets"
                       : fmt::format("give a subscript for each, or write sum({}) for the total",
                                     name.text));
    }
    result = result * model_.indices[indices[k]].labels.size() +
             (subscripts.empty() ? own(k)->position : position(indices[k], subscripts[k]));
  }
  return result;
}

}  // namespace epistep
