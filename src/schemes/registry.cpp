// The table of schemes, and the check of options against what each declares.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fields/options.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using namespace schemes;
constexpr std::array table{
    &automatic, &nsfd,     &nsfd_sequential, &nsfd_pc, &nsfd_theta, &matrix_1,  &matrix_2,
    &matrix_3,  &matrix_4, &mprk22,          &mprk43,  &mpdec,      &euler,     &heun,
    &rk4,       &dopri5,   &dop853,          &rodas5p, &own,        &gillespie, &binomial};

template <class Predicate>
std::vector<std::string> names_where(const Predicate& holds) {
  std::vector<std::string> names;
  for (const Scheme* scheme : table) {
    if (holds(*scheme)) names.emplace_back(scheme->method.name);
  }
  return names;
}

void check_applicable(const Scheme& scheme, const Solver& options) {
  for_each_field(options, [&](const auto& field) {
    const auto applies = [&](const Scheme& each) { return takes(each, field.name); };
    if (!field.is_given() || applies(scheme)) return;
    throw InputError(fmt::format("{} does not apply to the method '{}'; it applies to {}",
                                 field.flag(), scheme.method.name, join(names_where(applies))));
  });
  if (options.step && (options.tol || options.atol)) {
    throw InputError("--step fixes the step and a tolerance lets it adapt; give only one of them");
  }
}

void check_ranges(const Solver& options) {
  for_each_field(options, [](const auto& field) {
    if constexpr (is_a<std::remove_cvref_t<decltype(field.value)>, std::optional>) {
      const FieldTraits& traits = field.traits;
      if (!field.value || (*field.value >= traits.least && *field.value <= traits.most)) return;
      throw InputError(fmt::format("{} must be {}, not {}", field.flag(), traits.range,
                                   short_text(*field.value)));
    }
  });
  if (!options.phi.empty()) Denominator::parse(options.phi);
}

}  // namespace

std::vector<Method> methods() {
  std::vector<Method> list;
  list.reserve(table.size());
  for (const Scheme* scheme : table) {
    if (scheme != &own && !scheme->is_stochastic) list.push_back(scheme->method);
  }
  return list;
}

bool takes(const Scheme& scheme, std::string_view option) {
  if (option == "step") return scheme.method.fixed_step;
  if (option == "tol") return scheme.method.adaptive;
  return option == "method" || option == "engine" || std::ranges::count(scheme.takes, option) > 0;
}

const Scheme& choose_scheme(const Solver& options) {
  const Scheme* chosen = options.step ? &nsfd : &automatic;
  if (!options.method.empty()) {
    const auto* const found = std::ranges::find(
        table, options.method, [](const Scheme* scheme) { return scheme->method.name; });
    if (found == table.end()) {
      const auto names = names_where([](const Scheme&) { return true; });
      throw InputError(fmt::format("unknown method '{}'; {}", options.method,
                                   suggest_or_list(options.method, names)));
    }
    chosen = *found;
  }
  check_applicable(*chosen, options);
  check_ranges(options);
  return *chosen;
}

void require_deterministic(const Solver& options, std::string_view work) {
  const auto names = names_where([](const Scheme& each) { return each.is_stochastic; });
  if (std::ranges::count(names, options.method) > 0)
    throw InputError(fmt::format("{} needs a deterministic method, and '{}' is stochastic", work,
                                 options.method));
}

bool is_adaptive(const Scheme& scheme, const Solver& options) {
  return scheme.method.adaptive && !options.step;
}

bool is_positive(const Scheme& scheme, const Solver& options) {
  // Damping is the one option that gives up a guarantee.
  return scheme.method.positive.always() && options.damping.value_or(0) == 0;
}

}  // namespace epistep
