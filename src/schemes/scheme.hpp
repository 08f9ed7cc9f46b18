// A scheme: what it declares about itself, and the function that builds its step.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "schemes/system.hpp"

namespace epistep {

struct Step {
  Vector next;
  /// Dense output: up to six Bernstein coefficients between `x` and `next`. With none it is linear.
  /// Only a scheme with a `history_degree` above 0 is given room for them.
  std::vector<Vector> interior{};
  Vector error{};  ///< An adaptive scheme must estimate it.
  /// A second estimate, of lower order, for Hairer's combination of the two.
  Vector coarse_error{};
  /// For a scheme whose dense output may be far less accurate than its ends.
  Vector dense_error{};
  /// Two vectors whose scaled norms have about the ratio h times the fastest rate. Without a cause,
  /// the response holds h times each state's own rate.
  Vector stiff_response{};
  Vector stiff_cause{};
};

struct Scheme {
  Method method;
  Step (*step)(System&) = nullptr;
  /// The fields of `Solver` that it reads, but for the step and tolerance, which follow from
  /// `method`.
  std::array<std::string_view, 6> takes{};
  /// The degree of the polynomials in which it gets the past. It must integrate them exactly.
  std::size_t history_degree = 0;
  /// For an adaptive scheme: its error estimate shrinks as h to this power, which is at least 2.
  int error_order = 0;
  double default_tol = 0;  ///< Likewise required of an adaptive scheme.
  /// It calls only `derivative`, and combines the slopes state by state.
  bool is_explicit = false;
  /// For `auto`: what takes over when the model is stiff, and when a step would go negative.
  const Scheme* stiff = nullptr;
  const Scheme* rescue = nullptr;
  /// It has no `step`; see integrate/stochastic.
  bool is_stochastic = false;
};

constexpr Guarantee always{Guarantee::Kind::Always};
constexpr Guarantee never{Guarantee::Kind::Never};
constexpr Guarantee provided(std::string_view condition) {
  return {Guarantee::Kind::Conditional, condition};
}

namespace schemes {
// Each is defined in the file of its name or family, and listed in registry.cpp.
extern const Scheme automatic, nsfd, nsfd_sequential, nsfd_pc, nsfd_theta, matrix_1, matrix_2,
    matrix_3, matrix_4, mprk22, mprk43, mpdec, euler, heun, rk4, dopri5, dop853, rodas5p, own,
    gillespie, binomial;
}  // namespace schemes

/// Whether the field of `Solver` with that name applies to the scheme.
bool takes(const Scheme& scheme, std::string_view option);
/// The scheme that the options ask for. Throws InputError if they do not suit it.
const Scheme& choose_scheme(const Solver& options);

/// Throws InputError for a stochastic method. `work` is what cannot take one.
void require_deterministic(const Solver& options, std::string_view work);

/// Whether the options make that scheme choose its own steps.
bool is_adaptive(const Scheme& scheme, const Solver& options);

/// Whether it keeps every compartment non-negative, with those options.
bool is_positive(const Scheme& scheme, const Solver& options);

}  // namespace epistep
