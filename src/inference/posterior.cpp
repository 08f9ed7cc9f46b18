#include "inference/posterior.hpp"

#include <algorithm>
#include <numeric>

#include "inference/adjoint/adjoint_likelihood.hpp"
#include "inference/posterior_density.hpp"
#include "stats/sum_of_squares.hpp"

namespace epistep {
namespace {

// An error in the log-likelihood that is the same everywhere changes no draw. One with a standard
// deviation of e moves no mean by more than about e of its own standard deviations.
constexpr double chosen_error = 0.02;
constexpr double accepted_error = 0.05;
/// For a mode that is reported with all its digits.
constexpr double error_at_mode = 2e-5;

constexpr double most_steps = 200'000;

/// Infinite if any is not finite, or if their mean shows that the solution is quite another.
double spread_of(const std::vector<double>& errors) {
  const auto count = static_cast<double>(errors.size());
  const auto [mean, squares] = SumOfSquares(errors);
  return std::abs(mean) < 2 ? std::sqrt(squares / count) : errors.empty() ? 0 : HUGE_VAL;
}

/// Next to no draw has a lower density.
double least_plausible(const Mode& mode) {
  return mode.value - 10 - static_cast<double>(mode.at.size());
}

/// The mode, a point near it for each lane, and any plausible ones at which the density has failed.
std::vector<JointPrior::Values> points_about(PosteriorDensity& density, const Mode& mode,
                                             const SamplerStart& start, ForwardLikelihood& exact) {
  const LaneVector near = start.draw_nearby(density);
  std::vector<JointPrior::Values> points = density.wrongly_failed(exact, least_plausible(mode));
  points.push_back(density.values_at(mode.at));
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) points.push_back(lane_of(near, lane));
  return points;
}

}  // namespace

Posterior::Posterior(Likelihood& likelihood, double transitions)
    : likelihood_(likelihood),
      usual_(likelihood.guessed_values()),
      prior_(std::make_unique<JointPrior>(likelihood, JointPrior::Options{usual_, true})) {
  const Solver& solver = likelihood.options.run.solver;
  if (solver.step || !(solver.method.empty() || solver.method == "auto")) return;
  try {
    const double leapfrogs = 1 + std::sqrt(static_cast<double>(prior_->size()));
    programs_ = std::make_unique<AdjointPrograms>(likelihood, transitions * leapfrogs);
    list_steps();
  } catch (const NoAdjoint& obstacle) {
    why_not_adjoint_ = obstacle.reason;
  }
}

void Posterior::list_steps() {
  const std::vector<double> stops = AdjointSchedule::stops(*programs_);
  const double span = stops.back() - stops.front();
  double spacing = likelihood_.observations.series.front().times.spacing;
  if (!(spacing > 0)) spacing = span;
  for (const AdjointEquations::Past& each : programs_->equations.past)
    spacing = std::min(spacing, each.delay);
  for (double parts = 1; span / spacing * parts < most_steps; parts = std::ceil(1.33 * parts))
    steps_.push_back(spacing / parts);
  why_not_adjoint_ =
      "no fixed step is both accurate and positive, as where a compartment empties or "
      "the model is stiff";
}

std::unique_ptr<PosteriorDensity> Posterior::density(const JointPrior& prior, Rung rung) const {
  if (rung == steps_.size())
    return std::make_unique<PosteriorDensity>(
        prior, std::make_unique<ForwardLikelihood>(likelihood_, usual_));
  return std::make_unique<PosteriorDensity>(
      prior, std::make_unique<AdjointLikelihood>(*programs_, steps_[rung]));
}

/// At those of the points that have an exact likelihood.
std::vector<double> Posterior::step_errors(Rung rung, const std::vector<Values>& points,
                                           const std::vector<double>& exact) const {
  AdjointLikelihood stepped(*programs_, steps_[rung]);
  std::vector<double> errors;
  LaneVector at(prior_->size());
  LaneVector gradient(at.size());
  for (std::size_t first = 0; first < points.size(); first += Lanes::count) {
    const std::size_t count = std::min(Lanes::count, points.size() - first);
    for (std::size_t lane = 0; lane < count; ++lane) set_lane(at, lane, points[first + lane]);
    const Lanes values = stepped.evaluate(at, gradient);
    for (std::size_t lane = 0; lane < count; ++lane) {
      const std::vector<double> slopes = lane_of(gradient, lane);
      const bool has_slope = std::isfinite(std::reduce(slopes.begin(), slopes.end()));
      if (exact[first + lane] > -HUGE_VAL)
        errors.push_back(has_slope ? values[lane] - exact[first + lane] : HUGE_VAL);
    }
  }
  return errors;
}

