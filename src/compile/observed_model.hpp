// A model with what is observed of it. The arguments of each observation's distribution are split
// into what a run gives, what the parameters give, and what the row of the data gives.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "epistep/fit.hpp"
#include "graph/tape.hpp"
#include "model/definition.hpp"

namespace epistep {

struct ObservationFormula {
  /// What the arguments are made of, and when it is read for a row that counts an interval.
  struct Input {
    enum class Kind : std::uint8_t {
      Cell,        ///< Of the row.
      Weekday,     ///< Of the row's own time,
      Series,      ///< and likewise.
      Fixed,       ///< A formula of the parameters.
      Present,     ///< A formula of the state, just before the end of the interval.
      Cumulative,  ///< A counter, at the end,
      Incidence,   ///< or over the interval.
    };

    Kind kind;
    /// Among the model's cells or series, or the `fixed` or `columns` of the observed model.
    std::size_t index;

    bool is_known() const { return kind <= Kind::Series; }
  };

  const ObservedSeries* series;
  std::vector<Input> inputs{};
  /// Slot k is input k. For the shorthand, the one output is the prediction.
  Tape arguments{};
  bool has_incidence = false;
  bool is_counted = false;        ///< Each row stands for an interval.
  bool is_running_total = false;  ///< It reads only counters, or compartments that nobody leaves.

  const Distribution& distribution() const { return *series->call.distribution; }
};

class ObservedModel {
 public:
  /// From `observe`, with one `noise` for all or for each; or if that is empty, from the model's
  /// own lines. Throws InputError.
  ObservedModel(const Model& original, const ExpectedValues& expected,
                const std::vector<Observation>& observe, const std::vector<std::string>& noise);

  const Definition& definition() const;
  /// A weekday or a series, for a row at that time.
  double known_at(const ObservationFormula::Input& input, double time) const;

  Model model;  ///< With the states that the observations need.
  std::vector<ObservationFormula> formulas;
  std::vector<std::string> columns;  ///< To ask of its runs.
  std::vector<NodeId> fixed;
};

/// NaN if the arguments are not valid.
double draw_observation(const Distribution& distribution, std::vector<double> arguments,
                        RandomEngine& random);

}  // namespace epistep
