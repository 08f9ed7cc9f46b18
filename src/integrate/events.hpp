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

/// An event that has been set off, with the values of each group of early actions in its place.
struct Firing {
  Firing(const RunState& run, std::size_t of_event);

  std::size_t event;
  std::vector<std::vector<double>> early;
};

class EventQueue {
 public:
  void begin(RunState& run);

  /// After `begin`: finds the first scheduled event, and lets none act.
  void look_ahead(const RunState& run);
  /// Of the next scheduled event.
  double next_time() const { return next_; }

  /// The first time within the step at which the condition of a trigger turns true.
  static std::optional<double> find_trigger(const RunState& run, const DenseOutput& step);

  /// Carries out the events that are due, in the order of the file or by priority, and any that
  /// those set off. Returns whether there were any.
  bool act(RunState& run);

 private:
  double due(const RunState& run, std::size_t event) const;
  /// Returns whether it acts at once.
  bool start_waiting(const RunState& run, std::size_t event);
  /// Adds the events that have come due since the last call.
  void list_due(const RunState& run, std::vector<Firing>& firing);
  std::size_t most_urgent(const RunState& run, const std::vector<Firing>& firing);
  void count_firing(const RunState& run, std::size_t event);

  /// The triggers that have turned true and wait for their delay: when, and which.
  std::multimap<double, Firing> waiting_;
  double next_ = never_again;
  std::vector<double> last_fired_;
  std::size_t ties_ = 0;
  std::size_t firings_ = 0;
  double counted_since_ = 0;
};

}  // namespace epistep
