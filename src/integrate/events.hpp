// The events of one run: when they are due, and what they do.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "integrate/run_state.hpp"

namespace epistep {

/// After a parameter was set: works out again those that are computed from it.
void update_followers(const RunState& run);
/// After a state or a parameter was set: finds which populations keep their totals from now on.
void count_totals(const RunState& run);

class EventQueue {
 public:
  void begin(RunState& run);

  /// After `begin`: finds the first scheduled event, and lets none act.
  void look_ahead(const RunState& run);
  /// Of the next scheduled event.
  double next_time() const { return next_; }

  /// The first time within the step at which the condition of a trigger turns true.
  static std::optional<double> find_trigger(const RunState& run, const DenseOutput& step);

  /// Carries out the events that are due, in the order of the file, and then any that those set
  /// off. Returns whether there were any.
  bool act(RunState& run);

 private:
  double due(const RunState& run, std::size_t event) const;
  /// Returns whether it acts at once.
  bool start_waiting(const RunState& run, std::size_t event);
  void count_firing(const RunState& run, std::size_t event);

  /// The triggers that have turned true and wait for their delay: when, and which.
  std::multimap<double, std::size_t> waiting_;
  double next_ = never_again;
  std::vector<double> last_fired_;
  std::size_t firings_ = 0;
  double counted_since_ = 0;
};

}  // namespace epistep
