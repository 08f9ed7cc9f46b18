#include "dynamics/infection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dynamics/rate_probe.hpp"
#include "epistep/error.hpp"
#include "graph/jacobian.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

/// A transmission flow: its rate depends on compartments other than its source, the transmitters.
struct Contact {
  std::size_t source;
  std::size_t target;
  std::vector<std::size_t> transmitters;
};

/// For a flow from outside: the variable that loses just what it gains from one more case. So SBML
/// and equations in variables write the susceptibles.
std::size_t variable_source(const Definition& model, const Flow& flow) {
  if (flow.from != outside || model.is_signed(flow)) return outside;
  std::vector<double> point;
  for (const Slot read : model.graph.inputs(flow.rate)) {
    if (!model.is_state(read) || model.is_compartment(read)) continue;
    const auto own = std::ranges::find(model.flows, model.state_index(read), &Flow::to);
    if (own == model.flows.end()) continue;
    if (point.empty()) point = probe_values(model, 0);
    const Tape tape(model.graph, std::array{flow.rate, own->rate});
    const std::vector<double> before = tape.results(steady_reader(model, point));
    const std::vector<double> after = tape.results([&](Slot slot) {
      return point[model.present(slot)] * (model.is_compartment(model.present(slot)) ? 2 : 1);
    });
    const double gained = after[0] - before[0];
    if (gained > 0 && std::abs(after[1] - before[1] + gained) < 1e-9 * gained) return own->to;
  }
  return outside;
}

class Inference {
 public:
  explicit Inference(const Definition& model) : model_(model), initial_(model.initial_values()) {
    for (unsigned variation = 0; variation < 6; ++variation) {
      std::vector<double>& values = test_points_.emplace_back(probe_values(model, variation));
      // Replace zeros, so that no rate vanishes only because a parameter or variable is 0.
      for (Slot slot = 1; slot < values.size(); ++slot)
        values[slot] = values[slot] == 0 ? 0.3 : values[slot];
    }
    if (model.states.size() > Field::most_dense) {
      classify_by_slopes();
      return;
    }
    for (const Flow& flow : model.flows) {
      if (flow.to != outside && !model.is_signed(flow)) classify(flow);
    }
    // As in reinfection, a flow may go on by itself too. From the susceptibles, that is
    // importation.
    for (const auto& [source, target] : also_alone_) {
      if (std::ranges::count(contacts_, source, &Contact::target) > 0)
        progress_.emplace_back(source, target);
    }
  }

  Members infected() const {
    Members found = on_paths(Members(nodes_));
    // Imported cases are a path from the susceptibles, which must not make those infected.
    if (std::ranges::any_of(contacts_,
                            [&](const Contact& contact) { return !found[contact.source]; }))
      return found;
    Members blocked(nodes_);
    for (const Contact& contact : contacts_) blocked[contact.source] = true;
    for (const Contact& contact : contacts_) blocked[contact.target] = false;
    return on_paths(blocked);
  }

 private:
  std::vector<std::size_t> compartments_in(NodeId formula) const {
    std::vector<std::size_t> states;
    for (const Slot slot : model_.graph.inputs(formula)) {
      const Slot present = model_.present(slot);
      if (model_.is_compartment(present) &&
          std::ranges::count(states, model_.state_index(present)) == 0) {
        states.push_back(model_.state_index(present));
      }
    }
    return states;
  }

  /// Of a probe at which no compartment is empty.
  bool needs(RateProbe& full, std::size_t j) const {
    const std::vector<double> without = full.with(j, 0);
    bool flows = false;
    for (std::size_t k = 0; k < test_points_.size(); ++k) flows |= full.at(k) > 0;
    return flows && std::ranges::all_of(without, [](double rate) { return rate == 0; });
  }

  /// Whether a small amount in j raises the rate, when all else but the source is empty.
  bool raises(RateProbe& alone, std::size_t j) const {
    const std::vector<double> with_few = alone.with(j, 1e-4);
    for (std::size_t k = 0; k < test_points_.size(); ++k) {
      if (with_few[k] > alone.at(k) * (1 + 1e-12)) return true;
    }
    return false;
  }

