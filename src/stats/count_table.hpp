// Tables for binomial or Poisson counts whose chance or mean is the same in many draws, such as the
// recoveries of all particles. A draw then costs a look-up for each digit of its trials.
// The probabilities of each look-up are right to 1e-12 in all.
#pragma once

#include <array>
#include <mutex>
#include <optional>
#include <vector>

#include "stats/draw_table.hpp"

namespace epistep {

class CountTable final : public DrawTable {
 public:
  /// The table is as large as repays for so many draws.
  CountTable(RandomDraws::Kind kind, double parameter, double draws);

  /// Whether the smallest table would.
  static bool may_repay(RandomDraws::Kind kind, double draws);

  /// For trials up to that many, if it covers them.
  std::optional<AliasTable> up_to(double trials) const;
  bool draw(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) const override;

 private:
  static constexpr int most_digits = AliasTable::most_digits;

  /// The counts from `first` to `last` have all the probability but 1e-13.
  struct Window {
    double first;
    double last;
  };

  double trials_in(const AliasRows& rows, std::size_t row) const;
  Window window(double trials) const;
  /// Gives false if the digit would have more cells than that, or counts that no cell holds.
  bool add_digit(int shift, int row_bits, double most_cells);
  void fill(int digit) const;

  bool is_poisson_;
  bool counts_failures_ = false;
  double chance_ = 0;  ///< At most a half, or the Poisson mean.
  int digits_ = 0;
  double trials_ = 0;  ///< It covers fewer than these.

  // The rows of a digit are filled when they are first needed.
  mutable std::array<std::once_flag, most_digits> is_filled_;
  mutable std::array<std::vector<std::uint64_t>, most_digits> cells_;
  mutable std::array<AliasRows, most_digits> rows_{};
};

}  // namespace epistep
