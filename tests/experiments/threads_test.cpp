// Work that threads share. `make races` runs these under ThreadSanitizer.
#include <future>

#include "helpers.hpp"

namespace epistep::test {

TEST(Threads, EveryKindOfSweepGivesTheBitsOfOneThread) {
  const std::string outbreak =
      "time 0 to 30 | parameter beta = 1 | compartment S = 999 | compartment I = 1 | "
      "compartment R = 0 | I -> R @ 0.3 * I | S -> I @ beta * S * I / 1000";
  // The stiff and the rescuing schemes are compiled by whichever thread first needs them.
  for (const std::string more :
       {"", " after 1.5", " | I -> S @ 1e5 * beta * I | R -> I @ 1e5 * R", " | S -> R @ 100",
        " | when I > 50: beta = beta / 2", " | S -> R @ (1.5 - beta) * 0.01 * S"}) {
    for (const Engine engine : engines()) {
      for (const std::optional<double> step : {std::optional(0.5), std::optional<double>()}) {
        SweepOptions options{
            .run = {.every = 10, .columns = {"I"}, .solver = {.step = step, .engine = engine}},
            .vary = {Variation::parse("beta=uniform(0.5, 2)")},
            .samples = 600,
            .measures = {"peak(I)"}};
        const Model model = model_of(outbreak + more);
        const SweepResult together = sweep(model, options);
        options.threads = 1;
        const SweepResult alone = sweep(model, options);
        const auto is_same = [](double a, double b) {
          return a == b || (std::isnan(a) && std::isnan(b));
        };
        EXPECT_TRUE(std::ranges::equal(together["peak(I)"], alone["peak(I)"], is_same)) << more;
        EXPECT_TRUE(std::ranges::equal(together.curves.values, alone.curves.values, is_same))
            << more;
        EXPECT_EQ(together.failures, alone.failures) << more;
      }
    }
  }
}

TEST(Threads, SamplersAndIteratedFilteringGiveTheBitsOfOneThread) {
  const Model model = model_of(
      "time 0 to 3 | parameter r = 8 ~ lognormal(2, 1) | compartment A = 0 | f: -> A @ r | "
      "observe y ~ poisson(0.5 * incidence(f) + 0.1)");
  const Data data =
      make_data("counts", {{"t", std::vector{1.0, 2.0, 3.0}}, {"y", std::vector{3.0, 7.0, 5.0}}});
  // The No-U-Turn sampler, and particle MCMC.
  for (const Solver& solver : {Solver{}, Solver{.method = "binomial", .step = 1}}) {
    const auto on = [&](int threads) {
      SampleOptions options{.fit = {.run = {.solver = solver}}, .draws = 320, .warmup = 40};
      options.fit.threads = options.fit.run.threads = threads;
      return std::pair(sample(model, data, options).draws["r"],
                       fit(model, data, options.fit).estimates.at(0).value);
    };
    EXPECT_EQ(on(1), on(4)) << solver.method;
  }
}

TEST(Threads, TheUsersOwnMayShareAModel) {
  const auto work = [](const Model& model, double beta) {
    const RunOptions options{.parameters = {{"beta", beta}}};
    const SweepOptions many{.run = options, .vary = {Variation::parse("gamma=0.3:0.5:200")}};
    return std::tuple(run(model, options)["I"], sweep(model, many)["final(R)"],
                      analyze(model, {.parameters = options.parameters}).r0);
  };
  const Model shared = Model::load("boarding-school");
  std::vector<std::future<decltype(work(shared, 1))>> results;
  for (int k = 1; k <= 4; ++k) results.push_back(std::async(std::launch::async, work, shared, k));
  for (int k = 1; k <= 4; ++k)
    EXPECT_EQ(results[k - 1].get(), work(Model::load("boarding-school"), k));
}

}  // namespace epistep::test
