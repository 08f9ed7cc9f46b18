#include "inference/filter/resampling.hpp"

#include <algorithm>
#include <numeric>

namespace epistep {

// No branch depends on a weight, as half of them would be mispredicted.
void Resampler::choose(std::span<const double> totals, double uniform) {
  const double scale = static_cast<double>(totals.size()) / totals.back();
  // Rounding must not change how many there are in all.
  const double offset = std::lerp(1e-7, 1 - 1e-7, uniform);
  std::ranges::fill(from_, 0);
  std::int64_t before = 0;
  std::size_t dead = 0;
  std::size_t further = 0;
  for (std::uint32_t k = 0; k < totals.size(); ++k) {
    const auto so_far = static_cast<std::int64_t>(totals[k] * scale + offset);
    const auto offspring = static_cast<std::size_t>(so_far - std::exchange(before, so_far));
    const auto has_none = static_cast<std::size_t>(offspring == 0);
    to_[dead] = from_[further] = k;
    dead += has_none;
    further += offspring + has_none - 1;
  }
  size_ = dead;
  // Only the first further copy of each has been written.
  for (std::uint32_t last = 0; std::uint32_t& each : std::span(from_).first(size_))
    each = last = std::max(last, each);
}

}  // namespace epistep
