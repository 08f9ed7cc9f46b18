// One number for each of eight runs or chains, with the layout of a row of a frame.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "engine/frame.hpp"

namespace epistep {

struct alignas(64) Lanes {
  static constexpr std::size_t count = 8;

  std::array<double, count> values{};

  static Lanes all(double value) {
    Lanes result;
    result.values.fill(value);
    return result;
  }
  double& operator[](std::size_t lane) { return values[lane]; }
  double operator[](std::size_t lane) const { return values[lane]; }
};

#define EPISTEP_LANES_OPERATOR(sign)                                                           \
  [[gnu::always_inline]] inline Lanes operator sign(Lanes a, const Lanes& b) {                 \
    _Pragma("GCC unroll 8") for (std::size_t k = 0; k < Lanes::count; ++k) a[k] sign## = b[k]; \
    return a;                                                                                  \
  }                                                                                            \
  [[gnu::always_inline]] inline Lanes operator sign(double a, const Lanes& b) {                \
    return Lanes::all(a) sign b;                                                               \
  }                                                                                            \
  [[gnu::always_inline]] inline void operator sign##=(Lanes& a, const Lanes& b) { a = a sign b; }
EPISTEP_LANES_OPERATOR(+)
EPISTEP_LANES_OPERATOR(-)
EPISTEP_LANES_OPERATOR(*)
EPISTEP_LANES_OPERATOR(/)
#undef EPISTEP_LANES_OPERATOR

/// A row of a frame whose lanes are a multiple of eight. Loops over it are vectorised.
inline std::span<Lanes> vectors_of(const Frame& frame, std::size_t slot) {
  return {reinterpret_cast<Lanes*>(frame.row(slot)), frame.lanes() / Lanes::count};
}

/// A vector in each lane: entry j holds element j of all eight.
using LaneVector = std::vector<Lanes>;

inline std::vector<double> lane_of(const LaneVector& vectors, std::size_t lane) {
  std::vector<double> result(vectors.size());
  for (std::size_t j = 0; j < result.size(); ++j) result[j] = vectors[j][lane];
  return result;
}

inline void set_lane(LaneVector& vectors, std::size_t lane, std::span<const double> values) {
  for (std::size_t j = 0; j < values.size(); ++j) vectors[j][lane] = values[j];
}

inline LaneVector in_all_lanes(std::span<const double> values) {
  LaneVector result;
  for (const double value : values) result.push_back(Lanes::all(value));
  return result;
}

/// Adds the product of a matrix, which is stored by rows, or of its transpose, with `x` to `sum`.
void add_product(std::span<const double> matrix, std::span<const Lanes> x, std::span<Lanes> sum);
void add_transposed_product(std::span<const double> matrix, std::span<const Lanes> x,
                            std::span<Lanes> sum);

}  // namespace epistep
