#include "experiments/shares.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compile/outputs.hpp"
#include "experiments/design.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {

ShareCounter::ShareCounter(const Model& model, const SweepOptions& options) {
  constexpr std::size_t most_points = 10'000;
  const std::size_t repeats =
      std::max<std::size_t>(options.samples, 1) * std::max<std::size_t>(options.run.runs, 1);
  if (repeats == 1 || options.measures.empty()) return;
  const bool is_stochastic = choose_scheme(options.run.solver).is_stochastic;
  Definition definition = (is_stochastic ? with_reactions(model) : model).internals().definition;
  for (std::size_t m = 0; m < options.measures.size(); ++m) {
    const Measure measure = read_measure(definition, options.measures[m]);
    if (is_truth(definition.graph[measure.formula].op) && measure.kind != Measure::Kind::Time)
      conditions_.emplace_back(1 + options.vary.size() + m, measure.kind == Measure::Kind::First);
  }
  if (Design(definition, options).runs() / repeats > most_points) return;
  for (std::size_t v = 0; v < options.vary.size(); ++v) {
    if (!options.vary[v].is_random()) grid_.push_back(1 + v);
  }
}

void ShareCounter::add(const SweepResult& part) {
  if (conditions_.empty()) return;
  names_ = part.table.names;
  const auto& columns = part.table.columns;
  std::vector<double> point(grid_.size());
  for (std::size_t row = 0; row < part.table.rows(); ++row) {
    if (part.failures.contains(row)) continue;
    for (std::size_t k = 0; k < grid_.size(); ++k) point[k] = columns[grid_[k]][row];
    Counts& counts = points_[point];
    ++counts.runs;
    counts.came_true.resize(conditions_.size());
    for (std::size_t k = 0; k < conditions_.size(); ++k) {
      const double value = columns[conditions_[k].first][row];
      counts.came_true[k] += (conditions_[k].second ? !std::isnan(value) : value == 1) ? 1 : 0;
    }
  }
}

std::vector<Share> ShareCounter::shares() const {
  std::vector<Share> all;
  for (std::size_t k = 0; k < conditions_.size(); ++k) {
    for (const auto& [point, counts] : points_) {
      Share& each = all.emplace_back(Share{names_[conditions_[k].first], {}, counts.runs});
      for (std::size_t v = 0; v < grid_.size(); ++v)
        each.point.emplace_back(names_[grid_[v]], point[v]);
      // Wilson (1927)
      constexpr double z = 1.959963984540054;
      const auto n = static_cast<double>(counts.runs);
      const auto hits = static_cast<double>(counts.came_true[k]);
      const double reach = z * std::sqrt(hits * (n - hits) / n + z * z / 4);
      each.share = hits / n;
      each.lower = hits == 0 ? 0 : (hits + z * z / 2 - reach) / (n + z * z);
      each.upper = hits == n ? 1 : (hits + z * z / 2 + reach) / (n + z * z);
    }
  }
  return all;
}

std::string share_text(const Share& share) {
  std::vector<std::string> values;
  for (const auto& [name, value] : share.point) values.push_back(name + " = " + short_text(value));
  return fmt::format("{}'{}' came true in {:.4g} % of {} runs (95 % interval {:.3g} to {:.3g} %)",
                     values.empty() ? "" : "at " + join(values) + ", ", share.measure,
                     100 * share.share, share.runs, 100 * share.lower, 100 * share.upper);
}

std::vector<Share> shares_of(const Model& model, const SweepOptions& options,
                             const SweepResult& result) {
  ShareCounter counter(model, options);
  counter.add(result);
  return counter.shares();
}

}  // namespace epistep
