// B6: two hard problems under `auto`, beside CVODE with exact Jacobians.
#include <cvode/cvode.h>
#include <fmt/format.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

using State = std::array<double, 3>;
using Rows = std::vector<State>;
constexpr double allowed = 1e-4;
constexpr int intervals = 100;

struct Problem {
  std::string name;
  epistep::Model model;
  epistep::Parameters parameters;
  double until;
  State (*slope)(const double* x);
  std::array<State, 3> (*jacobian)(const double* x);  ///< By row.
};

Problem robertson() {
  return {"Robertson to t = 1e11",
          epistep::Model::parse("compartment A = 1\ncompartment B = 0\ncompartment C = 0\n"
                                "A -> B @ 0.04 * A\nB -> A @ 1e4 * B * C\nB -> C @ 3e7 * B^2"),
          {},
          1e11,
          [](const double* x) {
            const double net = 0.04 * x[0] - 1e4 * x[1] * x[2];
            return State{-net, net - 3e7 * x[1] * x[1], 3e7 * x[1] * x[1]};
          },
          [](const double* x) {
            return std::array{State{-0.04, 1e4 * x[2], 1e4 * x[1]},
                              State{0.04, -1e4 * x[2] - 6e7 * x[1], -1e4 * x[1]},
                              State{0, 6e7 * x[1], 0}};
          }};
}

Problem whooping_cough() {
  static constexpr double beta = 36000;
  static constexpr double mu = 0.04;
  static constexpr double nu = 24;
  return {"whooping cough at beta = 36000",
          epistep::Model::load("whooping-cough"),
          {{"beta", beta}, {"S", 0.24}, {"I", 0.007}, {"R", 0.753}},
          30,
          [](const double* x) {
            const double infection = beta * x[0] * x[1];
            return State{mu - mu * x[0] - infection, infection - (mu + nu) * x[1],
                         nu * x[1] - mu * x[2]};
          },
          [](const double* x) {
            return std::array{State{-mu - beta * x[1], -beta * x[0], 0},
                              State{beta * x[1], beta * x[0] - mu - nu, 0}, State{0, nu, -mu}};
          }};
}

/// Set up once and started anew for each run, which is its fastest way.
class Cvode {
 public:
  Cvode(const Problem& problem, int method) : problem_(problem) {
    const epistep::Parameters values = problem.model.values(problem.parameters);
    for (std::size_t i = 0; i < 3; ++i) initial_[i] = values.at(problem.model.states()[i]);
    SUNContext_Create(nullptr, &context_);
    x_ = N_VNew_Serial(3, context_);
    std::ranges::copy(initial_, N_VGetArrayPointer(x_));
    memory_ = CVodeCreate(method, context_);
    CVodeInit(memory_, slope, 0, x_);
    CVodeSetUserData(memory_, this);
    matrix_ = SUNDenseMatrix(3, 3, context_);
    solver_ = SUNLinSol_Dense(x_, matrix_, context_);
    CVodeSetLinearSolver(memory_, solver_, matrix_);
    CVodeSetJacFn(memory_, jacobian);
    CVodeSetMaxNumSteps(memory_, 100'000);
    CVodeSetErrFile(memory_, nullptr);
  }
  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;
  ~Cvode() {
    CVodeFree(&memory_);
    SUNLinSolFree(solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(x_);
    SUNContext_Free(&context_);
  }

  /// Empty if it fails.
  Rows solve(double tol, double atol) {
    double* const x = N_VGetArrayPointer(x_);
    std::ranges::copy(initial_, x);
    CVodeReInit(memory_, 0, x_);
    CVodeSStolerances(memory_, tol, atol);
    // Its own guess scales with the first output time, and fails on Robertson's long span.
    CVodeSetInitStep(memory_, 1e-8);
    Rows rows;
    for (int k = 1; k <= intervals; ++k) {
      double reached = 0;
      if (CVode(memory_, problem_.until * k / intervals, x_, &reached, CV_NORMAL) < 0) return {};
      rows.push_back({x[0], x[1], x[2]});
    }
    return rows;
  }

 private:
  static int slope(double /*t*/, N_Vector x, N_Vector result, void* self) {
    std::ranges::copy(static_cast<Cvode*>(self)->problem_.slope(NV_DATA_S(x)), NV_DATA_S(result));
    return 0;
  }

  static int jacobian(double /*t*/, N_Vector x, N_Vector /*slope*/, SUNMatrix result, void* self,
                      N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
    const auto rows = static_cast<Cvode*>(self)->problem_.jacobian(NV_DATA_S(x));
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) SM_ELEMENT_D(result, i, j) = rows[i][j];
    }
    return 0;
  }

