// A model's own text with the fitted values in it, so that its comments and layout stay.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "epistep/fit.hpp"
#include "model/internals.hpp"
#include "model/language/syntax.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

class Rewriter {
 public:
  Rewriter(const Definition& model, const Parameters& values)
      : model_(model),
        source_(*model.source),
        tokens_(tokenize(source_)),
        given_(given_slots(model, values)),
        values_(model.initial_values(given_)) {}

  /// Returns whether the declaration has lost its table.
  bool set_values(const DeclarationSyntax& declaration) {
    const Symbol& symbol = model_.symbols.find(declaration.name.text)->second;
    if (symbol.kind == Symbol::Kind::Let && declaration.prior) set_knots(declaration, symbol);
    if (symbol.kind == Symbol::Kind::Let || declaration.kind == DeclarationSyntax::Kind::Derivative)
      return false;
    const std::vector<Slot> slots = model_.settable_slots(declaration.name.text, "");
    if (std::ranges::none_of(slots, [&](Slot slot) { return given_.contains(slot); })) return false;
    const std::vector<Place> places = value_places(declaration.name);
    if (places.size() == slots.size() && !declaration.table) {
      for (std::size_t k = 0; k < slots.size(); ++k) {
        if (given_.contains(slots[k]))
          edits_.emplace_back(places[k], exact_text(values_[slots[k]]));
      }
      return false;
    }
    std::vector<std::string> numbers;
    for (const Slot slot : slots) numbers.push_back(exact_text(values_[slot]));
    edits_.emplace_back(Place{places.front().begin, places.back().end}, join(numbers));
    return true;
  }

  void move_table(const TableSyntax& table, const std::filesystem::path& folder) {
    const std::filesystem::path written(table.file.text);
    if (written.is_absolute()) return;
    const std::string path = proximate(absolute(source_.folder / written), absolute(folder / "."));
    if (path.find_first_of("\"\n") != std::string::npos)
      throw InputError(
          fmt::format("a model cannot name the path {}; save it beside its tables", path));
    edits_.emplace_back(table.file.place, '"' + path + '"');
  }

  /// So that the model starts where the fit did, and runs as far.
  void set_span(const std::optional<SpanSyntax>& span, double from, double until) {
    if (!span) {
      edits_.emplace_back(Place{source_.text.size(), source_.text.size()},
                          fmt::format("\ntime {} to {}\n", exact_text(from), exact_text(until)));
    } else if (from != model_.span->first || until > model_.span->second) {
      const auto [first, end] = statement(span->from.place);
      edits_.emplace_back(Place{first->place.begin, end->place.begin},
                          fmt::format("time {} to {}{}", exact_text(from),
                                      exact_text(std::max(until, model_.span->second)),
                                      span->unit ? " " + model_.time_unit : ""));
    }
  }

  std::string text() && {
    std::ranges::sort(edits_, {}, [](const auto& edit) { return edit.first.begin; });
    std::string result;
    std::size_t done = 0;
    for (const auto& [place, replacement] : edits_) {
      result += source_.at({done, place.begin});
      result += replacement;
      done = place.end;
    }
    result += source_.text.substr(done);
    return result.ends_with('\n') ? result : result + '\n';
  }

 private:
  using Position = std::vector<Token>::const_iterator;

  std::pair<Position, Position> statement(Place within) const {
    auto first = std::ranges::upper_bound(tokens_, within.begin, {},
                                          [](const Token& token) { return token.place.begin; }) -
                 1;
    while (first != tokens_.begin() && first[-1].kind != Token::Kind::EndOfLine) --first;
    return {first, std::ranges::find(first, tokens_.end(), Token::Kind::EndOfLine, &Token::kind)};
  }

