#include "inference/fit_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "inference/fit_table.hpp"
#include "inference/series_draws.hpp"
#include "inference/start_formulas.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

Tape walk_sds(const Likelihood& likelihood) {
  const Definition& model = likelihood.model.internals().written();
  std::vector<NodeId> formulas;
  for (const TimeSeries& series : model.series) {
    if (series.walk) formulas.push_back(series.walk->sd);
  }
  if (formulas.empty()) return {};
  Graph graph;
  Vector values;
  for (Slot j = 0; j < likelihood.unknowns.size(); ++j)
    values.push_back({&graph, graph.input(j, on_parameters)});
  StartFormulas start(model, graph, likelihood.expected_values().given, likelihood.unknowns.slots,
                      values, 0, &formulas);
  Vector sds;
  for (const NodeId id : formulas) sds.push_back(start(id));
  return {graph, sds};
}

}  // namespace

FitWriter::FitWriter(Likelihood& likelihood)
    : ResultWriter(likelihood),
      fitted_(likelihood),
      ahead_(likelihood.has_unknown_knots()
                 ? with_all_knots_.emplace(likelihood.model, likelihood.data, likelihood.options,
                                           Estimated::AllKnots)
                 : likelihood),
      walk_sds_(walk_sds(likelihood)) {
  read_outputs(ahead_, likelihood.predictor.solver());
  std::ranges::copy(likelihood.predictor.warnings(), std::back_inserter(remarks_.warnings));
}

void FitWriter::describe(const Evaluation& at) {
  describe_estimates(at, at.value);
  for (std::size_t s = 0; s < fitted_.series.size(); ++s)
    add_squares(s, fitted_.observations.series[s].fitted, fitted_.describe(at, s).centres);
}

void FitWriter::warn_of_run(const Evaluation& at) {
  warn_of_delays();
  for (const auto& [notice, text] : Likelihood::prediction(at).notices) {
    // The sensitivity equations add triggers of their own, so that notice may be spurious.
    if (notice != Notice::TriggerHolds) warn("in the fitted run, " + text);
  }
}

ParameterPoint FitWriter::continued(const std::vector<double>& values,
                                    std::optional<std::size_t> draw) const {
  if (!with_all_knots_) return fitted_.point_at(values);
  const Unknowns& known = fitted_.unknowns;
  const std::vector<double> sds = walk_sds_.results([&](Slot j) { return values[j]; });
  auto next = values.begin() + std::ranges::count(known.knots, 0);
  std::vector<double> all(values.begin(), next);
  auto sd = sds.begin();
  for (const TimeSeries& series : fitted_.model.internals().definition.series) {
    if (!series.walk) continue;
    const auto count =
        std::ranges::count_if(known.slots, [&](Slot slot) { return series.walk->has(slot); });
    all.insert(all.end(), next, next + count);
    next += count;
    double value = count == 0 ? 0 : all.back();
    for (const double step :
         walk_steps(series, fitted_.options.seed, draw.value_or(0), count + 1, *sd++))
      all.push_back(value += draw ? step : 0);
  }
  all.insert(all.end(), next, values.end());
  return ahead_.point_at(all);
}

void FitWriter::add_rows(const Evaluation& at, const Draws* draws, bool at_medians) {
  const bool are_asked = choose_levels(at_medians);
  // Fewer draws will do for a figure.
  const std::size_t wanted =
      draws == nullptr ? 0 : std::min<std::size_t>(draws->size(), are_asked ? 8000 : 1000);
  // The runs of all draws are kept, in some 2 GB at most.
  std::size_t numbers = 1 + ahead_.unknowns.size();
  for (std::size_t s = 0; s < rows_.size(); ++s)
    numbers +=
        RowParts(ahead_.observations.series[s], rows_[s].rows, ahead_.options.sum_over.has_value())
            .parts.size();
  const std::size_t count = std::min(wanted, std::max<std::size_t>(250'000'000 / numbers, 200));
  if (count < wanted)
    remarks_.warn(
        fmt::format("so many rows leave memory for only {} draws, so the bands are rough", count));
  std::vector<ParameterPoint> points;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t draw = k * draws->size() / count;
    points.push_back(continued(draws->point(draw), draw));
  }
  ahead_.share_done = fitted_.share_done;
  const Evaluation centre =
      with_all_knots_ ? ahead_.evaluate({continued(fitted_.values_at(at), {})}, false).front() : at;
  forecast(ahead_, centre, points, {result.levels, at_medians}, rows_, remarks_);
  result.curves =
      derived_curves(ahead_, derived_, times_of(rows_), centre, points, at_medians, remarks_);
  warn_of(remarks_.warnings);
  write_table(ahead_, rows_, result);
  result.runs = fitted_.predictor.runs();
}

}  // namespace epistep
