#include "analysis/continuation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/equilibrium_analysis.hpp"
#include "dynamics/equilibria.hpp"
#include "dynamics/log_balance.hpp"
#include "epistep/error.hpp"

namespace epistep {
namespace {

/// A fiftieth of the range, or a factor of about 1.5 in every size.
constexpr double longest_stride = 0.02;

/// The vector times the metric in which arclength is measured.
Point weighted(Point vector) {
  const auto sizes = static_cast<double>(vector.size() - 1);
  for (std::size_t k = 0; k + 1 < vector.size(); ++k) vector[k] *= 0.0025 / sizes;
  return vector;
}

double norm_of(const Point& vector) { return std::sqrt(dot(vector, weighted(vector))); }

/// The Jacobian, with a column for the parameter and a further row.
Matrix bordered(const Matrix& jacobian, const Point& column, const Point& row) {
  Matrix result(row.size());
  for (std::size_t i = 0; i < jacobian.size; ++i) {
    std::copy_n(&jacobian.entries[i * jacobian.size], jacobian.size, &result(i, 0));
    result(i, jacobian.size) = column[i];
  }
  std::ranges::copy(row, &result(jacobian.size, 0));
  return result;
}

Point last_axis(std::size_t size) {
  Point axis(size);
  axis.back() = 1;
  return axis;
}

/// The places of a tangent's entries among the unknowns and the share. A distributed delay takes up
/// and gives up stages as its spread changes, so those are left out, and follow the rest.
class Followed {
 public:
  Followed(const Field& field, const LogBalance& balance) : all_(balance.unknowns().size() + 1) {
    for (std::size_t k = 0; k < all_; ++k) {
      if (k + 1 == all_ || !field.model.states[balance.unknowns()[k]].stage_towards)
        places_.push_back(k);
    }
  }

  std::size_t size() const { return places_.size(); }
  Point among(const Point& all) const {
    Point own;
    for (const std::size_t k : places_) own.push_back(all[k]);
    return own;
  }
  Point with_zeros(const Point& own) const {
    Point all(all_);
    for (std::size_t k = 0; k < own.size(); ++k) all[places_[k]] = own[k];
    return all;
  }

 private:
  std::size_t all_;
  std::vector<std::size_t> places_;
};

/// Sets each stage to what enters it, times its mean stay. That gets one stage farther in each
/// round.
Point with_stages_at_rest(const Field& field, Point x) {
  bool has_changed = !field.model.staged_delays.empty();
  for (std::size_t round = 0; round < x.size() && std::exchange(has_changed, false); ++round) {
    const Local here = field.local(x);
    Point rates(x.size());
    for (const Local::Slope& slope : here.slopes) {
      if (field.model.flows[slope.flow].from == slope.state) rates[slope.state] += slope.leaving;
    }
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!field.model.states[i].stage_towards) continue;
      const double size = here.gains[i] > 0 ? here.gains[i] / rates[i] : 0;
      has_changed |= std::abs(std::exchange(x[i], size) - size) > 1e-12 * size;
    }
  }
  return x;
}

/// Whether the root belongs to a disturbance of empty compartments that has both signs, so that
/// what branches off there has negative sizes. Among compartments that all fill one another, only
/// the rightmost root has a positive mode (Perron and Frobenius).
bool has_mode_of_both_signs(const Field& field, const Point& x, Complex root, double rounding) {
  const auto is_empty = [&](std::size_t i) {
    return i != outside && x[i] == 0 && field.model.states[i].is_compartment();
  };
  Reachability fills(field.size());
  for (const Local::Slope& slope : field.local(x).slopes) {
    const std::size_t to = field.model.flows[slope.flow].to;
    if (slope.arriving != 0 && is_empty(slope.state) && is_empty(to)) fills.add(slope.state, to);
  }
  Members is_seen(field.size());
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (!is_empty(i) || is_seen[i]) continue;
    const Members before = fills.before(fills.only(i));
    const std::vector<std::size_t> component =
        fills.list_after({i}, [&](std::size_t j) { return before[j]; });
    for (const std::size_t j : component) is_seen[j] = true;
    const std::vector<Complex> roots = characteristic_roots(field, x, component);
    const auto is_it = [&](Complex each) { return std::abs(each - root) <= rounding; };
    if (std::ranges::any_of(roots, is_it) && roots.front().real() > rounding) return true;
  }
  return false;
}

}  // namespace

double ParameterRange::value(double share) const {
  if (share <= 0 || share >= 1) return share <= 0 ? low : high;
  return is_log() ? low * std::pow(high / low, share) : std::lerp(low, high, share);
}

