// In what share of a sweep's runs a condition came true.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "epistep/sweep.hpp"

namespace epistep {

/// Counts the runs as they arrive.
class ShareCounter {
 public:
  ShareCounter(const Model& model, const SweepOptions& options);

  void add(const SweepResult& part);
  std::vector<Share> shares() const;

 private:
  struct Counts {
    std::size_t runs = 0;
    std::vector<std::size_t> came_true;
  };

  std::vector<std::size_t> grid_;  ///< The columns of what is varied, and not drawn.
  /// The column of each condition, and whether it is a `first`.
  std::vector<std::pair<std::size_t, bool>> conditions_;
  std::vector<std::string> names_;
  std::map<std::vector<double>, Counts> points_;
};

/// "at beta = 2, 'first(I == 0)' came true in 50.2 % of 1000 runs (95 % interval 47.1 to 53.3 %)"
std::string share_text(const Share& share);

}  // namespace epistep
