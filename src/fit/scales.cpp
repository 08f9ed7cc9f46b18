#include "fit/scales.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Twenty decades either way from the first guess.
constexpr double widest_search = 46;
constexpr std::size_t most_unknowns = 200;

UnknownScale choose_scale(const Definition& model, const Unknown& unknown, Slot slot,
                          const std::vector<double>& values) {
  UnknownScale scale{model.quantity(slot).name, slot};
  double guess = values[slot];
  scale.upper = unknown.upper.value_or(HUGE_VAL);
  const bool is_positive = model.is_compartment(slot) || (guess > 0 && scale.upper > 0);
  scale.lower = unknown.lower.value_or(is_positive ? 0 : -HUGE_VAL);
  if (!(scale.lower < scale.upper)) {
    throw InputError(fmt::format("--estimate {}: the bounds must rise, but are {} and {}",
                                 unknown.name, short_text(scale.lower), short_text(scale.upper)));
  }
  if (scale.lower < 0 && model.is_compartment(slot))
    throw InputError(fmt::format("--estimate {}: a compartment cannot be negative", unknown.name));
  const double width = scale.upper - scale.lower;
  if (scale.lower < 0) {
    scale.unit = std::isfinite(width) ? width / 4 : guess != 0 ? std::abs(guess) : 1;
  } else if (guess <= 0 && scale.lower == 0) {
    const double largest = *std::max_element(values.begin() + model.state_slot(0), values.end());
    guess = std::isfinite(width)                        ? width / 10
            : model.is_compartment(slot) && largest > 0 ? 1e-4 * largest
                                                        : 1;
  }
  scale.guess = scale.coordinate(std::clamp(guess, scale.lower, scale.upper));
  const auto end = [&](double bound, double side) {
    const double coordinate = scale.coordinate(bound);
    return std::isfinite(coordinate) ? coordinate
                                     : scale.guess + side * (scale.unit == 0 ? widest_search : 1e9);
  };
  scale.low = end(scale.lower, -1);
  scale.high = end(scale.upper, 1);
  return scale;
}

}  // namespace

double UnknownScale::value(double at) const {
  // The logarithm's rounding must not carry it past a bound, nor short of one.
  if (at == coordinate(lower)) return lower;
  if (at == coordinate(upper)) return upper;
  return std::clamp(unit == 0 ? std::exp(at) : unit * at, lower, upper);
}

std::vector<UnknownScale> choose_scales(const Definition& model, const FitOptions& options) {
  if (options.estimate.empty())
    throw InputError("say what to estimate, as in --estimate beta,gamma");
  const std::vector<double> values =
      model.initial_values(given_slots(model, options.run.parameters));
  check_initial_values(model, values);
  std::vector<UnknownScale> scales;
  for (const Unknown& unknown : options.estimate) {
    for (const Slot slot : model.settable_slots(unknown.name, "--estimate")) {
      if (std::ranges::count(scales, slot, &UnknownScale::slot) > 0)
        throw InputError(fmt::format("--estimate: '{}' is there twice", model.quantity(slot).name));
      if (scales.size() == most_unknowns) {
        throw InputError(fmt::format(
            "--estimate: there are more than {} unknowns; compute the strata from a few parameters",
            most_unknowns));
      }
      scales.push_back(choose_scale(model, unknown, slot, values));
    }
  }
  return scales;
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