Posterior::Rung Posterior::first_accurate(Rung from, const std::vector<Values>& points,
                                          ForwardLikelihood& reference, double tolerance) const {
  if (from == steps_.size()) return from;
  const std::vector<double> exact = reference.without_gradient(points);
  double last = HUGE_VAL;
  for (Rung rung = from; rung < steps_.size(); ++rung) {
    report_progress();
    const double error = spread_of(step_errors(rung, points, exact));
    // Once it no longer falls, what is left is the error of the default method itself.
    if (error <= tolerance || (error < chosen_error / 10 && error > 0.7 * last)) return rung;
    last = error;
  }
  return steps_.size();
}

/// Fine enough for the first guess, and then twice as fine, for rates that are higher than guessed.
Posterior::Rung Posterior::rung_for_search(const Values& guess) const {
  if (steps_.empty()) return 0;
  const std::vector<double> exact = ForwardLikelihood(likelihood_, guess).without_gradient({guess});
  Rung rung = 0;
  for (; rung < steps_.size() && exact[0] > -HUGE_VAL; ++rung) {
    if (std::abs(step_errors(rung, {guess}, exact)[0]) < 1 + 0.01 * std::abs(exact[0])) break;
  }
  return std::min(rung + 1, steps_.size());
}

/// The first guess, and others that take turns in how far they stray from it or are drawn from the
/// priors. Each is the best of a few. Hierarchies and walks keep their first guess.
std::vector<Coordinates> Posterior::scattered_starts(Rung rung) const {
  const FitOptions& options = likelihood_.options;
  const Coordinates guess = prior_->coordinates_of(usual_);
  std::vector<bool> kept(guess.size());
  for (std::size_t j = 0; j < kept.size(); ++j)
    kept[j] = prior_->is_deviation(j) ||
              (j < likelihood_.unknowns.size() && likelihood_.unknowns.knots[j] > 0);
  for (const Hierarchy& hierarchy : prior_->hierarchies(guess)) {
    for (const auto& [j, slope] : hierarchy.scales) kept[j] = true;
  }
  const std::unique_ptr<PosteriorDensity> judge = density(*prior_, rung);
  RandomEngine random(options.seed);
  std::vector<Coordinates> starts{guess};
  if (likelihood_.unknowns.suit_trust_region() && options.starts > 1) {
    if (const std::optional<Coordinates> plausible = likelihood_.plausible_point())
      starts.push_back(prior_->coordinates_of(
          likelihood_.values_at({*plausible, likelihood_.point_at(usual_).nuisance})));
  }
  const std::vector<Coordinates> centres = starts;
  while (starts.size() < options.starts) {
    report_progress();
    std::vector<Coordinates> candidates(Lanes::count, guess);
    const double reach = std::array{3.0, 0.5, 0.0, 1.5}[starts.size() % 4];
    for (Coordinates& each : candidates) {
      const Values drawn = reach == 0 ? prior_->draw(random, usual_, kept) : Values();
      const Coordinates centre = drawn.empty() ? centres[starts.size() / 4 % centres.size()]
                                               : prior_->coordinates_of(drawn);
      for (std::size_t j = 0; j < each.size(); ++j) {
        if (!kept[j]) each[j] = centre[j] + std::max(reach, 0.2) * draw_standard_normal(random);
      }
    }
    starts.push_back(std::ranges::max(judge->evaluate_each(candidates), {}, &Evaluation::value).at);
  }
  return starts;
}

void Posterior::search() {
  check_starts(likelihood_.options.starts);
  const Rung rung = rung_for_search(usual_);
  find_starts(scattered_starts(rung), rung);
  bool has_flat = false;
  for (std::size_t j = 0; j < prior_->size(); ++j) has_flat |= prior_->is_flat(j);
  if (!has_flat) return;
  // The search had a far wider box than the chains can fill.
  std::vector<Values> optima;
  std::vector<std::size_t> counts;
  for (const Start& start : starts_) {
    optima.push_back(density(*prior_, start.rung)->values_at(start.mode.at));
    counts.push_back(start.mode.starts);
  }
  start_from(optima);
  for (std::size_t k = 0; k < starts_.size(); ++k) starts_[k].mode.starts = counts[k];
}

void Posterior::start_from(const std::vector<Values>& optima) {
  usual_ = optima.front();
  prior_ = std::make_unique<JointPrior>(likelihood_, JointPrior::Options{usual_});
  std::vector<Coordinates> from;
  for (const Values& each : optima) from.push_back(prior_->coordinates_of(each));
  find_starts(std::move(from), rung_for_search(usual_));
}