double ParameterRange::share(double value) const {
  return is_log() ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

int count_unstable(const Spectrum& spectrum) {
  return static_cast<int>(std::ranges::count_if(
      spectrum.roots, [&](Complex root) { return root.real() > spectrum.rounding; }));
}

std::optional<Bifurcation> classify_crossing(const Field& field, const Point& x, double value) {
  const std::optional<Spectrum> spectrum = spectrum_at(field, x);
  if (!spectrum || spectrum->roots.empty()) return {};
  const Complex root =
      std::ranges::min(spectrum->roots, {}, [](Complex each) { return std::abs(each.real()); });
  // With a single eigenvalue, the flows tell the time scale.
  double scale = largest_modulus(spectrum->roots);
  for (const Local::Slope& slope : field.local(x).slopes)
    scale = std::max(scale, std::abs(slope.leaving));
  if (spectrum->roots.size() > 1 && std::abs(root.real()) > 1e-6 * scale) return {};
  if (spectrum->grows() && has_mode_of_both_signs(field, x, root, 1e-6 * scale)) return {};
  Bifurcation found{Bifurcation::Kind::Transcritical, value, shown_state(field, x)};
  // A root that meets that of a conserved total splits by the square root of the rounding error.
  if (std::abs(root.imag()) > 1e-6 * scale) {
    found.kind = Bifurcation::Kind::Hopf;
    found.period = 2 * std::numbers::pi / std::abs(root.imag());
  }
  return found;
}

/// Predicts along the tangent, and corrects at right angles to it, or else at a given share.
std::optional<Continuation::Node> Continuation::advance(const Node& from, double length,
                                                        std::optional<double> to_share) const {
  Node node{to_share.value_or(from.share + length * from.tangent.back()), from.x};
  for (int round = 0; round < 12 && node.share >= 0 && node.share <= 1; ++round) {
    const double nudge = node.share > 0.5 ? -1e-7 : 1e-7;
    const Field field = field_at_(range_.value(node.share));
    const Field nudged = field_at_(range_.value(node.share + nudge));
    node.x = with_stages_at_rest(field, std::move(node.x));
    const LogBalance balance = LogBalance::like(field, node.x);
    const LogBalance beside = LogBalance::like(nudged, node.x);
    const Followed followed(field, balance);
    if (followed.size() != from.tangent.size() || beside.unknowns() != balance.unknowns())
      return {};
    const std::size_t m = balance.unknowns().size();
    const Point along = followed.with_zeros(weighted(from.tangent));
    if (round == 0) {
      Point direction = followed.with_zeros(from.tangent);
      direction.pop_back();
      node.x = with_stages_at_rest(field, balance.moved(node.x, direction, -length));
    }
    node.x = balance.on_base(node.x);
    auto [jacobian, residual] = balance.linearise(node.x);
    Point slope = beside.linearise(beside.on_base(node.x), &balance).second;
    for (std::size_t k = 0; k < m; ++k) slope[k] = (slope[k] - residual[k]) / nudge;
    const Matrix system = bordered(jacobian, slope, to_share ? last_axis(m + 1) : along);
    residual.push_back(0);
    if (!system.is_finite() || !std::isfinite(dot(residual, residual))) return {};
    Point change = least_squares(system, residual);
    const double size = norm_of(followed.among(change));
    if (size > std::max(std::abs(length), 1e-7)) return {};
    if (!to_share) node.share -= change.back();
    change.pop_back();
    node.x = balance.moved(node.x, change, 1);
    if (size > 1e-10 || dot(residual, residual) > 1e-16) continue;
    const std::optional<Spectrum> spectrum = spectrum_at(field, node.x);
    if (!spectrum) return {};
    node.unstable = count_unstable(*spectrum);
    node.tangent =
        followed.among(least_squares(bordered(jacobian, slope, along), last_axis(m + 1)));
    const double norm = norm_of(node.tangent);
    for (double& each : node.tangent) each /= norm;
    return node;
  }
  return {};
}

/// Adds a node at each change of stability between the last and the next.
void Continuation::locate(Branch& branch, const Node& next, double length) {
  const Node from = branch.back();
  double start = 0;
  for (int found = 0; found < 6 && branch.back().unstable != next.unstable; ++found) {
    Node beyond = next;
    double end = length;
    for (int halvings = 0; halvings < 40; ++halvings) {
      const double middle = (start + end) / 2;
      const std::optional<Node> node = advance(from, middle);
      if (!node) break;
      if (node->unstable != branch.back().unstable) beyond = *node;
      (node->unstable == branch.back().unstable ? start : end) = middle;
    }
    const double value = range_.value(beyond.share);
    std::optional<Bifurcation> crossing = classify_crossing(field_at_(value), beyond.x, value);
    if (crossing && !crossing->period && from.tangent.back() * next.tangent.back() < 0) {
      crossing->kind = Bifurcation::Kind::Fold;
      beyond.is_fold = true;
    }
    // A branch that leaves the positive sizes has an eigenvalue that is all but 0.
    const bool is_fading = std::abs(from.tangent.back()) + std::abs(next.tangent.back()) < 1e-5;
    if (crossing && !is_fading) bifurcations.push_back(*crossing);

    branch.push_back(beyond);
    start = end;
  }
}

Continuation::End Continuation::trace(Branch& branch) {
  double length = longest_stride / 8;
  for (int attempts = 0; attempts < 20'000; ++attempts) {
    const Node last = branch.back();
    const double reach = last.share + length * last.tangent.back();
    std::optional<double> end;
    if (reach < 0 || reach > 1) end = reach < 0 ? 0 : 1;
    if (end == last.share) return End::Reached;
    const double stride = end ? (*end - last.share) / last.tangent.back() : length;
    const std::optional<Node> next = advance(last, stride, end);
    if (!next || !(dot(weighted(last.tangent), next->tangent) > 0.985)) {
      length = stride / 2;
      // A model may lose a flow at the very end, where a parameter is 0.
      if (length < 1e-9)
        return std::min(last.share, 1 - last.share) < 1e-6 ? End::Reached : End::Lost;
      continue;
    }
    locate(branch, *next, stride);
    branch.push_back(*next);
    // In logarithms, a branch that meets an empty compartment goes on for ever at one value.
    const bool has_faded = std::abs(last.tangent.back()) + std::abs(next->tangent.back()) < 1e-8;
    const auto is_extreme = [](double size) {
      return size != 0 && (std::abs(size) < 1e-200 || std::abs(size) > 1e100);
    };
    if (end || has_faded || std::ranges::any_of(next->x, is_extreme)) return End::Reached;
    const Node& first = branch.front();
    if (branch.size() > 4 && (last.share - first.share) * (next->share - first.share) <= 0) {
      const Field field = field_at_(range_.value(first.share));
      const Point guess = with_stages_at_rest(field, next->x);
      const std::optional<Point> x = LogBalance::like(field, guess).solve(guess);
      if (x && is_same_equilibrium(field, *x, first.x)) {
        branch.back() = Node(first);
        return End::Closed;
      }
    }
    length = std::min(2 * length, longest_stride);
  }
  return End::Lost;
}

void Continuation::follow(double value, const Point& x) {
  const Field field = field_at_(value);
  const auto is_it = [&](const Point& other) { return is_same_equilibrium(field, x, other); };
  if (std::ranges::any_of(at(value).value_or(std::vector<Point>()), is_it)) return;
  const double share = std::clamp(range_.share(value), 0.0, 1.0);
  const Node seed{share, x, last_axis(Followed(field, LogBalance::like(field, x)).size())};
  const std::optional<Spectrum> spectrum = spectrum_at(field, x);
  // One of a whole line of equilibria has no branch of its own.
  const std::optional<Node> start =
      spectrum && spectrum->count_neutral() == 0 ? advance(seed, 0, share) : std::nullopt;
  if (!start || !is_it(start->x)) {
    is_complete &= share == 0 || share == 1;
    return;
  }
  Branch forward{*start};
  Branch backward{*start};
  for (double& each : backward.front().tangent) each = -each;
  const End ahead = trace(forward);
  const End behind = ahead == End::Closed ? End::Closed : trace(backward);
  is_complete &= ahead != End::Lost && behind != End::Lost;
  // A node tells the stability of the stretch after it, so those of the way back take their
  // neighbours'.
  for (std::size_t k = backward.size() - 1; k > 0; --k)
    backward[k].unstable = backward[k - 1].unstable;
  forward.insert(forward.begin(), backward.rbegin(), backward.rend() - 1);
  branches.push_back(std::move(forward));
}

std::optional<std::vector<Point>> Continuation::at(double value) const {
  const double share = std::clamp(range_.share(value), 0.0, 1.0);
  const Field field = field_at_(value);
  std::vector<Point> found;
  for (const Branch& branch : branches) {
    for (std::size_t k = 0; k + 1 < branch.size(); ++k) {
      const bool is_turned = branch[k + 1].is_fold;
      const Node& a = branch[is_turned ? k + 1 : k];
      const Node& b = branch[is_turned ? k : k + 1];
      if ((a.share - share) * (b.share - share) > 0 || a.share == b.share) continue;
      // Beside a fold, the state moves with the square root of the parameter.
      const double part = std::pow((share - a.share) / (b.share - a.share), a.is_fold ? 0.5 : 1);
      Point guess = a.x;
      for (std::size_t i = 0; i < guess.size(); ++i) guess[i] = std::lerp(a.x[i], b.x[i], part);
      guess = with_stages_at_rest(field, std::move(guess));
      const LogBalance balance = LogBalance::like(field, guess);
      const std::optional<Point> x = balance.solve(balance.on_base(guess));
      if (!x) return {};
      const auto is_it = [&](const Point& other) { return is_same_equilibrium(field, *x, other); };
      if (std::ranges::none_of(found, is_it)) found.push_back(*x);
    }
  }
  return found;
}

}  // namespace epistep
