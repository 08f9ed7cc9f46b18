// What can go wrong in a run, told with the time and the compartment or flow at fault.
#pragma once

#include <string>
#include <vector>

#include "engine/frame.hpp"
#include "epistep/error.hpp"

namespace epistep {

struct Course;
struct Segment;

/// Ends one run; a sweep goes on with the others.
class RunFailure : public ComputationError {
 public:
  explicit RunFailure(const std::string& reason, bool is_input_fault = false)
      : ComputationError(reason), of_input(is_input_fault) {}

  bool of_input;  ///< Its parameters are invalid, so it never started.
};

/// "at t = 3.5 days"
std::string at_time(const Course& course, double t);

/// Throws for a parameter or initial value that cannot be.
void check_start(const Course& course);

/// Throws if a rate is invalid at the present state and the time t.
void check_rates(const Course& course, double t);

/// The same, with what an attempted step has put into the empty compartments.
void check_rates_once_filled(const Course& course, Lane attempt);

/// Throws, with the first time at which it is so, if a rate is invalid within an adaptive step.
void check_rates(const Course& course, const Segment& segment);

/// Whether that is proved for the present parameters, whatever the compartments hold.
bool rates_cannot_be_negative(const Course& course);

/// After a fixed step that raised the alarm: throws for an invalid rate or a state that is not
/// finite, and warns of a negative one or a lost total.
void examine_fixed_step(Course& course, const Segment& segment);

void warn_of_negative(Course& course, const Segment& segment);

/// Throws for an adaptive run whose steps have become too short.
[[noreturn]] void fail_stalled(const Course& course, const std::vector<double>& derivative);

}  // namespace epistep