void Posterior::find_starts(std::vector<Coordinates> from, Rung rung) {
  while (true) {
    std::vector<Mode> modes = find_modes([&] { return density(*prior_, rung); }, from,
                                         likelihood_.threads, [&] { report_progress(); });
    if (modes.empty() && rung == steps_.size()) {
      const Evaluation first = likelihood_.evaluate({likelihood_.point_at(usual_)}, false).front();
      throw ComputationError(
          "no start gives the data a likelihood; at the first guess, " +
          (first.is_valid()
               ? "a prior or the slope is not finite, as where a prior or a walk has a spread of 0"
               : likelihood_.fault(first)));
    }
    starts_.clear();
    Rung finest = modes.empty() ? steps_.size() : 0;
    bool was_blocked = modes.empty();
    for (Mode& mode : modes) {
      const std::unique_ptr<PosteriorDensity> own = density(*prior_, rung);
      SamplerStart sampler(*own, mode);
      if (starts_.empty()) usual_ = own->values_at(mode.at);
      ForwardLikelihood exact(likelihood_, own->values_at(mode.at));
      const std::vector<Values> points = points_about(*own, mode, sampler, exact);
      was_blocked |= points.size() > 1 + Lanes::count;
      starts_.push_back(
          {std::move(mode), std::move(sampler), first_accurate(0, points, exact, chosen_error)});
      finest = std::max(finest, starts_.back().rung);
    }
    if (finest <= rung) return;
    // With steps that were too long, the modes are a little off; or the search was even held back.
    rung = finest;
    if (!was_blocked && starts_.size() == 1)
      from.assign(starts_[0].mode.starts, starts_[0].mode.at);
    if (was_blocked && !starts_.empty()) from.back() = starts_[0].mode.at;
  }
}

std::vector<Posterior::Optimum> Posterior::optima() const {
  const JointPrior of_values(likelihood_,
                             {.centre = usual_, .is_wide = true, .has_jacobian = false});
  std::vector<Optimum> all;
  for (const Start& start : starts_) {
    const std::unique_ptr<PosteriorDensity> rough = density(*prior_, start.rung);
    ForwardLikelihood exact(likelihood_, rough->values_at(start.mode.at));
    const Rung rung = first_accurate(
        start.rung, points_about(*rough, start.mode, start.sampler, exact), exact, error_at_mode);
    const std::unique_ptr<PosteriorDensity> fine =
        density(of_values, rung == steps_.size() && start.rung < rung ? rung - 1 : rung);
    const Mode mode = refine_mode(*fine, of_values.coordinates_of(rough->values_at(start.mode.at)),
                                  true, 1e-9, [&] { report_progress(); });
    all.push_back(
        {fine->values_at(mode.at), mode.converged && start.mode.converged, start.mode.starts});
  }
  return all;
}

ChainGroup Posterior::run_group(const SamplerOptions& options) const {
  constexpr std::size_t checked_rounds = 8;
  const Start& start = starts_[options.group % starts_.size()];
  ChainGroup result{.group = options.group, .modes = starts_.size()};
  SampledChains chains;
  for (Rung rung = start.rung;;) {
    const std::unique_ptr<PosteriorDensity> own = density(*prior_, rung);
    chains = run_chains(*own, start.sampler, options);
    result.gradients += chains.evaluations * Lanes::count;
    if (rung == steps_.size()) {
      result.step = result.step_error = 0;
      result.why_not_adjoint = why_not_adjoint_;
      break;
    }
    ForwardLikelihood exact(likelihood_, own->values_at(start.mode.at));
    std::vector<Values> points = own->wrongly_failed(exact, least_plausible(start.mode));
    for (std::size_t k = 0; k < checked_rounds * Lanes::count; ++k)
      points.push_back(lane_of(chains.draws[k / Lanes::count * options.draws / checked_rounds],
                               k % Lanes::count));
    result.step = steps_[rung];
    result.step_error = spread_of(step_errors(rung, points, exact.without_gradient(points)));
    if (result.step_error <= accepted_error) break;
    rung = first_accurate(rung + 1, points, exact, chosen_error);
  }
  result.thinning = chains.thinning;
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    for (std::size_t k = 0; k < options.draws; ++k) {
      for (const Lanes& each : chains.draws[k]) result.values.push_back(each[lane]);
      result.log_densities.push_back(chains.log_densities[k][lane]);
      result.divergences.push_back(chains.divergences[k][lane]);
    }
  }
  result.unlimited = prior_->unlimited(result.values);
  return result;
}

std::vector<ChainGroup> Posterior::sample(const std::vector<std::size_t>& groups,
                                          SamplerOptions options) const {
  const double before = likelihood_.share_done;
  std::vector<double> shares(groups.size());
  std::vector<ChainGroup> all(groups.size());
  const auto run = [&](std::size_t k) {
    SamplerOptions own = options;
    own.group = groups[k];
    own.progress = [&](double share) {
      if (!likelihood_.options.run.progress) return;
      const std::scoped_lock lock(reporting_);
      shares[k] = std::max(shares[k], share);
      likelihood_.share_done =
          std::lerp(before, 0.95,
                    std::reduce(shares.begin(), shares.end()) / static_cast<double>(shares.size()));
      likelihood_.options.run.progress(likelihood_.share_done);
    };
    all[k] = run_group(own);
    own.progress(1);
  };
  likelihood_.threads.in_order(groups.size(), run, [](std::size_t) {});
  return all;
}

void Posterior::report_progress() const {
  if (!likelihood_.options.run.progress) return;
  const std::scoped_lock lock(reporting_);
  likelihood_.options.run.progress(likelihood_.share_done);
}

}  // namespace epistep