  void classify(const Flow& flow) {
    const Tape tape(model_.graph, flow.rate);
    const std::vector<std::size_t> used = compartments_in(flow.rate);
    RateProbe full(model_, tape, test_points_, [](std::size_t) { return 1; });
    std::size_t source = flow.from == outside ? variable_source(model_, flow) : flow.from;
    if (source == outside) {
      // `-> I @ beta * S * I` is transmission too. Its largest factor at the start is taken as the
      // susceptibles.
      std::vector<std::size_t> factors = used;
      std::erase_if(factors, [&](std::size_t j) { return !needs(full, j); });
      if (factors.size() > 1)
        source = std::ranges::max(factors, {},
                                  [&](std::size_t j) { return initial_[model_.state_slot(j)]; });
    }
    RateProbe alone(model_, tape, test_points_, [&](std::size_t i) { return i == source ? 1 : 0; });
    std::vector<std::size_t> others = used;
    std::erase_if(others, [&](std::size_t j) {
      return j == source || !(raises(alone, j) || needs(full, j));
    });
    // A density-dependent rate, such as k * N * S, rises with every compartment, and is not
    // transmission.
    const bool goes_alone = alone.at(0) > 0;
    const bool is_crowding =
        others.size() > 1 && others.size() + 1 >= model_.states.size() && goes_alone;
    if (source != outside && !others.empty() && !is_crowding) {
      contacts_.push_back({source, flow.to, others});
      if (goes_alone) also_alone_.emplace_back(source, flow.to);
    } else if (source != outside) {
      progress_.emplace_back(source, flow.to);
    } else {
      for (const std::size_t j : others) progress_.emplace_back(j, flow.to);  // as in shedding
    }
  }

  /// For a large model: by the signs of the slopes at one state. A sum over strata is two further
  /// nodes, which are reached from what raises it and from what lowers it.
  void classify_by_slopes() {
    Definition copy = model_;
    Vector rates;
    for (const Flow& flow : copy.flows) rates.push_back(copy.expr(flow.rate));
    rates = copy.without_lags(rates);
    const std::size_t n = copy.states.size();
    const SparseJacobian jacobian(rates, copy.state_slot(0), n, true);
    const std::vector<double> slopes =
        Tape(copy.graph, jacobian.values()).results(steady_reader(copy, test_points_[0]));
    nodes_ = n + 2 * jacobian.intermediates;
    Members is_reached(nodes_);
    for (std::size_t i = 0; i < n; ++i) is_reached[i] = copy.states[i].is_compartment();
    std::vector<std::vector<std::size_t>> raising(rates.size());
    for (const bool of_sums : {true, false}) {
      for (std::size_t e = 0; e < slopes.size(); ++e) {
        const auto [row, column, formula] = jacobian.entries[e];
        if ((row >= rates.size()) != of_sums || slopes[e] == 0) continue;
        for (std::size_t lowers = 0; lowers < (column < n ? 1 : 2); ++lowers) {
          const std::size_t node = column < n ? column : n + 2 * (column - n) + lowers;
          const bool raises = (slopes[e] > 0) == (lowers == 0);
          if (!is_reached[node]) continue;
          if (of_sums) {
            is_reached[progress_.emplace_back(node, n + 2 * (row - rates.size()) + (raises ? 0 : 1))
                           .second] = true;
          } else if (raises && node != copy.flows[row].from) {
            raising[row].push_back(node);
          }
        }
      }
    }
    for (std::size_t f = 0; f < rates.size(); ++f) {
      const Flow& flow = copy.flows[f];
      if (flow.to == outside || copy.is_signed(flow)) continue;
      if (flow.from == outside) {
        for (const std::size_t node : raising[f]) progress_.emplace_back(node, flow.to);
      } else if (raising[f].empty()) {
        progress_.emplace_back(flow.from, flow.to);
      } else {
        contacts_.push_back({flow.from, flow.to, raising[f]});
      }
    }
  }

  /// The compartments on a path of progression flows, from the target of a transmission to a
  /// transmitter.
  Members on_paths(const Members& blocked) const {
    Reachability reach(blocked.size());
    for (const auto& [from, to] : progress_) {
      if (!blocked[from] && !blocked[to]) reach.add(from, to);
    }
    Members targets(blocked.size());
    Members transmitters(blocked.size());
    for (const Contact& contact : contacts_) {
      targets[contact.target] = true;
      for (const std::size_t j : contact.transmitters) transmitters[j] = true;
    }
    Members result = reach.after(targets);
    const Members leading = reach.before(transmitters);
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = result[i] && leading[i];
    result.resize(model_.states.size());
    return result;
  }

  const Definition& model_;
  std::vector<double> initial_;
  std::vector<std::vector<double>> test_points_;
  std::vector<Contact> contacts_;
  std::vector<std::pair<std::size_t, std::size_t>> progress_;
  std::vector<std::pair<std::size_t, std::size_t>> also_alone_;
  std::size_t nodes_ = model_.states.size();
};

/// Stages of a delay may be idle at the present parameters, so flows are taken as they were
/// written.
Members inferred_infected(const Definition& model) {
  if (model.staged_delays.empty()) return Inference(model).infected();
  Definition written = model;
  written.flows.clear();
  const auto is_stage = [&](std::size_t i) {
    return i != outside && model.states[i].stage_towards;
  };
  for (Flow flow : model.flows) {
    if (is_stage(flow.from) || flow.copies) continue;
    if (is_stage(flow.to)) flow.to = *model.states[flow.to].stage_towards;
    Flow* const last = written.flows.empty() ? nullptr : &written.flows.back();
    if (last != nullptr && last->place.begin == flow.place.begin && last->from == flow.from &&
        last->to == flow.to) {
      last->rate = (written.expr(last->rate) + written.expr(flow.rate)).id;
    } else {
      written.flows.push_back(std::move(flow));
    }
  }
  return Inference(written).infected();
}

}  // namespace

