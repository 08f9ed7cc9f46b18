#include "stats/count_table.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace epistep {
namespace {

constexpr int digit_bits = 5;
/// A cell costs about as much as a table saves in so many draws.
constexpr double draws_for_cell = 8;

/// Vose's (1991) method. Weight k is that of the count `first + k`, and is overwritten.
void write_alias_row(std::span<double> weights, std::uint64_t first, std::uint64_t* cells) {
  const std::size_t size = weights.size();
  const double scale = static_cast<double>(size) / std::reduce(weights.begin(), weights.end());
  for (double& each : weights) each *= scale;
  const auto write = [&](std::size_t k, double share, std::size_t alias) {
    constexpr int count_bits = 2 * AliasRows::value_bits;
    constexpr double whole = std::uint64_t{1} << (64 - count_bits);
    // The bits of the counts add to the chance, so an impossible count must not be among them.
    const std::size_t own = share * whole < 0.5 ? alias : k;
    const std::uint64_t counts = (first + alias) << AliasRows::value_bits | (first + own);
    const double wanted = share * whole - static_cast<double>(counts) / (1U << count_bits);
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is not negative, and a call would cost.
    const auto level = static_cast<std::int64_t>(std::clamp(wanted, 0.0, whole - 1) + 0.5);
    cells[k] = (static_cast<std::uint64_t>(level) << count_bits | counts) ^ std::uint64_t{1} << 63U;
  };
  // The light cells from the front, and the heavy ones from the back.
  std::vector<std::size_t> order(size);
  std::size_t light = 0;
  std::size_t heavy = size;
  for (std::size_t k = 0; k < size; ++k) order[weights[k] < 1 ? light++ : --heavy] = k;
  // A heavy cell that has given its excess away is the next in line of the light ones.
  std::size_t next = 0;
  for (; next < heavy && heavy < size; ++next) {
    const std::size_t k = order[next];
    write(k, weights[k], order[heavy]);
    if ((weights[order[heavy]] -= 1 - weights[k]) < 1) ++heavy;
  }
  for (; next < size; ++next) write(order[next], 0, order[next]);
}

}  // namespace

CountTable::CountTable(RandomDraws::Kind kind, double of_parameter, double draws)
    : DrawTable(of_parameter), is_poisson_(kind == RandomDraws::Kind::Poisson), chance_(parameter) {
  if (kind == RandomDraws::Kind::Leaving) {
    counts_failures_ = parameter > std::numbers::ln2;
    chance_ = counts_failures_ ? std::exp(-parameter) : -std::expm1(-parameter);
  } else if (kind == RandomDraws::Kind::Binomial) {
    counts_failures_ = parameter > 0.5;
    chance_ = counts_failures_ ? 1 - parameter : parameter;
  } else if (!is_poisson_) {
    return;
  }
  if (!(chance_ > 0)) return;
  const double most_cells = draws / draws_for_cell;
  if (is_poisson_) {
    add_digit(0, 0, most_cells);
    return;
  }
  // The lowest digit is as large as stays in the cache, so that it often is the only one.
  int shift = 10;
  while (shift >= digit_bits && !add_digit(0, shift, std::min(most_cells / 2, 16384.0))) --shift;
  for (int bits = digit_bits; bits > 0 && digits_ > 0 && digits_ < most_digits;) {
    if (add_digit(shift, bits, most_cells)) {
      shift += bits;
    } else {
      --bits;
    }
  }
}

bool CountTable::add_digit(int shift, int row_bits, double most_cells) {
  constexpr double most_count = 1U << AliasRows::value_bits;
  AliasRows rows{.shift = shift, .row_bits = row_bits};
  auto [first, last] = window(trials_in(rows, (1U << row_bits) - 1));
  if (!(last < most_count)) return false;
  // For a small mean m, Chernoff's bound exp(k - m) (m / k)^k is tighter.
  const double mean = is_poisson_ ? chance_ : chance_ * trials_in(rows, (1U << row_bits) - 1);
  for (const double k : {64, 32, 16, 8}) {
    if (first == 0 && k > mean && k - mean + k * std::log(mean / k) < -31)
      last = std::min(last, k - 1);
  }
  // Rounding may make the window of an earlier row wider by one.
  const auto size = std::bit_ceil(static_cast<std::size_t>(last - first) + (first > 0 ? 2 : 1));
  if (static_cast<double>(size << row_bits) > most_cells ||
      first + static_cast<double>(size) > most_count)
    return false;
  rows.cell_bits = std::countr_zero(size);
  rows_.at(digits_++) = rows;
  trials_ = trials_in(rows, 1U << row_bits);
  return true;
}

bool CountTable::may_repay(RandomDraws::Kind kind, double draws) {
  return draws >= draws_for_cell * (kind == RandomDraws::Kind::Poisson ? 8 : 16 << digit_bits);
}

double CountTable::trials_in(const AliasRows& rows, std::size_t row) const {
  return is_poisson_ ? HUGE_VAL : static_cast<double>(row << rows.shift);
}

// By Bernstein's inequality, each tail beyond is below exp(-33).
CountTable::Window CountTable::window(double trials) const {
  const double mean = is_poisson_ ? chance_ : trials * chance_;
  const double reach = 11 + std::sqrt(121 + 66 * mean * (is_poisson_ ? 1 : 1 - chance_));
  return {std::max(0.0, std::ceil(mean - reach)), std::min(trials, std::floor(mean + reach))};
}

void CountTable::fill(int digit) const {
  const std::size_t rows = std::size_t{1} << rows_.at(digit).row_bits;
  std::vector<double> weights(std::size_t{1} << rows_.at(digit).cell_bits);
  std::vector<std::uint64_t>& cells = cells_.at(digit);
  cells.resize(rows * weights.size());
  const double odds = chance_ / (1 - chance_);
  for (std::size_t row = 0; row < rows; ++row) {
    const double trials = trials_in(rows_.at(digit), row);
    const auto [first, last] = window(trials);
    std::ranges::fill(weights, 0);
    // P(k + 1) / P(k). No count of a window is 1e300 times as likely as its first.
    double weight = 1;
    for (std::size_t j = 0; j < weights.size() && j <= static_cast<std::size_t>(last - first);
         ++j) {
      const double k = first + static_cast<double>(j);
      weights[j] = weight;
      weight *= (is_poisson_ ? chance_ : (trials - k) * odds) / (k + 1);
    }
    write_alias_row(weights, static_cast<std::uint64_t>(first), &cells[row * weights.size()]);
  }
  rows_.at(digit).cells = cells.data();
}

std::optional<AliasTable> CountTable::up_to(double trials) const {
  if (digits_ == 0 || !(trials < trials_)) return {};
  int needed = 1;
  while (needed < digits_ && trials >= trials_in(rows_.at(needed), 1)) ++needed;
  for (int digit = 0; digit < needed; ++digit)
    std::call_once(is_filled_.at(digit), [&] { fill(digit); });
  return AliasTable{rows_.data(), needed, counts_failures_};
}

bool CountTable::draw(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) const {
  const InstructionSet& set = instruction_set();
  const std::optional<AliasTable> table = up_to(is_poisson_ ? 0 : set.largest(draws.a, lanes));
  if (table) set.draw_from_table(draws, *table, lanes, number);
  return table.has_value();
}

}  // namespace epistep
