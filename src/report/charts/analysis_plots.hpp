// The figure of `analyze`.
#pragma once

#include "epistep/plots.hpp"

namespace epistep {

/// As `plot_spectral_radii`, but throws InputError if no scheme was analysed.
Figure plot_analysis(const Model& model, const Analysis& analysis, bool log);

}  // namespace epistep
