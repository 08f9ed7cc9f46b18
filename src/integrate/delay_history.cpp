#include "integrate/delay_history.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "integrate/run_errors.hpp"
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

void DelayHistory::begin(double phi_ratio) {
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
  accounts_.assign(plan_.past.size(), {});
  if (!model.constant_history) return;
  const std::vector<double> rates =
      plan_.rates.results([&](Slot slot) { return lane_[model.present(slot)]; });
  for (std::size_t k = 0; k < plan_.past.size(); ++k) {
    if (const auto flow = plan_.past[k].flow)
      accounts_[k].earlier_rate = phi_ratio * rates[3 * *flow];
  }
}

void DelayHistory::check_delays() const {
  if (plan_.delays.results(lane_) != delays_)
    throw RunFailure("a delay cannot change during a run");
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

void DelayHistory::supply(std::size_t degree, double from, double to) {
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
      const double then = from + nodes[k] * (to - from) - delays_[past.delay];
      values[k] = value(past.series, then, k == 0 ? 1 : -1);
      // A short lag reads only the start of this polynomial, which a kink further on would spoil.
      if (degree > 1 && then > from && !pieces_.empty())
        values[k] += (then - from) * slope(past.series, from, -1);
    }
  }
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

void DelayHistory::supply_arrivals(std::size_t input, Lane values) {
  const PastInput& past = plan_.past[input];
  const auto [from, to] = supplied_;
  const double delay = delays_[past.delay];
  DelayAccount& account = accounts_[input];
  account.due = account.owed + departures(input, from - delay, to - delay);

  const double mean = deliverable(input) / lane_[plan_.slots.h];
  const auto& [nodes, weights] = quadrature(degree_);
  const bool shaped = degree_ > 0 && !is_within_step(delay);
  double shortfall = mean;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const double t = from + nodes[k] * (to - from) - delay;
    const double side = k == 0 ? 1 : -1;
    const bool is_earlier = t + side * 4 * task_.margin(end()) < task_.from;
    values[k] = !shaped ? 0 : is_earlier ? account.earlier_rate : slope(past.series, t, side);
    shortfall -= weights[k] * values[k];
  }
  for (std::size_t k = 0; k < nodes.size(); ++k) values[k] += shortfall;
}

void DelayHistory::append(const DenseOutput& step) {
  if (step.to <= step.from) return;
  // Forget in batches, so that the cost of moving the rest is spread thin.
  const double horizon = step.from - std::ranges::max(delays_) - 8 * task_.margin(step.from);
  const auto half = static_cast<std::ptrdiff_t>(pieces_.size() / 2);
  if (half > 8 && pieces_[half].to < horizon) {
    pieces_.erase(pieces_.begin(), pieces_.begin() + half);
    curves_.erase(curves_.begin(), curves_.begin() + half * std::ssize(plan_.remembered));
  }
  pieces_.push_back({step.from, step.to});
  for (const std::size_t state : plan_.remembered) curves_.push_back(step.curve(state));
  settle_accounts(step);
}

void DelayHistory::settle_accounts(const DenseOutput& step) {
  const double share = supplied_.share(step.to);
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    const PastInput& past = plan_.past[input];
    if (!past.flow) continue;
    const double delay = delays_[past.delay];
    const double h = supplied_.to - supplied_.from;
    const double at_once =
        !plan_.traits.may_outlast_delays && delay > 0 ? 0 : std::max(0.0, 1 - delay / h);
    Polynomial& left = curves_[curves_.size() - plan_.remembered.size() + past.series];
    const double amount = left.coefficients[left.degree];
    // The share that arrived within the step took departures to be even.
    if (is_within_step(delay)) left = {1, {0, amount}};
    DelayAccount& account = accounts_[input];
    const double delivered = deliverable(input);
    if (share < 1 && degree_ == 0) {
      account.owed += departures(input, step.from - delay, step.to - delay) - share * delivered -
                      at_once * amount;
    } else {
      account.owed = account.due - delivered;
    }
  }
}

double DelayHistory::longest_step(double t) const {
  constexpr std::size_t most_pieces = 4;
  double longest = never_again;
  for (const PastInput& past : plan_.past) {
    const double delay = delays_[past.delay];
    if (delay == 0) continue;
    longest = std::min(longest, delay);
    if (pieces_.empty()) continue;
    const std::size_t last = find(t - delay) + most_pieces;
    if (last < pieces_.size()) longest = std::min(longest, pieces_[last].to - (t - delay));
  }
  return longest;
}

}  // namespace epistep
