// The loops over arrays of any length and alignment. Compiled once for each instruction set.
#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_operations.hpp"

namespace epistep {
namespace {

constexpr std::size_t width = hn::MaxLanes(tag);

HWY_INLINE void store_some(V value, std::size_t count, double* to) {
#ifdef __AVX2__
  hn::BlendedStore(value, hn::FirstN(tag, count), tag, to);
#else
  if (count > 1) return hn::StoreU(value, tag, to);
  *to = hn::GetLane(value);
#endif
}

HWY_INLINE void map(const ArrayInstruction& instruction, double* result) {
  const std::size_t length = instruction.length;
  const auto [a, b, c] = instruction.operands;
  if (length == 1) {
    *result = apply(instruction.op, *a, *b, *c);
    return;
  }
  const auto mask = [&](unsigned k) -> std::size_t {
    return (instruction.shared >> k & 1U) != 0 ? 0 : ~std::size_t{0};
  };
  const auto loop = [&, of_a = mask(0), of_b = mask(1), of_c = mask(2)](const auto& function) {
    const auto at = [&](std::size_t i) {
      return function(hn::LoadU(tag, a + (i & of_a)), hn::LoadU(tag, b + (i & of_b)),
                      hn::LoadU(tag, c + (i & of_c)));
    };
    std::size_t i = 0;
#pragma GCC unroll 2
    for (; i + width <= length; i += width) hn::StoreU(at(i), tag, result + i);
    if (i < length) store_some(at(i), length - i, result + i);
  };
  if (with_vector_function(instruction.op, loop)) return;
  for (std::size_t i = 0; i < length; ++i)
    result[i] = apply(instruction.op, a[i & mask(0)], b[i & mask(1)]);
}

HWY_INLINE double* result_of(const ArrayInstruction& instruction, std::size_t shift) {
  return instruction.result + (instruction.is_store ? shift : 0);
}

/// Several vectors of several instructions at once, which hides the latency of each sum.
template <std::size_t Vectors, std::size_t Sums = 1>
HWY_INLINE void sum_at(const ArrayInstruction* each, std::size_t first, std::size_t shift) {
  V sums[Sums][Vectors];  // NOLINT(*-avoid-c-arrays): a std::array would drop vector attributes.
  const auto for_all = [](const auto& work) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < Sums * Vectors; ++k) work(k / Vectors, k % Vectors);
  };
  for_all([&](std::size_t s, std::size_t k) { sums[s][k] = hn::Zero(tag); });
  const auto load = [&](std::size_t source, std::size_t k) {
    return hn::LoadU(tag, each->sources[source] + first + k * width);
  };
  std::size_t term = 0;
  for (; term != std::size_t{2} * each->shared; term += 2) {
    for_all([&](std::size_t s, std::size_t k) {
      sums[s][k] = hn::MulAdd(load(term, k), hn::Set(tag, *each[s].sources[term + 1]), sums[s][k]);
    });
  }
  for (; Sums == 1 && term != each->source_count; term += 2) {
    for_all([&](std::size_t s, std::size_t k) {
      sums[s][k] = hn::MulAdd(load(term, k), load(term + 1, k), sums[s][k]);
    });
  }
  const std::size_t left = each->length - first;
  for_all([&](std::size_t s, std::size_t k) {
    double* const to = result_of(each[s], shift) + first + k * width;
    if (k + 1 < Vectors || Vectors * width <= left) {
      hn::StoreU(sums[s][k], tag, to);
    } else {
      store_some(sums[s][k], left - k * width, to);
    }
  });
}

template <std::size_t Sums>
HWY_INLINE void sum(const ArrayInstruction* each, std::size_t shift) {
  const std::size_t length = each->length;
  std::size_t i = 0;
  if constexpr (Sums == 1) {
    for (; i + 7 * width < length; i += 8 * width) sum_at<8>(each, i, shift);
    for (; i + 3 * width < length; i += 4 * width) sum_at<4>(each, i, shift);
  }
  for (; i + width < length; i += 2 * width) sum_at<2, Sums>(each, i, shift);
  if (i < length) sum_at<1, Sums>(each, i, shift);
}

template <class Combine>
HWY_INLINE double fold_with(const ArrayInstruction& instruction, double neutral,
                            const Combine& combine) {
  const double* const values = instruction.operands[0];
  const V none = hn::Set(tag, neutral);
  V even = none;
  V odd = none;
  // The processor's min and max may drop a NaN, so those are looked for apart.
  auto numbers = hn::FirstN(tag, width);
  const auto take = [&](V value, V& so_far) {
    numbers = hn::AndNot(hn::IsNaN(value), numbers);
    so_far = combine(so_far, value);
  };
  std::size_t i = 0;
  for (; i + 2 * width <= instruction.length; i += 2 * width) {
    take(hn::LoadU(tag, values + i), even);
    take(hn::LoadU(tag, values + i + width), odd);
  }
  for (; i < instruction.length; i += width) {
    take(hn::IfThenElse(hn::FirstN(tag, instruction.length - i), hn::LoadU(tag, values + i), none),
         even);
  }
  if (!hn::AllTrue(tag, numbers)) return __builtin_nan("");
  const V all = combine(even, odd);
  return hn::GetLane(instruction.op == Op::Add   ? hn::SumOfLanes(tag, all)
                     : instruction.op == Op::Min ? hn::MinOfLanes(tag, all)
                                                 : hn::MaxOfLanes(tag, all));
}

HWY_INLINE void fold(const ArrayInstruction& instruction, double* result) {
  const Op op = instruction.op;
  const double value =
      op == Op::Add   ? fold_with(instruction, 0, [](V a, V b) { return a + b; })
      : op == Op::Min ? fold_with(instruction, HUGE_VAL, [](V a, V b) { return hn::Min(a, b); })
                      : fold_with(instruction, -HUGE_VAL, [](V a, V b) { return hn::Max(a, b); });
  *result = instruction.shared != 0 ? apply(op, *result, value) : value;
}

}  // namespace

void EPISTEP_OF_SET(run_arrays)(const ArrayInstruction* begin, const ArrayInstruction* end,
                                std::size_t shift) {
  using Kind = ArrayInstruction::Kind;
  for (const ArrayInstruction* next = begin; next != end; ++next) {
    double* const result = result_of(*next, shift);
    switch (next->kind) {
      case Kind::Map: map(*next, result); break;
      case Kind::Sum: sum<1>(next, shift); break;
      case Kind::Sums:
        sum<ArrayInstruction::sums_together>(next, shift);
        next += ArrayInstruction::sums_together - 1;
        break;
      case Kind::Fold: fold(*next, result); break;
      case Kind::Gather:
#pragma GCC unroll 4
        for (std::size_t i = 0, n = next->length; i < n; ++i) result[i] = *next->sources[i];
        break;
      case Kind::Spread: hn::StoreU(hn::Set(tag, *next->operands[0]), tag, result); break;
      case Kind::Loop: next->loop(next->operands[0], next->operands[1], result); break;
    }
  }
}

}  // namespace epistep
