#include "integrate/delay_history.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "integrate/run_errors.hpp"
#include "integrate/run_state.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

const auto& quadrature(std::size_t degree) {
  static const auto rules = [] {
    std::array<std::pair<std::vector<double>, std::vector<double>>, Layout::history_width> all;
    for (std::size_t d = 0; d < all.size(); ++d)
      all[d] = history_nodes(std::max<std::size_t>(d, 1));
    return all;
  }();
  return rules[degree];
}

}  // namespace

void DelayHistory::begin(const RunState& run, double phi_ratio) {
  const Definition& model = plan_.model;
  pieces_.clear();
  curves_.clear();
  initial_.clear();
  delays_ = plan_.delays.results(lane_);
  for (const double delay : delays_) {
    if (delay >= 0 && std::isfinite(delay)) continue;
    throw RunFailure(fmt::format("a delay must be 0 or more, but one is {}", short_text(delay)),
                     true);
  }
  for (const std::size_t state : plan_.remembered)
    initial_.push_back(lane_[model.state_slot(state)]);
  attempted_ = {};
  for (std::size_t k = 0; k < delays_.size(); ++k)
    delays_[k] = run.delay_at(k, task_.from, nullptr);
  accounts_.assign(plan_.past.size(), {});
  if (!model.constant_history) return;
  const std::vector<double> rates =
      plan_.rates.results([&](Slot slot) { return lane_[model.present(slot)]; });
  for (std::size_t k = 0; k < plan_.past.size(); ++k) {
    if (!plan_.past[k].flow) continue;
    const double rate = accounts_[k].earlier_rate = phi_ratio * rates[3 * *plan_.past[k].flow];
    const double delay = delays_[plan_.past[k].delay];
    if (varies(k))
      accounts_[k].transit.add({1, {task_.from, task_.from + delay}}, {1, {0, rate * delay}});
  }
}

void DelayHistory::check_delays() const {
  const std::vector<double> now = plan_.delays.results(lane_);
  for (std::size_t k = 0; k < now.size(); ++k) {
    if (!plan_.varying_delays[k] && now[k] != delays_[k])
      throw RunFailure("only an event can change a delay");
  }
}

std::size_t DelayHistory::find(double t) const {
  const auto later = std::ranges::upper_bound(pieces_, t, {}, &Piece::to);
  return std::min<std::size_t>(later - pieces_.begin(), pieces_.size() - 1);
}

double DelayHistory::value(std::size_t series, double t, double side) const {
  const double look = t + side * 4 * task_.margin(end());
  if (look < task_.from) return initial_[series];
  if (look >= end()) return lane_[plan_.model.state_slot(plan_.remembered[series])];
  const std::size_t piece = find(look);
  return curve(piece, series)(pieces_[piece].share(t));
}

double DelayHistory::slope(std::size_t series, double t, double side) const {
  const double look = t + side * 4 * task_.margin(end());
  if (look < task_.from || pieces_.empty()) return 0;
  const std::size_t k = find(look);
  return curve(k, series).slope(pieces_[k].share(t)) / (pieces_[k].to - pieces_[k].from);
}

double DelayHistory::departures(std::size_t input, double from, double to) const {
  double amount = accounts_[input].earlier_rate * std::max(0.0, std::min(to, task_.from) - from);
  for (std::size_t k = pieces_.empty() ? 0 : find(from); k < pieces_.size() && pieces_[k].from < to;
       ++k) {
    const Polynomial& left = curve(k, plan_.past[input].series);
    amount += left(pieces_[k].share(to)) - left(pieces_[k].share(from));
  }
  return amount;
}

double DelayHistory::due_between(std::size_t input, double from, double to) const {
  if (varies(input)) return accounts_[input].transit.due_between(from, to);
  const double delay = delays_[plan_.past[input].delay];
  return departures(input, from - delay, to - delay);
}

double DelayHistory::arrival_rate(std::size_t input, double t, double side) const {
  if (varies(input)) {
    // The rate may be infinite where some overtake others, so this is the mean over a short time.
    const double width = std::max(1e-7 * (supplied_.to - supplied_.from), 1e6 * task_.margin(t));
    const auto [from, to] = std::minmax({t + side * 4 * task_.margin(t), t + side * width});
    return due_between(input, from, to) / (to - from);
  }
  const PastInput& past = plan_.past[input];
  const double then = t - delays_[past.delay];
  const bool is_earlier = then + side * 4 * task_.margin(end()) < task_.from;
  return is_earlier ? accounts_[input].earlier_rate : slope(past.series, then, side);
}

void DelayHistory::supply(const RunState& run, std::size_t degree, double from, double to) {
  supplied_ = {from, to};
  degree_ = degree;
  const std::vector<double>& nodes = quadrature(degree).first;
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    const PastInput& past = plan_.past[input];
    const Lane values = lane_.from(plan_.slots.histories + input * Layout::history_width);
    if (past.flow) {
      supply_arrivals(input, values);
      continue;
    }
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const double time = from + nodes[k] * (to - from);
      const double then = time - expected_delay(run, past.delay, time);
      values[k] = value(past.series, then, k == 0 ? 1 : -1);
      // A short lag reads only the start of this polynomial, which a kink further on would spoil.
      if (degree > 1 && then > from && !pieces_.empty())
        values[k] += (then - from) * slope(past.series, from, -1);
    }
  }
}

double DelayHistory::supplied_value(std::size_t input, double share) const {
  const std::vector<double>& nodes = quadrature(degree_).first;
  double value = 0;
  for (std::size_t k = 0; k < nodes.size(); ++k)
    value += lagrange(nodes, k, share, false) *
             lane_[plan_.slots.histories + input * Layout::history_width + k];
  return value;
}

