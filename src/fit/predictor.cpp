#include "fit/predictor.hpp"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <chrono>
#include <utility>

#include "model/internals.hpp"
#include "simulation/block.hpp"
#include "simulation/influence.hpp"

namespace epistep {
namespace {

/// Every time at which a record begins or ends, within the run.
std::vector<double> row_times(const std::vector<Record>& records, const Records& axis) {
  std::vector<double> times{axis.from};
  for (const Record& record : records) {
    for (const double time : {record.begin, record.end}) {
      if (time > times.back() + axis.resolution) times.push_back(time);
    }
  }
  return times;
}

Task task_until(const Model& model, RunOptions options, double until) {
  options.until = until;
  return {model.internals().definition, options};
}

bool are_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

struct Predictor::Worker {
  std::unique_ptr<Block> block;
  std::vector<double> rows;  ///< By lane, then column.
};

struct Predictor::Crew {
  std::shared_ptr<const Plan> plan;
  tbb::enumerable_thread_specific<Worker> workers{};
};

struct Predictor::Threads {
  std::size_t most;
  std::optional<tbb::task_arena> arena{};
};

Predictor::Predictor(const Model& model, const FitOptions& options,
                     const std::vector<UnknownScale>& scales, const Evidence& evidence,
                     const std::vector<Record>& records)
    : model_(model),
      scales_(scales),
      times_(row_times(records, evidence.records)),
      records_(records.size()),
      task_(task_until(model, options.run, times_.back())),
      threads_(std::make_unique<Threads>(Threads{options.threads})) {
  for (const auto& [reading, is_total] : evidence.expressions) {
    for (const Record& record : records) {
      const double time = reading == Reading::Prevalence ? record.time : record.end;
      rows_.push_back(std::ranges::lower_bound(times_, time - evidence.records.resolution) -
                      times_.begin());
    }
  }
  times_.resize(times_.size() + widest_vector, never_again);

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
  for (const UnknownScale& scale : scales) request_.varied.push_back(scale.slot);
  request_.given = request_.varied;
  for (const auto& [slot, value] : task_.given) request_.given.push_back(slot);
  std::ranges::sort(request_.given);
  for (std::size_t j = 0; j < scales.size(); ++j) {
    const bool is_exact = Influence(observed, scales[j].slot, request_.given).is_exact(solver);
    (is_exact ? exact_ : differenced_).push_back(j);
  }
}

Predictor::~Predictor() = default;

void Predictor::for_each(std::size_t count, const std::function<void(std::size_t)>& work) {
  using Clock = std::chrono::steady_clock;
  // Starting threads takes longer than a small fit does.
  const auto patience = Clock::now() + std::chrono::microseconds(threads_->arena ? 0 : 500);
  std::size_t done = 0;
  while (done < count && (threads_->most == 1 || done + 1 == count || Clock::now() < patience))
    work(done++);
  if (done == count) return;
  if (!threads_->arena) {
    const std::size_t cores = tbb::info::default_concurrency();
    threads_->arena.emplace(
        static_cast<int>(threads_->most == 0 ? cores : std::min(threads_->most, cores)));
  }
  threads_->arena->execute([&] { tbb::parallel_for(done, count, work); });
}

std::vector<Prediction> Predictor::solve(const std::vector<Coordinates>& points,
                                         bool with_tangents) {
  std::vector<Prediction> predictions(points.size());
  if (points.empty()) return predictions;
  std::unique_ptr<Crew>& crew = crews_[(is_rough_ ? 2 : 0) + (with_tangents ? 1 : 0)];
  if (!crew) {
    Request request = request_;
    if (is_rough_) request.solver.tol = rough_tol;
    for (std::size_t k = 0; k < exact_.size() && with_tangents; ++k)
      request.unknowns.push_back(scales_[exact_[k]].slot);
    crew = std::make_unique<Crew>(Crew{Plan::of(model_, request)});
  }
  const Plan& plan = *crew->plan;
  for_each((points.size() + plan.lanes - 1) / plan.lanes, [&](std::size_t block) {
    Worker& worker = crew->workers.local();
    if (!worker.block) {
      worker.block = std::make_unique<Block>(plan, task_);
      const std::size_t per_lane = plan.columns.size() * times_.size();
      worker.rows.resize(plan.lanes * per_lane);
      for (std::size_t lane = 0; lane < plan.lanes; ++lane) {
        worker.block->runs[lane].rows.window = {
            {times_.data(), &worker.rows[lane * per_lane], times_.size()},
            times_.size() - widest_vector};
      }
    }
    const std::size_t first = block * plan.lanes;
    solve_block(worker, &points[first],
                std::span(predictions).subspan(first, std::min(plan.lanes, points.size() - first)));
  });
  runs_ += points.size();
  return predictions;
}

void Predictor::solve_block(Worker& worker, const Coordinates* points,
                            std::span<Prediction> predictions) {
  Block& block = *worker.block;
  for (std::size_t j = 0; j < scales_.size(); ++j) {
    for (std::size_t lane = 0; lane < predictions.size(); ++lane)
      block.varied(scales_[j].slot)[lane] = scales_[j].value(points[lane][j]);
  }
  block.solve(predictions.size());
  const std::size_t tangents = block.plan.request.unknowns.size();
  for (std::size_t lane = 0; lane < predictions.size(); ++lane) {
    const LaneRun& run = block.runs[lane];
    Prediction& prediction = predictions[lane];
    prediction.steps = run.steps + run.rejected_steps;
    prediction.notices = run.course.notices;
    if (run.failure) {
      prediction.failure = run.failure->what();
      prediction.may_be_the_tangents = tangents > 0 && prediction.steps <= task_.most_attempts;
      continue;
    }
    prediction.values.resize(rows_.size() * (tangents > 0 ? 1 + scales_.size() : 1));
    for (std::size_t d = 0; d <= tangents; ++d) {
      const std::size_t place = d == 0 ? 0 : 1 + exact_[d - 1];
      const double factor = d == 0 ? 1 : scales_[place - 1].slope(points[lane][place - 1]);
      for (std::size_t k = 0; k < rows_.size(); ++k) {
        const std::size_t column = d * request_.columns.size() + k / records_;
        prediction.values[place * rows_.size() + k] =
            factor * run.rows.window.values[column * times_.size() + rows_[k]];
      }
    }
  }
}

std::vector<Prediction> Predictor::predict(const std::vector<Coordinates>& points,
                                           bool with_slopes) {
  std::vector<Prediction> predictions = solve(points, with_slopes && !exact_.empty());
  if (!with_slopes) return predictions;
  std::vector<std::vector<std::size_t>> wanted(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) {
    Prediction& prediction = predictions[p];
    // A derivative may be infinite where the run is sound, as that of sqrt(I) is at 0.
    const bool falls_back =
        prediction.may_be_the_tangents || (!exact_.empty() && !are_finite(prediction.values));
    if (falls_back) prediction = solve({points[p]}, false).front();
    if (!prediction.failure.empty()) continue;
    prediction.values.resize(rows_.size() * (1 + scales_.size()));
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
        nudged.emplace_back(points[p])[j] =
            std::clamp(points[p][j] + step, scales_[j].low, scales_[j].high);
    }
  }
  const std::vector<Prediction> beside = solve(nudged, false);
  std::size_t next = 0;
  for (std::size_t p = 0; p < points.size(); ++p) {
    for (const std::size_t j : wanted[p]) {
      // The point itself stands in for a side that fails.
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
