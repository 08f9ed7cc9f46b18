#include "inference/filter/particle_mcmc.hpp"

#include <numeric>

#include "inference/mcmc/pseudo_marginal.hpp"

namespace epistep {

ParticleMcmc::ParticleMcmc(FilterLikelihood& likelihood, const JointPrior::Values& centre)
    : likelihood_(likelihood), centre_(centre), prior_(likelihood, {centre}) {}

void ParticleMcmc::search() {
  FilterSearch search(likelihood_, prior_, 0.1);
  std::vector<std::size_t> groups(search.groups());
  std::iota(groups.begin(), groups.end(), 0);
  std::vector<FilterSearch::Finalist> all = search.search(groups);
  search.put_in_order(all);
  // Any other mode with a share of the mass gets chains too, and R-hat then shows it.
  for (const FilterSearch::Finalist& each : all) {
    const auto is_apart = [&](const FilterSearch::Finalist& other) {
      return are_apart(each, other);
    };
    if (each.log_density > all.front().log_density - 5 && std::ranges::all_of(starts_, is_apart))
      starts_.push_back(each);
  }
}

void ParticleMcmc::start_from_centre() {
  FilterSearch search(likelihood_, prior_, 0);
  const Matrix none(prior_.size());
  const std::uint64_t number = likelihood_.number("start of chains", 0);
  const std::size_t particles =
      likelihood_.choose_particles(centre_, {1, 500, 5000, 0.5}, number).particles;
  starts_ = {search.finish({prior_.coordinates_of(centre_), combination(1e-3, 0, none, 0, none)},
                           particles, number + 1)};
  search.put_in_order(starts_);
}

ChainGroup ParticleMcmc::run_group(std::size_t chains, const SamplerOptions& options) {
  const FilterSearch::Finalist& start = starts_[options.group % starts_.size()];
  ChainGroup result{.group = options.group, .modes = starts_.size()};
  NoisyDensity density;
  density.estimate = [&](const Coordinates& at, std::uint64_t number) {
    const double log_prior = prior_.log_density(at);
    return log_prior > -HUGE_VAL
               ? log_prior + likelihood_.estimate(prior_.values_at(at), result.particles, number)
               : -HUGE_VAL;
  };
  // A variance near 1 gives the most for the time (Doucet et al. 2015), and it is larger in the
  // tails than here.
  density.tune = [&](const Coordinates& near) {
    const FilterLikelihood::Choice choice = likelihood_.choose_particles(
        prior_.values_at(near), {0.6, 64, 50'000, 2},
        likelihood_.number("chain particles", options.group + (result.particles << 16U)));
    result.particles = choice.particles;
    return choice.seconds;
  };
  density.in_parallel = std::bind_front(&FilterLikelihood::in_parallel, &likelihood_);
  const Matrix covariance =
      combination(0, 1 / IteratedFilter::first_share, start.covariance, 0, start.covariance);
  const MetropolisChains drawn =
      run_pseudo_marginal(density, start.centre, covariance, chains, options);
  result.thinning = drawn.thinning;
  result.acceptance = drawn.acceptance;
  for (std::size_t c = 0; c < chains; ++c) {
    for (const Coordinates& at : drawn.draws[c])
      std::ranges::copy(prior_.values_at(at), std::back_inserter(result.values));
    std::ranges::copy(drawn.log_densities[c], std::back_inserter(result.log_densities));
  }
  result.divergences.resize(result.log_densities.size());
  result.unlimited = prior_.unlimited(result.values);
  return result;
}

std::vector<ChainGroup> ParticleMcmc::sample(const std::vector<std::size_t>& groups,
                                             std::size_t chains, const SamplerOptions& options) {
  const double share =
      std::max(0.9 - likelihood_.share_done, 0.0) / static_cast<double>(groups.size());
  std::vector<ChainGroup> all(groups.size());
  likelihood_.in_parallel(groups.size(), [&](std::size_t k) {
    SamplerOptions own = options;
    own.group = groups[k];
    own.progress = [&, before = 0.0](double done) mutable {
      likelihood_.report_progress(share * (done - before));
      before = done;
    };
    all[k] = run_group(std::min(ChainGroup::chains, chains - groups[k] * ChainGroup::chains), own);
  });
  return all;
}

}  // namespace epistep
