#include "inference/mcmc/reparameterisation.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace epistep {
namespace {

Reparameterisation::Group principal_axes(const Mode& mode, const Hierarchy& hierarchy) {
  Reparameterisation::Group group{hierarchy};
  const std::size_t size = hierarchy.members.size();
  std::vector<double> along;
  std::vector<double> precisions;
  for (const std::size_t j : hierarchy.members) {
    along.push_back(mode.at[j]);
    precisions.push_back(mode.information(mode.place_of(j), mode.place_of(j)));
  }
  if (size <= most_diagonalised) {
    Matrix covariance(size);
    const auto row = [&](std::size_t k) {
      return &mode.root.entries[mode.place_of(hierarchy.members[k]) * mode.root.size];
    };
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t k = 0; k <= i; ++k)
        covariance(i, k) = covariance(k, i) =
            std::inner_product(row(i), row(i) + mode.root.size, row(k), 0.0);
    }
    Eigenpairs pairs = symmetric_eigenpairs(covariance);
    group.axes = std::move(pairs.vectors);
    along = group.axes.transposed_times(along);
    for (std::size_t k = 0; k < size; ++k)
      precisions[k] = 1 / std::max(pairs.values[k], 1e-14 * pairs.values.back());
  }
  const double of_prior = std::exp(-2 * hierarchy.log_sd);
  for (std::size_t k = 0; k < size; ++k) {
    group.precisions.push_back(std::max(precisions[k] - of_prior, 0.0));
    group.pulls.push_back((group.precisions.back() + of_prior) * along[k]);
  }
  return group;
}

void gather(const LaneVector& all, const std::vector<std::size_t>& places, LaneVector& part) {
  for (std::size_t k = 0; k < places.size(); ++k) part[k] = all[places[k]];
}

void scatter(const LaneVector& part, const std::vector<std::size_t>& places, LaneVector& all) {
  for (std::size_t k = 0; k < places.size(); ++k) all[places[k]] = part[k];
}

}  // namespace

Reparameterisation::Reparameterisation(const Mode& mode)
    : mode_at(mode.at), centre(mode.at), nudges(mode.nudges()) {
  std::vector<bool> is_member(mode.at.size());
  for (const Hierarchy& hierarchy : mode.hierarchies) {
    groups.push_back(principal_axes(mode, hierarchy));
    for (const std::size_t j : hierarchy.members) {
      members.push_back(j);
      is_member[j] = true;
      centre[j] = 0;
      nudges[j] = 1e-3;
    }
  }
  if (groups.empty()) return;
  std::vector<std::size_t> places;
  for (const std::size_t j : mode.free) {
    if (is_member[j]) continue;
    others.push_back(j);
    places.push_back(mode.place_of(j));
  }
  const Matrix root = covariance_root(mode.information.part(places));
  regression.resize(others.size() * members.size());
  std::vector<double> coupling(others.size());
  for (std::size_t m = 0; m < members.size(); ++m) {
    for (std::size_t k = 0; k < others.size(); ++k)
      coupling[k] = mode.information(places[k], mode.place_of(members[m]));
    const std::vector<double> column = root.times(root.transposed_times(coupling));
    for (std::size_t k = 0; k < others.size(); ++k) {
      regression[k * members.size() + m] = -column[k];
      centre[others[k]] += column[k] * mode.at[members[m]];
    }
  }
}

ReparameterisedDensity::ReparameterisedDensity(LaneDensity& original, const Reparameterisation& map)
    : original_(original),
      map_(map),
      of_members_(map.members.size()),
      of_others_(map.others.size()) {
  for (const Reparameterisation::Group& group : map.groups) {
    const LaneVector blank(group.pulls.size());
    work_.push_back({{}, blank, blank, blank});
  }
}

Lanes ReparameterisedDensity::map_back(const LaneVector& at) {
  mapped_ = at;
  Lanes log_jacobian;
  for (std::size_t g = 0; g < work_.size(); ++g) {
    const auto& [hierarchy, axes, precisions, pulls] = map_.groups[g];
    Work& work = work_[g];
    Lanes log_sd = Lanes::all(hierarchy.log_sd);
    for (const auto& [j, slope] : hierarchy.scales)
      log_sd += slope * (at[j] - Lanes::all(map_.mode_at[j]));
    for (std::size_t lane = 0; lane < Lanes::count; ++lane)
      work.prior_precision[lane] = std::exp(-2 * log_sd[lane]);
    Lanes product = Lanes::all(1);
    for (std::size_t k = 0; k < pulls.size(); ++k) {
      Lanes& sd = work.sds[k] = 1 / (precisions[k] + work.prior_precision);
      for (double& each : sd.values) each = std::sqrt(each);
      work.along[k] = (pulls[k] * sd + at[hierarchy.members[k]]) * sd;
      product *= sd;
      // One logarithm serves several factors.
      if (k % 8 != 7 && k + 1 < pulls.size()) continue;
      for (std::size_t lane = 0; lane < Lanes::count; ++lane)
        log_jacobian[lane] += std::log(std::exchange(product[lane], 1));
    }
    std::ranges::fill(work.by_member, Lanes());
    add_product(axes.entries, work.along, work.by_member);
    scatter(axes.size > 0 ? work.by_member : work.along, hierarchy.members, mapped_);
  }
  gather(mapped_, map_.members, of_members_);
  gather(mapped_, map_.others, of_others_);
  add_product(map_.regression, of_members_, of_others_);
  scatter(of_others_, map_.others, mapped_);
  return log_jacobian;
}

Lanes ReparameterisedDensity::evaluate(const LaneVector& at, LaneVector& gradient) {
  if (work_.empty()) return original_.evaluate(at, gradient);
  Lanes value = map_back(at);
  value += original_.evaluate(mapped_, gradient);
  gather(gradient, map_.members, of_members_);
  gather(gradient, map_.others, of_others_);
  add_transposed_product(map_.regression, of_others_, of_members_);
  scatter(of_members_, map_.members, gradient);
  for (std::size_t g = 0; g < work_.size(); ++g) {
    const auto& [hierarchy, axes, precisions, pulls] = map_.groups[g];
    Work& work = work_[g];
    gather(gradient, hierarchy.members, work.by_member);
    std::ranges::fill(work.along, Lanes());
    add_transposed_product(axes.entries, work.by_member, work.along);
    const LaneVector& slopes = axes.size > 0 ? work.along : work.by_member;
    Lanes by_log_sd;
    for (std::size_t k = 0; k < pulls.size(); ++k) {
      const Lanes& sd = work.sds[k];
      const Lanes& slope = gradient[hierarchy.members[k]] = slopes[k] * sd;
      by_log_sd += sd * sd * (1 + slope * (2 * pulls[k] * sd + at[hierarchy.members[k]]));
    }
    for (const auto& [j, slope] : hierarchy.scales)
      gradient[j] += slope * (by_log_sd * work.prior_precision);
  }
  for (double& each : value.values) each = std::isfinite(each) ? each : -HUGE_VAL;
  return value;
}

void ReparameterisedDensity::to_values(LaneVector& at) {
  map_back(at);
  at = mapped_;
  original_.to_values(at);
}

void ReparameterisedDensity::to_scales(LaneVector& at) {
  map_back(at);
  at = mapped_;
  original_.to_scales(at);
}

}  // namespace epistep
