#include <deque>
#include <set>
#include <utility>

#include "engine/arrays/fusion.hpp"
#include "engine/assembler/assembler.hpp"
#include "integrate/adaptive/assembly.hpp"

namespace epistep {
namespace {

/// The slopes at each stage, and what follows from them.
struct StagedKernel : Kernel {
  struct Stage {
    ArrayCode state;
    std::unique_ptr<Kernel> setting;  ///< Its time, and what it needs from the past.
    std::size_t shift;                ///< From the first stage's slopes to its own.
  };

  Runner bind(Frame& frame) const override {
    struct Bound {
      ArrayCode::Bound opening;
      ArrayCode::Bound equations;
      ArrayCode::Bound closing;
      std::deque<ArrayCode::Bound> states{};
      std::vector<Runner> settings{};
      Runner assembled_closing{};
    };
    auto bound =
        std::make_shared<Bound>(Bound{{opening, frame}, {equations, frame}, {closing, frame}});
    for (const Stage& stage : stages) {
      bound->states.emplace_back(stage.state, frame);
      bound->settings.push_back(stage.setting->bind(frame));
    }
    if (assembled_closing) bound->assembled_closing = assembled_closing->bind(frame);
    return [this, bound = std::move(bound)](std::size_t /*rounds*/) {
      const auto run = [](const ArrayCode::Bound& code) {
        code.prepare();
        code.run();
      };
      run(bound->opening);
      bound->equations.prepare();
      for (std::size_t s = 0; s < stages.size(); ++s) {
        run(bound->states[s]);
        bound->settings[s](1);
        bound->equations.run(stages[s].shift);
      }
      if (assembled_closing) bound->assembled_closing(1);
      run(bound->closing);
    };
  }

  ArrayCode opening;  ///< What differs from state to state, other than their values.
  ArrayCode equations;
  std::vector<Stage> stages;
  std::unique_ptr<Kernel> assembled_closing;  ///< For the whole vectors of states, if it can be.
  ArrayCode closing;                          ///< For the rest.
};

class Staged : public Assembly {
 public:
  Staged(System& system, Engine engine)
      : system_(system), engine_(engine), model_(system.model()), length_(model_.states.size()) {
    arrays_.insert(model_.state_slot(0));
    stage_state_ = take_array();
    for (Slot i = 0; i < length_; ++i) stage_states_.push_back(model_.input(stage_state_ + i));
    first_slopes_ = take_array();
    write_equations();
    system.treat_alike(model_.state(0), [this](double c, Expr y) { return add_stage(c, y); });
  }

  Vector per_state(const Vector& formulas) override {
    const Expr first = formulas.front();
    const auto is_first = [&](Expr formula) { return formula.id == first.id; };
    if (!first.depends(on_state) && std::ranges::all_of(formulas, is_first)) return {first};
    const Slot array = take_array();
    for (Slot i = 0; i < length_; ++i) opening_.push_back({array + i, formulas[i]});
    return {model_.input(array)};
  }

  Expr fold(Op op, const Vector& values) override {
    const Slot slot = system_.take_slots(1);
    closing_.push_back({slot, reduce(op, values)});
    reductions_.push_back({slot, op == Op::Add ? op : op == Op::Lesser ? Op::Min : Op::Max});
    return model_.input(slot);
  }

  void store(Slot first, const Vector& values) override {
    closing_.push_back({first, values.front()});
  }

  Expr least_rate_check(const Step& /*step*/) override { return reduce(Op::Min, rate_checks_); }

  AttemptPrograms finish(std::vector<Assignment> assignments) override {
    kernel_->opening = batch(Program(opening_), [](const Program::Operation&) { return true; });
    const Program closing(closing_);
    const std::size_t whole = length_ / widest_vector * widest_vector;
    if (engine_ != Engine::Interpreter && whole > 0)
      kernel_->assembled_closing =
          assemble_for_each_element(closing, is_array(), whole, reductions_);
    kernel_->closing = for_each_element(closing, is_array(), length_, reductions_,
                                        kernel_->assembled_closing ? whole : 0);
    return {.step = Program(assignments),
            .slots_end = system_.slots_end(),
            .slopes = std::move(kernel_)};
  }

 private:
  /// Aligned for vectors, with one more slot after the states.
  Slot take_array() {
    system_.take_slots((widest_vector - system_.slots_end() % widest_vector) % widest_vector);
    return *arrays_.insert(system_.take_slots(length_ + 1)).first;
  }

  std::function<bool(Slot)> is_array() const {
    return [this](Slot slot) { return arrays_.contains(slot); };
  }

  /// From the stage's state, time and past to its slopes, and the least check after them.
  void write_equations() {
    std::vector<Assignment> assignments;
    Slot slot = first_slopes_;
    for (const Expr slope : system_.network().derivative()) assignments.push_back({slot++, slope});
    if (system_.inputs().checks_rates)
      assignments.push_back(
          {slot, least_of_rate_checks(system_, system_.network().rate_checks(), false)});
    Program program(assignments);
    for (Program::Operation& operation : program.operations) {
      Node& node = operation.node;
      if (node.op != Op::Input || node.dependence == on_parameters) continue;
      if (model_.is_state(node.slot())) {
        const auto index = static_cast<Slot>(model_.state_index(node.slot()));
        read_ = std::max(read_, index + 1);
        node.operand[0] = stage_state_ + index;
        continue;
      }
      if (node.slot() != time_slot) read_ = length_;
      const Slot own = system_.take_slots(1);
      settings_.push_back({own, model_.input(std::exchange(node.operand[0], own))});
    }
    kernel_->equations = batch(program, [&](const Program::Operation& input) {
      return input.node.dependence != on_parameters;
    });
    if (engine_ != Engine::Interpreter) kernel_->equations = fuse_loops(kernel_->equations);
  }

  Expr add_stage(double c, Expr y) {
    const Slot slopes = kernel_->stages.empty() ? first_slopes_ : take_array();
    std::vector<Assignment> settings = settings_;
    for (Assignment& setting : settings)
      setting.value = system_.at({setting.value}, c, stage_states_).front();
    kernel_->stages.push_back(
        {for_each_element(Program(std::array{Assignment{stage_state_, y}}), is_array(), read_),
         interpret(Program(settings)), slopes - first_slopes_});
    rate_checks_.push_back(model_.input(slopes + length_));
    return model_.input(slopes);
  }

  System& system_;
  Engine engine_;
  Definition& model_;
  Slot length_;
  Slot read_ = 0;  ///< No rate reads the states from here on, such as the recovered and counters.
  std::set<Slot> arrays_;
  Slot stage_state_;
  Vector stage_states_;
  Slot first_slopes_;
  std::vector<Assignment> settings_;
  std::vector<Assignment> opening_;
  std::vector<Assignment> closing_;
  std::vector<Reduction> reductions_;
  Vector rate_checks_;
  std::unique_ptr<StagedKernel> kernel_ = std::make_unique<StagedKernel>();
};

}  // namespace

std::size_t staged_slots(const Plan& plan) {
  constexpr std::size_t arrays = 24;  // Up to 16 stages, their state, and the flags and sizes.
  // Each input from the past may be read with its slope.
  return arrays * (plan.model.states.size() + widest_vector) + 2 * plan.past.size() + 32;
}

std::unique_ptr<Assembly> staged_assembly(System& system, Engine engine) {
  return std::make_unique<Staged>(system, engine);
}

}  // namespace epistep
