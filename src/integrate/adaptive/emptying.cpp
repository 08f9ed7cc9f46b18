// The last of a drained compartment. A step ends within rounding of the time at which it empties,
// or under a singular rate within a moment of it. The rest then leaves by its own flows, so it
// reaches exactly 0 and the total is kept.
#include <algorithm>
#include <numeric>

#include "integrate/adaptive/switch_modes.hpp"

namespace epistep {

/// Follows the flows through other empty compartments, to the nearest place that can hold it.
bool SwitchModes::pass_on_rest(const RunState& run, const DenseOutput& step, std::size_t state,
                               std::span<const double> rates) const {
  struct Visit {
    std::size_t state;
    std::size_t outlet;  ///< By which it was reached,
    std::size_t before;  ///< from that visit.
  };
  std::vector<Visit> visits{{state, 0, 0}};
  for (std::size_t v = 0; v < visits.size(); ++v) {
    const std::size_t here = visits[v].state;
    const bool passes_on =
        v == 0 || (here != outside && step.last[here] == 0 && is_held_empty(run, here));
    if (!passes_on) {
      const double rest = std::exchange(step.last[state], 0);
      if (here != outside) step.last[here] += rest;
      for (std::size_t back = v; back != 0; back = visits[back].before) {
        for (const std::size_t counter : switching_.outlets[visits[back].outlet].counters)
          step.last[counter] += rest;
      }
      return true;
    }
    const Switching::Drained& own = switching_.drained[*switching_.place_in_drained[here]];
    const auto known = static_cast<std::ptrdiff_t>(visits.size());
    for (std::size_t outlet = own.first_outlet; outlet < own.first_outlet + own.outlets; ++outlet) {
      const std::size_t to = switching_.outlets[outlet].to;
      if (rates[outlet] > 0 && std::ranges::count(visits, to, &Visit::state) == 0)
        visits.push_back({to, outlet, v});
    }
    std::stable_sort(visits.begin() + known, visits.end(), [&](const Visit& a, const Visit& b) {
      return rates[a.outlet] > rates[b.outlet];
    });
  }
  return false;
}

std::optional<double> SwitchModes::share_before_emptying(const RunState& run,
                                                         const DenseOutput& step) const {
  std::optional<double> share;
  std::vector<double> slopes;
  for (const Switching::Drained& each : switching_.drained) {
    const std::size_t i = each.state;
    if (!(step.last[i] < 1e-4 * step.first[i])) continue;
    if (slopes.empty()) evaluate_at(run, tapes().derivative, step.from, nullptr, slopes);
    const double reach = step.first[i] / (-slopes[i] * (step.to - step.from));
    share = std::min(share.value_or(1), reach > 0 && reach < 1.01 ? 0.98 * reach : 0.5);
  }
  return share;
}

bool SwitchModes::starts_to_fill_against_root(const RunState& run) const {
  return has_roots() &&
         std::ranges::any_of(switching_.drained, [&](const Switching::Drained& each) {
           return each.has_root && run.state[each.state] == 0 && trace_of(run, each) > 0 &&
                  !is_held_empty(run, each.state);
         });
}

bool SwitchModes::empty_spent(const RunState& run, const DenseOutput& step, double horizon) const {
  const auto has_run_out = [&](std::size_t i) {
    return event_ && event_->first.kind == Guard::Kind::Contents && event_->first.index == i;
  };
  const double h = step.to - step.from;
  // Any other is far from empty, unless the steps have shrunk to a few moments.
  const auto is_candidate = [&](const Switching::Drained& each) {
    const double rest = step.last[each.state];
    return rest > 0 && (h < 1000 * horizon || rest * h < 1000 * horizon * step.first[each.state] ||
                        is_held_empty(run, each.state));
  };
  if (std::ranges::none_of(switching_.drained, is_candidate)) return false;

  // A share is 0/0 at the very end, so the rates are taken a little before it.
  const double before = step.to - 1e-4 * h;
  std::vector<double> rates;
  evaluate_at(run, tapes().drains, before, &step, rates);
  const auto outflow = [&](std::size_t i) {
    const std::optional<std::size_t> place = switching_.place_in_drained[i];
    if (!place) return 0.0;
    const auto own = std::span(rates).subspan(switching_.drained[*place].first_outlet,
                                              switching_.drained[*place].outlets);
    return std::accumulate(own.begin(), own.end(), 0.0);
  };
  std::vector<bool> is_spent(step.states);
  for (const auto& [members, first] : switching_.network.shared_drains) {
    double contents = 0;
    double change = 0;
    double out = 0;
    for (const std::size_t i : members) {
      contents += step.last[i];
      change += step.last[i] - step.first[i];
      out += outflow(i);
    }
    if (!((change < 0 || std::ranges::any_of(members, has_run_out)) && contents < horizon * out))
      continue;
    for (const std::size_t i : members) is_spent[i] = true;
  }
  bool any = false;
  for (const Switching::Drained& each : switching_.drained) {
    const std::size_t i = each.state;
    const double rest = step.last[i];
    if (!(rest > 0)) continue;
    const bool is_held = is_held_empty(run, i);
    const bool falls = rest < step.first[i];
    const bool is_ending = each.has_root
                               ? rest < trace_of(run, each) * (falls ? 0.5 : 1e-3) ||
                                     rest * h < horizon * (step.first[i] - rest)
                               : falls && rest < horizon * outflow(i) && !each.is_singular;
    const bool is_trace = rest < 1e-80 * h * outflow(i);
    if (is_spent[i] || is_held || is_ending || is_trace || has_run_out(i))
      any |= pass_on_rest(run, step, i, rates) && !is_held;
  }
  return any;
}

}  // namespace epistep
