#include "integrate/rules/reference.hpp"

#include <fmt/format.h>

#include <cmath>

#include "integrate/rules/step.hpp"

namespace epistep::test {
namespace {

using Column = RuleReference::Column;
constexpr std::size_t rows = RuleReference::rows;

/// One pass over the span. Its only estimate of error is for a spiral that it did not follow.
class Pass {
 public:
  Pass(const RuleModel& model, int steps_a_day)
      : m_(model), steps_a_day_(steps_a_day), history_(1.0 / steps_a_day) {
    for (std::size_t a = 0; a < m_.groups; ++a) {
      state_.x[RuleModel::S][a] = m_.population[a] - m_.infectious[a];
      state_.x[RuleModel::I][a] = m_.infectious[a];
      for (std::size_t k = 0; k < RuleModel::kinds; ++k) {
        const auto kind = static_cast<RuleModel::Kind>(k);
        if (m_.has(kind)) add_column(m_.name(kind, a), state_.x[kind][a]);
      }
    }
    if (m_.campaign && m_.campaign->stock) {
      stock_ = *m_.campaign->stock;
      state_.stock = stock_.initial;
      add_column("Stock", state_.stock);
    }
  }

  std::vector<Column> run() {
    const bool delayed = m_.latency > 0 || (m_.campaign && m_.campaign->onset > 0) ||
                         (m_.lockdown && m_.lockdown->lag > 0);
    const int every = m_.days / static_cast<int>(rows);
    for (int day = 1; day <= m_.days; ++day) {
      for (int i = 0; i < steps_a_day_; ++i) {
        if (delayed) history_.push({state_.infections, state_.vaccinations, watched(m_, state_)});
        advance(1.0 / steps_a_day_, halvings);
      }
      if (stock_.interval > 0 && day % stock_.interval == 0)
        state_.stock += stock_.interval * stock_.supply;
      for (std::size_t c = 0; c < columns_.size(); ++c)
        columns_[c].peak = std::max(columns_[c].peak, *values_[c]);
      if (day % every == 0) record(day / every - 1);
    }
    return columns_;
  }

 private:
  /// Of a step in which a rule changes, as its error is of first order.
  static constexpr int halvings = 16;
  /// In days. A spiral is followed until its turns are this short, which takes about 100 switches.
  /// No solver can follow it to its end, so what is left of it counts as error.
  static constexpr double shortest_turn = 0.1;

  void add_column(const std::string& name, const double& value) {
    columns_.push_back({.name = name, .peak = value});
    values_.push_back(&value);
  }

  void advance(double h, int depth) {
    const RuleState next = midpoint_step(m_, history_, state_, h);
    if (depth > 0 && (next.regime != state_.regime || next.sides != state_.sides)) {
      advance(h / 2, depth - 1);
      advance(h / 2, depth - 1);
      return;
    }
    const auto was_locked = state_.sides.locked;
    state_ = next;
    if (!spirals_) return;
    for (std::size_t k = 0; k < was_locked.size(); ++k) {
      // By averaging, the cube of the amplitude decays at the rate of the damping.
      if (state_.t < state_.slides_until[k]) ripple_[k] *= std::exp(-h * (m_.sigma + m_.gamma) / 3);
      if (was_locked[k] || !state_.sides.locked[k]) continue;
      if (state_.t - locked_at_[k] < shortest_turn) {
        state_.slides_until[k] = state_.t + 2 * shortest_turn;
        exposed_ = sum(state_.x[RuleModel::E]);
        ripple_[k] += std::abs(growth(m_, state_)) / m_.sigma;
      }
      locked_at_[k] = state_.t;
    }
  }

  void record(std::size_t row) {
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      Column& column = columns_[c];
      column.value[row] = *values_[c];
      if (exposed_ > 0)
        column.error[row] = (ripple_[0] + ripple_[1]) * std::min(1.0, column.peak / exposed_);
    }
  }

