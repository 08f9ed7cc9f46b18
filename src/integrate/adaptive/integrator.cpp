#include "integrate/adaptive/integrator.hpp"

#include <algorithm>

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

AdaptiveIntegrator::AdaptiveIntegrator(const Definition& model, Request request)
    : Integrator(model, request, adaptive_traits(request.solver)), slots(plan) {
  const Network network(plan.model, std::nullopt);
  write_tapes(network);
  choose_settings(network);
  AttemptPrograms programs = attempt_programs(*this, network, Mode::Main);
  slot_count = programs.slots_end;
  // Lanes wait for the slowest, so there are few of them.
  const LaneCounts lanes{2 * jit_block,
                         std::min<std::size_t>(lanes_in_cache(plan.model.states.size()), 32)};
  backend = settings.is_large ? Backend::across_states(plan.request)
                              : Backend(plan.request, programs.step.cost(), lanes);
  start = interpret(Program(plan.start_assignments(true, false)));
  main_ = compile_attempt(*this, Mode::Main, std::move(programs));
}

void AdaptiveIntegrator::write_tapes(const Network& network) {
  Definition& model = plan.model;
  if (!plan.positive) {
    derivative = Tape(model.graph, network.net(network.rates()));
    return;
  }
  thresholds = Tape(model.graph, state_switches(model, flow_formulas(model)));
  const Network::Limited limited = network.limited();
  derivative = Tape(model.graph, limited.derivative);
  const Vector& falls_short = limited.falls_short;
  for (std::size_t i = 0; i < falls_short.size(); ++i) {
    // Arrivals are not known along a step, and error control sees to them.
    if (falls_short[i].is_fixed() ||
        model.graph.inputs(falls_short[i].id).back() >= Network::first_arrival_slot)
      continue;
    refills.emplace_back(i, Tape(model.graph, falls_short[i].id));
  }
}

void AdaptiveIntegrator::choose_settings(const Network& network) {
  const Request& request = plan.request;
  const std::size_t states = plan.model.states.size();
  settings.tol = request.solver.tol.value_or(plan.scheme.default_tol);
  settings.drainable.resize(states);
  for (const Route& route : network.routes()) {
    if (route.drains()) settings.drainable[route.from] = settings.has_drains = true;
  }
  settings.has_state_switch = jumps_with_state(plan.model, flow_formulas(plan.model));
  settings.is_plain = plan.remembered.empty() && !plan.has_triggers && !settings.has_drains &&
                      thresholds.size() == 0;

  const auto is_state = [](const Output& output) { return output.state.has_value(); };
  const auto is_final = [](const Measure& measure) { return measure.kind == Measure::Kind::Final; };
  const auto is_simple = [&](const Measure& measure) { return measure.state || is_final(measure); };
  // Beyond 40 states an unrolled step is too long to compile. Many runs side by side still gain.
  settings.is_large = plan.scheme.is_explicit && states == plan.tangents.own_states() &&
                      states > (request.single ? 40 : 200);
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

const Stepper* AdaptiveIntegrator::stepper(Mode mode) const {
  if (mode == Mode::Main) return main_.get();
  LazyStepper& lazy = others_[mode == Mode::Stiff ? 0 : 1];
  std::call_once(lazy.once, [&] {
    const FlushSubnormals exact_constants(false);
    try {
      Definition copy = plan.model;
      const Network network(copy, std::nullopt);
      lazy.stepper = compile_attempt(*this, mode, attempt_programs(*this, network, mode));
    } catch (const ComputationError&) {
      if (mode == Mode::Rescue) throw;
    }
  });
  return lazy.stepper.get();
}

}  // namespace epistep
