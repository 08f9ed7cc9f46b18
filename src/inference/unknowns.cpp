#include "inference/unknowns.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_unknowns = 5000;

/// An end that is a formula counts as open.
std::pair<double, double> support_of(const Definition& model, const DistributionCall& prior) {
  switch (prior.distribution->support) {
    case Support::Real: return {-HUGE_VAL, HUGE_VAL};
    case Support::Share: return {0, 1};
    case Support::Interval:
      return {model.graph.value(prior.arguments[0])
                  .value_or(prior.distribution->spans_decades ? 0 : -HUGE_VAL),
              model.graph.value(prior.arguments[1]).value_or(HUGE_VAL)};
    default: return {0, HUGE_VAL};
  }
}

void check_count(const Unknowns& all, std::string_view more_advice) {
  if (all.size() > most_unknowns)
    throw InputError(
        fmt::format("there are more than {} unknowns; compute the strata from a few parameters{}",
                    most_unknowns, more_advice));
}

void add(Unknowns& all, const Definition& model, Slot slot, Transform transform,
         DistributionCall prior, std::size_t knot) {
  all.names.push_back(model.quantity(slot).name);
  all.slots.push_back(slot);
  all.transforms.push_back(transform);
  all.priors.push_back(std::move(prior));
  all.knots.push_back(knot);
  if (knot == 0) check_count(all, "");
}

Transform choose_transform(const Definition& model, const Unknown& unknown, Slot slot,
                           const std::vector<double>& values, const DistributionCall* prior) {
  double guess = values[slot];
  double upper = unknown.upper.value_or(HUGE_VAL);
  const bool is_positive =
      model.is_compartment(slot) || (guess > 0 && upper > 0 && prior == nullptr);
  double lower = unknown.lower.value_or(is_positive ? 0 : -HUGE_VAL);
  if (prior != nullptr) {
    const auto [least, most] = support_of(model, *prior);
    lower = std::max(lower, least);
    upper = std::min(upper, most);
  }
  if (!(lower < upper)) {
    throw InputError(fmt::format("--estimate {}: the bounds must rise, but are {} and {}",
                                 unknown.name, short_text(lower), short_text(upper)));
  }
  if (lower < 0 && model.is_compartment(slot))
    throw InputError(fmt::format("--estimate {}: a compartment cannot be negative", unknown.name));
  const double width = upper - lower;
  if (guess <= 0 && lower == 0) {
    const double largest = *std::max_element(values.begin() + model.state_slot(0), values.end());
    guess = std::isfinite(width)                        ? width / 10
            : model.is_compartment(slot) && largest > 0 ? 1e-4 * largest
                                                        : 1;
  }
  return Transform::between(lower, upper, guess);
}

}  // namespace

Unknowns list_unknowns(const Definition& model, const FitOptions& options, bool takes_knots) {
  if (!model.source->scenario.empty())
    throw InputError("a fit is of the baseline; compare the scenarios on its draws");
  const std::vector<double> values =
      model.initial_values(given_slots(model, options.run.parameters));
  check_initial_values(model, values);
  std::map<Slot, const DistributionCall*> priors;
  for (const Prior& prior : model.priors) priors[prior.slot] = &prior.call;
  std::set<Slot> fixed;
  for (const std::string& name : options.fix) {
    for (const Slot slot : model.settable_slots(name, "--fix")) {
      if (!priors.contains(slot))
        throw InputError(fmt::format(
            "--fix: '{}' has no prior, so it is fixed unless --estimate names it", name));
      fixed.insert(slot);
    }
  }
  Unknowns all;
  std::set<Slot> listed;
  const auto add_unknown = [&](const Unknown& unknown, Slot slot) {
    const DistributionCall* const prior = priors.contains(slot) ? priors[slot] : nullptr;
    add(all, model, slot, choose_transform(model, unknown, slot, values, prior),
        prior != nullptr && options.priors ? *prior : DistributionCall(), 0);
  };
  for (const Unknown& unknown : options.estimate) {
    if (model.find_knot(unknown.name))
      throw InputError(fmt::format("--estimate: '{}' is a value of a walk, which is always unknown",
                                   unknown.name));
    for (const Slot slot : model.settable_slots(unknown.name, "--estimate")) {
      if (!listed.insert(slot).second || fixed.contains(slot))
        throw InputError(fmt::format("--estimate: '{}' is {}", model.quantity(slot).name,
                                     fixed.contains(slot) ? "also held by --fix" : "there twice"));
      add_unknown(unknown, slot);
    }
  }
  for (const Prior& prior : model.priors) {
    if (!listed.contains(prior.slot) && !fixed.contains(prior.slot))
      add_unknown({model.quantity(prior.slot).name}, prior.slot);
  }
  if (all.size() > 0 || (takes_knots && model.has_walk())) return all;
  throw InputError(
      fixed.empty()
          ? "say what to estimate, as in --estimate beta,gamma, or with a prior in the model"
          : "--fix leaves nothing to estimate");
}

bool Unknowns::have_priors() const {
  return std::ranges::count(priors, nullptr, &DistributionCall::distribution) < std::ssize(priors);
}

void Unknowns::add_knots(const Definition& model, const std::map<Slot, double>& given,
                         double until) {
  const std::vector<double> values = model.initial_values(given);
  for (const TimeSeries& series : model.series) {
    for (std::size_t k = 1; series.walk && k <= series.piece_at(until).second; ++k) {
      const Slot slot = series.walk->knot(k);
      add(*this, model, slot, {-HUGE_VAL, HUGE_VAL, -1e9, 1e9, values[slot], 1},
          {find_distribution("normal"), {series.walk->sd}}, k);
    }
  }
  // The knots of a forecast are drawn, and cost no search or sampler anything.
  if (until < HUGE_VAL) check_count(*this, ", or space the steps of the walks more widely");
  if (size() == 0)
    throw InputError(
        "no step of a walk falls within the data; say what else to estimate, as in --estimate "
        "beta");
}

Unknown Unknown::parse(const Model& model, std::string_view text) {
  const std::vector<std::string> sides = split_list(text, '=');
  if (sides.size() == 1) return {sides[0]};
  const std::size_t colon = sides.size() == 2 ? sides[1].find(':') : std::string::npos;
  if (colon == std::string::npos || sides[1].rfind(':') != colon) {
    throw InputError(
        fmt::format("--estimate {}: write NAME or NAME=LO:HI; --set gives a first guess", text));
  }
  const auto bound = [&](std::string_view end) -> std::optional<double> {
    if (trim(end).empty()) return {};
    return model.read_time(end, "--estimate " + sides[0]);
  };
  return {sides[0], bound(sides[1].substr(0, colon)), bound(sides[1].substr(colon + 1))};
}

}  // namespace epistep
