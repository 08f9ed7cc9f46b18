#include "inference/optimize/laplace.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "inference/optimize/lbfgs.hpp"

namespace epistep {
namespace {

std::vector<std::size_t> free_coordinates(std::size_t size,
                                          const std::vector<Hierarchy>& hierarchies) {
  std::vector<bool> is_scale(size);
  for (const Hierarchy& hierarchy : hierarchies) {
    for (const auto& [j, slope] : hierarchy.scales) is_scale[j] = true;
  }
  std::vector<std::size_t> free;
  for (std::size_t j = 0; j < size; ++j) {
    if (!is_scale[j]) free.push_back(j);
  }
  return free;
}

/// A step of Fisher's scoring on the marginal density of each scale, which by Laplace's
/// approximation is the joint density over the root of the information's determinant (MacKay 1992).
/// Returns the gain that it promises.
double move_scales(const Mode& mode, const Evaluation& here, Coordinates& next) {
  struct Quadratic {
    double slope = 0;
    double curvature = 1;  // About that of its own prior.
  };
  std::map<std::size_t, Quadratic> marginals;
  for (const Hierarchy& hierarchy : mode.hierarchies) {
    for (const double share : mode.prior_shares(hierarchy)) {
      for (const auto& [j, slope] : hierarchy.scales) {
        marginals[j].slope += slope * share;
        marginals[j].curvature += 2 * slope * slope * (1 - share);
      }
    }
  }
  double gain = 0;
  for (const auto& [j, marginal] : marginals) {
    const double slope = here.gradient[j] + marginal.slope;
    next[j] += std::clamp(slope / marginal.curvature, -1.0, 1.0);
    gain += slope * slope / marginal.curvature / 2;
  }
  return gain;
}

std::vector<double> free_gradient(const Mode& mode, const Evaluation& here) {
  std::vector<double> gradient;
  for (const std::size_t j : mode.free) gradient.push_back(here.gradient[j]);
  return gradient;
}

/// In squared standard deviations.
double distance_from(const Mode& mode, const Coordinates& point) {
  std::vector<double> step;
  for (const std::size_t j : mode.free) step.push_back(point[j] - mode.at[j]);
  return std::abs(dot(step, mode.information.times(step)));
}

/// Whether the density on the line between two points falls well below both.
bool has_valley(LaneDensity& density, const Coordinates& a, const Coordinates& b) {
  std::vector<Coordinates> line(Lanes::count, a);
  for (std::size_t k = 0; k < line.size(); ++k) {
    for (std::size_t j = 0; j < a.size(); ++j)
      line[k][j] = std::lerp(a[j], b[j], static_cast<double>(k) / (Lanes::count - 1));
  }
  const std::vector<Evaluation> along = density.evaluate_each(line);
  return std::ranges::min(along, {}, &Evaluation::value).value <
         std::min(along.front().value, along.back().value) - 2;
}

std::vector<Evaluation> search_each(const DensityMaker& make,
                                    const std::vector<Coordinates>& starts,
                                    const LbfgsOptions& options, Threads& threads) {
  std::vector<Evaluation> found(starts.size());
  const auto search = [&](std::size_t group) {
    const auto first = static_cast<std::ptrdiff_t>(group * Lanes::count);
    const auto end = std::min<std::ptrdiff_t>(first + Lanes::count, std::ssize(starts));
    std::ranges::move(
        maximise_by_lbfgs(*make(), {starts.begin() + first, starts.begin() + end}, options),
        found.begin() + first);
  };
  threads.in_order((starts.size() + Lanes::count - 1) / Lanes::count, search, [](std::size_t) {});
  std::ranges::stable_sort(found, std::greater(), &Evaluation::value);
  return found;
}

}  // namespace

std::size_t Mode::place_of(std::size_t coordinate) const {
  return std::ranges::lower_bound(free, coordinate) - free.begin();
}

std::vector<double> Mode::prior_shares(const Hierarchy& hierarchy) const {
  std::vector<double> shares;
  for (const std::size_t j : hierarchy.members) {
    const double* const row = &root.entries[place_of(j) * root.size];
    const double variance = std::inner_product(row, row + root.size, row, 0.0);
    shares.push_back(std::min(1.0, variance * std::exp(-2 * hierarchy.log_sd)));
  }
  return shares;
}

std::vector<double> Mode::nudges() const {
  std::vector<double> all(at.size(), 1e-4);
  for (std::size_t k = 0; k < information.size; ++k)
    all[free[k]] = 0.01 / std::sqrt(std::abs(information(k, k)) + 1);
  return all;
}

Mode refine_mode(LaneDensity& density, const Coordinates& start, bool holds_scales, double gain,
                 const std::function<void()>& on_round) {
  Mode mode{start};
  const int most_rounds = start.size() > most_diagonalised ? 4 : 25;
  Coordinates next = start;
  for (int round = 0; round < most_rounds && !mode.converged; ++round) {
    const std::vector<std::size_t> free = free_coordinates(start.size(), density.hierarchies(next));
    const bool has_root = round > 0 && free == mode.free;
    const Evaluation here =
        maximise_by_lbfgs(density, {next},
                          {free, has_root ? &mode.root : nullptr, gain, 200, on_round})
            .front();
    if (!here.is_valid()) break;
    const bool is_stuck = here.at == mode.at && round > 0;
    mode.at = next = here.at;
    mode.value = here.value;
    mode.hierarchies = density.hierarchies(mode.at);
    const std::vector<double> nudges = mode.nudges();
    mode.free = free_coordinates(start.size(), mode.hierarchies);
    mode.information = information_by_differences(density, mode.at, mode.free, nudges);
    mode.root = covariance_root(mode.information);
    const std::vector<double> slopes = mode.root.transposed_times(free_gradient(mode, here));
    const double scales_gain = holds_scales ? 0 : move_scales(mode, here, next);
    if (scales_gain < 0.01) next = mode.at;
    mode.converged = scales_gain < 0.01 && dot(slopes, slopes) / 2 < std::max(10 * gain, 1e-3);
    if (is_stuck) break;
  }
  mode.log_mass = mode.value + log_determinant(mode.root);
  return mode;
}

std::vector<Mode> find_modes(const DensityMaker& make, const std::vector<Coordinates>& starts,
                             Threads& threads, const std::function<void()>& on_round) {
  // A lower mode may yet have more mass, if it is wider.
  constexpr double lowest = 12;
  const std::unique_ptr<LaneDensity> density = make();
  const std::size_t n = density->size();
  const std::vector<Evaluation> found =
      search_each(make, starts,
                  {free_coordinates(n, density->hierarchies(starts.front())), nullptr, 1e-2,
                   std::min<std::size_t>(100 + 15 * n, 2000), on_round},
                  threads);
  std::vector<Mode> modes;
  std::vector<Coordinates> refined;
  std::vector<std::size_t> led_to;
  const std::size_t most_refined = n > most_diagonalised ? 1 : 4;
  for (const Evaluation& each : found) {
    if (!(each.value > found.front().value - lowest)) break;
    const auto near = std::ranges::find_if(
        refined, [&](const Coordinates& other) { return !has_valley(*density, other, each.at); });
    if (near != refined.end()) ++modes[led_to[near - refined.begin()]].starts;
    if (near != refined.end() || refined.size() == most_refined) continue;
    Mode mode = refine_mode(*density, each.at, false, 1e-4, on_round);
    const auto known = std::ranges::find_if(modes, [&](const Mode& other) {
      return distance_from(other, mode.at) < 9 || !has_valley(*density, other.at, mode.at);
    });
    refined.push_back(each.at);
    led_to.push_back(known - modes.begin());
    if (known == modes.end()) modes.push_back(std::move(mode));
    ++modes[led_to.back()].starts;
  }
  std::ranges::stable_sort(modes, std::greater(), &Mode::log_mass);
  const double least = modes.empty() ? 0 : modes.front().log_mass - std::log(100);
  std::erase_if(modes, [&](const Mode& each) { return each.log_mass < least; });
  return modes;
}

}  // namespace epistep
