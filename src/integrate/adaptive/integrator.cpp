#include "integrate/adaptive/integrator.hpp"

#include <algorithm>

#include "integrate/adaptive/assembly.hpp"
#include "model/switching.hpp"

namespace epistep {
namespace {

StepTraits adaptive_traits(const Solver& solver) {
  return {.has_outputs_in_kernel = false,
          .may_outlast_delays = false,
          .lands_on_pulses = is_positive(choose_scheme(solver), solver),
          .is_smooth_in_jump_times = true};
}

std::unique_ptr<const Stepper> compile_attempt(const AdaptiveIntegrator& integrator, Mode mode,
                                               AttemptPrograms programs) {
  programs.step.has_one_round = true;
  return std::make_unique<const Stepper>(Stepper{&integrator.scheme_of(mode), programs.degree,
                                                 integrator.backend.kernel(programs.step),
                                                 std::move(programs.slopes)});
}

}  // namespace

AdaptiveSlots::AdaptiveSlots(const Plan& plan) : SlotAllocator{plan.slots.end} {
  for (Slot* slot : {&lenient, &error, &stiffness, &lowest, &lowest_inner, &least_rate, &ideal,
                     &proposal, &mode, &wanted, &attempt_end, &last_ideal, &after_rejection, &stop,
                     &time_unit, &step_budget, &handled, &accepted, &rejected}) {
    *slot = take();
  }
  row_curves = take(plan.request.single ? 0 : 3 + 9 * plan.columns.size());
  nexts = take(plan.model.states.size());
  inners = take(plan.scheme.history_degree > 0 ? 6 * plan.model.states.size() : 0);
}

AdaptiveIntegrator::AdaptiveIntegrator(const Definition& model, const Request& request)
    : Integrator(model, request, adaptive_traits(request.solver)), slots(plan) {
  Network network(plan.model, std::nullopt);
  if (plan.positive) {
    switching = Switching(network, slots.end);
    slots.end = switching.network.slots_end;
    unswitched = Tape(plan.model.graph, state_switches(plan.model, switching.network.unswitched));
  }
  const Vector weights = put_in_weights(network, false);
  tapes_ = SwitchTapes(network, switching.network, switching.sliding, weights);
  choose_settings();
  AttemptPrograms programs = attempt_programs(*this, network, Mode::Main);

  slot_count = programs.slots_end;
  if (settings.stages_coupled)
    slot_count = std::max<std::size_t>(slot_count, slots.end + staged_slots(plan));
  // Lanes wait for the slowest, so there are few of them.
  const LaneCounts lanes{2 * jit_block,
                         std::min<std::size_t>(lanes_in_cache(plan.model.states.size()), 32)};
  backend = settings.is_large ? Backend::across_states(plan.request)
                              : Backend(plan.request, programs.step.cost(), lanes);
  start = interpret(Program(plan.start_assignments(true, false)));
  main_ = compile_attempt(*this, Mode::Main, std::move(programs));
}

Vector AdaptiveIntegrator::put_in_weights(Network& network, bool is_coupled) const {
  const Vector weights =
      switching.sliding.solve_weights(network.model().graph, switching.network, is_coupled);
  apply_weights(network, switching.network, switching.sliding, weights);
  return weights;
}

void AdaptiveIntegrator::choose_settings() {
  const Request& request = plan.request;
  const std::size_t states = plan.model.states.size();
  settings.tol = request.solver.tol.value_or(plan.scheme.default_tol);
  settings.has_unswitched_jump = jumps_with_state(plan.model, switching.network.unswitched);
  settings.is_plain = plan.remembered.empty() && !plan.has_triggers && switching.size() == 0 &&
                      unswitched.size() == 0;

  const auto is_state = [](const Output& output) { return output.state.has_value(); };
  const auto is_final = [](const Measure& measure) {
    return measure.kind == Measure::Kind::Final || measure.kind == Measure::Kind::R0;
  };
  const auto is_simple = [&](const Measure& measure) {
    return (measure.state && measure.is_extreme()) || is_final(measure);
  };
  // Beyond 40 states an unrolled step is too long to compile. Many runs side by side still gain.
  settings.is_large = plan.scheme.is_explicit && states == plan.tangents.own_states() &&
                      states > (request.single ? 40 : 200);
  const bool is_alone = request.single && states == plan.tangents.own_states();
  settings.stages_coupled = switching.size() > 1 && (is_alone || settings.is_large);
  // Dense output takes a third of a large model's step, so it is left out if nothing would read it.
  settings.is_dense = !settings.is_large || !settings.is_plain || request.has_inner_rows ||
                      !std::ranges::all_of(plan.measures, is_final);
  settings.controls_in_kernel = settings.is_plain && !settings.is_large && !request.single &&
                                std::ranges::all_of(plan.columns, is_state) &&
                                std::ranges::all_of(plan.measures, is_simple);
}

const Scheme& AdaptiveIntegrator::scheme_of(Mode mode) const {
  if (mode == Mode::Main) return plan.scheme;
  return *(mode == Mode::Stiff ? plan.scheme.stiff : plan.scheme.rescue);
}

const Stepper* AdaptiveIntegrator::stepper(Mode mode, bool is_coupled) const {
  if (mode == Mode::Main && !is_coupled) return main_.get();
  auto& lazy = others_.at(2 * static_cast<std::size_t>(mode) + (is_coupled ? 1 : 0));
  std::call_once(lazy.once, [&] {
    const FlushSubnormals exact_constants(false);
    try {
      Definition copy = plan.model;
      Network network(copy, std::nullopt);
      Vector weights = put_in_weights(network, is_coupled);
      if (!is_coupled) weights.clear();
      lazy.value = compile_attempt(*this, mode, attempt_programs(*this, network, mode, weights));
    } catch (const ComputationError&) {
      if (mode != Mode::Stiff) throw;
    }
  });
  return lazy.value.get();
}

const SwitchTapes& AdaptiveIntegrator::tapes(bool is_coupled) const {
  if (!is_coupled) return tapes_;
  std::call_once(coupled_tapes_.once, [&] {
    const FlushSubnormals exact_constants(false);
    Definition copy = plan.model;
    Network network(copy, std::nullopt);
    const Vector weights = put_in_weights(network, true);
    coupled_tapes_.value = SwitchTapes(network, switching.network, switching.sliding, weights);
    const Vector in_slots = weights_in_slots(copy.graph, switching.network);
    coupled_tapes_.value.report_at_slots =
        Tape(copy.graph, switching.sliding.report(copy.graph, switching.network, in_slots));
  });
  return coupled_tapes_.value;
}

}  // namespace epistep
