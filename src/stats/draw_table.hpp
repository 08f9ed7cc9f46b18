// What is worked out once for many draws with the same parameter, such as those of all particles.
#pragma once

#include <memory>

#include "engine/interpreter/instruction_set.hpp"

namespace epistep {

/// Threads may share it.
class DrawTable {
 public:
  explicit DrawTable(double of_parameter) : parameter(of_parameter) {}
  DrawTable(const DrawTable&) = delete;
  DrawTable& operator=(const DrawTable&) = delete;
  virtual ~DrawTable() = default;

  /// For lanes that all have the parameter. Gives false, and draws nothing, if the table does not
  /// cover them. The `number` must be another in each call with the same streams.
  virtual bool draw(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) const = 0;

  const double parameter;  ///< The b of a binomial count, and otherwise the a.
};

/// As large as repays for so many draws, or null if none does.
std::shared_ptr<const DrawTable> draw_table(RandomDraws::Kind kind, double parameter, double draws);

}  // namespace epistep
