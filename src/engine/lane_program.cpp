#include "engine/lane_program.hpp"

#include <numbers>

#include "graph/rewrite.hpp"

namespace epistep {
namespace {

/// The highest power first.
Expr polynomial(Expr x, std::initializer_list<double> coefficients) {
  Expr total = x.number(0);
  for (const double each : coefficients) total = total * x + each;
  return total;
}

/// Stirling's series at x + 6, and the recurrence down to x (Abramowitz and Stegun, 6.1.40 and
/// 6.3.18). Both are right to 1e-12, and not finite unless x is positive.
struct Stirling {
  explicit Stirling(Expr of)
      : x(of), z(x + 6), u(greater(0, x) * (x + 5)), rising(u * (u + 4) * (u + 6)) {}

  Expr series(std::initializer_list<double> coefficients) const {
    return polynomial(inverse() * inverse(), coefficients);
  }
  Expr inverse() const { return 1 / z; }

  Expr log_gamma() const {
    return (z - 0.5) * log(z) - z + std::log(2 * std::numbers::pi) / 2 - log(rising) +
           inverse() *
               series({-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12});
  }
  Expr digamma() const {
    const Expr tail =
        series({-691.0 / 32760, 1.0 / 132, -1.0 / 240, 1.0 / 252, -1.0 / 120, 1.0 / 12});
    return log(z) - inverse() * (inverse() * tail + 0.5) -
           (2 * x + 5) * ((3 * u + 20) * u + 24) / rising;
  }

  Expr x;
  Expr z;
  Expr u;
  Expr rising;  ///< x (x + 1) ... (x + 5)
};

/// With t = 4 / (4 + x), log Phi(-x) + x^2 / 2 - log t is smooth for all x from 0 on. This is its
/// interpolant through 20 of Chebyshev's points, which is right to 3e-13.
Expr plain_log_phi(Expr x) {
  const Expr t = 4 / (4 + magnitude(x));
  const Expr tail =
      -0.5 * x * x + plain_log(t) +
      polynomial(2 * t - 1,
                 {-4.3484370365074656e-09, -5.451734878044968e-07, -2.5174663495827863e-07,
                  4.729350122069632e-06,   3.4691337929273856e-06, -2.216587777893695e-05,
                  -2.5530321705435394e-05, 7.574907020321096e-05,  0.0001420645604038832,
                  -0.00019300279243167183, -0.0006695833119437302, 0.0001920434945441915,
                  0.002751858910039037,    0.0020656107714321185,  -0.009219441317253028,
                  -0.023031823168590645,   0.008203119408291448,   0.18867367285112094,
                  0.8048571559157317,      -1.6669543059675922});
  return select(0 < x, plain_log(1 - plain_exp(tail)), tail);
}

Expr without_special_functions(Expr old, const GraphRewriter::Operands& x) {
  switch (old.node().op) {
    case Op::LogGamma: return Stirling(x[0]).log_gamma();
    case Op::Digamma: return Stirling(x[0]).digamma();
    case Op::LogPhi: return plain_log_phi(x[0]);
    case Op::Log1p: {
      // The second term makes up for the rounding of the sum.
      const Expr sum = 1 + x[0];
      return log(sum) + ratio(x[0] - (sum - 1), sum);
    }
    default: return GraphRewriter::remake(old, x);
  }
}

Expr word(Op op, Expr x, std::uint64_t bits) {
  return make(op, x, x.number(std::bit_cast<double>(bits)));
}

Expr without_calls(Expr old, const GraphRewriter::Operands& x) {
  const Op op = old.node().op;
  return op == Op::Exp   ? plain_exp(x[0])
         : op == Op::Log ? plain_log(x[0])
                         : GraphRewriter::remake(old, x);
}

}  // namespace

// With x = k log 2 + r, Taylor's series in r. Adding 1.5 * 2^52 leaves k in the last bits.
Expr plain_exp(Expr x) {
  constexpr double shifter = 0x1.8p52 + 1023;
  const Expr within = lesser(710, greater(-709, x));
  const Expr shifted = within * std::numbers::log2e + shifter;
  const Expr k = shifted - shifter;
  const Expr r = k * -0x1.a39ef35793c76p-33 + (k * -0x1.62e42feep-1 + within);
  // The even and the odd terms apart, for a shorter chain.
  const Expr even =
      polynomial(r * r, {1 / 479001600.0, 1 / 3628800.0, 1 / 40320.0, 1 / 720.0, 1 / 24.0, 0.5, 1});
  const Expr odd =
      polynomial(r * r, {1 / 39916800.0, 1 / 362880.0, 1 / 5040.0, 1 / 120.0, 1 / 6.0, 1});
  return (odd * r + even) * make(Op::ShiftLeft, shifted, x.number(52));
}

// With x = 2^k m and m within a factor of root 2 of 1, the series of 2 artanh((m - 1) / (m + 1)).
Expr plain_log(Expr x) {
  constexpr auto to_next_power =
      std::bit_cast<std::uint64_t>(1.0) - std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Expr exponent = make(Op::ShiftRight, word(Op::WordAdd, x, to_next_power), x.number(52));
  const Expr k = make(Op::WordXor, exponent, x.number(0x1p52)) - (0x1p52 + 1023);
  const Expr twice = x * make(Op::ShiftLeft, word(Op::WordXor, exponent, 0x7FF), x.number(52));
  const Expr s = (twice - 2) / (twice + 2);
  const Expr series = polynomial(
      s * s, {2 / 17.0, 2 / 15.0, 2 / 13.0, 2 / 11.0, 2 / 9.0, 2 / 7.0, 2 / 5.0, 2 / 3.0, 2});
  return select(0 < x, k * std::numbers::ln2 + s * series, x.number(-HUGE_VAL));
}

Program lane_program(std::vector<Assignment> assignments, bool for_jit) {
  const auto rewrite = [&](const auto& build) {
    GraphRewriter rewriter;
    for (Assignment& each : assignments)
      each.value = rewriter(each.value, [](Expr) { return std::optional<Expr>(); }, build);
  };
  rewrite(without_special_functions);
  if (for_jit) rewrite(without_calls);
  Program program(assignments);
  program.has_one_round = true;
  return program;
}

}  // namespace epistep
