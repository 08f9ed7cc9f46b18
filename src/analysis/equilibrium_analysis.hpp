// R0 and the equilibria of a model at one set of parameters.
#pragma once

#include "analysis/reproduction.hpp"
#include "dynamics/spectrum.hpp"
#include "epistep/analyze.hpp"

namespace epistep {

struct EquilibriumAnalysis {
  /// `others` are the equilibria but for the disease-free one, if they are known. Throws
  /// InputError.
  EquilibriumAnalysis(const Model& model, const Parameters& given, const Infection& infection,
                      const Reproduction& of_model, std::optional<std::vector<Point>> others = {});

  Field field;
  std::optional<Reproduction::Result> reproduction;
  /// Parallel arrays, with an entry for each equilibrium. The disease-free one is first.
  std::vector<Point> points;
  std::vector<std::optional<Spectrum>> spectra;
  std::vector<Equilibrium> equilibria;
  std::vector<std::string> notes;

 private:
  void find_r0(const Infection& infection, const Reproduction& of_model);
  void add(const Point& x, Equilibrium::Kind kind);
};

/// Without hidden states, and with NaN for one that only accumulates.
std::vector<double> shown_state(const Field& field, const Point& x);

}  // namespace epistep
