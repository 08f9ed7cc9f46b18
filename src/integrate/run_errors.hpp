// What can go wrong in a run, told with the time and the compartment or flow at fault.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/frame.hpp"
#include "epistep/error.hpp"

namespace epistep {

struct RunState;
struct DenseOutput;

/// Ends one run; a sweep goes on with the others.
class RunFailure : public ComputationError {
 public:
  explicit RunFailure(const std::string& reason, bool is_input_fault = false)
      : ComputationError(reason), of_input(is_input_fault) {}

  bool of_input;  ///< Its parameters are invalid, so it never started.
};

/// "at t = 3.5 days"
std::string at_time(const RunState& run, double t);

/// Throws for a parameter or initial value that cannot be.
void check_start(const RunState& run);

/// When a rate counts as negative. It never does under a method that promises no positivity.
struct SignTest {
  double slack = 0;         ///< It must be so for every state within this relative distance.
  bool per_capita = false;  ///< The per-capita rate counts too.
};
using SlotReader = std::function<double(Slot)>;
/// What is wrong with a rate at the point that `read` gives, if anything.
std::string rate_fault(const RunState& run, const SlotReader& read, SignTest test);
/// Throws, unless the fault is empty.
void fail_if(const RunState& run, const std::string& fault, double t);
/// Warns if a compartment is negative at one of so many even `looks` at the step, and returns
/// whether one is. `remedy` names methods with the guarantee.
bool warn_of_negative(RunState& run, const DenseOutput& step, int looks, std::string_view remedy);

}  // namespace epistep
