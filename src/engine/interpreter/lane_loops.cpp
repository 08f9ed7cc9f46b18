// Compiled once for each instruction set, which EPISTEP_SET names. Everything here has internal
// linkage or is inlined, so that the linker cannot hand one set's code to another.
#include <utility>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_operations.hpp"

namespace epistep {
namespace {

HWY_INLINE void execute(const Instruction& instruction, std::size_t lanes) {
  const auto [op, result, a, b, c] = instruction;
  const auto loop = [&](const auto& function) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < lanes; i += hn::Lanes(tag)) {
      const V value = function(hn::Load(tag, a + i), hn::Load(tag, b + i), hn::Load(tag, c + i));
      hn::Store(value, tag, result + i);
    }
  };
  if (with_vector_function(op, loop)) return;
  for (std::size_t i = 0; i < lanes; ++i) result[i] = apply(op, a[i], b[i]);
}

void run_lanes(const Instruction* begin, const Instruction* end, std::size_t rounds,
               std::size_t lanes) {
  for (; rounds > 0 && lanes == widest_vector; --rounds) {
    for (const Instruction* next = begin; next != end; ++next) {
      // With so little work in each, a branch for the commonest costs less than a jump table.
      if (next->op == Op::MultiplyAdd) {
        execute({Op::MultiplyAdd, next->result, next->a, next->b, next->c}, widest_vector);
      } else if (next->op == Op::Multiply) {
        execute({Op::Multiply, next->result, next->a, next->b, next->c}, widest_vector);
      } else {
        execute(*next, widest_vector);
      }
    }
  }
  for (; rounds > 0; --rounds) {
    for (const Instruction* next = begin; next != end; ++next) execute(*next, lanes);
  }
}

void run_single(const Instruction* begin, const Instruction* end, std::size_t rounds) {
  for (; rounds > 0; --rounds) {
    for (const Instruction* next = begin; next != end; ++next) {
      // The commonest operations are tested first, as a branch costs less than a jump table.
      if (next->op == Op::MultiplyAdd) {
        *next->result = apply(Op::MultiplyAdd, *next->a, *next->b, *next->c);
      } else if (next->op == Op::Multiply) {
        *next->result = *next->a * *next->b;
      } else {
        *next->result = apply(next->op, *next->a, *next->b, *next->c);
      }
    }
  }
}

template <std::size_t N, std::size_t K>
constexpr double binomial = binomial<N - 1, K - 1> * N / K;
template <std::size_t N>
constexpr double binomial<N, 0> = 1;

/// Writes so many vectors of rows, from that `row` on.
template <std::size_t Vectors, std::size_t... K>
void sample_vectors(const StepCurves curves, const RowCursor& cursor, std::size_t row,
                    std::index_sequence<K...> /*inner*/) {
  constexpr std::size_t degree = sizeof...(K) + 1;
  constexpr std::size_t width = hn::MaxLanes(tag);
  const auto each_vector = [](const auto& work) {
#pragma GCC unroll 2
    for (std::size_t v = 0; v < Vectors; ++v) work(v);
  };
  // Bernstein's basis, which all the curves share.
  V bases[Vectors][degree + 1];  // NOLINT(modernize-avoid-c-arrays)
  each_vector([&](std::size_t v) {
    const V one = hn::Set(tag, 1.0);
    const V t = hn::LoadU(tag, cursor.times + row + v * width);
    const V inverse = hn::Set(tag, 1 / (curves.to - curves.from));
    const V s = hn::Max(hn::Zero(tag), hn::Min(one, (t - hn::Set(tag, curves.from)) * inverse));
    auto& basis = bases[v];
    for (V& each : basis) each = one;
    V power = s;
    V of_rest = one - s;
#pragma GCC unroll 8
    for (std::size_t k = 1; k <= degree; ++k, power = power * s, of_rest = of_rest * (one - s)) {
      basis[k] = basis[k] * power;
      basis[degree - k] = basis[degree - k] * of_rest;
    }
    ((basis[K + 1] = basis[K + 1] * hn::Set(tag, binomial<degree, K + 1>)), ...);
  });
  constexpr std::size_t ahead = 32;
  double* const* const columns = cursor.columns;
  for (std::size_t p = 0; p < curves.count; ++p) {
    // Thousands of columns do not stay in the cache from one step to the next.
    if (p + ahead < curves.count) {
      const double* const later = columns[curves.places[p + ahead].column] + row;
      for (std::size_t k = 0; k <= Vectors * width; k += 8) __builtin_prefetch(later + k, 1);
    }
    const std::size_t own = curves.places[p].state * curves.state_stride;
    const double first = curves.first[own];
    const double last = curves.last[own];
    [[maybe_unused]] const double* const inner = curves.inner + own;
    V sums[Vectors];  // NOLINT(modernize-avoid-c-arrays)
    each_vector([&](std::size_t v) { sums[v] = hn::Set(tag, first); });
    if (first != last || ((first != inner[K * curves.stride]) || ...)) {
      each_vector([&](std::size_t v) {
        V sum = sums[v] * bases[v][0];
        ((sum = hn::MulAdd(bases[v][K + 1], hn::Set(tag, inner[K * curves.stride]), sum)), ...);
        sums[v] = hn::MulAdd(bases[v][degree], hn::Set(tag, last), sum);
      });
    }
    double* const values = columns[curves.places[p].column] + row;
    each_vector([&](std::size_t v) { hn::StoreU(sums[v], tag, values + v * width); });
  }
}

