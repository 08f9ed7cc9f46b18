#include "inference/mcmc/straightening.hpp"

#include <algorithm>
#include <numeric>

#include "stats/random.hpp"

namespace epistep {
namespace {

/// Seconds for one entry of a matrix, forwards and transposed.
constexpr double entry_cost = 1e-9;

std::size_t pairs_of(std::size_t loose) { return loose * (loose + 1) / 2; }

/// A rotation of the root, whose first columns change the values most.
Matrix loosest_first(LaneDensity& density, const Coordinates& centre, const Matrix& root) {
  constexpr double nudge = 1e-3;
  const std::size_t n = root.size;
  LaneVector here = in_all_lanes(centre);
  density.to_scales(here);
  Matrix changes(n);
  for (std::size_t first = 0; first < n; first += Lanes::count) {
    const std::size_t count = std::min(Lanes::count, n - first);
    LaneVector beside = in_all_lanes(centre);
    for (std::size_t k = 0; k < n * count; ++k)
      beside[k / count][k % count] += nudge * root(k / count, first + k % count);
    density.to_scales(beside);
    for (std::size_t k = 0; k < n * count; ++k)
      changes(k / count, first + k % count) =
          (beside[k / count][k % count] - here[k / count][0]) / nudge;
  }
  if (!changes.is_finite()) return root;
  const Matrix squares = product(changes.transposed(), changes);
  return product(root, symmetric_eigenpairs(combination(0, -1, squares, 0, squares)).vectors);
}

/// For each pair, T[., a, b] times the weight of its product. A second difference of the gradient
/// along e[a] + e[b] gives T[., a, a] + 2 T[., a, b] + T[., b, b].
std::vector<Coordinates> third_derivatives(LaneDensity& whitened, std::size_t loose) {
  constexpr double nudge = 0.02;
  const std::size_t n = whitened.size();
  std::vector<Coordinates> points{Coordinates(n)};
  for (std::size_t a = 0; a < loose; ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      for (const double side : {-nudge, nudge}) {
        Coordinates& point = points.emplace_back(n);
        point[a] = point[b] = side;
      }
    }
  }
  const std::vector<Evaluation> at = whitened.evaluate_each(points);
  if (!std::ranges::all_of(at, &Evaluation::is_valid)) return {};
  const auto second = [&](std::size_t a, std::size_t b, std::size_t i) {
    const std::size_t k = 1 + 2 * (pairs_of(a) + b);
    return (at[k].gradient[i] + at[k + 1].gradient[i] - 2 * at[0].gradient[i]) / (nudge * nudge);
  };
  std::vector<Coordinates> columns;
  for (std::size_t a = 0; a < loose; ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      Coordinates& column = columns.emplace_back(n);
      for (std::size_t i = a + 1; i < n; ++i)
        column[i] = (second(a, b, i) - (a == b ? 0 : second(a, a, i) + second(b, b, i))) / 2;
    }
  }
  return columns;
}

std::vector<Straightening::Bends> in_blocks(const std::vector<Coordinates>& columns,
                                            std::size_t loose) {
  std::vector<Straightening::Bends> blocks;
  const std::size_t n = columns.front().size();
  for (std::size_t first = 0, end = 0; first < n; first = end) {
    end = first >= loose ? n : std::min(first + Lanes::count, n);
    Straightening::Bends& block = blocks.emplace_back(Straightening::Bends{first, end - first, {}});
    for (std::size_t i = first; i < end; ++i) {
      for (std::size_t k = 0; k < pairs_of(std::min(loose, end - 1)); ++k)
        block.entries.push_back(columns[k][i]);
    }
  }
  return blocks;
}

