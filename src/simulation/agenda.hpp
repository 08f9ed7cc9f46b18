// The events of one run: when they are due, and what they do.
#pragma once

#include <optional>
#include <vector>

#include "simulation/course.hpp"

namespace epistep {

class Agenda {
 public:
  void begin(Course& course);

  /// Of the next scheduled event.
  double next_time() const { return next_; }

  /// The first time within the segment at which the condition of a trigger turns true.
  static std::optional<double> find_trigger(const Course& course, const Segment& segment);

  /// Carries out the events that are due, in the order of the file, and then any that those set
  /// off. Returns whether there were any.
  bool act(Course& course);

 private:
  double due(const Course& course, std::size_t event) const;
  void count_firing(const Course& course, std::size_t event);

  double next_ = never_again;
  std::vector<double> last_fired_;
  std::size_t firings_ = 0;
  double counted_since_ = 0;
};

}  // namespace epistep