  const RuleModel& m_;
  int steps_a_day_;
  bool spirals_ = m_.spirals();
  RuleModel::Stock stock_;
  RuleState state_;
  RuleHistory history_;
  std::vector<Column> columns_;
  std::vector<const double*> values_;
  std::array<double, 2> locked_at_{};
  std::array<double, 2> ripple_{};  ///< The amplitude in E of each tier's neglected spiral.
  double exposed_ = 0;              ///< When that began.
};

std::vector<Column> nudged_pass(RuleModel model, int steps_a_day) {
  model.beta *= 1 + 1e-7;
  return Pass(model, steps_a_day).run();
}

}  // namespace

double RuleReference::scale(const Column& column) const {
  return std::max(column.peak, 1e-6 * population);
}

double RuleReference::relative_error() const {
  double largest = 0;
  for (const Column& column : columns)
    largest = std::max(largest, std::ranges::max(column.error) / scale(column));
  return largest;
}

RuleReference solve_reference(const RuleModel& model, int steps_a_day) {
  constexpr double aim = 1e-5;
  RuleReference result{.every = static_cast<double>(model.days) / rows,
                       .population = model.total_population()};
  std::vector<Column> coarse = Pass(model, steps_a_day).run();
  const std::vector<Column> unnudged = coarse, nudged = nudged_pass(model, steps_a_day);
  std::vector<Column> middle = Pass(model, 2 * steps_a_day).run();
  for (int factor = 4;; factor *= 2) {
    std::vector<Column> fine = Pass(model, factor * steps_a_day).run();
    result.columns = fine;
    bool settled = true;
    for (std::size_t c = 0; c < fine.size(); ++c) {
      Column& column = result.columns[c];
      for (std::size_t row = 0; row < rows; ++row) {
        const double x1 = coarse[c].value[row], x2 = middle[c].value[row], x4 = fine[c].value[row];
        const double earlier = x2 + (x2 - x1) / 3;
        column.value[row] = x4 + (x4 - x2) / 3;
        // A switch leaves an error of second order that depends on its place in the step, and so
        // does not cancel. Therefore the whole correction counts as error.
        const double error =
            std::max(std::abs(column.value[row] - earlier), std::abs(column.value[row] - x4));
        settled = settled && error <= std::max(aim * result.scale(column), column.error[row]);
        column.error[row] += error;
        column.sensitivity[row] = std::abs(nudged[c].value[row] - unnudged[c].value[row]);
      }
    }
    if (settled || factor == 16) return result;
    coarse = std::move(middle);
    middle = std::move(fine);
  }
}

std::string Disagreement::text() const {
  const double difference = std::abs(actual - expected);
  return fmt::format(
      "{}({}) is {:.9g}, not {:.9g}: off by {:.2g} of its peak, {:.3g} times the reference's "
      "error, {:.3g} times the tolerance",
      column, time, actual, expected, difference / scale, difference / error, ratio);
}

Disagreement worst_disagreement(const RuleReference& reference, const Table& table) {
  Disagreement worst;
  const std::vector<double>& times = table.columns.front();
  for (std::size_t row = 0; row < rows; ++row) {
    const double t = (row + 1) * reference.every;
    const auto found =
        std::ranges::find_if(times, [&](double time) { return std::abs(time - t) <= 1e-12 * t; });
    for (const Column& column : reference.columns) {
      Disagreement d{
          .column = column.name,
          .time = t,
          .actual = found == times.end() ? NAN : table[column.name][found - times.begin()],
          .expected = column.value[row],
          .error = column.error[row],
          .scale = reference.scale(column)};
      d.ratio = std::abs(d.actual - d.expected) /
                (Disagreement::safety * (d.error + column.sensitivity[row]) +
                 Disagreement::allowance * d.scale);
      if (std::isnan(d.ratio)) d.ratio = INFINITY;
      if (d.ratio >= worst.ratio) worst = d;
    }
  }
  return worst;
}

}  // namespace epistep::test
