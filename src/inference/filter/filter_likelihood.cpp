#include "inference/filter/filter_likelihood.hpp"

#include <fmt/format.h>

#include "model/internals.hpp"
#include "stats/sum_of_squares.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_particles = 10'000'000;
/// Of all slots that one filter's particles hold.
constexpr double most_particle_numbers = 1e9;

double log_mean_exp(const std::vector<double>& logarithms, std::size_t without) {
  double largest = -HUGE_VAL;
  for (std::size_t k = 0; k < logarithms.size(); ++k)
    largest = k == without ? largest : std::max(largest, logarithms[k]);
  double total = 0;
  for (std::size_t k = 0; k < logarithms.size() && largest > -HUGE_VAL; ++k)
    total += k == without ? 0 : std::exp(logarithms[k] - largest);
  const std::size_t count = logarithms.size() - (without < logarithms.size() ? 1 : 0);
  return largest + std::log(total / static_cast<double>(count));
}

double sum_of_squares(const std::vector<double>& values) {
  const auto [mean, total] = SumOfSquares(values);
  return std::isfinite(mean) ? total : HUGE_VAL;
}

/// With two digits, and whole vectors.
std::size_t round_count(double count) {
  const double unit = std::max(8.0, 2 * std::pow(10, std::floor(std::log10(count / 5))));
  return static_cast<std::size_t>(std::ceil(count / unit) * unit);
}

}  // namespace

LogMean::LogMean(const std::vector<double>& logarithms)
    : value(log_mean_exp(logarithms, logarithms.size())),
      standard_error(std::nan("")),
      variance(std::nan("")) {
  if (logarithms.size() < 2) return;
  const auto count = static_cast<double>(logarithms.size());
  // Each mean without one follows from that of all, unless that one is nearly all of it.
  std::vector<double> without;
  for (std::size_t k = 0; k < logarithms.size(); ++k) {
    const double share = std::exp(logarithms[k] - value) / count;
    without.push_back(share < 0.6 ? value + std::log((1 - share) * count / (count - 1))
                                  : log_mean_exp(logarithms, value > -HUGE_VAL ? k : 0));
  }
  standard_error = std::sqrt(sum_of_squares(without) * (count - 1) / count);
  variance = sum_of_squares(logarithms) / (count - 1);
}

FilterLikelihood::FilterLikelihood(const Model& its_model, const Data& its_data,
                                   const FitOptions& its_options, Estimated its_estimated)
    : FitProblem(its_model, its_data, its_options, its_estimated), plan(*this, {}) {
  const Definition& definition = observed.definition();
  check_initial_values(definition, definition.initial_values(plan.system.task.given));
  const std::size_t numbers =
      plan.system.is_in_lockstep()
          ? definition.states.size() + plan.system.plan().columns.size() + 12
          : plan.system.integrator().slot_count + 100;
  const auto most =
      std::min(most_particles,
               static_cast<std::size_t>(most_particle_numbers / static_cast<double>(numbers)));
  if (options.particles == 1 || options.particles > most)
    throw InputError(fmt::format("--particles must be from 2 to {} for this model", most));
  if (unknowns.size() > 100)
    throw InputError(fmt::format(
        "a stochastic method takes up to 100 unknowns, and there are {}; compute the strata from a "
        "few parameters, or fit the deterministic model",
        unknowns.size()));
}

FilterLikelihood::Values FilterLikelihood::guess() const {
  ParameterPoint point;
  for (const Transform& each : unknowns.transforms) point.at.push_back(each.guess);
  for (std::size_t s = 0; s < series.size(); ++s) {
    // The least spread is a millionth of the data's unit. Wide noise keeps many particles.
    const std::optional<NoiseFamily>& noise = observations.series[s].formula.distribution().noise;
    point.nuisance.push_back(noise && noise->spread_is_sd ? series[s].limits.least + std::log(2e5)
                                                          : std::log(5));
  }
  return values_at(point);
}

std::uint64_t FilterLikelihood::number(std::string_view work, std::uint64_t index) const {
  return static_cast<std::uint64_t>(0x1p52 * RandomStream(options.seed, work).uniform(index));
}

std::uint64_t FilterLikelihood::number(std::uint64_t of_work, std::uint64_t index) {
  return static_cast<std::uint64_t>(0x1p52 * RandomStream(of_work, "part").uniform(index));
}

