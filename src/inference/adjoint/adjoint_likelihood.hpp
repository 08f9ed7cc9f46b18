// The log-likelihood by fixed steps, with its gradient in reverse mode: the discrete adjoint. Its
// cost does not grow with the number of unknowns. A run in which any compartment or rate is
// negative fails, so no state is ever negative where the likelihood is not 0.
#pragma once

#include "inference/adjoint/schedule.hpp"
#include "inference/lane_likelihood.hpp"

namespace epistep {

class AdjointLikelihood final : public LaneLikelihood {
 public:
  /// A longer run keeps only checkpoints, and goes over each stretch between them a second time
  /// (Griewank 1992).
  static constexpr std::size_t usual_tape_rows = 1U << 18U;

  /// The programs must outlive it.
  AdjointLikelihood(const AdjointPrograms& programs, double longest_step,
                    std::size_t tape_rows = usual_tape_rows);

  Lanes evaluate(const LaneVector& values, LaneVector& gradient) override;
  double cost() const override;

 private:
  using Action = AdjointSchedule::Action;
  struct Runners {
    Runner forward;
    Runner backward;
  };

  Lanes& row(Slot slot) const { return *lanes_at(frame_, slot); }
  Lanes& adjoint(Slot slot) const { return row(programs_.equations.slots.adjoint(slot)); }
  template <class Visit>
  void for_each_lookup(const Action& action, const Visit& visit);
  void move_series(const Action& action);
  void collect_series();
  void prepare(const Action& action);
  void set_stages(const Action& action);
  void go_forward(std::size_t first, std::size_t end);
  void go_backward(std::size_t first, std::size_t end);

  const AdjointPrograms& programs_;
  AdjointSchedule schedule_;
  Frame frame_;
  std::vector<Runners> runners_;
  Runners start_;
  std::vector<RowDensities::Workspace> rows_;
  std::span<Lanes> state_;
  std::vector<Slot> adjoint_slots_;
  std::array<std::vector<Slot>, AdjointPrograms::stages> past_slots_;
  std::size_t stretch_;  ///< Actions from one checkpoint to the next.
  LaneVector tape_;
  LaneVector checkpoints_;
  LaneVector store_;
  LaneVector store_adjoints_;
  std::optional<std::size_t> epoch_;
  std::vector<std::pair<std::size_t, std::size_t>> pieces_;  ///< Of each series, in that epoch.
  double h_ = 0;
};

}  // namespace epistep
