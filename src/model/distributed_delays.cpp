#include "model/distributed_delays.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "graph/derivative.hpp"
#include "graph/memo.hpp"
#include "graph/tape.hpp"
#include "model/rate_form.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_staged_states = 500'000;

/// Finds the stages for each distributed delay, and adds them to the model as states and flows.
class DelayStages {
 public:
  DelayStages(Definition& model, const Source& source)
      : model_(model),
        source_(source),
        values_(model.initial_values(model.expected ? model.expected->given
                                                    : std::map<Slot, double>())) {}

  /// Its place in the model's `staged_delays`.
  std::size_t find(const DistributionCall& call) {
    const auto is_same = [&](const StagedDelay& known) {
      return known.call.distribution == call.distribution && known.call.arguments == call.arguments;
    };
    const auto known = std::ranges::find_if(model_.staged_delays, is_same);
    if (known != model_.staged_delays.end()) return known - model_.staged_delays.begin();
    model_.staged_delays.push_back({call, choose(call)});
    return model_.staged_delays.size() - 1;
  }

  struct Chain {
    std::size_t first_stage;
    std::vector<std::pair<std::size_t, Expr>> entries;  ///< A stage and its share.
    Expr at_once;                                       ///< The share that has no delay.
    std::vector<std::pair<std::size_t, Expr>> exits;    ///< A stage and the rate that leaves it.
  };

  /// With `steady`, the stages start with what that constant inflow would have put in them.
  Chain add(std::size_t delay, const std::string& name, Place place, std::size_t towards,
            std::optional<Expr> steady) {
    const PhaseStages<NodeId> stages = model_.staged_delays[delay].stages;
    if (model_.states.size() + stages.size() > most_staged_states) {
      source_.fail(model_.staged_delays[delay].call.place,
                   "with the stages of this delay, the model has more than 5e5 compartments",
                   "use fewer strata, or a fixed delay");
    }
    const std::size_t first = model_.states.size();
    Chain chain{first, {}, model_.expr(stages.entry.back()), {}};
    Vector passing;
    for (std::size_t k = 0; k < stages.size(); ++k) {
      model_.states.push_back({{fmt::format("{}.{}", name, k + 1), model_.graph.constant(0), place},
                               State::Kind::Compartment,
                               {}});
      model_.states.back().stage_towards = towards;
      if (!passing.emplace_back(model_.expr(stages.entry[k])).is(0))
        chain.entries.emplace_back(first + k, passing.back());
    }
    Vector leaving(stages.size(), model_.number(0));
    for (const auto& move : stages.moves) leaving[move.from] += model_.expr(move.rate);
    for (const auto& [from, to, rate] : stages.moves) {
      const Expr flow = model_.expr(rate) * model_.state(first + from);
      if (flow.is(0)) continue;
      if (to == stages.size()) {
        chain.exits.emplace_back(first + from, flow);
        continue;
      }
      add_flow(place, first + from, first + to, flow);
      passing[to] += passing[from] * (model_.expr(rate) / leaving[from]);
    }
    const Expr inflow = steady ? at_start(*steady) : model_.number(0);
    for (std::size_t k = 0; k < stages.size() && steady; ++k) {
      model_.states[first + k].value = (inflow * passing[k] / leaving[k]).id;
      model_.initial_order.push_back(model_.state_slot(first + k));
    }
    return chain;
  }

  Flow& add_flow(Place place, std::size_t from, std::size_t to, Expr rate) {
    return model_.flows.emplace_back(
        Flow{"", place, from, to, rate.id, {}, model_.graph.constant(1)});
  }