ParticleWork FilterLikelihood::work_for(std::size_t particles) {
  // Sharing out each step repays only for many particles.
  return {particles, particles >= 20'000 && threads.count() > 1 ? &threads : nullptr,
          [this] { report_progress(); }};
}

void FilterLikelihood::in_parallel(std::size_t count, const Threads::Work& work) {
  if (count == 1) return work(0);
  if (threads.count() == 1) return threads.for_each(count, work);
  threads.in_order(count, work, [](std::size_t) {});
}

void FilterLikelihood::report_progress(double further_share) {
  if (!options.run.progress) return;
  const std::scoped_lock lock(mutex_);
  share_done = std::min(share_done + further_share, 0.99);
  options.run.progress(share_done);
}

const FilterPlan& FilterLikelihood::search_plan() {
  const std::scoped_lock lock(mutex_);
  if (!search_plan_) search_plan_.emplace(*this, FilterPlan::Options{true});
  return *search_plan_;
}

const Pool<ParticleFilter>& FilterLikelihood::filters(std::size_t particles) {
  const auto make = [this, particles] {
    return std::make_unique<ParticleFilter>(plan, work_for(particles));
  };
  const std::scoped_lock lock(mutex_);
  return filters_.try_emplace(particles, make).first->second;
}

double FilterLikelihood::estimate(const Values& values, std::size_t particles,
                                  std::uint64_t number) {
  double result = 0;
  filters(particles).use(
      [&](ParticleFilter& filter) { result = filter.log_likelihood(number, values); });
  return result;
}

LogMean FilterLikelihood::estimate(const Values& values, std::size_t particles,
                                   std::uint64_t of_work, std::size_t runs) {
  std::vector<double> all(runs);
  in_parallel(runs,
              [&](std::size_t k) { all[k] = estimate(values, particles, number(of_work, k)); });
  return LogMean(all);
}

FilterRun FilterLikelihood::final_run(const Values& values, std::size_t particles,
                                      std::size_t run) {
  FilterRun record{run};
  filters(particles).use([&](ParticleFilter& filter) {
    filter.log_likelihood(number("final", run), values, &record);
  });
  return record;
}

std::vector<FilterRun> FilterLikelihood::final_runs(const Values& values, std::size_t particles,
                                                    const std::vector<std::size_t>& runs,
                                                    const std::function<FilterRun()>& first) {
  const double share = 0.9 * (1 - share_done) / static_cast<double>(runs.size());
  std::vector<FilterRun> all(runs.size());
  in_parallel(runs.size(), [&](std::size_t k) {
    all[k] = runs[k] == 0 && first ? first() : final_run(values, particles, runs[k]);
    report_progress(share);
  });
  return all;
}

// The variance falls in proportion to the particles once it is small, and more slowly before.
FilterLikelihood::Choice FilterLikelihood::choose_particles(const Values& values,
                                                            const Effort& effort,
                                                            std::uint64_t of_work) {
  constexpr std::size_t trials = 12;
  constexpr std::size_t first_count = 64;
  double seconds = 0;
  filters(first_count).use([&](ParticleFilter& filter) {
    filter.start(of_work, values);
    for (std::size_t k = 0; k < plan.moments.size(); ++k) {
      filter.predict(k);
      filter.update(k);
    }
    seconds = filter.cost() / first_count;
  });
  const auto least = static_cast<double>(effort.least);
  const double most = std::clamp(effort.seconds / seconds, least, static_cast<double>(effort.most));
  const bool is_given = options.particles > 0;
  for (std::size_t count = is_given ? options.particles : std::min<std::size_t>(effort.least, 256);
       ;) {
    const double variance = estimate(values, count, number(of_work, count), trials).variance;
    const auto tried = static_cast<double>(count);
    const double needed = std::clamp(tried * variance / effort.variance, least, most);
    const std::size_t chosen = is_given ? count : round_count(needed);
    if (is_given || variance < 1.5 || needed < 4 * tried ||
        (needed == most && variance / 20 * tried / most > effort.variance && variance < HUGE_VAL))
      return {chosen, seconds * static_cast<double>(chosen)};
    count *= 4;
  }
}

std::size_t FilterLikelihood::final_particles(const Values& values) {
  if (options.particles > 0) return options.particles;
  return choose_particles(values, {0.02, 1000, 100'000, 3}, number("final particles", 0)).particles;
}

}  // namespace epistep
