#include "dynamics/log_balance.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {

LogBalance::LogBalance(const Field& field, const Members& members)
    : field_(field), base_(field.typical(members)) {
  const Local here = field.local(base_);
  for (std::size_t i = 0; i < field.size(); ++i) {
    const bool is_driven =
        std::ranges::any_of(field.model.flows, [&](const Flow& flow) { return flow.to == i; });
    if (field.accumulates[i] || !(is_size(i) ? members[i] : is_driven)) continue;
    // A compartment that nothing enters or leaves keeps what it has.
    if (is_size(i) && here.gains[i] == 0 && here.losses[i] == 0) {
      base_[i] = field.initial()[i];
    } else {
      unknowns_.push_back(i);
    }
  }
}

LogBalance LogBalance::like(const Field& field, const Point& x) {
  Members members;
  for (const double size : x) members.push_back(size != 0);
  return {field, members};
}

Point LogBalance::on_base(const Point& x) const {
  Point result = base_;
  for (const std::size_t i : unknowns_) result[i] = x[i];
  return result;
}

std::optional<Point> LogBalance::solve(Point x) const {
  for (int round = 0; round < 60; ++round) {
    const auto [system, residual] = linearise(x);
    if (!system.is_finite() || !std::isfinite(norm(residual))) return {};
    const Point step = least_squares(system, residual);
    if (norm(residual) < 1e-11 && norm(step) < 1e-7) return moved(x, step, 1);
    double share = std::min(1.0, 8 / norm(step));
    while (!(norm(linearise(moved(x, step, share)).second) <
             norm(residual) * (1 - share / 100) + 1e-13)) {
      if ((share /= 3) < 1e-3) return {};
    }
    x = moved(x, step, share);
  }
  return {};
}

Point LogBalance::moved(Point x, const Point& step, double share) const {
  for (std::size_t k = 0; k < step.size(); ++k) {
    const std::size_t i = unknowns_[k];
    x[i] = is_size(i) ? x[i] * std::exp(-share * step[k]) : x[i] - share * step[k] * unit(x, i);
  }
  return x;
}

std::pair<Matrix, Point> LogBalance::linearise(const Point& x, const LogBalance* like) const {
  const Local here = field_.local(x);
  const std::size_t n = x.size();
  Matrix gains(n);
  Matrix losses(n);
  for (const Local::Slope& slope : here.slopes) {
    const Flow& flow = field_.model.flows[slope.flow];
    if (flow.from != outside) losses(flow.from, slope.state) += slope.leaving;
    if (flow.to != outside) gains(flow.to, slope.state) += slope.arriving;
  }
  Matrix system(n);
  Point residual(n);
  for (const std::size_t i : unknowns_) {
    // A variable, or a rate such as r N (1 - N / K), may lack positive gains and losses. Its
    // residual is their scaled difference, not their log ratio.
    const bool is_plain = is_size(i) && here.gains[i] > 0 && here.losses[i] > 0;
    double size = 1e-300;
    for (const std::size_t j : unknowns_) size += std::abs(gains(i, j) - losses(i, j)) * unit(x, j);
    residual[i] = is_plain ? std::log(here.gains[i] / here.losses[i])
                           : (here.gains[i] - here.losses[i]) / size;
    for (const std::size_t j : unknowns_) {
      system(i, j) =
          unit(x, j) * (is_plain ? gains(i, j) / here.gains[i] - losses(i, j) / here.losses[i]
                                 : (gains(i, j) - losses(i, j)) / size);
    }
  }
  const Point outflows = like != nullptr ? like->field_.local(x).losses : here.losses;
  for (const Field::Group& group : field_.populations) {
    // Conservation makes one equation redundant. Replace that of the member with the largest
    // outflow, which follows from the others with the least rounding error.
    const std::size_t i =
        std::ranges::max(group.members, {}, [&](std::size_t j) { return outflows[j]; });
    if (!group.is_conserved || here.losses[i] == 0) continue;
    Point slopes(n);
    const double total = field_.total(group, x, here, slopes.data());
    residual[i] = std::log(total / group.total_at_start);
    for (const std::size_t j : unknowns_) system(i, j) = slopes[j] * unit(x, j) / total;
  }
  Point kept;
  for (const std::size_t i : unknowns_) kept.push_back(residual[i]);
  return {system.part(unknowns_), kept};
}

}  // namespace epistep
