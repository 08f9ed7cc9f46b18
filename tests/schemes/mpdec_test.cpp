// Modified Patankar deferred correction, at each order.
#include "random_network.hpp"

namespace epistep::test {

TEST(Mpdec, HasEachOrder) {
  const Model model = model_of(
      "time 0 to 2 | compartment S = 0.8 | compartment I = 0.2 | S -> I @ (1 + cos(t)) * S * I");
  const double exact = 1 / (1 + 4 * std::exp(-2 - std::sin(2)));
  for (int order = 2; order <= 8; ++order) {
    const Solver solver{.method = "mpdec", .order = order};
    EXPECT_EQ(describe_scheme(model, {.solver = solver}).order, order);
    const auto error = [&](double h) {
      RunOptions options{.every = 2, .solver = solver};
      options.solver.step = h;
      return std::abs(run(model, options)["I"].back() - exact);
    };
    // As short a step as rounding allows, where the next term of the error still shows.
    const double h = order <= 4 ? 1.0 / 128 : order <= 6 ? 1.0 / 32 : 1.0 / 12;
    EXPECT_GT(std::log2(error(h) / error(h / 2)), order - 0.5) << order;
  }
}

TEST(Mpdec, IsPositiveAndConservativeAtAnyStep) {
  for (unsigned seed = 0; seed < 42; ++seed) {
    const RandomNetwork network(seed, RandomNetwork::square_root, 100);
    const double h = std::pow(100, static_cast<int>(seed % 3) - 1);
    const RunResult result =
        solve(network.text(), {.until = 20 * h,
                               .every = h,
                               .solver = {.method = "mpdec", .step = h, .order = 2 + seed % 7}});
    EXPECT_GE(smallest(result), 0) << network.text();
    EXPECT_LT(drift(result), 1e-13) << network.text();
  }
}

}  // namespace epistep::test
