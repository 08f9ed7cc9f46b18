#include "analysis/settling.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/peaks.hpp"
#include "epistep/error.hpp"

namespace epistep {
namespace {

/// A prime, to avoid aliasing with seasonal forcing.
constexpr double rows = 211;

}  // namespace

Settling::Settling(const Model& model, const RunOptions& options)
    : model_(model),
      options_{
          .parameters = options.parameters, .from = options.from, .progress = options.progress} {
  const double span = options.until.value() - options.from.value();
  for (double duration = span; duration <= 4096 * span; duration *= 4) {
    Table table;
    try {
      table = run_for(duration, {});
    } catch (const Error&) {
      return;
    }
    rest_.clear();
    scales_.clear();
    for (std::size_t c = 1; c < table.columns.size(); ++c) {
      rest_.push_back(table.columns[c].back());
      scales_.push_back(std::max(std::abs(rest_.back()), 1e-4 * largest_size(table.columns[c])));
    }
    // A deep trough between epidemics looks like a steady state, so a run four times as long must
    // agree.
    try {
      if (!ends_near(table, 1e-4) || !ends_near(run_for(4 * duration, {}), 1e-4)) continue;
    } catch (const Error&) {
      return;
    }
    duration_ = duration;
    return;
  }
}

Table Settling::run_for(double duration, const Solver& solver) const {
  RunOptions options = options_;
  options.until = options.from.value() + duration;
  options.every = duration / rows;
  options.solver = solver;
  // The number of adaptive steps is not known in advance. Progress is reported after equal amounts
  // of work, so limit the number of reports.
  options.progress = [this, reports = 0, fixed = solver.step.has_value()](double share) mutable {
    if (options_.progress) options_.progress(share);
    if (!fixed && ++reports > 30) throw InputError("too long");
  };
  return run(model_, options).table;
}

bool Settling::ends_near(const Table& table, double tolerance) const {
  for (std::size_t i = 0; i < rest_.size(); ++i) {
    const std::vector<double>& column = table.columns[i + 1];
    const auto is_near = [&](double value) {
      return std::abs(value - rest_[i]) <= tolerance * scales_[i];
    };
    if (!std::all_of(column.begin() + std::ssize(column) * 3 / 4, column.end(), is_near))
      return false;
  }
  return true;
}

std::optional<bool> Settling::is_matched_by(const Solver& solver) const {
  if (duration_ == 0) return {};
  const double h = solver.step.value_or(0);
  if (h > 0 && duration_ / h * static_cast<double>(rest_.size()) > 1e8) return {};
  // A scheme may converge far more slowly than the model, above all where phi is much less than h.
  const double longest = h > 0 ? std::max(4 * duration_, 1e6 * h) : 4 * duration_;
  try {
    for (double duration = std::max(duration_, rows * h); duration <= longest; duration *= 4) {
      if (ends_near(run_for(duration, solver), 1e-2)) return true;
    }
  } catch (const ComputationError&) {
    return false;
  } catch (const InputError&) {
    return {};
  }
  return false;
}

}  // namespace epistep
