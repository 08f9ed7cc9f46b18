// From processes to flows between compartments, and to the derivatives of variables.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "model/sbml/passes.hpp"
#include "model/sbml/ranges.hpp"
#include "model/sbml/terms.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

class FlowWriter {
 public:
  explicit FlowWriter(Document& document)
      : document_(document), computed_(document, Ranges::View::Computed) {}

  std::vector<Statement> run() {
    for (const Process& process : document_.processes) add(process);
    for (const Entity& entity : document_.entities) {
      if (entity.role != Entity::Role::State || entity.is_compartment) continue;
      const Formula rate = entity.derivative ? entity.derivative : sum_of(gains_[&entity]);
      if (!rate->is(0)) statements_.push_back({entity.name + "' = ", {{rate, ""}}});
    }
    if (!two_way_.empty()) {
      document_.notes.push_back(
          fmt::format("a rate that may change sign is a flow each way: {}", some_of(two_way_)));
    }
    if (!unbalanced_.empty()) {
      document_.notes.push_back(fmt::format(
          "no total that is weighted by stoichiometry or by compartment sizes is guaranteed, as "
          "what leaves and what enters are separate flows in {}",
          some_of(unbalanced_)));
    }
    return std::move(statements_);
  }

 private:
  /// Whether one reaction changes both by the same number. For concentrations in two compartments
  /// that needs equal sizes, which then must stay so.
  bool have_same_scale(const Entity& a, const Entity& b) const {
    if (a.conversion != b.conversion) return false;
    if (a.size == b.size) return true;
    const auto size = [&](const Entity& species) {
      return species.size.empty() ? number(1) : document_.find(species.size)->initial;
    };
    if (size(a)->kind != Math::Kind::Number || !size(b)->is(size(a)->value)) return false;
    for (const Entity* species : {&a, &b}) {
      if (!species->size.empty()) document_.fix(named(species->size));
    }
    return true;
  }

  void add(const Process& process) {
    // A long rate that many lines need is written once, under the name of its reaction.
    const bool is_named = process.is_reaction && process.changes.size() > 2 &&
                          process.rate->size > 40 &&
                          document_.find(process.name)->rule == process.rate;
    const auto rate_for = [&](const Entity& state, double count) {
      const Formula rate = is_named ? named(process.name) : process.rate;
      return times(number(count), process.is_reaction ? as_change_of(state, rate) : rate);
    };
    std::vector<Process::Change> losses;
    std::vector<Process::Change> gains;
    for (const auto& [state, count] : process.changes) {
      if (state->is_compartment) {
        (count < 0 ? losses : gains).push_back({state, std::abs(count)});
      } else if (process.is_reaction) {
        gains_[state].push_back({rate_for(*state, count)});
      }
    }
    for (auto& [from, lost] : losses) {
      for (auto& [to, gained] : gains) {
        const double moved = std::min(lost, gained);
        if (moved == 0 || (process.is_reaction && !have_same_scale(*from, *to))) continue;
        transfer(process, from, to, rate_for(*from, moved));
        lost -= moved;
        gained -= moved;
      }
    }
    bool is_balanced = true;
    for (const auto* side : {&losses, &gains}) {
      for (const auto& [state, count] : *side) {
        // What rounding leaves of 1 - 0.7 - 0.3 is no flow.
        const auto whole = std::ranges::find(process.changes, state, &Process::Change::state);
        if (count <= 1e-15 * std::abs(whole->count)) continue;
        transfer(process, side == &losses ? state : nullptr, side == &gains ? state : nullptr,
                 rate_for(*state, count));
        is_balanced = losses.empty() || gains.empty();
      }
    }
    if (!is_balanced) unbalanced_.push_back(process.name);
  }

  /// The rate may have either sign. Null stands for outside.
  void transfer(const Process& process, const Entity* from, const Entity* to, const Formula& rate) {
    // Use bounds on the computed solution, not the exact one: a variable may be set below 0, or
    // fall slightly below by numerical error.
    const Interval range = computed_.of(rate);
    if (range.low >= 0) {
      flow(process, "", from, to, rate);
    } else if (range.high <= 0) {
      flow(process, "", to, from, negated(rate));
    } else if (const auto parts = both_ways(rate, from, to)) {
      flow(process, "", from, to, parts->first);
      flow(process, "_reverse", to, from, parts->second);
    } else {
      flow(process, "", from, to, positive_part(rate));
      flow(process, "_reverse", to, from, positive_part(negated(rate)));
      const std::string name = process.is_reaction ? process.name : route(from, to);
      if (two_way_.empty() || two_way_.back() != name) two_way_.push_back(name);
    }
  }

  /// max(rate, 0). Non-negative factors stay outside `max`, so that there is no kink where a
  /// compartment is empty.
  Formula positive_part(const Formula& rate) {
    const bool is_negated = rate->is_negation();
    const Formula product = is_negated ? negated(rate) : rate;
    if (product->kind != Math::Kind::Product) return call("max", {rate, number(0)});
    std::vector<Part> inside;
    std::vector<Part> outside;
    for (const Part& part : product->parts)
      (computed_.of(part.formula).low >= 0 ? outside : inside).push_back(part);
    const Formula rest = product_of(inside);
    return times(call("max", {is_negated ? negated(rest) : rest, number(0)}), product_of(outside));
  }

  /// The terms that go forward and those that go back, if each part vanishes with its source.
  std::optional<std::pair<Formula, Formula>> both_ways(const Formula& rate, const Entity* from,
                                                       const Entity* to) {
    std::vector<Monomial> forward;
    std::vector<Monomial> back;
    for (const Monomial& term :
         multiply_out(rate, [&](const Formula& sum) { return !computed_.has_one_sign(sum); })) {
      const Interval range = computed_.of(term.formula());
      if (range.low < 0 && range.high > 0) return {};
      if (range.low >= 0) {
        forward.push_back(term);
      } else {
        back.push_back({-term.count, term.factors});
      }
    }
    std::pair parts(sum_of_monomials(forward), sum_of_monomials(back));
    const auto vanishes = [&](const Formula& part, const Entity* source) {
      return source == nullptr || computed_.when_empty(part, *source).high <= 0;
    };
    if (vanishes(parts.first, from) && vanishes(parts.second, to)) return parts;
    return {};
  }

  static std::string route(const Entity* from, const Entity* to) {
    return (from == nullptr ? "" : from->name + " ") + "->" + (to == nullptr ? "" : " " + to->name);
  }

  void flow(const Process& process, const std::string& suffix, const Entity* from, const Entity* to,
            const Formula& rate) {
    Statement statement{route(from, to) + " @ ", {{rate, ""}}};
    if (process.is_reaction) {
      const bool is_first = named_.insert(process.name).second;
      const std::string name =
          is_first ? process.name : document_.fresh_name(process.name + suffix);
      statement.head.insert(0, name + ": ");
      if (is_first && process.title != process.name) statement.comment = process.title;
    }
    statements_.push_back(std::move(statement));
  }

  Document& document_;
  Ranges computed_;
  std::vector<Statement> statements_;
  std::map<const Entity*, std::vector<Part>> gains_;
  std::set<std::string> named_;
  std::vector<std::string> two_way_;
  std::vector<std::string> unbalanced_;
};

}  // namespace

std::vector<Statement> flow_statements(Document& document) { return FlowWriter(document).run(); }

}  // namespace epistep::sbml
