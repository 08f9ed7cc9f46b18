#include "stats/random.hpp"

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>

#include "stats/philox.hpp"

namespace epistep {

double draw_uniform(RandomEngine& random) { return boost::random::uniform_01<>()(random); }

double draw_standard_normal(RandomEngine& random) {
  return boost::random::normal_distribution<>()(random);
}

RandomStream::RandomStream(std::uint64_t seed, std::string_view name)
    : seed_(seed), name_(0xCBF29CE484222325U) {
  // The FNV-1a hash.
  for (const char c : name) name_ = (name_ ^ static_cast<unsigned char>(c)) * 0x100000001B3U;
}

double RandomStream::uniform(std::uint64_t index) const {
  const std::uint64_t bits = philox2x64({index, name_}, seed_)[0];
  return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
}

}  // namespace epistep
