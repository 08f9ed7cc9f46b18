#include "stats/nonnegative_least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace epistep {
namespace {

using Column = std::vector<double>;

double inner(const Column& a, const Column& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Least squares on some columns, by modified Gram-Schmidt with b as a last column (Björck 1967).
struct Projection {
  Projection(const std::vector<Column>& columns, const std::vector<std::size_t>& kept,
             const Column& b) {
    const std::size_t n = kept.size();
    std::vector<Column> q;
    for (const std::size_t j : kept) q.push_back(columns[j]);
    q.push_back(b);
    std::vector<Column> r(n, Column(n + 1));
    for (std::size_t i = 0; i < n; ++i) {
      const double square = inner(q[i], q[i]);
      for (std::size_t j = i + 1; j <= n && square > 0; ++j) {
        r[i][j] = inner(q[i], q[j]) / square;
        for (std::size_t k = 0; k < b.size(); ++k) q[j][k] -= r[i][j] * q[i][k];
      }
    }
    solution.resize(n);
    for (std::size_t i = n; i-- > 0;) {
      solution[i] = r[i][n];
      for (std::size_t j = i + 1; j < n; ++j) solution[i] -= r[i][j] * solution[j];
    }
    residual = std::move(q.back());
  }

  Column solution;
  Column residual;
};

}  // namespace

std::vector<double> nonnegative_least_squares(const std::vector<Column>& columns, const Column& b) {
  Column x(columns.size());
  std::vector<std::size_t> kept;
  Column residual = b;
  for (std::size_t round = 0; round < 4 * columns.size() + 20; ++round) {
    Column slopes(x.size());
    for (std::size_t j = 0; j < x.size(); ++j)
      slopes[j] = x[j] > 0 ? 0 : inner(columns[j], residual);
    const auto steepest = std::ranges::max_element(slopes);
    if (!(*steepest > 1e-9)) break;
    kept.push_back(steepest - slopes.begin());
    // Move towards the free solution, and drop each column whose weight reaches 0 on the way.
    for (double share = 0; share < 1;) {
      Projection free(columns, kept, b);
      share = 1;
      std::size_t blocking = kept.size();
      for (std::size_t k = 0; k < kept.size(); ++k) {
        const double now = x[kept[k]];
        if (free.solution[k] >= 0 || now >= share * (now - free.solution[k])) continue;
        share = now / (now - free.solution[k]);
        blocking = k;
      }
      for (std::size_t k = 0; k < kept.size(); ++k)
        x[kept[k]] =
            k == blocking ? 0 : std::max(0.0, std::lerp(x[kept[k]], free.solution[k], share));
      std::erase_if(kept, [&](std::size_t j) { return x[j] == 0; });
      residual = std::move(free.residual);
    }
  }
  return x;
}

}  // namespace epistep
