#pragma once

#include <vector>

#include "integrate/ensemble.hpp"

namespace epistep::test {

/// Lane k takes the run of lane `sources[k]`. A run may be taken many times, or not at all.
inline void reorder(Ensemble& ensemble, const std::vector<std::size_t>& sources) {
  std::vector<Ensemble::Snapshot> saved;
  for (const std::size_t source : sources) saved.push_back(ensemble.save(source));
  for (std::size_t lane = 0; lane < saved.size(); ++lane) {
    if (sources[lane] != lane) ensemble.restore(lane, saved[lane]);
  }
}

}  // namespace epistep::test
