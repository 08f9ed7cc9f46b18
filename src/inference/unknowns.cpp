#include "inference/unknowns.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_unknowns = 200;

Transform choose_transform(const Definition& model, const Unknown& unknown, Slot slot,
                           const std::vector<double>& values) {
  double guess = values[slot];
  const double upper = unknown.upper.value_or(HUGE_VAL);
  const bool is_positive = model.is_compartment(slot) || (guess > 0 && upper > 0);
  const double lower = unknown.lower.value_or(is_positive ? 0 : -HUGE_VAL);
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

Unknowns list_unknowns(const Definition& model, const FitOptions& options) {
  if (options.estimate.empty())
    throw InputError("say what to estimate, as in --estimate beta,gamma");
  const std::vector<double> values =
      model.initial_values(given_slots(model, options.run.parameters));
  check_initial_values(model, values);
  Unknowns all;
  for (const Unknown& unknown : options.estimate) {
    for (const Slot slot : model.settable_slots(unknown.name, "--estimate")) {
      if (std::ranges::count(all.slots, slot) > 0)
        throw InputError(fmt::format("--estimate: '{}' is there twice", model.quantity(slot).name));
      if (all.size() == most_unknowns) {
        throw InputError(fmt::format(
            "--estimate: there are more than {} unknowns; compute the strata from a few parameters",
            most_unknowns));
      }
      all.names.push_back(model.quantity(slot).name);
      all.slots.push_back(slot);
      all.transforms.push_back(choose_transform(model, unknown, slot, values));
    }
  }
  return all;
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
