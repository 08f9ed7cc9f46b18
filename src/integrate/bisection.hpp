// Bisection for the first time at which something changes, however briefly.
#pragma once

#include <optional>
#include <utility>

namespace epistep {

/// `may_differ(a, b)` must hold if the thing differs from its value at `from` anywhere in [a, b],
/// and be exact if a equals b; interval arithmetic gives that. Returns the two sides of the change,
/// which are neighbouring numbers or within `resolution`.
template <class MayDiffer>
std::optional<std::pair<double, double>> first_change(double from, double to, double resolution,
                                                      const MayDiffer& may_differ) {
  // Intervals cannot settle everything (`abs(t) < t`, or a graze). After much searching, the ends
  // of short stretches decide.
  int patience = 2000;
  const double short_stretch = (to - from) / 1000;
  const auto search = [&](const auto& self, double a,
                          double b) -> std::optional<std::pair<double, double>> {
    if (!may_differ(a, b)) return {};
    const double middle = a + (b - a) / 2;
    if (middle <= a || middle >= b || b - a <= resolution) {
      return may_differ(b, b) ? std::optional(std::pair(a, b)) : std::nullopt;
    }
    if (--patience < 0 && b - a < short_stretch && !may_differ(b, b)) return {};
    if (const auto early = self(self, a, middle)) return early;
    return self(self, middle, b);
  };
  if (to <= from) return {};
  return search(search, from, to);
}

}  // namespace epistep
