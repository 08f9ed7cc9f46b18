// Stochastic runs against laws that are known in closed form.
#include "integrate/stochastic/chance.hpp"

namespace epistep::test {

TEST(Laws, TheOutbreaksExactValues) {
  for (const auto& [text, runs] : {std::pair(village, 40'000), {village + one_at_a_time, 2000}}) {
    const SweepResult result = repeated(
        text, by_events, runs, {"size=final(R)", "small=final(R <= 100)", "end=first(I == 0)"});
    EXPECT_TRUE(has_moments(result["size"], 397.066230, 397.211848 * 397.211848));
    EXPECT_TRUE(has_mean(result["small"], 0.50206546));
    EXPECT_TRUE(has_mean(result["end"], 35.146158));
  }
  EXPECT_NEAR(analyze(model_of(village)).extinction.at(0).second, 0.5, 1e-12);
}

TEST(Laws, RatesThatChangeBetweenEvents) {
  // Each of ten survives with the chance exp(-exposure), and arrivals are Poisson.
  const std::vector<std::pair<std::string, double>> exposures{
      {"(1 + sin(3 * t))", 2 + (1 - std::cos(6)) / 3},
      {"100 * exp(-((t - 1) / 0.005)^2)", 0.5 * std::sqrt(std::numbers::pi)},
      {"if(t > 1.5, 3, 0.1)", 1.65},
      {"k", 1.2},
      {"exp(-t * (1 + 0 * min(I, 1)) * min(I + 1, 1))", 1 - std::exp(-2)},
      {"v | variable v = 2 | v' = -v", 2 * (1 - std::exp(-2))}};
  for (const auto& [factor, exposure] : exposures) {
    SCOPED_TRACE(factor);
    const std::string rate = factor.substr(0, factor.find(" | "));
    const SweepResult result = repeated(
        "time 0 to 2 | parameter k = 0.2 | at 1: k = 1 | compartment I = 10 | compartment B = 0 | "
        "-> B @ " +
            rate + " | I -> @ I * " + factor,
        by_events, factor.starts_with('v') ? 1000 : 5000, {"final(I)", "final(B)"});
    const double p = std::exp(-exposure);
    EXPECT_TRUE(has_moments(result["final(I)"], 10 * p, 10 * p * (1 - p)));
    EXPECT_TRUE(has_moments(result["final(B)"], exposure, exposure));
  }
}

TEST(Laws, AVariableFollowsTheCounts) {
  // It adds up the time that each of three stays.
  const SweepResult result =
      repeated("time 0 to 60 | compartment I = 3 | variable v = 0 | v' = I | I -> @ 0.5 * I",
               by_events, 4000, {"final(v)"});
  EXPECT_TRUE(has_moments(result["final(v)"], 6, 12));
}

TEST(Laws, BinomialStepsShareThoseWhoLeave) {
  for (const double n : {20.0, 1e10}) {
    const SweepResult result =
        repeated("time 0 to 1 | compartment A = " + std::to_string(n) +
                     " | compartment B = 0 | compartment C = 0 | compartment D = 0 | "
                     "A -> B @ 0.1 * A | A -> C @ 0.3 * A | A -> @ 0.6 * A | -> D @ 70",
                 by_steps(0.15), 20'000, {"final(B)", "final(C)", "final(D)"});
    for (const auto& [name, share] : {std::pair("final(B)", 0.1), {"final(C)", 0.3}}) {
      const double p = share * (1 - std::exp(-1));
      EXPECT_TRUE(has_moments(result[name], n * p, n * p * (1 - p)));
    }
    EXPECT_TRUE(has_moments(result["final(D)"], 70, 70));
  }
}

TEST(Laws, GammaNoise) {
  // The exposure is gamma, whose Laplace transform gives the moments of the survivors.
  const std::string text =
      "time 0 to 2 | parameter sd = 0.6 | compartment A = 100 | A -> @ 0.5 * A noise sd";
  const auto transform = [](double s) { return std::pow(1 + 0.36 * s, -2 / 0.36); };
  const double mean = 100 * transform(0.5);
  EXPECT_TRUE(has_moments(repeated(text, by_steps(0.1), 20'000, {"final(A)"})["final(A)"], mean,
                          mean + 9900 * transform(1) - mean * mean));
  EXPECT_TRUE(analyze(model_of(village + " noise 1")).extinction.empty());
  EXPECT_CONTAINS(solve(text).notes.at(0), "only --method binomial");
}

TEST(Laws, DelayedFlows) {
  const std::string text =
      "time 0 to 3 | compartment A = 40 | compartment B = 0 | compartment C = 0 | "
      "A -> B @ A after 1.25 surviving 0.8 | -> C @ 5 after 2 | history constant";
  for (const Solver& solver : {by_events, by_steps(0.05)}) {
    const SweepResult result =
        repeated(text, solver, 3000, {"early=at(B, 1)", "final(B)", "final(C)"});
    const double p = 0.8 * (1 - std::exp(-1.75));
    EXPECT_TRUE(has_moments(result["early"], 32, 32));
    EXPECT_TRUE(has_moments(result["final(B)"], 40 + 40 * p, 40 + 40 * p * (1 - p)));
    EXPECT_TRUE(has_moments(result["final(C)"], 15, 15));
  }
  // Between two steps, the mean delay is kept.
  const SweepResult shared =
      repeated("time 0 to 9 | compartment A = 1 | compartment B = 0 | A -> B @ 1000 * A after 2.3",
               by_steps(1), 3000, {"first(B > 0)"});
  EXPECT_TRUE(has_mean(shared["first(B > 0)"], 3.3));
}

TEST(Laws, ALagRepeatsThePath) {
  for (const Solver& solver : {by_events, by_steps(0.25)}) {
    const RunResult result =
        solve(village + " | at 5: I = I + 20",
              {.until = 30, .every = 1, .columns = {"I", "lag(I, 3)"}, .solver = solver});
    for (std::size_t row = 0; row <= 30; ++row)
      EXPECT_EQ(result["lag(I, 3)"][row], result["I"][row < 3 ? 0 : row - 3]);
  }
  const SweepResult births = repeated(
      "time 0 to 50 | compartment A = 1 | compartment B = 0 | A -> @ A | -> B @ 2 * lag(A, 3)",
      by_events, 4000, {"final(B)"});
  EXPECT_TRUE(has_moments(births["final(B)"], 8, 12));
}

TEST(Laws, EventsAndTriggers) {
  const std::string growth =
      "time 0 to 10 | parameter k = 4 | compartment I = 0 | compartment V = 0 | compartment S = "
      "100 | "
      "-> I @ k | when I >= 5: k = 0 | at 1 every 1: move 0.3 from S to V";
  for (const std::string& text : {growth, growth + one_at_a_time}) {
    const SweepResult result =
        repeated(text, by_events, 4000, {"peak(I)", "peak_time(I)", "final(V)", "final(S + V)"});
    EXPECT_EQ(std::ranges::max(result["peak(I)"]), 5);
    EXPECT_TRUE(has_moments(result["peak_time(I)"], 1.25, 5.0 / 16));
    EXPECT_TRUE(has_moments(result["final(V)"], 3, 2.1));
    EXPECT_EQ(std::ranges::count(result["final(S + V)"], 100), 4000);
  }
}

TEST(Laws, ATriggerOnTimeDoesNotWaitForAJump) {
  for (const std::string more : {"", " | variable x = 0", " | variable x = 0 | x' = 1",
                                 " | at 1: k = 0.02", " | S -> I @ 1e-3 * t * S"}) {
    const SweepResult result = repeated(
        "time 0 to 20 | parameter k = 0.01 | compartment S = 5 | compartment I = 0 | "
        "S -> I @ k * S | when t > 5.5: S = S + 100" +
            more,
        by_events, 20, {"first(S > 50)"});
    for (const double time : result["first(S > 50)"]) EXPECT_NEAR(time, 5.5, 1e-9) << more;
  }
}

TEST(Laws, AMoveToManyStrataTakesWhatItAsks) {
  const SweepResult result = repeated(
      "time 0 to 2 | index k = 1..3 | compartment S = 10 | compartment V[k] = 0 | V -> @ 0 * V | "
      "at 1: move S / 3 from S to V",
      by_events, 4000, {"final(S)", "final(V[1])", "final(V[3])"});
  EXPECT_EQ(std::ranges::max(result["final(S)"]), 0);
  EXPECT_TRUE(has_mean(result["final(V[1])"], 10.0 / 3));
  EXPECT_TRUE(has_mean(result["final(V[3])"], 10.0 / 3));
}

TEST(Laws, AReservoirIsRightAtALongStep) {
  for (const Solver& solver : {by_events, by_steps(1)}) {
    const RunResult result =
        solve("time 0 to 2 | compartment A = 6 | A -> @ 0 * A | variable w = 0 | w' = A - 3 * w",
              {.solver = solver});
    EXPECT_CLOSE(result["w"].back(), 2 * (1 - std::exp(-6)), 1e-6);
  }
}

TEST(Laws, TheChanceOfDyingOutWithVectors) {
  // Bartlett's formula, with a cases of vectors from a host and b of hosts from a vector.
  const Analysis analysis = analyze(model_of(
      "compartment S = 1000 | compartment I = 0 | compartment U = 1000 | compartment V = 0 | "
      "U -> V @ 3 * U * I / 1000 | S -> I @ 4 * S * V / 1000 | I -> S @ I | V -> U @ 2 * V"));
  EXPECT_CLOSE(analysis.extinction.at(0).second, (1 + 2.0) / (2 * (1 + 3)), 1e-10);
  EXPECT_CLOSE(analysis.extinction.at(1).second, (1 + 3.0) / (3 * (1 + 2)), 1e-10);
}

}  // namespace epistep::test
