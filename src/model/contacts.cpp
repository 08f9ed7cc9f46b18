#include "model/contacts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace epistep {
namespace {

/// The initial size of each stratum of an index, over all compartments that have it.
std::vector<double> stratum_sizes(const Definition& model, std::size_t index,
                                  const std::vector<double>& values) {
  std::vector<double> sizes(model.indices[index].labels.size());
  for (const auto& [name, symbol] : model.symbols) {
    if (symbol.kind != Symbol::Kind::State || !model.states[symbol.index].is_compartment())
      continue;
    const auto own = std::ranges::find(symbol.indices, index);
    if (own == symbol.indices.end()) continue;
    const std::size_t stride = model.size({{}, 0, {own + 1, symbol.indices.end()}});
    for (std::size_t k = 0; k < model.size(symbol); ++k)
      sizes[k / stride % sizes.size()] += values[model.state_slot(symbol.index + k)];
  }
  return sizes;
}

}  // namespace

std::vector<std::string> contact_warnings(const Definition& model,
                                          const std::vector<double>& values) {
  std::vector<std::string> warnings;
  for (const auto& [name, symbol] : model.symbols) {
    if (symbol.kind != Symbol::Kind::Parameter || symbol.indices.size() != 2 ||
        symbol.indices[0] != symbol.indices[1])
      continue;
    const std::vector<double> sizes = stratum_sizes(model, symbol.indices[0], values);
    const std::size_t n = sizes.size();
    const double* const matrix = &values[Definition::parameter_slot(symbol.index)];
    // Reciprocity: contacts of a with b equal those of b with a, N[a] C[a, b] = N[b] C[b, a].
    const auto mismatch = [&](bool transposed) {
      double difference = 0;
      double sum = 0;
      for (std::size_t a = 0; a < n; ++a) {
        for (std::size_t b = 0; b < a; ++b) {
          const double there = sizes[transposed ? b : a] * matrix[a * n + b];
          const double back = sizes[transposed ? a : b] * matrix[b * n + a];
          difference += std::abs(there - back);
          sum += (there + back) / 2;
        }
      }
      return difference / sum;
    };
    // A matrix with zeros on its diagonal more likely describes migration than contacts.
    const bool meets_own = matrix[0] > 0 && matrix[n * n - 1] > 0;
    if (!meets_own || !(mismatch(false) > 0.1)) continue;
    const bool looks_transposed = mismatch(true) < 0.6 * mismatch(false);
    if (!looks_transposed && mismatch(false) < 0.25) continue;
    const std::string finding = fmt::format(
        "the contacts that two groups have with each other differ by {:.0f} % on average",
        100 * mismatch(false));
    warnings.push_back(model.source->describe(
        model.parameters[symbol.index].place,
        looks_transposed
            ? fmt::format(
                  "'{}' looks transposed: {}, and by {:.0f} % with rows and columns swapped", name,
                  finding, 100 * mismatch(true))
            : fmt::format("'{}' is far from reciprocal: {}", name, finding),
        looks_transposed ? "a row is the person, and a column whom they meet"
                         : "if it is a contact matrix, average N[a] C[a, b] with N[b] C[b, a]"));
  }
  return warnings;
}

}  // namespace epistep
