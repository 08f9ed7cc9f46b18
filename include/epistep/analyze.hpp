#pragma once

#include <complex>
#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "epistep/sweep.hpp"

namespace epistep {

struct AnalyzeOptions {
  Parameters parameters{};
  std::string threshold{};  ///< The parameter for which to find the value that makes R0 equal 1.
  Solver solver{};          ///< With a method or a step, that scheme is analysed too.
  std::vector<std::string> infected{};  ///< In place of the model's `infected` line.
};

struct Equilibrium {
  enum class Kind : std::uint8_t {
    DiseaseFree,
    Endemic,
    Other,  ///< Of a model with no infection, or with nobody left.
  };

  Kind kind = Kind::Other;
  /// In the order of `Model::states`. NaN for a state that only accumulates, and so has no
  /// equilibrium value.
  std::vector<double> state;
  bool stable = false;   ///< No small disturbance grows.
  bool neutral = false;  ///< Some disturbance neither grows nor fades.
  /// Rightmost first, for perturbations that keep the conserved totals. With delays: the rightmost
  /// characteristic roots.
  std::vector<std::complex<double>> eigenvalues{};
  std::optional<double> period{};  ///< Of the least damped oscillation.

  std::optional<double> spectral_radius{};  ///< Of the scheme's step.
  /// The largest step up to which the scheme agrees with the model on stability; infinite if no
  /// step was found at which they differ.
  std::optional<double> largest_step{};
  std::vector<double> spectral_radii{};  ///< At each of `Analysis::steps`.
  /// For each strain that is absent here, by its first compartment: the number of new infections
  /// that a case of it causes. It can invade if that is above 1.
  std::vector<std::pair<std::string, double>> invasion_numbers{};

  /// "disease-free", "endemic" or "other"
  std::string_view kind_name() const;
};

/// A hypothesis of a theorem. It is `Undecided` unless it was proved or disproved.
struct Condition {
  enum class Status : std::uint8_t { Holds, Fails, Undecided };

  std::string name;
  Status status = Status::Undecided;
  std::string reason;

  /// "holds", "fails" or "undecided"
  std::string_view status_name() const;
};

/// Whether every solution in a region tends to the disease-free equilibrium.
struct GlobalStability {
  std::string theorem;
  std::string region;
  std::vector<Condition> conditions;

  bool is_proved() const;
};

struct Analysis {
  std::vector<std::string> infected;
  bool infected_are_inferred = true;
  std::vector<std::string> new_infections;  ///< Flows.

  std::optional<double> r0;
  std::string
      r0_formula;  ///< Empty unless it is short. Compartments have their disease-free sizes.
  std::optional<double> forcing_period;  ///< If there is one, `r0` is Floquet's,
  std::optional<double> r0_of_average;   ///< and this is that of the averaged model.
  std::optional<double> r_initial;       ///< With the susceptibles of the initial state.
  /// d log R0 / d log p for each parameter p, the largest in magnitude first.
  std::vector<std::pair<std::string, double>> elasticities;
  std::optional<double> growth_rate;
  std::optional<double> doubling_time;  ///< If it grows.
  std::optional<double> herd_immunity;  ///< The share of everybody to immunise, if R0 is above 1.
  std::optional<double> threshold;

  std::vector<Equilibrium> equilibria;  ///< Those that a numerical search has found.
  std::optional<GlobalStability> global_stability;

  std::string method;  ///< If a scheme was analysed.
  std::optional<double> step;
  std::optional<double> phi;
  std::vector<double> steps;
  std::optional<GlobalStability> scheme_global_stability;

  std::vector<std::string> notes;  ///< What was assumed, and what does not apply.
  /// With hosts and vectors: the share of each population that would do if it alone were immunised.
  /// One that cannot end the epidemic by itself is left out.
  std::vector<std::pair<std::string, double>> herd_immunity_of{};
  /// For a case in each infected compartment, the chance that its chain of infection dies out.
  std::vector<std::pair<std::string, double>> extinction{};
};

/// Throws InputError.
Analysis analyze(const Model& model, const AnalyzeOptions& options = {});

/// R0 alone, as a function of the parameters that differ from the model's. It is NaN where there is
/// none, and threads may share it. Throws InputError if the model has no infection.
std::function<double(const Parameters&)> r0_function(const Model& model);

/// A value of a parameter at which an equilibrium changes its stability.
struct Bifurcation {
  enum class Kind : std::uint8_t { Transcritical, Fold, Hopf };

  Kind kind = Kind::Transcritical;
  double value = 0;
  std::vector<double> state;       ///< As in `Equilibrium`.
  std::optional<double> period{};  ///< Of the cycle that is born at a Hopf point.

  /// "transcritical", "fold" or "hopf"
  std::string_view kind_name() const;
};

/// R0 and the equilibria along a parameter.
struct Branches {
  struct Point {
    double value;
    std::optional<double> r0;
    std::vector<Equilibrium> equilibria;

    /// The kind of its stable equilibrium, or "multistable", or "none stable".
    std::string regime() const;
  };
  /// A stretch of a branch, on which it is stable or unstable throughout.
  struct Curve {
    bool stable = false;
    std::vector<double> values;
    std::vector<double> sizes;  ///< Of all the infected, or else of the first state.
  };

  std::string parameter;
  std::vector<std::string> states;
  std::vector<std::string> infected;
  std::vector<Point> points;
  std::vector<Bifurcation> bifurcations{};  ///< By value.
  std::vector<Curve> curves{};              ///< Empty unless every branch could be followed.
  std::vector<std::string> warnings{};

  /// A row for each equilibrium at each value, or one with empty cells if there is none.
  void write_csv(std::ostream& out) const;
};

/// `along` is a list or a range. Throws InputError.
Branches analyze_along(const Model& model, const Variation& along,
                       const AnalyzeOptions& options = {}, const Progress& progress = {});

/// The same over two parameters.
struct StabilityMap {
  std::string parameter;                ///< The second.
  std::vector<double> values;           ///< Of the second.
  std::vector<Branches> lines;          ///< Along the first, at each of those values.
  std::vector<std::string> warnings{};  ///< Those of the lines, each once.

  /// The rows of each line, with a column for the second parameter and one for the regime.
  void write_csv(std::ostream& out) const;
};

/// Throws InputError.
StabilityMap analyze_over(const Model& model, const Variation& first, const Variation& second,
                          const AnalyzeOptions& options = {}, const Progress& progress = {});

}  // namespace epistep
