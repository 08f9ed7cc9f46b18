// What the fuzzers ask of whatever they get to load.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "epistep/model.hpp"

namespace epistep::fuzz {

inline void require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "It should hold that %s.\n", claim);
  std::abort();
}

/// Checks the model and takes a few steps of it. That may be refused or fail, with an Error.
void exercise(const Model& model);

}  // namespace epistep::fuzz