template <std::size_t Degree = 7>
void sample_lanes(const LaneCurves& curves, RowCursor* const* cursors) {
  if constexpr (Degree > 1) {
    if (curves.degree < Degree) return sample_lanes<Degree - 1>(curves, cursors);
  }
  const auto [rows, lanes, degree, columns] = curves;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    RowCursor& cursor = *cursors[lane];
    const auto row = [first = rows + lane, lanes = lanes](std::size_t k) {
      return hn::Set(tag, first[k * lanes]);
    };
    for (std::size_t due = hn::Lanes(tag); due == hn::Lanes(tag); cursor.filled += due) {
      const V t = hn::LoadU(tag, cursor.times + cursor.filled);
      due = hn::CountTrue(tag, t < row(2));
      if (due == 0) break;
      const V s = hn::Max(hn::Zero(tag), (t - row(0)) * row(1));
      const V rest = hn::Set(tag, 1.0) - s;
      for (std::size_t c = 0; c < columns; ++c) {
        const std::size_t least = 3 + c * (Degree + 2);
        V power = s;
        V sum = row(least + 1);
#pragma GCC unroll 8
        for (std::size_t k = 1; k <= Degree; ++k, power = power * s)
          sum = hn::MulAdd(sum, rest, power * row(least + 1 + k));
        hn::StoreU(sum + row(least), tag, cursor.columns[c] + cursor.filled);
      }
    }
  }
}

template <std::size_t Degree = 7>
std::size_t sample(const StepCurves& curves, const RowCursor& cursor, double limit) {
  if constexpr (Degree > 1) {
    if (curves.degree < Degree) return sample<Degree - 1>(curves, cursor, limit);
  }
  constexpr std::size_t width = hn::MaxLanes(tag);
  constexpr std::make_index_sequence<Degree - 1> inner;
  std::size_t end = cursor.filled;
  for (std::size_t due = width; due == width; end += due)
    due = hn::CountTrue(tag, hn::LoadU(tag, cursor.times + end) < hn::Set(tag, limit));
  std::size_t row = cursor.filled;
  for (; row + width < end; row += 2 * width) sample_vectors<2>(curves, cursor, row, inner);
  if (row < end) sample_vectors<1>(curves, cursor, row, inner);
  return end - cursor.filled;
}

template <std::size_t Rows>
HWY_INLINE void multiply_rows(const StridedMatrix& matrix, std::size_t row, const double* x,
                              double* sum) {
  constexpr std::size_t width = hn::MaxLanes(tag);
  constexpr std::size_t parts = widest_vector / width;
  V totals[Rows * parts];
  sum += row * widest_vector;
#pragma GCC unroll 16
  for (std::size_t k = 0; k < Rows * parts; ++k) totals[k] = hn::Load(tag, sum + k * width);
  const double* entry = matrix.first + row * matrix.row_stride;
  for (std::size_t j = 0; j < matrix.columns; ++j, x += widest_vector) {
#pragma GCC unroll 16
    for (std::size_t k = 0; k < Rows * parts; ++k) {
      const V factor =
          hn::Set(tag, entry[j * matrix.column_stride + k / parts * matrix.row_stride]);
      totals[k] = hn::MulAdd(factor, hn::Load(tag, x + k % parts * width), totals[k]);
    }
  }
#pragma GCC unroll 16
  for (std::size_t k = 0; k < Rows * parts; ++k) hn::Store(totals[k], tag, sum + k * width);
}

void multiply(const StridedMatrix& matrix, const double* x, double* sum) {
  // Eight sums at once hide the latency of each.
  constexpr std::size_t together = hn::MaxLanes(tag);
  std::size_t row = 0;
  for (; row + together <= matrix.rows; row += together)
    multiply_rows<together>(matrix, row, x, sum);
  for (; row < matrix.rows; ++row) multiply_rows<1>(matrix, row, x, sum);
}

void fill(double* row, std::size_t lanes, double value) {
  for (std::size_t i = 0; i < lanes; i += hn::MaxLanes(tag))
    hn::Store(hn::Set(tag, value), tag, row + i);
}

double largest(const double* values, std::size_t count) {
  constexpr std::size_t width = hn::MaxLanes(tag);
  // Of a number and one that is none, Max gives its second operand or the number.
  V even = hn::Set(tag, -HUGE_VAL);
  V odd = even;
  std::size_t i = 0;
  for (; i + 2 * width <= count; i += 2 * width) {
    even = hn::Max(hn::LoadU(tag, values + i), even);
    odd = hn::Max(hn::LoadU(tag, values + i + width), odd);
  }
  for (; i < count; ++i) even = hn::Max(hn::Set(tag, values[i]), even);
  return hn::GetLane(hn::MaxOfLanes(tag, hn::Max(even, odd)));
}

}  // namespace

void EPISTEP_OF_SET(run_arrays)(const ArrayInstruction*, const ArrayInstruction*, std::size_t);

void EPISTEP_OF_SET(draw)(const RandomDraws&, std::size_t);
void EPISTEP_OF_SET(draw_from_table)(const RandomDraws&, const AliasTable&, std::size_t,
                                     std::uint64_t);
void EPISTEP_OF_SET(draw_words)(const RandomDraws&, std::size_t, std::uint64_t);

extern const InstructionSet EPISTEP_OF_SET(instructions);
const InstructionSet EPISTEP_OF_SET(instructions) = {EPISTEP_SET_NAME,
                                                     hn::MaxLanes(tag),
                                                     run_single,
                                                     run_lanes,
                                                     EPISTEP_OF_SET(run_arrays),
                                                     sample,
                                                     sample_lanes,
                                                     EPISTEP_OF_SET(draw),
                                                     EPISTEP_OF_SET(draw_from_table),
                                                     EPISTEP_OF_SET(draw_words),
                                                     fill,
                                                     largest,
                                                     multiply};

}  // namespace epistep
