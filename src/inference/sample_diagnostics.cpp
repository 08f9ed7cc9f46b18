#include "inference/sample_diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "support/text.hpp"

namespace epistep {
namespace {

// The limits of Vehtari et al. (2021).
constexpr double most_rhat = 1.01;
constexpr double least_size = 400;

/// Chains that never move have none.
double rhat_of(const Marginal& each) { return std::isnan(each.rhat) ? HUGE_VAL : each.rhat; }

double size_of(const Marginal& each) { return std::min(each.ess_bulk, each.ess_tail); }

std::size_t worst_mixed(const std::vector<Marginal>& marginals) {
  return std::ranges::max_element(marginals, {}, rhat_of) - marginals.begin();
}

double count_transitions(const Draws& draws, const std::vector<ChainGroup>& groups) {
  std::size_t total = 0;
  for (std::size_t chain = 0; chain < draws.chains && !groups.empty(); ++chain)
    total += draws.length * groups[chain / ChainGroup::chains].thinning;
  return static_cast<double>(total);
}

/// The unknown in whose far tail the divergences lie most, if they lie in any.
std::string place_of_divergences(const Draws& draws) {
  double farthest = 0.2;
  std::string place;
  for (std::size_t j = 0; j < draws.names.size(); ++j) {
    std::vector<double> sorted = draws.columns[j];
    std::ranges::sort(sorted);
    double ranks = 0;
    double count = 0;
    for (std::size_t draw = 0; draw < draws.size(); ++draw) {
      if (draws.divergences[draw] == 0) continue;
      ranks += static_cast<double>(std::ranges::lower_bound(sorted, draws.columns[j][draw]) -
                                   sorted.begin());
      ++count;
    }
    const double offset = ranks / count / static_cast<double>(draws.size()) - 0.5;
    if (count < 5 || std::abs(offset) <= farthest) continue;
    farthest = std::abs(offset);
    place = fmt::format(", mostly where {} is {}", draws.names[j], offset < 0 ? "low" : "high");
  }
  return place;
}

}  // namespace

std::vector<std::string> doubts_of_sample(const SampleResult& result, const Draws& draws,
                                          const std::vector<ChainGroup>& groups) {
  std::vector<std::string> doubts;
  const std::vector<Marginal>& marginals = result.estimates;
  const std::size_t worst = worst_mixed(marginals);
  const Marginal& least = *std::ranges::min_element(marginals, {}, size_of);
  const bool has_modes = !groups.empty() && groups.front().modes > 1;
  const double rhat = rhat_of(marginals[worst]);
  if (rhat > 1.1 && (draws.is_split(worst) || has_modes)) {
    doubts.push_back(
        fmt::format("the chains are in different modes, most clearly in {} (R-hat {:.2f}), and "
                    "their shares of the "
                    "draws are not the modes' probabilities; choose one with bounds or priors, or "
                    "observe another series",
                    marginals[worst].name, rhat));
  } else if (rhat > most_rhat) {
    doubts.push_back(fmt::format("the chains disagree on {} (R-hat {:.3f}, above 1.01); {}",
                                 marginals[worst].name, rhat,
                                 rhat < 1.05 ? "give more --draws"
                                             : "give more --warmup and --draws, or tighter priors "
                                               "for what the data cannot tell apart"));
  } else if (has_modes && groups.front().modes > groups.size()) {
    doubts.push_back(
        fmt::format("the search found {} modes, and no chain started in the last; give --chains {}",
                    groups.front().modes, groups.front().modes * ChainGroup::chains));
  }
  if (size_of(least) < least_size && rhat <= 1.1)
    doubts.push_back(
        fmt::format("the draws of {} are worth only {:.0f} independent ones, and its interval "
                    "needs 400; give more --draws",
                    least.name, size_of(least)));
  if (result.divergences > 0)
    doubts.push_back(fmt::format(
        "{} of {:.0f} transitions diverged{}, so the chains may miss part of the posterior; keep "
        "the "
        "unknowns from values at which a rate, a size or a distribution is not valid, with bounds "
        "or "
        "tighter priors",
        result.divergences, count_transitions(draws, groups), place_of_divergences(draws)));
  std::set<std::size_t> unlimited;
  for (const ChainGroup& group : groups)
    unlimited.insert(group.unlimited.begin(), group.unlimited.end());
  std::vector<std::string> names;
  for (const std::size_t j : unlimited) names.push_back(draws.names[j]);
  if (!names.empty())
    doubts.push_back(
        fmt::format("the data set no limit to {}, so without a prior there is no posterior; give a "
                    "prior or bounds",
                    some_of(names)));
  return doubts;
}

std::string doubt_of_bands(const std::vector<Marginal>& marginals, const Draws& draws,
                           const std::vector<ChainGroup>& groups) {
  const Marginal& worst = marginals[worst_mixed(marginals)];
  if (rhat_of(worst) > 1.1)
    return fmt::format("disagree on {} (R-hat {:.2f})", worst.name, worst.rhat);
  const double share = std::reduce(draws.divergences.begin(), draws.divergences.end()) /
                       count_transitions(draws, groups);
  if (share < 0.05) return {};
  return fmt::format("diverged in {:.0f} % of their transitions{}", 100 * share,
                     place_of_divergences(draws));
}

std::string posterior_note(bool has_priors) {
  return has_priors ? "with priors or a walk, the estimates are the posterior's mode, and the "
                      "intervals are its quantiles; --no-priors leaves the priors out, and "
                      "'sample' gives the whole posterior"
                    : "with more than 200 unknowns, the intervals are quantiles of draws from the "
                      "likelihood, and not profiles";
}

std::string gradient_note(const std::vector<ChainGroup>& groups) {
  const auto slow = std::ranges::find_if(
      groups, [](const ChainGroup& each) { return !each.why_not_adjoint.empty(); });
  if (slow == groups.end()) return {};
  return "the chains took the default method, whose gradients cost more with each unknown, as " +
         slow->why_not_adjoint;
}

}  // namespace epistep