  const Problem& problem_;
  State initial_{};
  SUNContext context_ = nullptr;
  N_Vector x_ = nullptr;
  void* memory_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver solver_ = nullptr;
};

/// Relative to each value's own size, so a negative one never passes.
double error_of(const Rows& rows, const Rows& accurate) {
  double largest = rows.size() == accurate.size() ? 0 : std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; k < std::min(rows.size(), accurate.size()); ++k) {
    for (std::size_t i = 0; i < 3; ++i)
      largest = std::max(largest, std::abs(rows[k][i] / accurate[k][i] - 1));
  }
  return largest;
}

Rows with_epistep(const Problem& problem, const epistep::Model& model, std::optional<double> tol) {
  const epistep::Table table = epistep::run(model, {.parameters = problem.parameters,
                                                    .until = problem.until,
                                                    .every = problem.until / intervals,
                                                    .solver = {.tol = tol}})
                                   .table;
  Rows rows;
  for (std::size_t k = 1; k < table.rows(); ++k)
    rows.push_back({table.columns[1][k], table.columns[2][k], table.columns[3][k]});
  return rows;
}

void race_on(const Problem& problem) {
  heading(fmt::format("B6  {}: each value of {} rows within 1e-4", problem.name, intervals));
  Cvode bdf(problem, CV_BDF);
  const Rows accurate = bdf.solve(1e-12, 1e-30);
  const auto our_error = [&](std::optional<double> tol) {
    return error_of(with_epistep(problem, problem.model, tol), accurate);
  };
  const double our_tol = loosest_tolerance(our_error, allowed);
  std::vector<Work> entrants{
      [&] { with_epistep(problem, problem.model, our_tol); },
      [&] { with_epistep(problem, problem.model, {}); },
      [&] { with_epistep(problem, epistep::Model::parse(problem.model.text()), {}); }};
  for (const double absolute : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-13, 1e-16}) {
    try {
      const auto error = [&](double tol) {
        return error_of(bdf.solve(tol, absolute * tol), accurate);
      };
      entrants.emplace_back([&, absolute, tol = loosest_tolerance(error, allowed)] {
        bdf.solve(tol, absolute * tol);
      });
    } catch (const std::runtime_error&) {
      continue;  // That ratio of the two tolerances never meets the error.
    }
  }
  const std::vector<double> times = race(entrants, 50);
  const double peer = *std::min_element(times.begin() + 3, times.end());
  check_agreement("epistep's error at its loosest tolerance", our_error(our_tol), allowed);
  check_agreement("epistep's error at its default", our_error({}), allowed);
  figure("CVODE, at its best pair of tolerances", peer * 1e6, "us");
  figure("epistep at its default tolerance", times[1] * 1e6, "us");
  target_at_least("times faster than CVODE", peer / times[1], 1.5);
  figure("  with reading the model and building its steps", peer / times[2], "");
  figure(fmt::format("  at --tol {:.0e}", our_tol), peer / times[0], "");
}

}  // namespace

void stiff_problems() {
  race_on(robertson());
  race_on(whooping_cough());
}

}  // namespace bench
