#include "inference/predictor.hpp"

#include <utility>

#include "graph/derivative.hpp"
#include "inference/start_formulas.hpp"
#include "model/internals.hpp"
#include "sensitivity/dependence.hpp"

namespace epistep {
namespace {

Task task_until(const Model& model, RunOptions options, double until) {
  options.until = until;
  return {model.internals().definition, options};
}

bool are_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

void Predicted::add_times(const std::vector<ObservationRow>& rows) {
  std::vector<double> all = times;
  for (const ObservationRow& each : rows) all.insert(all.end(), {each.begin, each.end});
  std::ranges::sort(all);
  times.resize(1);
  for (const double time : all) {
    if (time > times.back() + resolution) times.push_back(time);
  }
}

std::size_t Predicted::place(std::size_t column, double time) const {
  return column * times.size() +
         (std::ranges::lower_bound(times, time - resolution) - times.begin());
}

Predictor::Predictor(Predicted what, const FitOptions& options, Threads& threads,
                     const Unknowns& unknowns, std::size_t runs)
    : predicted(std::move(what)),
      threads_(threads),
      unknowns_(unknowns),
      task_(task_until(predicted.model, options.run, predicted.times.back())) {
  Solver& solver = request_.solver = options.run.solver;
  solver.step = task_.step;
  // The likelihood must be smooth, so every adaptive method starts from the tolerance of `auto`.
  if (!solver.step && !solver.tol) solver.tol = schemes::automatic.default_tol;

  request_.single = false;
  request_.is_narrow = true;
  request_.total_steps = task_.expected_steps() * static_cast<double>(runs);
  Definition observed = predicted.model.internals().definition;
  request_.columns = predicted.columns;
  std::vector<NodeId> formulas;
  for (const std::string& column : predicted.columns)
    formulas.push_back(read_column(observed, column).formula);
  request_.varied = unknowns.slots;
  request_.given = request_.varied;
  for (const auto& [slot, value] : task_.given) request_.given.push_back(slot);
  std::ranges::sort(request_.given);
  for (std::size_t j = 0; j < unknowns.size(); ++j) {
    const ParameterDependence dependence(observed, unknowns.slots[j], request_.given);
    if (dependence.moves_states() ||
        std::ranges::any_of(formulas, [&](NodeId id) { return dependence.reaches(id); }))
      (dependence.is_exact(solver) ? exact_ : differenced_).push_back(j);
  }
  write_fixed();
}

void Predictor::write_fixed() {
  const Definition& model = predicted.model.internals().definition;
  Graph graph;
  Vector values;
  for (Slot j = 0; j < unknowns_.size(); ++j)
    values.push_back({&graph, graph.input(j, on_parameters)});
  StartFormulas start(model, graph, task_.given, unknowns_.slots, values, task_.from,
                      &predicted.fixed);
  Vector outputs;
  for (const NodeId id : predicted.fixed) outputs.push_back(start(id));
  for (std::size_t k = 0; k < predicted.fixed.size(); ++k) {
    for (const Partial& partial : gradient(outputs[k], on_parameters)) {
      outputs.push_back(partial.value);
      fixed_slopes_.emplace_back(k, partial.input);
    }
  }
  fixed_ = Tape(graph, outputs);
}

void Predictor::add_fixed(const Coordinates& at, Prediction& prediction) const {
  if (predicted.fixed.empty()) return;
  const std::vector<double> results =
      fixed_.results([&](Slot j) { return unknowns_.transforms[j].value(at[j]); });
  std::copy_n(results.begin(), predicted.fixed.size(),
              &prediction.values[predicted.place_of_fixed(0)]);
  for (std::size_t k = 0; k < fixed_slopes_.size() && prediction.values.size() > predicted.size();
       ++k) {
    const auto [formula, j] = fixed_slopes_[k];
    prediction.values[(1 + j) * predicted.size() + predicted.place_of_fixed(formula)] =
        results[predicted.fixed.size() + k] * unknowns_.transforms[j].slope(at[j]);
  }
}

const BatchRunner& Predictor::runner(bool with_tangents) {
  std::optional<BatchRunner>& kept = runners_[(is_rough_ ? 2 : 0) + (with_tangents ? 1 : 0)];
  if (kept) return *kept;
  Request request = request_;
  if (is_rough_) request.solver.tol = rough_tol;
  for (std::size_t k = 0; k < exact_.size() && with_tangents; ++k)
    request.unknowns.push_back(unknowns_.slots[exact_[k]]);
  return kept.emplace(predicted.model, request, task_,
                      [this](Ensemble& ensemble) { ensemble.record_rows(predicted.times); });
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
    prediction.is_abandoned = prediction.steps > task_.most_attempts;
    prediction.may_be_the_tangents = tangents > 0 && !prediction.is_abandoned;
    return prediction;
  }
  const std::size_t columns = predicted.columns.size();
  prediction.values.resize(predicted.size() * (tangents > 0 ? 1 + unknowns_.size() : 1));
  for (std::size_t d = 0; d <= tangents; ++d) {
    const std::size_t block = d == 0 ? 0 : 1 + exact_[d - 1];
    const double factor = d == 0 ? 1 : unknowns_.transforms[block - 1].slope(at[block - 1]);
    double* next = &prediction.values[block * predicted.size()];
    for (std::size_t c = 0; c < columns; ++c) {
      for (const double value : ensemble.rows(lane, d * columns + c).first(predicted.times.size()))
        *next++ = factor * value;
    }
  }
  add_fixed(at, prediction);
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
    prediction.values.resize(predicted.size() * (1 + unknowns_.size()));
    wanted[p] = differenced_;
    if (falls_back) wanted[p].insert(wanted[p].end(), exact_.begin(), exact_.end());
  }
  add_differences(points, wanted, predictions);
  for (std::size_t p = 0; p < points.size(); ++p) {
    if (predictions[p].failure.empty()) add_fixed(points[p], predictions[p]);
  }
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
      for (std::size_t k = 0; k < predicted.size(); ++k)
        predictions[p].values[(1 + j) * predicted.size() + k] =
            to > from ? (after[k] - before[k]) / (to - from) : 0;
    }
  }
}

}  // namespace epistep
