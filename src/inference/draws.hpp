// The draws of all chains, and what they say of themselves.
#pragma once

#include "epistep/sample.hpp"
#include "stats/convergence.hpp"
#include "support/threads.hpp"

namespace epistep {

struct Draws {
  /// The first `chains` of the groups, which are in order. Throws InputError if they do not fit.
  Draws(std::vector<std::string> of_names, const std::vector<ChainGroup>& groups,
        std::size_t of_chains, std::size_t of_length);
  /// Independent draws, dealt out to chains.
  Draws(std::vector<std::string> of_names, const std::vector<std::vector<double>>& points,
        std::size_t of_chains);

  std::size_t size() const { return chains * length; }
  std::vector<double> point(std::size_t draw) const;
  /// With `.chain`, `.iteration` and `.draw`.
  Table table() const;
  /// Draws that have no value are left out, and then there are no diagnostics.
  Marginal summarise(const std::string& name, std::vector<double> values) const;
  std::vector<Marginal> marginals(Threads& threads) const;
  /// Whether the chains fall into two sets whose values of that unknown hardly overlap.
  bool is_split(std::size_t unknown) const;

  std::vector<std::string> names;
  std::size_t chains;
  std::size_t length;
  std::vector<std::vector<double>> columns;  ///< By unknown, chain after chain.
  std::vector<double> log_densities{};
  std::vector<double> divergences{};
  Convergence convergence;
};

}  // namespace epistep
