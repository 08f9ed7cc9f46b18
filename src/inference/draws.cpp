#include "inference/draws.hpp"

#include <algorithm>
#include <numeric>

#include "epistep/error.hpp"
#include "stats/quantile.hpp"
#include "stats/sum_of_squares.hpp"

namespace epistep {

Draws::Draws(std::vector<std::string> of_names, const std::vector<ChainGroup>& groups,
             std::size_t of_chains, std::size_t of_length)
    : names(std::move(of_names)),
      chains(of_chains),
      length(of_length),
      columns(names.size()),
      convergence(chains, length) {
  const std::size_t each = ChainGroup::chains * length;
  bool is_whole = groups.size() == (chains + ChainGroup::chains - 1) / ChainGroup::chains;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    // The last group may have more chains than are needed.
    const std::size_t own = groups[g].log_densities.size();
    is_whole &=
        groups[g].group == g && own <= each && own >= std::min(each, size() - g * each) &&
        groups[g].values.size() == own * names.size() && groups[g].divergences.size() == own &&
        std::ranges::all_of(groups[g].unlimited, [&](std::size_t j) { return j < names.size(); });
  }
  if (!is_whole) throw InputError("the chains are not those of all shards of this sample");
  for (std::size_t draw = 0; draw < size(); ++draw) {
    const ChainGroup& group = groups[draw / each];
    for (std::size_t j = 0; j < names.size(); ++j)
      columns[j].push_back(group.values[draw % each * names.size() + j]);
    log_densities.push_back(group.log_densities[draw % each]);
    divergences.push_back(group.divergences[draw % each]);
  }
}

Draws::Draws(std::vector<std::string> of_names, const std::vector<std::vector<double>>& points,
             std::size_t of_chains)
    : names(std::move(of_names)),
      chains(of_chains),
      length(points.size() / chains),
      columns(names.size()),
      log_densities(size(), std::nan("")),
      divergences(size()),
      convergence(chains, length) {
  for (const std::vector<double>& values : points) {
    for (std::size_t j = 0; j < names.size(); ++j) columns[j].push_back(values[j]);
  }
}

std::vector<double> Draws::point(std::size_t draw) const {
  std::vector<double> values;
  values.reserve(columns.size());
  for (const std::vector<double>& column : columns) values.push_back(column[draw]);
  return values;
}

Table Draws::table() const {
  Table result{{".chain", ".iteration", ".draw"}, {{}, {}, {}}};
  for (std::size_t draw = 0; draw < size(); ++draw) {
    for (std::size_t c = 0; const std::size_t count : {draw / length, draw % length, draw})
      result.columns[c++].push_back(static_cast<double>(count + 1));
  }
  result.names.insert(result.names.end(), names.begin(), names.end());
  result.columns.insert(result.columns.end(), columns.begin(), columns.end());
  return result;
}

Marginal Draws::summarise(const std::string& name, std::vector<double> values) const {
  const auto [rhat, ess_bulk, ess_tail] = convergence(values);
  std::erase_if(values, [](double each) { return std::isnan(each); });
  if (values.empty()) values.push_back(std::nan(""));
  const auto count = static_cast<double>(values.size());
  const auto [mean, squares] = SumOfSquares(values);
  const double sd = std::sqrt(squares / (count - 1));
  const std::vector<double> at = quantiles(values, central_levels);
  return {name, mean, sd, at[0], at[1], at[2], ess_bulk, ess_tail, rhat};
}

std::vector<Marginal> Draws::marginals(Threads& threads) const {
  std::vector<Marginal> all(names.size());
  threads.for_each(all.size(), [&](std::size_t j) { all[j] = summarise(names[j], columns[j]); });
  return all;
}

bool Draws::is_split(std::size_t unknown) const {
  std::vector<std::pair<double, double>> ranges;
  for (auto first = columns[unknown].begin(); first != columns[unknown].end();) {
    const auto end = first + static_cast<std::ptrdiff_t>(length);
    std::vector<double> chain(std::exchange(first, end), end);
    ranges.emplace_back(quantile(chain, 0.05), quantile(chain, 0.95));
  }
  std::ranges::sort(ranges);
  double reached = ranges.front().second;
  for (const auto& [low, high] : ranges) {
    // One chain alone is more likely stuck.
    const auto below =
        std::ranges::count_if(ranges, [&](auto each) { return each.first <= reached; });
    if (low > reached && below > 1 && below + 1 < std::ssize(ranges)) return true;
    reached = std::max(reached, high);
  }
  return false;
}

}  // namespace epistep
