// Tells when two comparisons are one threshold, as `V / N < 0.6` and `V >= 0.6 * N` are. Their
// levels are then in proportion, which shows at a few arbitrary states.
#pragma once

#include <map>

#include "graph/memo.hpp"
#include "schemes/switching/formula_facts.hpp"

namespace epistep {

class Surfaces {
 public:
  Surfaces(const Graph& graph, FactsOfGraph& facts) : facts_(facts), values_(graph) {}

  struct Match {
    std::size_t number;
    bool is_opposite;  ///< Its level has the other sign.
  };
  /// The earlier surface on which `high` equals `low`. If there is none, this one gets the number.
  Match find(Expr low, Expr high, std::size_t number);

 private:
  using Values = std::array<double, 3>;
  struct Known {
    double second_ratio;
    double first_value;
    std::size_t number;
  };

  Values values_of(Expr formula);

  FactsOfGraph& facts_;
  Memo<Values> values_;
  std::multimap<double, Known> by_first_ratio_;
};

}  // namespace epistep
