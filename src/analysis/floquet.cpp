#include "analysis/floquet.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "graph/derivative.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

/// The solver's accuracy: an R0 this close to 1 counts as 1, and a log multiplier this close to 0
/// as 0.
constexpr double resolution = 1e-9;

/// No model can declare this name.
constexpr const char* share_name = "1 / R0";

Model linearise(const Model& original, const Infection& infection) {
  auto internals = std::make_shared<Model::Internals>();
  Definition& model = internals->definition = original.internals().definition;
  model.events.clear();
  model.constant_history = true;
  model.symbols[share_name] = {Symbol::Kind::State, model.states.size()};
  model.initial_order.push_back(model.slot_count());
  model.states.push_back({{share_name, model.graph.constant(1), {}}, State::Kind::Variable, {}});
  const Expr share = model.state(model.states.size() - 1);

  const auto is_infected = [&](std::size_t state) {
    return state < infection.infected.size() && infection.infected[state];
  };
  const auto reads_infected = [&](Slot slot) {
    return is_infected(Definition::is_lag(slot) ? model.lag(slot).state
                       : model.is_state(slot)   ? model.state_index(slot)
                                                : outside);
  };
  const auto without_infected = [&](Expr formula) {
    return substitute(formula, [&](Expr input) {
      return reads_infected(input.node().slot()) ? input.number(0) : input;
    });
  };
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    Flow& flow = model.flows[f];
    flow.survival = without_infected(model.expr(flow.survival)).id;
    if (!is_infected(flow.from) && !is_infected(flow.to)) {
      flow.rate = without_infected(model.expr(flow.rate)).id;
      continue;
    }
    Expr rate = model.number(0);
    for (const auto& [slot, partial, node] : gradient(model.expr(flow.rate), on_state)) {
      if (reads_infected(slot)) rate += without_infected(partial) * model.input(slot);
    }
    flow.rate = (infection.is_new[f] ? share * rate : rate).id;
    if (!is_infected(flow.from)) flow.from = outside;
    if (is_infected(flow.to)) continue;
    flow.to = outside;
    flow.delay.reset();
    flow.survival = model.graph.constant(1);
  }
  return Model(std::move(internals));
}

}  // namespace

Floquet::Floquet(const Model& model, const Infection& infection)
    : linearised_(linearise(model, infection)) {
  for (const std::size_t i : infection.compartments)
    infected_.push_back(model.internals().definition.states[i].name);
}

RunOptions Floquet::start_at(const Field& field, const Point& healthy, bool settle) const {
  const double period = field.forcing.period.value();
  RunOptions options{.from = field.slots[time_slot], .solver = {.tol = 1e-11}};
  for (const Slot slot : field.model.initial_order) {
    options.parameters[field.model.quantity(slot).name] = field.at(healthy)(slot);
  }
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (!field.accumulates[i] && !field.model.states[i].mirrors)
      options.columns.push_back(field.model.states[i].name);
  }
  for (int periods = 1; settle; periods *= 2) {
    if (periods > 2048)
      throw ComputationError("the population without infection settles into no cycle");
    options.until = *options.from + periods * period;
    options.every = period;
    const Table table = run(linearised_, options).table;
    settle = false;
    for (const std::string& name : options.columns) {
      const std::vector<double>& column = table[name];
      double& size = options.parameters[name];
      settle |= std::abs(column.back() - size) > 1e-10 * std::abs(size) + 1e-14 * field.scale;
      size = column.back();
    }
  }
  options.columns = infected_;
  return options;
}

double Floquet::growth(const Field& field, RunOptions options, double share) const {
  const double period = field.forcing.period.value();
  options.parameters[share_name] = share;
  options.every = period;
  const auto logarithm = [](double factor) {
    if (!(factor > 0 && factor < 1e150))
      throw ComputationError("the infection grows or fades too fast to follow over a period");
    return std::log(factor);
  };
  if (!field.has_delays) {
    options.until = options.from.value() + period;
    Matrix monodromy(infected_.size());
    for (std::size_t j = 0; j < infected_.size(); ++j) {
      options.parameters[infected_[j]] = 1;
      const Table table = run(linearised_, options).table;
      options.parameters[infected_[j]] = 0;
      for (std::size_t i = 0; i < infected_.size(); ++i)
        monodromy(i, j) = table.columns[i + 1].back();
    }
    return logarithm(monodromy.is_finite() ? spectral_radius(monodromy) : 0);
  }
  // With delays there is no finite monodromy matrix, so use power iteration: run until the growth
  // factor per period converges.
  for (const std::string& name : infected_) options.parameters[name] = 1;
  for (std::size_t periods = 3; periods < 5000; periods *= 2) {
    options.until = options.from.value() + static_cast<double>(periods) * period;
    const Table table = run(linearised_, options).table;
    std::vector<double> sums(table.rows());
    for (std::size_t c = 1; c < table.columns.size(); ++c)
      std::ranges::transform(sums, table.columns[c], sums.begin(), std::plus());
    const double last = logarithm(sums[periods] / sums[periods - 1]);
    if (std::abs(last - logarithm(sums[periods - 1] / sums[periods - 2])) < 1e-9) return last;
  }
  throw ComputationError("the growth of the infection settles into no cycle");
}

double Floquet::r0(const Field& field, const Point& healthy, bool settle, double guess) const {
  const RunOptions options = start_at(field, healthy, settle);
  // The log multiplier is convex and increasing in `share`, so the secant method converges.
  double before = 1 / guess;
  double growth_before = growth(field, options, before);
  double share = before * (growth_before > 0 ? 0.99 : 1.01);
  for (int round = 0; round < 50; ++round) {
    const double now = growth(field, options, share);
    const double next =
        std::clamp(share - now * (share - before) / (now - growth_before), share / 2, share * 2);
    if (std::abs(next - share) < 1e-10 * share)
      return std::abs(next - 1) < resolution ? 1 : 1 / next;
    before = std::exchange(share, next);
    growth_before = now;
  }
  throw ComputationError("the periodic R0 does not converge");
}

double Floquet::growth_rate(const Field& field, const Point& healthy, bool settle) const {
  const double logarithm = growth(field, start_at(field, healthy, settle), 1);
  return std::abs(logarithm) < resolution ? 0 : logarithm / field.forcing.period.value();
}

}  // namespace epistep