 private:
  PhaseStages<NodeId> choose(const DistributionCall& call) {
    const Distribution& distribution = *call.distribution;
    Vector arguments;
    for (const NodeId id : call.arguments) arguments.push_back(model_.expr(id));
    const auto [mean, sd] = distribution.moments(arguments);
    const Expr cv = sd / mean;
    const Tape tape(model_.graph, Vector{cv, mean});
    const std::vector<double> now = tape.results([&](Slot slot) { return values_[slot]; });
    if (!(now[1] > 0 && std::isfinite(now[1]) && now[0] >= 0 && now[0] < 30))
      source_.fail(call.place, "this delay has no sound mean and spread",
                   "both must be positive, and the spread less than 30 times the mean");
    if (now[0] > distribution.widest_delay.value() * (1 + 1e-9))
      source_.fail(call.place, "this delay can be negative", "take gamma(mean = M, sd = S)");
    if (now[0] < narrowest_delay * (1 - 1e-9))
      source_.fail(call.place, "the standard deviation of this delay is below 5 % of its mean",
                   "take a fixed delay, as in 'after 5' or lag(I, 5)");
    if (std::ranges::any_of(call.arguments, [&](NodeId id) { return model_.varies(id); })) {
      source_.fail(
          call.place,
          "an event or a series changes this delay, and those within it would not keep theirs",
          "write two flows, each with its own delay and a condition such as if(t < 30, 1, 0) in "
          "its rate");
    }
    PhaseType type = phase_type(distribution, arguments, spread_range(distribution, cv));

    const Expr is_sound = both(both(0 < mean, mean < HUGE_VAL), 0 < sd);
    const Expr is_served = both(type.least_cv <= cv, cv <= type.most_cv);
    model_.requirements.push_back(
        {is_sound.id, fmt::format("the delay {} needs a positive mean and spread", call.text)});
    if (!model_.expected || !model_.expected->saturates)
      model_.requirements.push_back(
          {is_served.id,
           fmt::format(
               "the stages of the delay {} serve a standard deviation {} times its mean, and "
               "it is outside that; "
               "give the model's parameters values nearer to these",
               call.text,
               std::isinf(type.most_cv)
                   ? fmt::format("of at least {:.2g}", type.least_cv)
                   : fmt::format("from {:.2g} to {:.2g}", type.least_cv, type.most_cv))});
    PhaseStages<NodeId> stages{ids(type.entry), {}};
    for (const auto& [from, to, rate] : type.moves) stages.moves.push_back({from, to, rate.id});
    return stages;
  }

  SpreadRange spread_range(const Distribution& distribution, Expr cv) const {
    const Tape tape(model_.graph, cv.id);
    const auto at = [&](const std::vector<double>& values) {
      return tape.result([&](Slot slot) { return values[slot]; });
    };
    const double now = at(values_);
    const bool may_change = std::ranges::any_of(model_.graph.inputs(cv.id), [&](Slot moved) {
      const auto read = [&](Slot slot) {
        return slot == moved ? 1.1 * values_[slot] + 0.01 : values_[slot];
      };
      return may_vary(moved) && !(std::abs(tape.result(read) / now - 1) < 1e-12);
    });
    if (!may_change) return {now, now};
    if (!model_.expected || model_.expected->extremes.empty())
      return range_about(distribution, now);
    // Each varied value is taken to scale it by a factor of its own.
    SpreadRange range{0.99 * now, 1.01 * now};
    const ExpectedValues& expected = *model_.expected;
    for (std::size_t k = 0; k < expected.varied.size(); ++k) {
      SpreadRange factors{1, 1};
      for (const double value : {expected.extremes[k].first, expected.extremes[k].second}) {
        std::map<Slot, double> given = expected.given;
        given[expected.varied[k]] = value;
        const double factor = at(model_.initial_values(given)) / now;
        factors = factor > 0 && std::isfinite(factor)
                      ? SpreadRange{std::min(factors.least, factor), std::max(factors.most, factor)}
                      : SpreadRange{std::min(factors.least, 0.3), std::max(factors.most, 3.0)};
      }
      range = {range.least * factors.least, range.most * factors.most};
    }
    return range;
  }

  bool may_vary(Slot parameter) const {
    if (!model_.expected) return true;
    const std::vector<Slot> behind = parameters_behind(model_, {model_.input(parameter).id});
    return std::ranges::find_first_of(behind, model_.expected->varied) != behind.end();
  }

  /// A formula as an initial value: a lag has the present value, and a series its first.
  Expr at_start(Expr formula) const {
    return substitute(formula, [&](Expr input) {
      const Slot slot = model_.present(input.node().slot());
      for (const TimeSeries& series : model_.series) {
        if (slot >= series.first && slot < series.first + TimeSeries::slots)
          return model_.number(values_[slot]);
      }
      const auto mirrored =
          model_.is_state(slot) ? model_.states[model_.state_index(slot)].mirrors : std::nullopt;
      if (mirrored && !model_.graph.value(model_.quantity(*mirrored).value))
        return model_.input(*mirrored);
      return mirrored ? at_start(model_.input(*mirrored)) : model_.input(slot);
    });
  }

  Definition& model_;
  const Source& source_;
  const std::vector<double> values_;
};

