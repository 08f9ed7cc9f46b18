#include "simulation/history.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "simulation/faults.hpp"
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

void History::begin(double phi_ratio) {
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
  conveyors_.assign(plan_.past.size(), {});
  if (!model.constant_history) return;
  const std::vector<double> rates =
      plan_.rates.results([&](Slot slot) { return lane_[model.present(slot)]; });
  for (std::size_t k = 0; k < plan_.past.size(); ++k) {
    if (const auto flow = plan_.past[k].flow)
      conveyors_[k].earlier_rate = phi_ratio * rates[3 * *flow];
  }
}

std::size_t History::find(double t) const {
  const auto later = std::ranges::upper_bound(pieces_, t, {}, &Piece::to);
  return std::min<std::size_t>(later - pieces_.begin(), pieces_.size() - 1);
}

double History::value(std::size_t series, double t, double side) const {
  const double look = t + side * 4 * task_.margin(end());
  if (look < task_.from) return initial_[series];
  if (look >= end()) return lane_[plan_.model.state_slot(plan_.remembered[series])];
  const std::size_t piece = find(look);
  return curve(piece, series)(pieces_[piece].share(t));
}

double History::slope(std::size_t series, double t, double side) const {
  const double look = t + side * 4 * task_.margin(end());
  if (look < task_.from || pieces_.empty()) return 0;
  const std::size_t k = find(look);
  return curve(k, series).slope(pieces_[k].share(t)) / (pieces_[k].to - pieces_[k].from);
}

double History::departures(std::size_t input, double from, double to) const {
  double amount = conveyors_[input].earlier_rate * std::max(0.0, std::min(to, task_.from) - from);
  for (std::size_t k = pieces_.empty() ? 0 : find(from); k < pieces_.size() && pieces_[k].from < to;
       ++k) {
    const Polynomial& left = curve(k, plan_.past[input].series);
    amount += left(pieces_[k].share(to)) - left(pieces_[k].share(from));
  }
  return amount;
}

void History::supply(std::size_t degree, double from, double to) {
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

bool History::is_within_step(double delay) const {
  return delay == 0 ||
         (!plan_.adaptive && supplied_.from + delay < supplied_.to - task_.margin(supplied_.to));
}

/// If the dense output has promised a little too much, a later step makes up for it.
double History::deliverable(std::size_t input) const {
  const double due = conveyors_[input].due;
  return plan_.positive && !plan_.past[input].is_tangent ? std::max(due, 0.0) : due;
}

void History::supply_arrivals(std::size_t input, Lane values) {
  const PastInput& past = plan_.past[input];
  const auto [from, to] = supplied_;
  const double delay = delays_[past.delay];
  Conveyor& conveyor = conveyors_[input];
  conveyor.due = conveyor.owed + departures(input, from - delay, to - delay);

  const double mean = deliverable(input) / lane_[plan_.slots.h];
  const auto& [nodes, weights] = quadrature(degree_);
  const bool shaped = degree_ > 0 && !is_within_step(delay);
  double shortfall = mean;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const double t = from + nodes[k] * (to - from) - delay;
    const double side = k == 0 ? 1 : -1;
    const bool is_earlier = t + side * 4 * task_.margin(end()) < task_.from;
    values[k] = !shaped ? 0 : is_earlier ? conveyor.earlier_rate : slope(past.series, t, side);
    shortfall -= weights[k] * values[k];
  }
  for (std::size_t k = 0; k < nodes.size(); ++k) values[k] += shortfall;
}

void History::append(const Segment& segment) {
  if (segment.to <= segment.from) return;
  // Forget in batches, so that the cost of moving the rest is spread thin.
  const double horizon = segment.from - std::ranges::max(delays_) - 8 * task_.margin(segment.from);
  const auto half = static_cast<std::ptrdiff_t>(pieces_.size() / 2);
  if (half > 8 && pieces_[half].to < horizon) {
    pieces_.erase(pieces_.begin(), pieces_.begin() + half);
    curves_.erase(curves_.begin(), curves_.begin() + half * std::ssize(plan_.remembered));
  }
  pieces_.push_back({segment.from, segment.to});
  for (const std::size_t state : plan_.remembered) curves_.push_back(segment.curve(state));
  settle_accounts(segment);
}

void History::settle_accounts(const Segment& segment) {
  const double share = supplied_.share(segment.to);
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    const PastInput& past = plan_.past[input];
    if (!past.flow) continue;
    const double delay = delays_[past.delay];
    const double h = supplied_.to - supplied_.from;
    const double at_once = plan_.adaptive && delay > 0 ? 0 : std::max(0.0, 1 - delay / h);
    Polynomial& left = curves_[curves_.size() - plan_.remembered.size() + past.series];
    const double amount = left.coefficients[left.degree];
    // The share that arrived within the step took departures to be even.
    if (is_within_step(delay)) left = {1, {0, amount}};
    Conveyor& conveyor = conveyors_[input];
    const double delivered = deliverable(input);
    if (share < 1 && degree_ == 0) {
      conveyor.owed += departures(input, segment.from - delay, segment.to - delay) -
                       share * delivered - at_once * amount;
    } else {
      conveyor.owed = conveyor.due - delivered;
    }
  }
}

double History::longest_step(double t) const {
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
