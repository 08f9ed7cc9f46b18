#include "inference/filter/particle_filter.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace epistep {

ParticleFilter::ParticleFilter(const FilterPlan& of_plan, const ParticleWork& work,
                               bool separate_runs)
    : plan(of_plan),
      work_(work),
      particles_(separate_runs ? plan.system.separate_runs(work) : plan.system.particles(work)),
      values_(plan.problem.value_names().size(), plan.system.has_own_values ? size() : 1),
      columns_(plan.system.plan().columns.size(), size()),
      totals_(plan.totals, size()),
      log_weights_(size()),
      weights_(size()),
      resampler_(size()),
      right_limits_(plan.columns.value().formulas, size()),
      exponential_(plan.exponential, size()) {
  if (plan.left_limits) left_limits_.emplace(plan.left_limits->formulas, size());
  for (const FilterPlan::Series& series : plan.series)
    densities_.emplace_back(series.weight, size());
}

void ParticleFilter::start(std::uint64_t number) {
  number_ = number;
  record_ = nullptr;
  weighings_ = 0;
  particles_->start(number, values_);
  for (std::size_t k = 0; k < plan.totals; ++k) totals_.fill(k, 0);
}

void ParticleFilter::start(std::uint64_t number, const std::vector<double>& shared,
                           FilterRun* record) {
  for (std::size_t j = 0; j < shared.size(); ++j) values_.fill(j, shared[j]);
  start(number);
  record_ = record;
  if (record == nullptr) return;
  record->particles = size();
  record->conditional.assign(plan.problem.observations.value_count(), -HUGE_VAL);
  record->effective_particles.assign(record->conditional.size(), 0);
}

void ParticleFilter::read(const FilterPlan::Columns& columns, RowFormulas::Workspace& workspace,
                          double t) {
  targets_.clear();
  for (const std::size_t place : columns.places) targets_.push_back(columns_.row(place));
  workspace.evaluate(
      [&](Slot slot, std::size_t first, std::size_t count, double* to) {
        slot == time_slot ? void(std::fill_n(to, count, t))
                          : particles_->read(slot, first, count, to);
      },
      targets_);
}

void ParticleFilter::predict(std::size_t k) {
  const double t = plan.times()[k];
  if (work_.report && (unreported_ += static_cast<double>(size() + 100)) > 2e4) {
    unreported_ = 0;
    work_.report();
  }
  for (std::size_t n = 0; k > 0 && n < plan.moments[k - 1].restarted.size(); ++n)
    totals_.fill(plan.moments[k - 1].restarted[n], 0);
  if (left_limits_) {
    const double before = k == 0 ? t : t - 4 * plan.system.task.margin(t);
    if (k > 0) particles_->advance_to(before);
    read(plan.left_limits.value(), *left_limits_, before);
  }
  if (k > 0) particles_->advance_to(t);
  read(plan.columns.value(), right_limits_, t);
  const Plan& compiled = plan.system.plan();
  for (const std::size_t i : compiled.incidences)
    particles_->clear_counter(compiled.model.state_slot(i));
  for (const FilterPlan::Series& series : plan.series) {
    for (const auto& [place, total] : series.arrays) {
      if (!total) continue;
      double* const sums = totals_.row(*total);
      std::transform(sums, sums + size(), column(place), sums, std::plus());
    }
  }
}

const double* ParticleFilter::array(const FilterPlan::Array& array) const {
  return array.total ? totals_.row(*array.total) : column(array.column);
}

void ParticleFilter::weigh(FilterPlan::RowPlace place) {
  const FilterPlan::Series& series = plan.series[place.series];
  const std::vector<std::vector<double>>& known = plan.models[place.series].known();
  const auto row_of = [&](std::size_t slot) -> const double* {
    if (slot < 2) return slot == 0 ? log_weights_.data() : &plan.row(place).reported;
    if ((slot -= 2) < known.size()) return &known[slot][place.row];
    if ((slot -= known.size()) < series.arrays.size()) return array(series.arrays[slot]);
    slot -= series.arrays.size();
    return slot < series.fixed.size() ? column(series.fixed[slot]) : values(series.spread.value());
  };
  densities_[place.series].evaluate(
      [&](Slot slot, std::size_t first, std::size_t count, double* to) {
        std::copy_n(row_of(slot) + first, count, to);
      },
      std::array{log_weights_.data()});
  ++weighings_;
}

double ParticleFilter::log_mean_weight() {
  const double largest = instruction_set().largest(log_weights_.data(), size());
  effective_size_ = 0;
  if (!(largest > -HUGE_VAL)) return -HUGE_VAL;
  exponential_.evaluate(
      [&](Slot slot, std::size_t first, std::size_t count, double* to) {
        std::copy_n(slot == 0 ? &log_weights_[first] : &largest, count, to);
      },
      std::array{weights_.data()});
  double total = 0;
  double squares = 0;
  for (double& each : weights_) {
    squares += each * each;
    each = total += each;
  }
  effective_size_ = total * total / squares;
  return largest + std::log(total / static_cast<double>(size()));
}