/// How far the gradient is from that of a standard normal density, at draws from one. It is a
/// robust form of the Fisher divergence.
double distance_from_normal(LaneDensity& density) {
  RandomEngine random(0);
  std::vector<Coordinates> points(6 * Lanes::count, Coordinates(density.size()));
  for (Coordinates& point : points)
    std::ranges::generate(point, [&] { return draw_standard_normal(random); });
  double total = 0;
  for (const Evaluation& each : density.evaluate_each(points)) {
    double squares = 0;
    for (std::size_t j = 0; j < each.at.size(); ++j)
      squares += std::pow(each.gradient[j] + each.at[j], 2);
    total += std::log1p(each.is_valid() ? squares / std::sqrt(static_cast<double>(each.at.size()))
                                        : 1e6);
  }
  return total / static_cast<double>(points.size());
}

}  // namespace

Straightening::Straightening(LaneDensity& density, Coordinates mode, Matrix of_covariance)
    : centre(std::move(mode)), root(std::move(of_covariance)) {
  const std::size_t n = root.size;
  if (n < 2 || n > most_diagonalised) return;
  root = loosest_first(density, centre, root);
  std::size_t most = std::min<std::size_t>(n - 1, 96);
  while (most > 8 && entry_cost * static_cast<double>(n * pairs_of(most)) > 3 * density.cost())
    --most;
  StraightenedDensity whitened(density, *this);
  const double plain_cost = whitened.cost();
  double nearest = distance_from_normal(whitened);
  const std::vector<Coordinates> columns = third_derivatives(whitened, nearest > 0.3 ? most : 0);
  Straightening tried = *this;
  for (tried.loose = 0; tried.loose < most && !columns.empty();) {
    tried.loose = std::min(most, tried.loose + 1 + tried.loose / 2);
    tried.bends = in_blocks(columns, tried.loose);
    StraightenedDensity straightened(density, tried);
    const double distance =
        distance_from_normal(straightened) + 2 * std::log(straightened.cost() / plain_cost);
    if (!(distance < nearest - 0.05)) continue;
    nearest = distance;
    *this = tried;
  }
}

StraightenedDensity::StraightenedDensity(LaneDensity& original, const Straightening& map)
    : original_(original),
      map_(map),
      centre_(in_all_lanes(map.centre)),
      products_(pairs_of(map.loose)),
      slopes_(map.centre.size()) {}

double StraightenedDensity::cost() const {
  std::size_t entries = map_.root.entries.size() + 10 * products_.size();
  for (const Straightening::Bends& block : map_.bends) entries += block.entries.size();
  return original_.cost() + entry_cost * static_cast<double>(entries);
}

void StraightenedDensity::map_back(const LaneVector& at) {
  for (std::size_t a = 0, k = 0; a < map_.loose; ++a) {
    for (std::size_t b = 0; b <= a; ++b) products_[k++] = at[a] * at[b];
  }
  bent_ = at;
  for (const auto& [first, rows, entries] : map_.bends)
    add_product(entries, std::span(products_).first(entries.size() / rows),
                std::span(bent_).subspan(first, rows));
  mapped_ = centre_;
  add_product(map_.root.entries, bent_, mapped_);
}

Lanes StraightenedDensity::evaluate(const LaneVector& at, LaneVector& gradient) {
  map_back(at);
  const Lanes value = original_.evaluate(mapped_, slopes_);
  std::ranges::fill(gradient, Lanes());
  add_transposed_product(map_.root.entries, slopes_, gradient);
  std::ranges::fill(products_, Lanes());
  for (const auto& [first, rows, entries] : map_.bends)
    add_transposed_product(entries, std::span(gradient).subspan(first, rows),
                           std::span(products_).first(entries.size() / rows));
  for (std::size_t a = 0, k = 0; a < map_.loose; ++a) {
    for (std::size_t b = 0; b <= a; ++b, ++k) {
      gradient[a] += products_[k] * at[b];
      gradient[b] += products_[k] * at[a];
    }
  }
  return value;
}

void StraightenedDensity::to_values(LaneVector& at) {
  map_back(at);
  at = mapped_;
  original_.to_values(at);
}

}  // namespace epistep