/// A quantity as the rate that goes into the stages of `delayed`.
struct Feed {
  Feed(Definition& model, Expr quantity,
       const std::function<void(std::string_view, std::string_view)>& refuse)
      : rate(quantity), factor(model.number(1)) {
    const auto counter = [&](Slot slot) -> const State* {
      const State* const state =
          model.is_state(slot) ? &model.states[model.state_index(slot)] : nullptr;
      return state != nullptr && state->is_counter() ? state : nullptr;
    };
    const auto reads_counter = [&](Expr formula) {
      return std::ranges::any_of(model.graph.inputs(formula.id),
                                 [&](Slot slot) { return counter(slot) != nullptr; });
    };
    if (!reads_counter(quantity)) return;
    const Expr rest = substitute(quantity, [&](Expr input) {
      return counter(input.node().slot()) != nullptr ? model.number(0) : input;
    });
    const std::vector<RateForm> forms = rate_forms(model);
    Vector weights;
    Vector rates;
    for (const Partial& partial : gradient(quantity, on_state)) {
      const State* const counted = counter(partial.input);
      if (counted == nullptr) continue;
      if (!rest.is(0) || reads_counter(partial.value) ||
          kind.value_or(counted->kind) != counted->kind)
        refuse("only a weighted sum of incidences can be delayed",
               "do the rest of the arithmetic outside 'delayed'");
      if (!counted->counted_arrivals.empty())
        refuse("the arrivals after a fixed delay cannot be delayed again",
               "give the flow the whole delay as a distribution");
      kind = counted->kind;
      for (const std::size_t f : counted->counted_flows) {
        if (model.flows[f].from != outside && !forms[f].per_capita)
          refuse(fmt::format("the flow {} may empty its source, so its rate is not what it moves",
                             model.label(model.flows[f])),
                 "give the flow itself the delay, with 'after', and observe its arrivals");
        flows.push_back(f);
        weights.push_back(partial.value);
        rates.push_back(model.expr(model.flows[f].rate));
      }
    }
    if (flows.empty())
      refuse("only a weighted sum of incidences can be delayed",
             "do the rest of the arithmetic outside 'delayed'");
    const auto is_first = [&](Expr each) { return each.id == weights.front().id; };
    if (std::ranges::all_of(weights, is_first) && !model.varies(weights.front().id)) {
      factor = weights.front();
    } else {
      for (std::size_t k = 0; k < rates.size(); ++k) rates[k] = weights[k] * rates[k];
      flows.clear();
    }
    rate = sum(rates);
  }

  Expr rate;
  Expr factor;                      ///< Of the result.
  std::optional<State::Kind> kind;  ///< Of its counters, if it has any.
  std::vector<std::size_t> flows;   ///< If the rate is just theirs.
};

}  // namespace

void stage_delayed_flows(Definition& model) {
  DelayStages stages(model, *model.source);
  for (Flow& flow : std::exchange(model.flows, {})) {
    const std::optional<DistributionCall> call =
        std::exchange(flow.delay_distribution, std::nullopt);
    if (!call) {
      model.flows.push_back(std::move(flow));
      continue;
    }
    const Expr rate = model.expr(flow.rate);
    const Expr survival = model.expr(flow.survival);
    const std::string name = flow.name.empty() ? "to_" + model.states[flow.to].name : flow.name;
    const DelayStages::Chain chain =
        stages.add(stages.find(*call), name, flow.place, flow.to,
                   model.constant_history ? std::optional(rate) : std::nullopt);
    if (flow.noise && (chain.entries.size() > 1 || !chain.at_once.is(0)) && model.expected)
      model.source->fail(call->place,
                         "a flow with noise can have only a gamma delay of fixed shape, at least 1",
                         "put a compartment between the two, or drop the noise");
    const auto depart = [&](Flow& part) {
      part.name = flow.name;
      part.noise = flow.noise;
    };
    for (const auto& [stage, share] : chain.entries)
      depart(stages.add_flow(flow.place, flow.from, stage, share * rate));
    const auto arrive = [&](std::size_t from, Expr amount, bool departs) {
      for (const auto& [to, share] :
           {std::pair(flow.to, survival), std::pair(outside, 1 - survival)}) {
        if ((share * amount).is(0) || from == to) continue;
        Flow& part = stages.add_flow(flow.place, from, to, share * amount);
        if (to != outside) part.completes = flow.name;
        if (departs) depart(part);
      }
    };
    for (const auto& [stage, amount] : chain.exits) arrive(stage, amount, false);
    arrive(flow.from, chain.at_once * rate, true);
  }
}

