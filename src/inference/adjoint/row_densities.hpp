// The log-likelihood of one observed series and its derivatives, for eight runs and several rows at
// a time.
#pragma once

#include "inference/adjoint/adjoint_graph.hpp"
#include "inference/observation_model.hpp"

namespace epistep {

class RowDensities {
 public:
  /// Gives the row of the store that is to hold a formula of the unknowns.
  using Keep = std::function<std::size_t(Expr)>;

  /// `scalars` are the formulas of the series' fixed inputs and its spread. What follows from them
  /// alone becomes coefficients of the `main` graph. The engine suits so many `gradients`.
  RowDensities(const ObservationModel& series, const Vector& scalars, AdjointGraph& main,
               const Keep& keep, Engine engine, double gradients);

  /// As `LaneDensity::cost`.
  double cost() const { return cost_; }

  class Workspace {
   public:
    explicit Workspace(const RowDensities& rows);

    /// From the coefficients in the `main` frame and the columns in the `store`. It adds to the
    /// adjoints of both.
    Lanes evaluate(const Frame& main, const LaneVector& store, LaneVector& store_adjoints);

   private:
    void load(std::size_t first, const LaneVector& store);

    const RowDensities& of_;
    Frame frame_;
    Runner run_;
  };

 private:
  /// An input of the density, and the slot of the derivative by it.
  struct Input {
    Slot slot;
    Slot slope;
  };
  struct Coefficient : Input {
    Slot in_main;
    Slot adjoint_in_main;
  };

  Expr with_chosen_values(Expr density, AdjointGraph& own, Graph& main,
                          const std::function<Expr(Slot)>& scalar, const Keep& keep);
  Expr with_known_parts(Expr density, AdjointGraph& own);

  std::size_t rows_;
  std::size_t together_;
  std::vector<double> reported_;
  std::vector<ObservationModel::Source> sources_;
  std::vector<Input> arrays_;
  std::vector<Coefficient> coefficients_;
  std::map<Slot, std::vector<double>> known_;
  Slot result_ = 0;
  Slot slot_count_ = 0;
  double cost_ = 0;
  std::unique_ptr<Kernel> kernel_;
};

}  // namespace epistep