  /// As far as any stratum has them, between its name and its walk.
  void set_knots(const DeclarationSyntax& declaration, const Symbol& symbol) {
    const auto first =
        std::ranges::find(model_.series, model_.lets[symbol.index].name, &TimeSeries::name);
    const std::span<const TimeSeries> strata(first, model_.size(symbol));
    std::size_t count = 0;
    for (const TimeSeries& series : strata) {
      for (std::size_t k = count + 1; k <= series.walk->knots; ++k)
        count = given_.contains(series.walk->knot(k)) ? k : count;
    }
    if (count == 0) return;
    std::string text = "= [";
    for (const TimeSeries& series : strata) {
      for (std::size_t k = 1; k <= count; ++k)
        text += (k % 4 == 1 ? "\n    " : " ") + exact_text(values_[series.walk->knot(k)]) + ",";
    }
    text.back() = ']';
    const auto [begin, end] = statement(declaration.name.place);
    const auto is_sign = [](std::string_view signs) {
      return [signs](const Token& token) {
        return token.kind == Token::Kind::Symbol &&
               signs.find(token.text) != std::string_view::npos;
      };
    };
    edits_.emplace_back(Place{std::find_if(begin, end, is_sign("=~"))->place.begin,
                              std::find_if(begin, end, is_sign("~"))->place.begin},
                        text + " ");
  }

  /// What stands between the commas after the equals sign.
  std::vector<Place> value_places(const Token& name) const {
    std::vector<Place> places;
    int depth = 0;
    for (auto [token, end] = statement(name.place); token != end; ++token) {
      const std::string_view symbol = token->kind == Token::Kind::Symbol ? token->text : "";
      depth += symbol == "(" || symbol == "[" ? 1 : symbol == ")" || symbol == "]" ? -1 : 0;
      if (symbol == "~") break;
      if (depth == 0 && symbol == (places.empty() ? "=" : ",")) {
        places.push_back(token[1].place);
      } else if (!places.empty()) {
        places.back().end = token->place.end;
      }
    }
    return places;
  }

  const Definition& model_;
  const Source& source_;
  const std::vector<Token> tokens_;
  std::map<Slot, double> given_;
  std::vector<double> values_;
  std::vector<std::pair<Place, std::string>> edits_;
};

std::string comment(std::string line) {
  std::ranges::replace_if(line, [](unsigned char c) { return c < ' '; }, ' ');
  return "# " + line + '\n';
}

std::string record_of(const Definition& model, const FitResult& result) {
  std::string text = "\n" + comment(fmt::format("Fitted with a log-likelihood of {}{}, to:",
                                                short_text(result.log_likelihood),
                                                result.converged ? "" : ", without converging"));
  for (const FittedSeries& series : result.series) {
    text += series.is_declared
                ? comment("  " + series.column)
                : comment(fmt::format("  {} = {}, with {} noise{}", series.column,
                                      series.expression, series.noise,
                                      series.spread ? fmt::format(" of {} {}", series.spread->name,
                                                                  short_text(series.spread->value))
                                                    : ""));
  }
  for (const Estimate& estimate : result.estimates) {
    if (model.find_knot(estimate.name)) continue;
    text += comment(std::isnan(estimate.lower)
                        ? estimate.name + " is an estimate."
                        : fmt::format("The 95 % interval of {} is {} to {}.", estimate.name,
                                      short_text(estimate.lower), short_text(estimate.upper)));
  }
  return text + comment("Any comments above these are from before the fit.");
}

}  // namespace

std::string fitted_model_text(const Model& model, const FitOptions& options,
                              const FitResult& result, const std::string& folder) {
  const Model with_walks = with_knots(model, result.table.columns.front().back());
  const Definition& definition = with_walks.internals().definition;
  const Syntax syntax = parse_model(*definition.source);
  const std::filesystem::path home = folder.empty() ? "." : folder;
  Rewriter rewriter(definition, result.parameters);
  for (const IndexSyntax& index : syntax.indices) {
    if (index.table) rewriter.move_table(*index.table, home);
  }
  for (const DeclarationSyntax& declaration : syntax.declarations) {
    if (!rewriter.set_values(declaration) && declaration.table)
      rewriter.move_table(*declaration.table, home);
  }
  rewriter.set_span(syntax.span,
                    options.run.from.value_or(definition.span ? definition.span->first : 0),
                    result.table.columns.front().back());
  return std::move(rewriter).text() + record_of(definition, result);
}

}  // namespace epistep
