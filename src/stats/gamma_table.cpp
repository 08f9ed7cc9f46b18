#include "stats/gamma_table.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "graph/operation.hpp"

namespace epistep {

GammaTable::GammaTable(double shape, double draws) : DrawTable(shape) {
  // Below, the density falls so steeply that the caps are most of the strips. Above, it rounds.
  if (!(shape >= 0.1 && shape <= 1e6)) return;
  const double strips = std::min(draws / draws_for_strip, 2048.0);
  if (shape <= 1) {
    // Up to the centre, x^(shape - 1) is above the density, and its area is that of a strip.
    centre_ = std::exp((log_gamma(shape + 1) - std::log(strips)) / shape);
    strips_.push_back({});
    caps_.push_back({});
    add_strips(centre_ * std::exp(centre_) / shape);
  } else {
    centre_ = shape - 1;
    const double area = std::exp(log_gamma(shape) - centre_ * (std::log(centre_) - 1)) / strips;
    add_strips(area);
    add_strips(-area);
  }
  count_ = strips_.size();
}

double GammaTable::density(double x) const {
  if (x <= 0) return 0;
  const double gap = x - centre_;
  // log1p is slower, and only a large shape magnifies the rounding of the ratio.
  const double logarithm = parameter < 100 ? std::log(x / centre_) : std::log1p(gap / centre_);
  return std::exp((parameter - 1) * logarithm - gap);
}

void GammaTable::add_strips(double area) {
  double from = centre_;
  for (double height = 1; height * (1 + std::sqrt(parameter)) > 1e-17 * std::abs(area);) {
    const double to = from + area / height;
    const double next = density(to);
    const double level = std::floor(std::min(next / height, 1 - 0x1p-53) * 0x1p63);
    strips_.push_back(
        {static_cast<std::int64_t>(level), from, level > 0 ? (to - from) / level : 0});
    caps_.push_back({to - from, height});
    from = to;
    height = next;
  }
}

GammaTable::Place GammaTable::place_of(std::uint64_t bits) const {
  const auto product = static_cast<__uint128_t>(bits) * count_;
  return {static_cast<std::size_t>(product >> 64U),
          static_cast<std::int64_t>(static_cast<std::uint64_t>(product) >> 1U)};
}

double GammaTable::from_cap(Place place, const LaneStream& stream) const {
  for (;; place = place_of(static_cast<std::uint64_t>(stream.uniform() * 0x1p64))) {
    const Strip& strip = strips_[place.strip];
    const auto height = static_cast<double>(place.height);
    if (place.height < strip.level) return strip.from + height * strip.slope;
    if (place.strip == 0 && parameter <= 1) {
      const double x = centre_ * std::pow(stream.uniform(), 1 / parameter);
      if (height * 0x1p-63 < std::exp(-x)) return x;
    } else {
      const Cap& cap = caps_[place.strip];
      const double x = strip.from + stream.uniform() * cap.width;
      if (height * 0x1p-63 * cap.height < density(x)) return x;
    }
  }
}

bool GammaTable::draw(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) const {
  if (strips_.empty()) return false;
  instruction_set().draw_words(draws, lanes, number);
  double* const result = draws.result;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const Place place = place_of(std::bit_cast<std::uint64_t>(result[lane]));
    const Strip& strip = strips_[place.strip];
    if (place.height < strip.level) [[likely]] {
      result[lane] = strip.from + static_cast<double>(place.height) * strip.slope;
    } else {
      result[lane] = from_cap(place, LaneStream(Lane(draws.streams + lane, lanes)));
    }
  }
  return true;
}

}  // namespace epistep
