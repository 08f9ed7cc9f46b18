#include "inference/filter/filter_search.hpp"

#include "inference/optimize/multistart.hpp"

namespace epistep {

FilterSearch::FilterSearch(FilterLikelihood& likelihood, const JointPrior& prior,
                           double share_of_progress)
    : likelihood_(likelihood), prior_(prior), share_(share_of_progress) {
  check_starts(likelihood.options.starts);
}

std::size_t FilterSearch::groups() const {
  return (likelihood_.options.starts + starts_in_a_group - 1) / starts_in_a_group;
}

/// The first guess, and others that take turns in how far they stray from it or are drawn from the
/// priors.
Coordinates FilterSearch::start_point(std::size_t start) const {
  RandomEngine random(likelihood_.number("starts", start));
  const double reach = start == 0 ? 0 : std::array{0.3, 1.0, 2.0, 0.5}[start % 4];
  const JointPrior::Values drawn =
      start % 4 == 3 ? prior_.draw(random, likelihood_.guess()) : JointPrior::Values();
  Coordinates at = prior_.coordinates_of(drawn.empty() ? likelihood_.guess() : drawn);
  for (std::size_t j = 0; j < at.size(); ++j) {
    at[j] += reach * draw_standard_normal(random);
    if (prior_.is_flat(j)) at[j] = prior_.scale(j).nearest(at[j]);
  }
  return at;
}

IteratedFilter FilterSearch::iterated(std::size_t particles, std::uint64_t number) const {
  return {likelihood_, prior_, particles, number, progress_of_pass_};
}

void FilterSearch::evaluate(Finalist& finalist, std::size_t runs, std::uint64_t number) const {
  const LogMean mean =
      likelihood_.estimate(prior_.values_at(finalist.centre), finalist.particles, number, runs);
  const double total = mean.value + prior_.log_density(finalist.centre);
  finalist.log_density = std::isnan(total) ? -HUGE_VAL : total;
  finalist.standard_error = mean.standard_error;
}

FilterSearch::Finalist FilterSearch::finish(const Swarm& start, std::size_t particles,
                                            std::uint64_t number) {
  Finalist result{iterated(particles, number).converge(start, adapting, averaging), 0, particles};
  evaluate(result, 8, FilterLikelihood::number(number + 1, 0));
  return result;
}

FilterSearch::Finalist FilterSearch::search_group(std::size_t group) {
  const FitOptions& options = likelihood_.options;
  const std::size_t first = group * starts_in_a_group;
  std::vector<Finalist> all(std::min(starts_in_a_group, options.starts - first));
  const std::size_t few = options.particles > 0 ? (options.particles + 3) / 4 + 1 : 256;
  likelihood_.in_parallel(all.size(), [&](std::size_t k) {
    const std::uint64_t number = likelihood_.number("exploring", first + k);
    all[k] = {iterated(few, number).explore(start_point(first + k), exploring), first + k};
  });
  std::ranges::stable_sort(all, std::greater(), &Finalist::log_density);
  all.resize(std::min<std::size_t>(all.size(), 2));
  const auto choose = [&](const Finalist& at, double seconds) {
    return options.particles > 0
               ? options.particles
               : likelihood_
                     .choose_particles(prior_.values_at(at.centre), {0.3, 500, 5000, seconds},
                                       likelihood_.number("search particles", at.start))
                     .particles;
  };
  const std::size_t more = choose(all.front(), 0.25);
  likelihood_.in_parallel(all.size(), [&](std::size_t k) {
    const std::size_t start = all[k].start;
    IteratedFilter filter = iterated(more, likelihood_.number("approaching", start));
    all[k] = {filter.converge(all[k], approaching - 5, 5), start, more};
    evaluate(all[k], 4, likelihood_.number("approached", start));
  });
  const Finalist best = std::ranges::max(all, {}, &Finalist::log_density);
  Finalist result = finish(best, choose(best, 0.5), likelihood_.number("finishing", best.start));
  result.start = best.start;
  return result;
}

std::vector<FilterSearch::Finalist> FilterSearch::search(const std::vector<std::size_t>& groups) {
  const std::size_t passes = starts_in_a_group * exploring + 2 * approaching + adapting + averaging;
  progress_of_pass_ =
      share_ / static_cast<double>(passes * std::max<std::size_t>(groups.size(), 1));
  std::vector<Finalist> all(groups.size());
  likelihood_.in_parallel(groups.size(), [&](std::size_t k) { all[k] = search_group(groups[k]); });
  progress_of_pass_ = 0;
  return all;
}

void FilterSearch::put_in_order(std::vector<Finalist>& finalists) const {
  std::ranges::stable_sort(finalists, std::greater(), &Finalist::log_density);
  const Finalist& best = finalists.front();
  if (best.log_density > -HUGE_VAL) return;
  const std::string failure =
      likelihood_.final_run(prior_.values_at(best.centre), best.particles, 0).failure;
  throw ComputationError(
      "no start gives the data a likelihood; where the search ended, " +
      (failure.empty() ? "a prior is 0, or nearly every filter fails" : failure));
}

bool are_apart(const Swarm& a, const Swarm& b) {
  for (std::size_t j = 0; j < a.centre.size(); ++j) {
    if (std::pow(a.centre[j] - b.centre[j], 2) > 30 * (a.covariance(j, j) + b.covariance(j, j)))
      return true;
  }
  return false;
}

}  // namespace epistep
