// Bounds on formulas, from those on the entities in them.
#pragma once

#include <limits>
#include <map>
#include <optional>
#include <unordered_map>

#include "model/sbml/document.hpp"

namespace epistep::sbml {

constexpr double unbounded = std::numeric_limits<double>::infinity();

/// It remembers its answers, so make another when an entity's range has changed.
class Ranges {
 public:
  enum class View : std::uint8_t {
    Start,    ///< The values at t = 0.
    Run,      ///< What holds for the exact solution,
    Computed  ///< and for a computed one, in which only compartments are kept from going negative.
  };

  explicit Ranges(const Document& document, View view = View::Run)
      : document_(document), view_(view) {}

  Interval of(const Formula& formula);
  /// While that state is 0.
  Interval when_empty(const Formula& formula, const Entity& state);

  bool has_one_sign(const Formula& formula);

 private:
  Interval of_name(const std::string& name);
  Interval of_sum(const Formula& sum);
  Interval piece_by_piece(const Formula& formula);
  Interval of_product(const Math& product);
  Interval of_call(const Math& math);
  Interval of_choice(const Math& choice);
  bool is_setting(const Formula& formula) const;

  /// The multiples of each name in a sum, and the rest of it.
  struct Multiples {
    std::map<std::string, Interval> names{};
    Interval rest{};
    int budget = 2000;
  };
  void gather(const Formula& formula, Interval weight, Multiples& multiples);

  const Document& document_;
  View view_;
  const Entity* empty_ = nullptr;
  std::optional<Interval> piece_;  ///< Of time, if not the whole run.
  std::unordered_map<Formula, Interval> known_;
  std::unordered_map<Formula, Interval> known_when_empty_;
};

}  // namespace epistep::sbml
