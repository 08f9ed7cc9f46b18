// One small step of a RuleModel, in code that owes nothing to the library.
//
// A rule that would chatter within the step acts for the share of it that ends the step on the
// threshold. That is the mean of the chatter, without the noise that would spoil extrapolation.
#pragma once

#include <algorithm>
#include <numeric>

#include "integrate/rules/models.hpp"

namespace epistep::test {

inline double sum(const RuleModel::ByGroup& x) { return std::accumulate(x.begin(), x.end(), 0.0); }

struct RuleState {
  using ByGroup = RuleModel::ByGroup;

  /// A threshold that its own flow does not move at once is crossed, so it has a side.
  struct Sides {
    std::array<bool, 2> locked{};
    std::array<bool, RuleModel::max_groups> capped{};
    bool covered = false;

    bool operator==(const Sides&) const = default;
  };

  double t = 0;
  std::array<ByGroup, RuleModel::kinds> x{};
  double stock = 0;
  ByGroup infections{}, vaccinations{};  ///< Since the start.
  Sides sides{};
  /// Up to then, a tier of a lockdown that spirals is taken to slide.
  std::array<double, 2> slides_until{};
  /// A digit for each rule and each source, which tells what limited it in the last step.
  std::uint64_t regime = 0;

  /// Adds the digit of a rule that acted for this share of the step, and returns it within 0 and 1.
  double note(double weight) {
    // Well above the rounding of the shortest step, which would make the digit flicker.
    constexpr double rounding = 1e-4;
    regime = 3 * regime + (weight > rounding) + (weight >= 1);
    return std::clamp(weight, 0.0, 1.0);
  }
};

/// What the delays read, at the ends of equal steps and linear in between.
class RuleHistory {
 public:
  struct Entry {
    RuleModel::ByGroup infections, vaccinations;
    double watched;
  };

  explicit RuleHistory(double step) : step_(step) {}

  void push(const Entry& entry) { entries_.push_back(entry); }

  /// `read` picks a number from an entry. The time must be a step or more ago.
  template <class Read>
  double at(double t, Read read) const {
    if (t <= 0) return read(entries_.front());
    const double place = t / step_;
    const auto i = static_cast<std::size_t>(place);
    return read(entries_[i]) + (place - i) * (read(entries_[i + 1]) - read(entries_[i]));
  }

 private:
  double step_;
  std::vector<Entry> entries_;
};

/// What a lockdown watches, before any lag.
double watched(const RuleModel& m, const RuleState& state);
/// The derivative of sum(I), in a model with E.
double growth(const RuleModel& m, const RuleState& state);

/// Gives the doses of a step of `h` with the rates at `mid`. `next` has had all other flows.
void vaccinate(const RuleModel& m, const RuleState& mid, double h, RuleState& next);

/// The explicit midpoint rule.
RuleState midpoint_step(const RuleModel& m, const RuleHistory& history, const RuleState& from,
                        double h);

}  // namespace epistep::test
