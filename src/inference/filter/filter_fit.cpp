#include "inference/filter/filter_fit.hpp"

#include <fmt/format.h>

#include <numeric>

#include "inference/filter/particle_mcmc.hpp"
#include "inference/optimize/multistart.hpp"
#include "inference/sample_diagnostics.hpp"
#include "support/text.hpp"

namespace epistep {

/// A quantity to profile, and how users see it.
struct FilterFit::Interval {
  std::string name;
  ProfiledQuantity quantity;
  std::function<double(double)> value;  ///< From that of the quantity's function.
  double lower = -HUGE_VAL;             ///< Its bounds.
  double upper = HUGE_VAL;
};

FilterFit::FilterFit(const Model& model, const Data& data, const FitOptions& options)
    : likelihood_(model, data, options, Estimated::Parameters),
      writer_(likelihood_),
      result_(writer_.result),
      prior_(likelihood_, {.centre = likelihood_.guess(), .is_wide = true, .has_jacobian = false}),
      search_(likelihood_, prior_, options.intervals ? 0.3 : 0.7) {}

// A LocalOptimum's coordinates hold the particles, the standard error, the centre and the
// covariance.
std::vector<LocalOptimum> FilterFit::search(std::size_t shard, std::size_t shards) {
  std::vector<LocalOptimum> found;
  for (const Finalist& each : search_.search(share_of(search_.groups(), shard, shards))) {
    Coordinates numbers{static_cast<double>(each.particles), each.standard_error};
    std::ranges::copy(each.centre, std::back_inserter(numbers));
    std::ranges::copy(each.covariance.entries, std::back_inserter(numbers));
    found.push_back({each.start, each.log_density, std::move(numbers)});
  }
  return found;
}

std::vector<FilterFit::Finalist> FilterFit::read_finalists(std::vector<LocalOptimum> found) const {
  const std::size_t n = prior_.size();
  std::ranges::sort(found, {}, &LocalOptimum::start);
  std::vector<Finalist> all;
  for (const auto& [start, log_density, numbers] : found) {
    if (start / starts_in_a_group != all.size() || numbers.size() != 2 + n + n * n ||
        !(numbers[0] >= 2 && numbers[0] <= 1e7))
      break;
    const auto centre = std::span(numbers).subspan(2, n);
    Finalist& each =
        all.emplace_back(Finalist{{{centre.begin(), centre.end()}, Matrix(n), log_density},
                                  start,
                                  static_cast<std::size_t>(numbers[0]),
                                  numbers[1]});
    std::ranges::copy(std::span(numbers).last(n * n), each.covariance.entries.begin());
  }
  if (all.size() != search_.groups() || all.size() != found.size())
    throw InputError("the searches are not those of all shards of this fit");
  search_.put_in_order(all);
  return all;
}

FitResult FilterFit::finish(std::vector<LocalOptimum> found) && {
  const FitOptions& options = likelihood_.options;
  writer_.begin();
  const std::vector<Finalist> finalists = read_finalists(std::move(found));
  best_ = finalists.front();
  result_.is_bayesian = likelihood_.unknowns.have_priors();
  const LogR0 log_r0(likelihood_);
  const std::vector<Interval> intervals =
      options.intervals && !result_.is_bayesian ? list_intervals(log_r0) : std::vector<Interval>();
  profile(intervals);
  std::optional<Draws> draws;
  if (writer_.needs_draws() || (result_.is_bayesian && options.intervals)) draws = draw();

  const FilterLikelihood::Values values = prior_.values_at(best_.centre);
  writer_.describe(values);
  writer_.add_derived(likelihood_.point_at(values));
  describe_search(finalists);
  add_intervals(intervals);
  if (result_.is_bayesian) result_.notes.push_back(posterior_note(true));
  if (result_.is_bayesian && options.intervals) {
    set_intervals(draws.value().marginals(likelihood_.threads), result_);
    writer_.add_derived_intervals(*draws);
  }
  if (draws) result_.draws = draws->table();
  writer_.add_rows(values, draws ? &*draws : nullptr);
  return std::move(result_);
}

/// The values, then the derived numbers, and R0 if there is one.
std::vector<FilterFit::Interval> FilterFit::list_intervals(const LogR0& log_r0) const {
  std::vector<Interval> all;
  for (const std::string& name : likelihood_.value_names()) {
    const std::size_t j = all.size();
    const auto value = [this, j](double coordinate) {
      Coordinates at = best_.centre;
      at[j] = coordinate;
      return prior_.values_at(at)[j];
    };
    all.push_back({name,
                   {[j](const Coordinates& at) { return at[j]; }, j},
                   value,
                   j < likelihood_.unknowns.size() ? prior_.scale(j).lower : 0,
                   j < likelihood_.unknowns.size() ? prior_.scale(j).upper : HUGE_VAL});
  }
  for (const DerivedQuantity& each : writer_.derived()) {
    if (!each.value) continue;
    all.push_back({each.name,
                   {[this, &each](const Coordinates& at) { return each.value(point_at(at).at); }},
                   [](double value) { return value; }});
  }
  if (log_r0.exists(point_at(best_.centre).at))
    all.push_back({"R0",
                   {[this, &log_r0](const Coordinates& at) { return log_r0(point_at(at).at); }},
                   [](double logarithm) { return std::exp(logarithm); },
                   0});
  return all;
}

/// A profile that rises well above the estimate has found a better one.
void FilterFit::profile(const std::vector<Interval>& intervals) {
  std::vector<ProfiledQuantity> quantities;
  for (const Interval& each : intervals) quantities.push_back(each.quantity);
  for (std::uint64_t round = 0; !quantities.empty(); ++round) {
    profiles_ = profile_by_filters(likelihood_, prior_, best_, quantities,
                                   0.6 * (1 - likelihood_.share_done));
    const auto gain = [](const auto& each) { return each ? each->gain : 0; };
    const std::optional<SmoothedProfile>& highest = *std::ranges::max_element(profiles_, {}, gain);
    is_surpassed_ = gain(highest) > 0.5 + 2 * std::fmin(best_.standard_error, 2);
    if (!is_surpassed_ || round == 2) return;
    const Finalist next =
        search_.finish({highest.value().points[highest->best].at, best_.covariance},
                       best_.particles, likelihood_.number("surpassed", round));
    if (!(next.log_density > best_.log_density - 1)) return;
    best_ = next;
  }
}

void FilterFit::add_intervals(const std::vector<Interval>& intervals) {
  std::vector<Estimate*> targets;
  for (Estimate& each : result_.estimates) targets.push_back(&each);
  for (FittedSeries& series : result_.series) {
    if (series.spread) targets.push_back(&*series.spread);
  }
  for (Estimate& each : result_.derived) targets.push_back(&each);
  std::vector<std::string> unlimited;
  for (std::size_t q = 0; q < intervals.size(); ++q) {
    const Interval& own = intervals[q];
    const double centre = own.quantity.function(best_.centre);
    const double value = own.value(centre);
    Estimate& estimate =
        q < targets.size() ? *targets[q] : result_.r0.emplace(Estimate{"R0", value});
    estimate.lower = estimate.upper = estimate.value;
    if (!profiles_[q]) continue;
    const SmoothedProfile& profile = *profiles_[q];
    const auto& [low, high] = profile.ends;
    estimate.lower = low.is_open ? own.lower : own.value(centre + low.position);
    estimate.upper = high.is_open ? own.upper : own.value(centre + high.position);
    if (own.quantity.coordinate && low.is_open && high.is_open) unlimited.push_back(own.name);
    ProfileCurve& curve = writer_.summary().profiles.emplace_back(
        ProfileCurve{.name = own.name, .smoothed = profile.smoothed, .cutoff = profile.cutoff});
    for (const NoisyPoint& each : profile.points) {
      curve.value.push_back(own.value(centre + each.position));
      curve.log_likelihood.push_back(each.value);
    }
  }
  if (!unlimited.empty())
    writer_.warn(fmt::format(
        "the data set no limit to {}, so its estimate means little; fix it, or give it a prior",
        some_of(unlimited)));
}

void FilterFit::describe_search(const std::vector<Finalist>& finalists) {
  FilterSummary& summary = writer_.summary();
  summary.search_particles = best_.particles;
  summary.iterations = FilterSearch::exploring + FilterSearch::approaching +
                       FilterSearch::adapting + FilterSearch::averaging;
  double logarithms = 0;
  for (std::size_t j = 0; const std::string& name : likelihood_.value_names()) {
    const double sd = std::min(std::sqrt(IteratedFilter::last_share * best_.covariance(j, j)), 0.5);
    summary.perturbations.emplace_back(name, sd);
    logarithms += std::log(sd);
    ++j;
  }
  summary.cooling = std::exp(logarithms / static_cast<double>(prior_.size() * summary.iterations));

  const auto is_as_high = [&](const Finalist& each) {
    const double error = std::hypot(each.standard_error, best_.standard_error);
    return each.log_density > best_.log_density - 1 - 2 * std::fmin(error, 2);
  };
  result_.starts = likelihood_.options.starts;
  result_.starts_at_best = std::max<std::size_t>(std::ranges::count_if(finalists, is_as_high), 1);
  result_.converged = !is_surpassed_ && (result_.starts_at_best > 1 || finalists.size() == 1);
  if (!result_.converged)
    writer_.warn(fmt::format(
        "{}, so there may be a better optimum; give these estimates as the first guess, or more "
        "--starts or --particles",
        is_surpassed_
            ? "a profile rises above the estimates"
            : fmt::format("only one of {} groups of starts came this high", finalists.size())));
}

Draws FilterFit::draw() {
  constexpr std::size_t chains = 2 * ChainGroup::chains;
  const SamplerOptions options{.seed = likelihood_.options.seed, .rhat = 1.05, .budget = 100};
  ParticleMcmc sampler(likelihood_, prior_.values_at(best_.centre));
  sampler.start_from_centre();
  const std::vector<ChainGroup> groups = sampler.sample({0, 1}, chains, options);
  Draws draws(likelihood_.value_names(), groups, chains, options.draws);
  writer_.distrust_draws(doubt_of_bands(draws.marginals(likelihood_.threads), draws, groups));
  writer_.describe_chains(groups);
  return draws;
}

}  // namespace epistep
