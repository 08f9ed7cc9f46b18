// The counter-based generator Philox, in ten rounds (Salmon, Moraes, Dror and Shaw 2011, section
// 3.3). Each counter gives random words of its own, in whatever order they are asked for.
#pragma once

#include <array>
#include <cstdint>

namespace epistep {
namespace philox_round {

constexpr int count = 10;
// What each round adds to the key: the golden ratio, and the square root of 3.
constexpr std::uint64_t first_bump = 0x9E3779B97F4A7C15;
constexpr std::uint64_t second_bump = 0xBB67AE8584CAA73B;

struct Product {
  std::uint64_t high;
  std::uint64_t low;
};

constexpr Product multiply(std::uint64_t a, std::uint64_t b) {
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  return {static_cast<std::uint64_t>(product >> 64U), static_cast<std::uint64_t>(product)};
}

}  // namespace philox_round

constexpr std::array<std::uint64_t, 2> philox2x64(std::array<std::uint64_t, 2> words,
                                                  std::uint64_t key) {
  using namespace philox_round;
  for (int round = 0; round < count; ++round, key += first_bump) {
    const Product product = multiply(0xD2B74407B1CE6E93, words[0]);
    words = {product.high ^ key ^ words[1], product.low};
  }
  return words;
}

constexpr std::array<std::uint64_t, 4> philox4x64(std::array<std::uint64_t, 4> words,
                                                  std::array<std::uint64_t, 2> key) {
  using namespace philox_round;
  for (int round = 0; round < count; ++round, key[0] += first_bump, key[1] += second_bump) {
    const Product first = multiply(0xD2E7470EE14C6C93, words[0]);
    const Product second = multiply(0xCA5A826395121157, words[2]);
    words = {second.high ^ words[1] ^ key[0], second.low, first.high ^ words[3] ^ key[1],
             first.low};
  }
  return words;
}

}  // namespace epistep
