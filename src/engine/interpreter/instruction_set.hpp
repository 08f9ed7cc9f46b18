// The interpreter's inner loops, of which there is one set for each kind of processor.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "graph/operation.hpp"

namespace epistep {

/// Operands point to rows of lanes. Unused ones point to any row.
struct Instruction {
  Op op;
  double* result;
  const double* a;
  const double* b;
  const double* c;
};

/// `shifted` is a second place in the frame, for the results of a program that runs at each stage.
using MachineLoop = void (*)(const double* frame, const double* scratch, const double* shifted);

/// Works on `length` numbers of one run. It may read, but never write, a vector beyond them.
struct ArrayInstruction {
  enum class Kind : std::uint8_t {
    Map,   ///< `op` on the operands. One whose bit is set in `shared` is the result of a Spread.
    Sum,   ///< Of products: `sources` are pairs of arrays, or in the first `shared` an array and a
           ///< number.
    Sums,  ///< One of `sums_together` in a row that multiply the same arrays by other numbers,
           ///< as do products with one matrix. They load the arrays once.
    Fold,  ///< The sum, Min or Max of the first operand; if `shared`, joined to the result so far.
    Gather,  ///< A number from each of the `sources`.
    Spread,  ///< One number into a whole vector.
    Loop,    ///< Machine code. The operands are the frame and the scratch memory.
  };

  static constexpr std::size_t sums_together = 4;

  Kind kind;
  Op op;
  bool is_store;  ///< Its result moves with the `shift`.
  std::uint32_t length;
  std::uint32_t shared;
  std::uint32_t source_count;
  double* result;
  std::array<const double*, 3> operands;
  const double* const* sources;
  MachineLoop loop;
};

/// Polynomials in Bernstein's form, over the times from `from` to `to`.
struct StepCurves {
  /// Which of a row's coefficients one has, and where its samples go.
  struct Place {
    std::size_t state;
    std::size_t column;
  };

  const double* first;
  const double* inner;
  const double* last;
  std::size_t state_stride;
  std::size_t stride;  ///< Between the inner rows.
  std::size_t degree;
  double from;
  double to;
  const Place* places;
  std::size_t count;
};

/// One such polynomial for each lane and column. The rows hold the start time, the reciprocal of
/// the length, and the time before which to sample; then for each column its smallest coefficient,
/// and each coefficient's excess over that, times its binomial coefficient.
struct LaneCurves {
  const double* rows;
  std::size_t lanes;
  std::size_t degree;
  std::size_t columns;
};

/// Where the samples of one lane go.
struct RowCursor {
  double* times = nullptr;
  double* const* columns = nullptr;
  std::size_t filled = 0;
};

/// Exact draws from one distribution, for a row of lanes. Each lane has a stream of its own, which
/// moves on only if that lane needs a number.
struct RandomDraws {
  enum class Kind : std::uint8_t {
    Binomial,  ///< Of a trials, each with the chance b.
    Leaving,   ///< Likewise with the chance 1 - exp(-b), and faster.
    Poisson,   ///< With the mean a.
    Gamma,     ///< With the shape a, and the scale 1. A shape of 0 gives 0.
    Normal,    ///< With the standard deviation a.
  };

  Kind kind;
  double* result;
  const double* a;
  const double* b;
  double* streams;  ///< Four rows of words; see stats/lane_stream.hpp.
};

/// Walker's (1977) alias tables, with a row of cells for each value of one digit of the trials.
/// A cell's lowest bits hold its own count, and the next its alias. As a signed number, the whole
/// cell is above a random one with the chance of the former.
struct AliasRows {
  static constexpr int value_bits = 12;

  int shift;  ///< The digit's lowest bit.
  int row_bits;
  int cell_bits;  ///< A row has two to this power.
  const std::uint64_t* cells;
};

/// A binomial count is the sum of one for each digit of its trials. A Poisson count has one row.
struct AliasTable {
  static constexpr int most_digits = 4;

  const AliasRows* rows;
  int digits;
  bool counts_failures;
};

/// Entry (i, j) is `first[i * row_stride + j * column_stride]`.
struct StridedMatrix {
  const double* first;
  std::size_t rows;
  std::size_t columns;
  std::size_t row_stride;
  std::size_t column_stride;
};

/// No vector has more lanes.
constexpr std::size_t widest_vector = 8;

struct InstructionSet {
  const char* name;
  std::size_t vector_width;

  /// Runs the instructions in order, `rounds` times, on rows of one lane.
  void (*run_single)(const Instruction* begin, const Instruction* end, std::size_t rounds);
  /// The same on aligned rows of a whole number of vectors.
  void (*run_lanes)(const Instruction* begin, const Instruction* end, std::size_t rounds,
                    std::size_t lanes);
  void (*run_arrays)(const ArrayInstruction* begin, const ArrayInstruction* end, std::size_t shift);
  /// Writes the curves at each of the cursor's next times that is below `limit`, and counts those.
  /// It works on whole vectors, so each array must go on for `widest_vector` after the last of
  /// them. It is exact for a constant, and never negative unless a coefficient is.
  std::size_t (*sample)(const StepCurves& curves, const RowCursor& cursor, double limit);
  /// The same for every lane and column, from coefficients that a kernel has prepared. It adds the
  /// excesses to the smallest coefficient, so it needs no test for a constant, and rounds
  /// differently from `sample`.
  void (*sample_lanes)(const LaneCurves& curves, RowCursor* const* cursors);
  /// On aligned rows of a whole number of vectors.
  void (*draw)(const RandomDraws& draws, std::size_t lanes);
  // These two move no stream on. They derive their words from it and the `number`, which must be
  // another in each call.
  /// Likewise if all lanes have the table's chance or mean.
  void (*draw_from_table)(const RandomDraws& draws, const AliasTable& table, std::size_t lanes,
                          std::uint64_t number);
  /// Writes 64 random bits to each lane's result.
  void (*draw_words)(const RandomDraws& draws, std::size_t lanes, std::uint64_t number);
  /// Sets an aligned row of a whole number of vectors.
  void (*fill)(double* row, std::size_t lanes, double value);
  /// Of any number of values, leaving out those that are not numbers.
  double (*largest)(const double* values, std::size_t count);
  /// Adds the product with `x` to `sum`. Both have an aligned row of `widest_vector` lanes for each
  /// element.
  void (*multiply)(const StridedMatrix& matrix, const double* x, double* sum);
};

/// The best set that this processor runs. The environment variable EPISTEP_SIMD may name a lesser
/// one: `avx2` or `baseline`.
const InstructionSet& instruction_set();

}  // namespace epistep