Expr convolve(Definition& model, Expr quantity, const DistributionCall& delay,
              const Source& source) {
  DelayStages stages(model, source);
  const std::size_t staged = stages.find(delay);
  if (const auto known = model.convolutions.find({quantity.id, staged});
      known != model.convolutions.end())
    return model.expr(known->second);
  const Feed feed(model, quantity, [&](std::string_view cause, std::string_view remedy) {
    source.fail(delay.place, cause, remedy);
  });
  const std::string name = "delayed by " + delay.text;
  const bool has_past = !feed.kind || model.constant_history;
  DelayStages::Chain chain =
      stages.add(staged, name, {}, outside, has_past ? std::optional(feed.rate) : std::nullopt);
  std::vector<std::size_t> ends;
  Vector leaving{chain.at_once * feed.rate};
  for (const auto& [stage, rate] : chain.exits) {
    ends.push_back(model.flows.size());
    stages.add_flow({}, stage, outside, leaving.emplace_back(rate));
  }
  if (feed.kind && !chain.at_once.is(0)) {
    // A flow needs one end, so those without delay gather in a compartment.
    chain.entries.emplace_back(model.states.size(), chain.at_once);
    model.states.push_back({{name, model.graph.constant(0), {}}, State::Kind::Compartment, {}});
    model.states.back().stage_towards = outside;
    ends.push_back(model.flows.size() + chain.entries.size() - 1);
  }
  for (const auto& [stage, share] : chain.entries)
    stages.add_flow({}, outside, stage, share * feed.rate).copies = {chain.first_stage, share.id,
                                                                     feed.flows};
  const Expr result =
      feed.kind ? feed.factor * model.state(model.counter(*feed.kind, ends)) : sum(leaving);
  model.convolutions[{quantity.id, staged}] = result.id;
  return result;
}

std::vector<Slot> parameters_behind(const Definition& model, const std::vector<NodeId>& formulas) {
  std::set<Slot> found;
  for (std::vector<NodeId> next = formulas; !next.empty();) {
    for (const Slot slot : model.graph.inputs(std::exchange(next, {}))) {
      if (model.is_parameter(slot) && found.insert(slot).second)
        next.push_back(model.quantity(slot).value);
    }
  }
  return {found.begin(), found.end()};
}

std::string DelayAccuracy::line() const {
  return fmt::format("{} has {} stage{}, and {}", text, stages, stages == 1 ? "" : "s",
                     error < 1e-9
                         ? "is exact"
                         : fmt::format("the share that has arrived is right to {:.1g}", error));
}

std::string DelayAccuracy::warning() const {
  if (error < 0.01) return {};
  return fmt::format(
      "the delay {} is poorly approximated by stages: its distribution function is off by up to "
      "{:.2f}; a gamma or lognormal delay whose sd is at most its mean is more accurate",
      text, error);
}

std::string long_step_warning(const Definition& model, const std::map<Slot, double>& given,
                              double step, int order) {
  if (model.staged_delays.empty()) return {};
  const std::vector<double> values = model.initial_values(given);
  for (const StagedDelay& delay : model.staged_delays) {
    const std::vector<double> arguments =
        Tape(model.graph, delay.call.arguments).results([&](Slot slot) { return values[slot]; });
    const double stage = on_numbers(arguments, [&](const Vector& a) {
                           const auto [mean, sd] = delay.call.distribution->moments(a);
                           return Vector{sd * sd / mean};
                         }).front();
    // A first-order step changes the variance by the step times the mean.
    const double longest = order == 1 ? stage / 10 : stage;
    if (step > longest * (1 + 1e-9))
      return fmt::format(
          "steps of {} distort the spread of the delay {}; take --step {:.2g} or less, or the "
          "default method",
          short_text(step), delay.call.text, 0.95 * longest);
  }
  return {};
}

std::vector<DelayAccuracy> delay_accuracies(const Definition& model,
                                            const std::vector<double>& values) {
  std::vector<DelayAccuracy> all;
  if (model.unmet_requirement([&](Slot slot) { return values[slot]; }) != nullptr) return all;
  Memo<double> known(model.graph);
  const auto value = [&](NodeId id) {
    return evaluate(known, id, [&](Slot slot) { return values[slot]; });
  };
  for (const auto& [call, formulas] : model.staged_delays) {
    PhaseStages<double> stages;
    for (const NodeId id : formulas.entry) stages.entry.push_back(value(id));
    for (const auto& [from, to, rate] : formulas.moves)
      stages.moves.push_back({from, to, value(rate)});
    std::vector<double> arguments;
    for (const NodeId id : call.arguments) arguments.push_back(value(id));
    const DelayAccuracy own{call.text, stages.size(),
                            delay_error(stages, *call.distribution, arguments)};
    if (all.empty() || all.back().text != own.text) all.push_back(own);
    if (own.error > all.back().error) all.back() = own;
  }
  return all;
}

}  // namespace epistep
