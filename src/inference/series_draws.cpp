#include "inference/series_draws.hpp"

#include "stats/quantile.hpp"

namespace epistep {

RowParts::RowParts(const Observations::Series& series, const std::vector<ObservationRow>& rows,
                   bool sums_all) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const bool is_summed =
        k >= series.times.all.size() && (sums_all || series.formula.has_incidence);
    for (const ObservationRow& part :
         is_summed ? series.times.parts_of(rows[k]) : std::vector{rows[k]}) {
      parts.push_back(part);
      owners.push_back(k);
    }
  }
}

std::vector<double> RowParts::totals(std::span<const double> of_parts) const {
  std::vector<double> sums(owners.back() + 1);
  for (std::size_t k = 0; k < parts.size(); ++k) sums[owners[k]] += of_parts[k];
  return sums;
}

SeriesPaths paths_of(const Observations::Series& series, const std::vector<ObservationRow>& rows) {
  const ObservedSeries& line = *series.formula.series;
  SeriesPaths paths{line.is_difference ? "diff(" + line.column + ")" : line.column,
                    {},
                    series.formula.has_incidence || line.is_difference,
                    series.times.spacing};
  for (const ObservedSeries::Label& label : line.labels)
    paths.labels.emplace_back(label.index.empty() ? "stratum" : label.index, label.text);
  for (const ObservationRow& row : rows) {
    paths.ends.push_back(series.times.completion(row));
    paths.lengths.push_back(row.end - row.begin);
    paths.observed.push_back(row.reported < 1 ? std::nan("") : row.value);
  }
  while (!paths.observed.empty() && std::isnan(paths.observed.back())) paths.observed.pop_back();
  return paths;
}

SeriesDraws::Values SeriesDraws::values(const FitProblem& problem, std::size_t series,
                                        SeriesPaths& paths,
                                        ObservationModel::Description* fitted) const {
  constexpr std::size_t together = 64;
  const RandomStream seeds(problem.options.seed, problem.observations.series[series].name);
  if (problem.options.forecast) paths = paths_of(problem.observations.series[series], rows.parts);
  paths.drawn.resize(paths.ends.size() - paths.observed.size());
  // The paths of all series hold some 2e7 numbers at most.
  const std::size_t stride = 1 + count * paths.drawn.size() * problem.series.size() / 20'000'000;
  for (std::vector<double>& row : paths.drawn) row.resize((count + stride - 1) / stride);
  Values drawn(count);
  Values centres(fitted != nullptr ? count : 0);
  threads.for_each((count + together - 1) / together, [&](std::size_t batch) {
    RandomEngine random(std::bit_cast<std::uint64_t>(seeds.uniform(batch)));
    std::vector<double> own(distribution.arity());
    std::vector<double> of_parts(rows.parts.size());
    for (std::size_t d = batch * together; d < std::min(count, (batch + 1) * together); ++d) {
      const std::vector<double> arguments = model.arguments_and_centres(inputs(d));
      for (std::size_t k = 0; k < of_parts.size(); ++k) {
        for (std::size_t a = 0; a < own.size(); ++a) own[a] = arguments[a * of_parts.size() + k];
        of_parts[k] = draw_observation(distribution, own, random);
      }
      drawn[d] = rows.totals(of_parts);
      if (fitted != nullptr) centres[d] = rows.totals(std::span(arguments).last(of_parts.size()));
      for (std::size_t k = 0; k < paths.drawn.size() && d % stride == 0; ++k)
        paths.drawn[k][d / stride] = of_parts[paths.observed.size() + k];
    }
  });
  if (fitted != nullptr) {
    fitted->centres = quantiles(centres, {0.5}).front();
    fitted->residuals = median_residuals();
  }
  return drawn;
}

SeriesDraws::Values SeriesDraws::quantiles(const Values& drawn,
                                           const std::vector<double>& levels) const {
  const std::size_t length = drawn.empty() ? rows.owners.back() + 1 : drawn.front().size();
  Values result(levels.size(), std::vector<double>(length));
  threads.for_each(length, [&](std::size_t row) {
    std::vector<double> known;
    known.reserve(drawn.size());
    for (const std::vector<double>& draw : drawn) {
      if (!std::isnan(draw[row])) known.push_back(draw[row]);
    }
    for (std::size_t k = 0; const double each : epistep::quantiles(known, levels))
      result[k++][row] = each;
  });
  return result;
}

/// Where there are data the draws lie close together, so a few hundred are enough.
std::vector<double> SeriesDraws::median_residuals() const {
  Values residuals(std::min<std::size_t>(count, 400));
  threads.for_each(residuals.size(), [&](std::size_t k) {
    residuals[k] = model.residuals(inputs(k * count / residuals.size()));
  });
  return quantiles(residuals, {0.5}).front();
}

}  // namespace epistep