double ParticleFilter::update(std::size_t k, const double* log_prior) {
  resampler_.keep_all();
  if (!plan.moments[k].has_value) return 0;
  const FlushSubnormals flush;
  log_prior != nullptr ? void(std::copy_n(log_prior, size(), log_weights_.begin()))
                       : void(std::ranges::fill(log_weights_, 0));
  particles_->drop_failed(log_weights_.data());
  double result = 0;
  for (const FilterPlan::RowPlace place : plan.moments[k].ends) {
    if (std::isnan(plan.row(place).value)) continue;
    weigh(place);
    if (record_ == nullptr) continue;
    // Each value is taken to come after those before it in the list.
    const double before = std::exchange(result, log_mean_weight());
    record_->conditional[place.value] = result - before;
    record_->effective_particles[place.value] = effective_size_;
    if (result > -HUGE_VAL) continue;
    record_->failure = impossible(place);
    break;
  }
  if (record_ == nullptr) {
    result = log_mean_weight();
  } else {
    record_->log_likelihood += result;
    record_->run_failure = particles_->failure;
  }
  if (result == -HUGE_VAL) return result;
  resampler_.choose(weights_,
                    RandomStream(plan.system.task.seed, "resampling").uniform(number_ + k));
  const Copies chosen = copies();
  particles_->copy(chosen);
  for (std::size_t n = 0; n < plan.totals; ++n) chosen.apply(totals_.row(n));
  for (const FilterPlan::Series& series : plan.series) {
    if (series.spread && plan.system.has_own_values) chosen.apply(values(*series.spread));
  }
  return result;
}

double ParticleFilter::log_likelihood(std::uint64_t number, const std::vector<double>& shared,
                                      FilterRun* record) {
  start(number, shared, record);
  double total = 0;
  for (std::size_t k = 0; k < plan.moments.size() && total > -HUGE_VAL; ++k) {
    predict(k);
    total += update(k);
  }
  return total;
}

void ParticleFilter::add_inputs(FilterPlan::RowPlace place, std::size_t particle,
                                ObservationModel::Inputs& inputs) const {
  const FilterPlan::Series& series = plan.series[place.series];
  inputs.arrays.resize(series.arrays.size());
  for (std::size_t a = 0; const FilterPlan::Array& each : series.arrays)
    inputs.arrays[a++].push_back((each.total ? plan.row(place).reported : 1) *
                                 array(each)[particle]);
  if (!inputs.scalars.empty()) return;
  for (const std::size_t each : series.fixed) inputs.scalars.push_back(column(each)[particle]);
  inputs.scalars.push_back(series.spread ? *values(*series.spread) : 1);
}

std::vector<bool> ParticleFilter::survivors() {
  std::vector<double> log_weights(size());
  particles_->drop_failed(log_weights.data());
  std::vector<bool> are_valid;
  for (const double each : log_weights) are_valid.push_back(each == 0);
  return are_valid;
}

double ParticleFilter::cost() const {
  return particles_->cost() +
         static_cast<double>(weighings_) * (5e-7 + 1e-8 * static_cast<double>(size()));
}

std::string ParticleFilter::impossible(FilterPlan::RowPlace place) {
  const FitProblem& problem = plan.problem;
  const Observations::Series& series = problem.observations.series[place.series];
  const ObservationRow& row = plan.row(place);
  const std::string start = fmt::format(
      "none of {} particles can give '{}' = {}, on line {} of {} (t = {})", size(), series.name,
      short_text(row.value), problem.data.lines[row.row], problem.data.name, short_text(row.time));
  const std::vector<bool> are_valid = survivors();
  const ObservationModel alone(problem.observed, series.formula, problem.data, {row}, plan.layout,
                               false);
  std::optional<ObservationModel::Description> nearest;
  for (std::size_t k = 0; k < size(); ++k) {
    if (!are_valid[k]) continue;
    ObservationModel::Inputs inputs;
    add_inputs(place, k, inputs);
    ObservationModel::Description own = alone.describe(inputs);
    if (!nearest ||
        std::abs(own.centres[0] - row.value) < std::abs(nearest->centres[0] - row.value))
      nearest = std::move(own);
  }
  if (!nearest)
    return fmt::format("{}: all their runs have failed, as {}", start, particles_->failure);
  const Distribution& distribution = series.formula.distribution();
  std::vector<std::string> arguments;
  for (const double each : nearest->arguments[0]) arguments.push_back(short_text(each));
  const std::string call = fmt::format("{}({})", distribution.name, join(arguments));
  if (nearest->centres[0] == 0)
    return fmt::format(
        "{}: all give {}, so the infection has died out or not come so far; check the values of "
        "the parameters, or add imported cases or a small constant to the mean",
        start, call);
  const bool is_finite =
      std::ranges::all_of(nearest->arguments[0], [](double each) { return std::isfinite(each); });
  if (const std::string_view fault =
          is_finite ? distribution.fault(nearest->arguments[0]) : "its arguments must be finite";
      !fault.empty())
    return fmt::format("{}: they give such as {}, and {}", start, call, fault);
  return fmt::format(
      "{}: the nearest gives {}; check the value and the parameters, or take more --particles, or "
      "a distribution that allows any count, such as negbin",
      start, call);
}

}  // namespace epistep
