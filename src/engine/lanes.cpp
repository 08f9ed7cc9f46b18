#include "engine/lanes.hpp"

#include "engine/interpreter/instruction_set.hpp"

namespace epistep {

void add_product(std::span<const double> matrix, std::span<const Lanes> x, std::span<Lanes> sum) {
  if (matrix.empty()) return;
  instruction_set().multiply({matrix.data(), sum.size(), x.size(), x.size(), 1}, x[0].values.data(),
                             sum[0].values.data());
}

void add_transposed_product(std::span<const double> matrix, std::span<const Lanes> x,
                            std::span<Lanes> sum) {
  // A few rows at a time, so that a large matrix is read in the order of its memory.
  constexpr std::size_t together = 48;
  for (std::size_t first = 0; first < x.size() && !matrix.empty(); first += together) {
    instruction_set().multiply({&matrix[first * sum.size()], sum.size(),
                                std::min(together, x.size() - first), 1, sum.size()},
                               x[first].values.data(), sum[0].values.data());
  }
}

}  // namespace epistep
