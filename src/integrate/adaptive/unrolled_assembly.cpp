#include "integrate/adaptive/assembly.hpp"

namespace epistep {
namespace {

class Unrolled : public Assembly {
 public:
  explicit Unrolled(System& system) : system_(system) {}

  Vector per_state(const Vector& formulas) override { return formulas; }

  Expr fold(Op op, const Vector& values) override {
    return op == Op::Add ? sum(values) : reduce(op, values);
  }

  void store(Slot first, const Vector& values) override {
    for (const Expr value : values) stored_.push_back({first++, value});
  }

  Expr least_rate_check(const Step& step) override {
    return least_of_rate_checks(system_, system_.rate_checks(), step.interior.empty());
  }

  AttemptPrograms finish(std::vector<Assignment> assignments) override {
    assignments.insert(assignments.end(), stored_.begin(), stored_.end());
    return {.step = Program(assignments), .slots_end = system_.slots_end()};
  }

 private:
  System& system_;
  std::vector<Assignment> stored_;
};

}  // namespace

std::unique_ptr<Assembly> unrolled_assembly(System& system) {
  return std::make_unique<Unrolled>(system);
}

Expr least_of_rate_checks(const System& system, const Vector& rate_checks, bool absorbs) {
  Vector signs{system.h().number(0)};
  Vector others = signs;
  for (const Expr check : rate_checks) {
    if (check.is_fixed() || absorbs) {
      others.push_back(check);
    } else if (check.node().op != Op::Subtract || check.operand(0).id != check.operand(1).id) {
      signs.push_back(check);
    }
  }
  for (Vector* list : {&signs, &others}) {
    std::ranges::sort(*list, {}, &Expr::id);
    list->erase(std::ranges::unique(*list, {}, &Expr::id).begin(), list->end());
  }
  return lesser(reduce(Op::Lesser, signs), reduce(Op::Min, others));
}

}  // namespace epistep
