// The table of schemes, and the check of options against what each declares.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using namespace schemes;
constexpr std::array table{
    &automatic, &nsfd,     &nsfd_sequential, &nsfd_pc, &nsfd_theta, &matrix_1,
    &matrix_2,  &matrix_3, &matrix_4,        &mprk22,  &mprk43,     &euler,
    &heun,      &rk4,      &dopri5,          &dop853,  &rodas5p};

template <class Predicate>
std::vector<std::string> names_where(const Predicate& holds) {
  std::vector<std::string> names;
  for (const Scheme* scheme : table) {
    if (holds(*scheme)) names.emplace_back(scheme->method.name);
  }
  return names;
}

void check_applicable(const Scheme& scheme, const Solver& options) {
  const auto check = [&](bool given, std::string_view flag, const auto& applies) {
    if (!given || applies(scheme)) return;
    throw InputError(fmt::format("{} does not apply to the method '{}'; it applies to {}", flag,
                                 scheme.method.name, join(names_where(applies))));
  };
  const auto taking = [](Takes option) {
    return [option](const Scheme& each) { return (each.takes & option) != 0; };
  };
  check(options.step.has_value(), "--step",
        [](const Scheme& each) { return each.method.fixed_step; });
  check(options.tol.has_value(), "--tol", [](const Scheme& each) { return each.method.adaptive; });
  check(options.atol.has_value(), "--atol", taking(takes_atol));
  check(!options.phi.empty(), "--phi", taking(takes_phi));
  check(options.damping.has_value(), "--damping", taking(takes_corrections));
  check(options.corrections.has_value(), "--corrections", taking(takes_corrections));
  check(options.correction_tol.has_value(), "--correction-tol", taking(takes_corrections));
  check(options.theta.has_value(), "--theta", taking(takes_theta));
  check(options.theta_hat.has_value(), "--theta-hat", taking(takes_theta));
  if (options.step && (options.tol || options.atol)) {
    throw InputError("--step fixes the step and a tolerance lets it adapt; give only one of them");
  }
}

void check_ranges(const Solver& options) {
  const auto check = [](std::optional<double> value, std::string_view flag, double least,
                        double most, std::string_view range) {
    if (!value || (*value >= least && *value <= most)) return;
    throw InputError(fmt::format("{} must be {}, not {}", flag, range, short_text(*value)));
  };
  check(options.step, "--step", 1e-300, 1e300, "positive");
  check(options.tol, "--tol", 1e-14, 0.1, "from 1e-14 to 0.1");
  check(options.atol, "--atol", 0, 1e300, "0 or more");
  check(options.damping, "--damping", 0, 1e300, "0 or more");
  check(options.corrections, "--corrections", 1, 1e7, "from 1 to 10000000");
  check(options.correction_tol, "--correction-tol", 0, 1e300, "0 or more");
  check(options.theta, "--theta", 0, 1, "from 0 to 1");
  check(options.theta_hat, "--theta-hat", 0, 1, "from 0 to 1");
  if (!options.phi.empty()) Denominator::parse(options.phi);
}

}  // namespace

std::vector<Method> methods() {
  std::vector<Method> list;
  list.reserve(table.size());
  for (const Scheme* scheme : table) list.push_back(scheme->method);
  return list;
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

bool is_adaptive(const Scheme& scheme, const Solver& options) {
  return scheme.method.adaptive && !options.step;
}

bool is_positive(const Scheme& scheme, const Solver& options) {
  // Damping is the one option that gives up a guarantee.
  return scheme.method.positive.always() && options.damping.value_or(0) == 0;
}

}  // namespace epistep
