#include "stats/unit_design.hpp"

#include <bit>
#include <boost/random/sobol.hpp>

#include "epistep/error.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Of a double's fraction.
constexpr unsigned fraction_bits = 52;

std::uint64_t random_word(const RandomStream& stream, std::uint64_t index) {
  return static_cast<std::uint64_t>(0x1p52 * stream.uniform(index));
}

}  // namespace

UnitDesign::UnitDesign(const std::string& kind, std::uint64_t points, std::uint64_t seed,
                       const std::vector<std::string>& names)
    : kind_(static_cast<Kind>(
          choice_among(kind.empty() ? "random" : kind, "design",
                       std::to_array<std::string_view>({"random", "lhs", "sobol"})))),
      points_(points) {
  for (const std::string& name : names) streams_.emplace_back(seed, name);
  if (kind_ == Kind::Sobol && !names.empty()) choose_directions();
}

// Joe and Kuo's (2008) numbers, with Matousek's (1998) random linear scrambling.
void UnitDesign::choose_directions() {
  if (streams_.size() > 3600) throw InputError("a Sobol design has at most 3600 dimensions");
  directions_.resize(streams_.size());
  boost::random::sobol sequence(streams_.size());
  for (std::size_t bit = 0; bit < index_bits; ++bit) {
    // In Gray's order, and without the origin, this point is a direction number.
    sequence.seed((std::uint64_t{2} << bit) - 2);
    for (std::size_t d = 0; d < streams_.size(); ++d) {
      for (std::uint64_t rest = sequence() >> (64 - fraction_bits); rest != 0; rest &= rest - 1) {
        const std::uint64_t digit = rest & -rest;
        directions_[d].at(bit) ^= digit | (random_word(streams_[d], digit) & (digit - 1));
      }
    }
  }
  for (std::size_t d = 0; d < streams_.size(); ++d)
    directions_[d].back() = random_word(streams_[d], 0);
}

/// A random permutation that needs no memory: a Feistel network, applied until the result is in
/// range (Black and Rogaway 2002).
std::uint64_t UnitDesign::stratum(const RandomStream& stream, std::uint64_t point) const {
  const auto half = std::max(3U, (static_cast<unsigned>(std::bit_width(points_)) + 1) / 2);
  const std::uint64_t mask = (std::uint64_t{1} << half) - 1;
  do {
    for (std::uint64_t round = 1; round <= 6; ++round) {
      const std::uint64_t mixed = random_word(stream, (round << 56U) | (point & mask)) & mask;
      point = ((point & mask) << half) | ((point >> half) ^ mixed);
    }
  } while (point >= points_);
  return point;
}

double UnitDesign::operator()(std::size_t dimension, std::uint64_t point) const {
  const RandomStream& stream = streams_[dimension];
  if (kind_ == Kind::Random) return stream.uniform(point);
  if (kind_ == Kind::LatinHypercube)
    return std::min((static_cast<double>(stratum(stream, point)) + stream.uniform(point)) /
                        static_cast<double>(points_),
                    1 - 0x1p-53);
  std::uint64_t word = directions_[dimension].back();
  for (; point != 0; point &= point - 1) word ^= directions_[dimension].at(std::countr_zero(point));
  return (static_cast<double>(word) + 0.5) * 0x1p-52;
}

}  // namespace epistep
