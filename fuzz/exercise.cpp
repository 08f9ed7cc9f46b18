#include "exercise.hpp"

#include <algorithm>

#include "epistep/epistep.hpp"

namespace epistep::fuzz {

void exercise(const Model& model) {
  // Larger ones reach no other code, and take the time of a thousand small ones.
  if (model.states().size() > 60) return;
  model.check();
  // A valid model may need any number of steps.
  const auto give_up = [](double /*share*/) { throw ComputationError("that is enough"); };
  const RunResult result = run(model, {.from = 0,
                                       .until = 8,
                                       .every = 2,
                                       .solver = {.step = 2, .engine = Engine::Interpreter},
                                       .progress = give_up});
  require(result.table.rows() == 5, "no row is missing");
  // Only what is declared as a `variable` may be negative.
  if (model.text().find("variable") != std::string::npos) return;
  for (const std::vector<double>& column : result.table.columns)
    require(std::ranges::all_of(column, [](double x) { return x >= 0; }), "no size is negative");
}

}  // namespace epistep::fuzz