bool DelayHistory::is_within_step(double delay) const {
  return delay == 0 || (plan_.traits.may_outlast_delays &&
                        supplied_.from + delay < supplied_.to - task_.margin(supplied_.to));
}

/// If the dense output has promised a little too much, a later step makes up for it.
double DelayHistory::deliverable(std::size_t input) const {
  const double due = accounts_[input].due;
  return plan_.positive && !plan_.past[input].is_tangent ? std::max(due, 0.0) : due;
}

bool DelayHistory::shapes_arrivals(std::size_t input) const {
  const auto [from, to] = supplied_;
  // Under a delay that varies, many may be due at one moment. A very short step takes them in.
  return degree_ > 0 && (varies(input) ? to - from > 1e7 * task_.margin(to)
                                       : !is_within_step(delays_[plan_.past[input].delay]));
}

void DelayHistory::supply_arrivals(std::size_t input, Lane values) {
  const auto [from, to] = supplied_;
  DelayAccount& account = accounts_[input];
  account.due = account.owed + due_between(input, from, to);
  const double mean = deliverable(input) / lane_[plan_.slots.h];
  const auto& [nodes, weights] = quadrature(degree_);
  const bool shaped = shapes_arrivals(input);
  double shortfall = mean;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    values[k] = shaped ? arrival_rate(input, from + nodes[k] * (to - from), k == 0 ? 1 : -1) : 0;
    shortfall -= weights[k] * values[k];
  }
  for (std::size_t k = 0; k < nodes.size(); ++k) values[k] += shortfall;
  if (!shaped || !steps_may_be_cut) return;
  // Dense output integrates one degree less exactly, so the highest Legendre term is left out.
  // At Lobatto's nodes that polynomial alternates in sign, with a size of 1 / sqrt(weight).
  const auto highest = [&](std::size_t k) {
    return (k % 2 == 0 ? 1 : -1) / std::sqrt(quadrature(degree_).second[k]);
  };
  double coefficient = 0;
  for (std::size_t k = 0; k < nodes.size(); ++k) coefficient += weights[k] * highest(k) * values[k];
  for (std::size_t k = 0; k < nodes.size(); ++k)
    values[k] -= coefficient / static_cast<double>(nodes.size()) * highest(k);
}

void DelayHistory::append(const RunState& run, const DenseOutput& step) {
  if (step.to <= step.from) return;
  // Forget in batches, so that the cost of moving the rest is spread thin.
  const double horizon = step.from - std::ranges::max(delays_) - 8 * task_.margin(step.from);
  const auto half = static_cast<std::ptrdiff_t>(pieces_.size() / 2);
  // A lag that varies may come to reach back any distance.
  if (!plan_.has_varying_delay && half > 8 && pieces_[half].to < horizon) {
    pieces_.erase(pieces_.begin(), pieces_.begin() + half);
    curves_.erase(curves_.begin(), curves_.begin() + half * std::ssize(plan_.remembered));
  }
  pieces_.push_back({step.from, step.to});
  for (const std::size_t state : plan_.remembered) curves_.push_back(step.curve(state));
  settle_accounts(step);
  if (!plan_.has_varying_delay) return;
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    if (plan_.past[input].flow && varies(input)) send_off(run, input, step);
  }
  for (std::size_t k = 0; k < delays_.size(); ++k) {
    if (const auto& formula = plan_.varying_delays[k])
      delays_[k] = checked_delay(run, formula->results(run.at(step.to, &step)).front(), step.to);
  }
}

void DelayHistory::settle_accounts(const DenseOutput& step) {
  const double share = supplied_.share(step.to);
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    const PastInput& past = plan_.past[input];
    if (!past.flow) continue;
    const double delay = delays_[past.delay];
    const double h = supplied_.to - supplied_.from;
    const double at_once = varies(input) || (!plan_.traits.may_outlast_delays && delay > 0)
                               ? 0
                               : std::max(0.0, 1 - delay / h);
    Polynomial& left = curves_[curves_.size() - plan_.remembered.size() + past.series];
    const double amount = left.coefficients[left.degree];
    // The share that arrived within the step took departures to be even.
    if (!varies(input) && is_within_step(delay)) left = {1, {0, amount}};
    DelayAccount& account = accounts_[input];
    const double delivered = deliverable(input);
    if (share < 1) {
      // The step was cut short, and has delivered a part of what was supplied.
      const auto& [nodes, weights] = quadrature(degree_);
      double part = degree_ == 0 ? share * delivered : 0;
      for (std::size_t k = 0; k < nodes.size() && degree_ > 0; ++k)
        part += share * h * weights[k] * supplied_value(input, share * nodes[k]);
      account.owed += due_between(input, step.from, step.to) - part - at_once * amount;
    } else {
      account.owed = account.due - delivered;
    }
  }
}

double DelayHistory::longest_step(const RunState& run) const {
  const double t = run.t;
  constexpr std::size_t most_pieces = 4;
  const double negligible =
      0.1 * plan_.request.solver.tol.value_or(plan_.scheme.default_tol) * task_.span();
  double longest = never_again;
  for (const PastInput& past : plan_.past) {
    const double delay = run.delay_at(past.delay, t, nullptr);
    if (delay == 0) continue;
    // A delay that shrinks to 0 must not take the steps with it. Some then arrive a little late.
    longest = std::min(longest, std::max(delay, plan_.varying_delays[past.delay] ? negligible : 0));
    if (pieces_.empty() || plan_.varying_delays[past.delay]) continue;
    const std::size_t last = find(t - delay) + most_pieces;
    if (last < pieces_.size()) longest = std::min(longest, pieces_[last].to - (t - delay));
  }
  return longest;
}

}  // namespace epistep