Infection find_infection(const Definition& model, const std::vector<std::string>& named) {
  std::vector<std::size_t> given = named.empty() ? model.infected : std::vector<std::size_t>();
  for (const std::string& name : named) {
    for (const Slot slot : model.settable_slots(name, "--infected")) {
      if (!model.is_compartment(slot))
        throw InputError(
            fmt::format("--infected: '{}' is not a compartment; declare it as one", name));
      given.push_back(model.state_index(slot));
    }
  }
  Infection infection{given.empty() ? inferred_infected(model) : Members(model.states.size())};
  const Members& infected = infection.infected;
  for (const std::size_t i : given) infection.infected[i] = true;
  for (std::size_t i = 0; i < infected.size(); ++i) {
    const std::size_t towards = model.states[i].stage_towards.value_or(outside);
    if (towards != outside) infection.infected[i] = infected[towards];
  }
  infection.compartments = listed(infected);

  // An inflow of infected hosts (vertical transmission) is a new infection, but shedding into a
  // reservoir is a transition.
  Reachability links(infected.size());
  for (const Flow& flow : model.flows) {
    if (flow.from == outside || flow.to == outside) continue;
    links.add(flow.from, flow.to);
    links.add(flow.to, flow.from);
  }
  const Members hosts = links.after(infection.healthy());
  for (const bool any_inflow : {false, true}) {
    if (!listed(infection.is_new).empty()) break;
    infection.is_new.clear();
    for (const Flow& flow : model.flows) {
      const bool enters =
          flow.to != outside && infected[flow.to] && model.graph.depends(flow.rate, on_state);
      infection.is_new.push_back(
          enters && (flow.from == outside ? any_inflow || hosts[flow.to] : !infected[flow.from]));
    }
  }
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    const bool may_infect = flow.from == outside && infected[flow.to];
    const std::size_t source =
        infection.sources.emplace_back(may_infect ? variable_source(model, flow) : flow.from);
    if (may_infect && source != outside) infection.is_new[f] = true;
  }
  return infection;
}

void fail_without_infection(std::string_view function, const Definition& model) {
  throw InputError(fmt::format(
      "{} needs an infection, and none was found in {}; add a line such as 'infected I'", function,
      model.source->name));
}

Members Infection::healthy() const {
  Members others = infected;
  others.flip();
  return others;
}

double Infection::prevalence(const Point& x) const {
  double sum = 0;
  for (const std::size_t i : compartments) sum += x[i];
  return sum;
}

Point Infection::naive_state(const Field& field) const {
  const std::size_t n = field.size();
  Reachability all(n);
  Reachability among_healthy(n);
  Members susceptible(n);
  Members recovered(n);
  for (std::size_t f = 0; f < is_new.size(); ++f) {
    const std::size_t from = sources[f];
    const std::size_t to = field.model.flows[f].to;
    if (from == outside || to == outside) continue;
    all.add(from, to);
    if (is_new[f]) susceptible[from] = true;
    if (infected[from] && !infected[to]) recovered[to] = true;
    if (!infected[from] && !infected[to]) among_healthy.add(from, to);
  }
  recovered = among_healthy.after(recovered);
  const Point start = field.initial();
  Point naive = start;
  Members waits(n);
  for (std::size_t i = 0; i < n; ++i) waits[i] = (infected[i] || recovered[i]) && start[i] != 0;
  for (std::size_t first = 0; first < n; ++first) {
    if (!waits[first]) continue;
    const std::vector<std::size_t> origins = all.list_before(first);
    const auto is_origin = [&](std::size_t j) { return std::ranges::binary_search(origins, j); };
    std::vector<std::size_t> homes = origins;
    std::erase_if(homes, [&](std::size_t j) { return !susceptible[j]; });
    // Return them to compartments open to reinfection only if there is no other origin.
    if (std::ranges::any_of(homes, [&](std::size_t j) { return !recovered[j]; }))
      std::erase_if(homes, [&](std::size_t j) -> bool { return recovered[j]; });
    // Leave those that can be reached without infection, such as the vaccinated.
    const std::vector<std::size_t> spared = among_healthy.list_after(homes, is_origin);
    double moved = 0;
    // All on a cycle with the first have the same origins.
    for (const std::size_t i : all.list_after({first}, is_origin)) {
      if (!waits[i]) continue;
      waits[i] = false;
      if (!infected[i] && (homes.empty() || std::ranges::binary_search(spared, i))) continue;
      moved += start[i];
      naive[i] -= start[i];
    }
    double weights = 0;
    for (const std::size_t j : homes) weights += start[j];
    for (const std::size_t j : homes)
      naive[j] +=
          moved * (weights > 0 ? start[j] / weights : 1 / static_cast<double>(homes.size()));
  }
  return naive;
}

}  // namespace epistep
