#include "inference/predictor.hpp"

#include <utility>

#include "model/internals.hpp"
#include "sensitivity/dependence.hpp"

namespace epistep {
namespace {

/// Every time at which an observation begins or ends, within the run.
std::vector<double> row_times(const std::vector<ObservationTime>& times,
                              const ObservationTimes& axis) {
  std::vector<double> result{axis.from};
  for (const ObservationTime& each : times) {
    for (const double time : {each.begin, each.end}) {
      if (time > result.back() + axis.resolution) result.push_back(time);
    }
  }
  return result;
}

Task task_until(const Model& model, RunOptions options, double until) {
  options.until = until;
  return {model.internals().definition, options};
}

bool are_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

Predictor::Predictor(const Model& model, const FitOptions& options, Threads& threads,
                     const Unknowns& unknowns, const Observations& observations,
                     const std::vector<ObservationTime>& times)
    : model_(model),
      threads_(threads),
      unknowns_(unknowns),
      times_(row_times(times, observations.times)),
      per_series_(times.size()),
      task_(task_until(model, options.run, times_.back())) {
  for (const auto& [reading, is_total] : observations.expressions) {
    for (const ObservationTime& each : times) {
      const double time = reading == Reading::Prevalence ? each.time : each.end;
      rows_.push_back(std::ranges::lower_bound(times_, time - observations.times.resolution) -
                      times_.begin());
    }
  }

  require_deterministic(options.run.solver, "a fit");
  Solver& solver = request_.solver = options.run.solver;
  solver.step = task_.step;
  // The likelihood must be smooth, so every adaptive method starts from the tolerance of `auto`.
  if (!solver.step && !solver.tol) solver.tol = schemes::automatic.default_tol;

  request_.single = false;
  request_.is_narrow = true;
  request_.total_steps = task_.expected_steps() * 30 * static_cast<double>(options.starts);
  Definition observed = model.internals().definition;
  for (const Observation& observation : options.observe) {
    request_.columns.push_back(observation.expression);
    read_column(observed, observation.expression);
  }
  request_.varied = unknowns.slots;
  request_.given = request_.varied;
  for (const auto& [slot, value] : task_.given) request_.given.push_back(slot);
  std::ranges::sort(request_.given);
  for (std::size_t j = 0; j < unknowns.size(); ++j) {
    const bool is_exact =
        ParameterDependence(observed, unknowns.slots[j], request_.given).is_exact(solver);
    (is_exact ? exact_ : differenced_).push_back(j);
  }
}

const BatchRunner& Predictor::runner(bool with_tangents) {
  std::optional<BatchRunner>& kept = runners_[(is_rough_ ? 2 : 0) + (with_tangents ? 1 : 0)];
  if (kept) return *kept;
  Request request = request_;
  if (is_rough_) request.solver.tol = rough_tol;
  for (std::size_t k = 0; k < exact_.size() && with_tangents; ++k)
    request.unknowns.push_back(unknowns_.slots[exact_[k]]);
  return kept.emplace(model_, request, task_,
                      [this](Ensemble& ensemble) { ensemble.record_rows(times_); });
}

std::vector<Prediction> Predictor::solve(const std::vector<Coordinates>& points,
                                         bool with_tangents) {
  std::vector<Prediction> predictions(points.size());
  if (points.empty()) return predictions;
  const auto give_values = [&](const BatchRunner::Batch& batch) {
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      double* const values = batch.ensemble.varied(unknowns_.slots[j]);
      for (std::size_t lane = 0; lane < batch.count; ++lane)
        values[lane] = unknowns_.transforms[j].value(points[batch.first + lane][j]);
    }
  };
  const auto take_results = [&](const BatchRunner::Batch& batch) {
    for (std::size_t lane = 0; lane < batch.count; ++lane)
      predictions[batch.first + lane] = read(batch.ensemble, lane, points[batch.first + lane]);
  };
  runner(with_tangents).solve(threads_, points.size(), {give_values, take_results});
  runs_ += points.size();
  return predictions;
}

Prediction Predictor::read(const Ensemble& ensemble, std::size_t lane,
                           const Coordinates& at) const {
  const LaneRun& run = ensemble.run(lane);
  const std::size_t tangents = ensemble.plan.request.unknowns.size();
  Prediction prediction{.steps = run.steps + run.rejected_steps, .notices = run.notices};
  if (run.failure) {
    prediction.failure = run.failure->what();
    prediction.may_be_the_tangents = tangents > 0 && prediction.steps <= task_.most_attempts;
    return prediction;
  }
  const std::size_t series = request_.columns.size();
  prediction.values.resize(rows_.size() * (tangents > 0 ? 1 + unknowns_.size() : 1));
  for (std::size_t d = 0; d <= tangents; ++d) {
    const std::size_t place = d == 0 ? 0 : 1 + exact_[d - 1];
    const double factor = d == 0 ? 1 : unknowns_.transforms[place - 1].slope(at[place - 1]);
    for (std::size_t s = 0; s < series; ++s) {
      const std::span<const double> column = ensemble.rows(lane, d * series + s);
      for (std::size_t k = s * per_series_; k < (s + 1) * per_series_; ++k)
        prediction.values[place * rows_.size() + k] = factor * column[rows_[k]];
    }
  }
  return prediction;
}

std::vector<Prediction> Predictor::predict(const std::vector<Coordinates>& points,
                                           bool with_slopes) {
  std::vector<Prediction> predictions = solve(points, with_slopes && !exact_.empty());
  if (!with_slopes) return predictions;
  std::vector<std::vector<std::size_t>> wanted(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) {
    Prediction& prediction = predictions[p];
    // A sensitivity may be infinite in a valid run, as for sqrt(I) at 0. Use finite differences
    // then.
    const bool falls_back =
        prediction.may_be_the_tangents || (!exact_.empty() && !are_finite(prediction.values));
    if (falls_back) prediction = solve({points[p]}, false).front();
    if (!prediction.failure.empty()) continue;
    prediction.values.resize(rows_.size() * (1 + unknowns_.size()));
    wanted[p] = differenced_;
    if (falls_back) wanted[p].insert(wanted[p].end(), exact_.begin(), exact_.end());
  }
  add_differences(points, wanted, predictions);
  return predictions;
}

void Predictor::add_differences(const std::vector<Coordinates>& points,
                                const std::vector<std::vector<std::size_t>>& wanted,
                                std::vector<Prediction>& predictions) {
  const double tol = is_rough_ ? rough_tol : request_.solver.tol.value_or(0);
  const double nudge = std::clamp(std::sqrt(tol) / 3, 1e-5, 1e-2);
  std::vector<Coordinates> nudged;
  for (std::size_t p = 0; p < points.size(); ++p) {
    for (const std::size_t j : wanted[p]) {
      for (const double step : {-nudge, nudge})
        nudged.emplace_back(points[p])[j] = unknowns_.transforms[j].nearest(points[p][j] + step);
    }
  }
  const std::vector<Prediction> beside = solve(nudged, false);
  std::size_t next = 0;
  for (std::size_t p = 0; p < points.size(); ++p) {
    for (const std::size_t j : wanted[p]) {
      // If the run on one side fails, use a one-sided difference.
      const auto side = [&](std::size_t k) {
        return beside[k].failure.empty()
                   ? std::pair(nudged[k][j], beside[k].values.data())
                   : std::pair(points[p][j], std::as_const(predictions[p]).values.data());
      };
      const auto [from, before] = side(next++);
      const auto [to, after] = side(next++);
      for (std::size_t k = 0; k < rows_.size(); ++k)
        predictions[p].values[(1 + j) * rows_.size() + k] =
            to > from ? (after[k] - before[k]) / (to - from) : 0;
    }
  }
}

}  // namespace epistep
