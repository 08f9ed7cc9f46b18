#include "integrate/adaptive/dense_positivity.hpp"

#include <cmath>

#include "integrate/adaptive/integrator.hpp"

namespace epistep {

bool keep_non_negative(const Plan& plan, DenseOutput& step, double tol, bool lenient) {
  const auto line = [&](std::size_t k, std::size_t i) {
    const double s = static_cast<double>(k) / static_cast<double>(step.degree);
    return step.first[i] + s * (step.last[i] - step.first[i]);
  };
  const auto each_inner = [&](const auto& visit) {
    for (std::size_t k = 1; k < step.degree; ++k) {
      for (std::size_t i = 0; i < step.states; ++i) visit(step.coefficient(k, i), line(k, i), i);
    }
  };
  double share = 0;
  each_inner([&](double& value, double straight, std::size_t i) {
    if (std::abs(value) < underflow) value = 0;
    if (value >= 0 || plan.model.states[i].kind == State::Kind::Variable) return;
    share = std::max(share, value / (value - straight));
  });
  // A little more than the least, which rounding cannot undo.
  share = std::min(share * (1 + 1e-9), 1.0);
  bool affordable = true;
  each_inner([&](double value, double straight, std::size_t i) {
    if ((lenient && step.first[i] == 0) || i >= plan.tangents.own_states()) return;
    const double size = std::max(std::abs(step.first[i]), std::abs(step.last[i]));
    affordable &= share * std::abs(value - straight) <= 10 * (tol * size + underflow);
  });
  if (!affordable) return false;
  each_inner([&](double& value, double straight, std::size_t /*i*/) {
    value = share == 1 ? straight : value + share * (straight - value);
  });
  return true;
}

std::pair<double, double> least_values(const Plan& plan, const DenseOutput& step) {
  double at_end = 0;
  double within = 0;
  for (std::size_t k = 1; k <= step.degree; ++k) {
    const Lane row = step.row(k);
    double& least = k == step.degree ? at_end : within;
    for (std::size_t i = 0; i < step.states; ++i) {
      if (row[i] < least && plan.model.states[i].kind != State::Kind::Variable) least = row[i];
    }
  }
  return {at_end, within};
}

bool fills_empty_compartment(const Plan& plan, const DenseOutput& step) {
  for (std::size_t i = 0; i < plan.tangents.own_states(); ++i) {
    if (step.first[i] == 0 && step.last[i] != 0 && !plan.model.states[i].is_counter()) return true;
  }
  return false;
}

}  // namespace epistep
