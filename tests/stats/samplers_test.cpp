// The vector samplers against their distributions, by Pearson's test.
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/exponential.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <random>
#include <set>

#include "helpers.hpp"
#include "stats/count_table.hpp"
#include "stats/gamma_table.hpp"
#include "stats/lane_stream.hpp"

namespace epistep::test {
namespace {

using DrawKind = RandomDraws::Kind;
constexpr std::size_t draws_in_a_test = 200'000;
/// Of some 60 tests on three instruction sets, a right sampler fails one in 5,000 trials.
constexpr double test_level = 1e-6;

std::vector<double> vector_draws(DrawKind kind, double a, double b = 0,
                                 const DrawTable* table = nullptr) {
  constexpr std::size_t lanes = 64;
  const Frame frame(7, lanes);
  for (std::size_t lane = 0; lane < lanes; ++lane)
    LaneStream(frame.lane(lane).from(3)).seed(std::bit_cast<std::uint64_t>(a + b), lane);
  frame.fill(1, a);
  frame.fill(2, b);
  std::vector<double> values;
  while (values.size() < draws_in_a_test) {
    const RandomDraws draws{kind, frame.row(0), frame.row(1), frame.row(2), frame.row(3)};
    if (table == nullptr) instruction_set().draw(draws, lanes);
    if (table != nullptr && !table->draw(draws, lanes, values.size() / lanes))
      throw std::logic_error("not in the table");
    values.insert(values.end(), frame.row(0), frame.row(1));
  }
  return values;
}

/// In bins that end at the edges, joined until each expects 20 values.
double p_value(std::vector<double> values, const std::set<double>& edges,
               const std::function<double(double)>& cdf) {
  std::ranges::sort(values);
  const auto n = static_cast<double>(values.size());
  double statistic = 0;
  double bins = 0;
  std::pair before(0.0, 0.0);
  const auto close_bin = [&](double seen, double expected) {
    statistic +=
        std::pow(seen - before.first - (expected - before.second), 2) / (expected - before.second);
    before = {seen, expected};
    ++bins;
  };
  for (const double edge : edges) {
    const double expected = n * cdf(edge);
    if (expected - before.second >= 20 && n - expected >= 20)
      close_bin(static_cast<double>(std::ranges::upper_bound(values, edge) - values.begin()),
                expected);
  }
  close_bin(n, n);
  return boost::math::cdf(complement(boost::math::chi_squared(bins - 1), statistic));
}

template <class Law>
double whole_p_value(const std::vector<double>& values, const Law& law) {
  EXPECT_TRUE(std::ranges::all_of(
      values, [&](double x) { return x == std::floor(x) && x >= 0 && x <= support(law).second; }));
  std::set<double> edges;
  for (int k = -40; k <= 40; ++k)
    edges.insert(std::clamp(std::floor(mean(law) + k * std::max(1.0, standard_deviation(law) / 10)),
                            0.0, support(law).second));
  return p_value(values, edges, [&](double x) { return cdf(law, x); });
}

template <class Law>
double real_p_value(const std::vector<double>& values, const Law& law) {
  std::set<double> edges;
  for (int k = -40; k <= 40; ++k)
    edges.insert(std::max(quantile(law, 1 / (1 + std::exp(k / 5.0))),
                          support(law).first < 0 ? -HUGE_VAL : 1e-300));
  return p_value(values, edges, [&](double x) { return cdf(law, x); });
}

/// The sum over all counts of how far a row's probability is from the law's.
template <class Law>
double distance(const AliasRows& rows, std::size_t row, const Law& law) {
  constexpr int bits = AliasRows::value_bits;
  const std::size_t size = std::size_t{1} << rows.cell_bits;
  std::vector<double> shares(std::size_t{1} << bits);
  for (const std::uint64_t cell : std::span(rows.cells + row * size, size)) {
    const double own = 0.5 + std::ldexp(static_cast<double>(static_cast<std::int64_t>(cell)), -64);
    shares[cell % shares.size()] += own / static_cast<double>(size);
    shares[(cell >> bits) % shares.size()] += (1 - own) / static_cast<double>(size);
  }
  // Twice the row's width covers the counts that it leaves out, too.
  const auto first = static_cast<std::size_t>(
      std::ranges::find_if(shares, [](double each) { return each > 0; }) - shares.begin());
  double total = 0;
  for (std::size_t k = first - std::min(first, size / 2);
       k < std::min(shares.size(), first + size * 3 / 2); ++k) {
    const auto count = static_cast<double>(k);
    if (count > support(law).second && shares[k] > 0) return HUGE_VAL;
    total += std::abs(shares[k] -
                      (count > support(law).second ? 0 : static_cast<double>(pdf(law, count))));
  }
  return total;
}

}  // namespace

TEST(Samplers, ATableHoldsItsDistributionsProbabilities) {
  for (const double chance : {1e-9, 7e-4, 0.047, 0.3, 0.5}) {
    const CountTable counts(DrawKind::Binomial, chance, 1e9);
    const AliasTable table = counts.up_to(std::min(300 / chance, 1e5)).value();
    for (const AliasRows& rows : std::span(table.rows, table.digits)) {
      for (const std::size_t row : {0, 1, 17, (1 << rows.row_bits) - 1}) {
        // In doubles, Boost's 1 - chance is too coarse for a million trials.
        const boost::math::binomial_distribution<long double> law(row << rows.shift, chance);
        EXPECT_LT(distance(rows, row, law), 1e-12) << chance << " " << law.trials();
      }
    }
  }
  for (const double mean : {1e-6, 0.2, 9.0, 80.0, 3000.0}) {
    const CountTable counts(DrawKind::Poisson, mean, 1e9);
    EXPECT_LT(distance(*counts.up_to(0).value().rows, 0, boost::math::poisson(mean)), 1e-12)
        << mean;
  }
}

TEST(Samplers, FromTables) {
  for (const auto& [trials, chance] : {std::pair(1.0, 0.5),
                                       {31, 0.2},
                                       {763, 0.047},
                                       {5000, 0.08},
                                       {700, 0.9993},
                                       {2e6, 5e-5},
                                       {256, 0.7}}) {
    const boost::math::binomial law(trials, chance);
    const CountTable binomial(DrawKind::Binomial, chance, 1e9);
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Binomial, trials, chance, &binomial), law),
              test_level)
        << trials;
    const double exposure = -std::log1p(-chance);
    const CountTable leaving(DrawKind::Leaving, exposure, 1e9);
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Leaving, trials, exposure, &leaving), law),
              test_level)
        << trials;
  }
  for (const double mean : {0.1, 80.0, 2000.0}) {
    const CountTable table(DrawKind::Poisson, mean, 1e9);
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Poisson, mean, mean, &table),
                            boost::math::poisson(mean)),
              test_level)
        << mean;
  }
}

TEST(Samplers, ATableLeavesWhatItCannotHoldOrRepay) {
  EXPECT_FALSE(CountTable(DrawKind::Binomial, 0.1, 1e9).up_to(1e6));
  EXPECT_FALSE(CountTable(DrawKind::Binomial, 0.1, 100).up_to(1));
  for (const double odd : {-1.0, 0.0, HUGE_VAL, std::nan("")}) {
    for (const DrawKind kind : {DrawKind::Binomial, DrawKind::Leaving, DrawKind::Poisson})
      EXPECT_FALSE(CountTable(kind, odd, 1e9).up_to(0)) << odd;
  }
  EXPECT_FALSE(CountTable(DrawKind::Poisson, 1e5, 1e9).up_to(0));
}

TEST(Samplers, Binomial) {
  for (const auto& [n, p] : std::vector<std::pair<double, double>>{{1, 0.3},
                                                                   {2, 0.5},
                                                                   {10, 0.001},
                                                                   {59, 0.5},
                                                                   {60, 0.5},
                                                                   {61, 0.5000001},
                                                                   {100, 0.2999},
                                                                   {100, 0.3},
                                                                   {100, 0.7},
                                                                   {100, 0.7001},
                                                                   {1000, 0.999},
                                                                   {1000, 0.4},
                                                                   {1e6, 0.03},
                                                                   {1e10, 1e-12},
                                                                   {1e10, 2.999e-9},
                                                                   {1e10, 3.001e-9},
                                                                   {1e10, 1e-4},
                                                                   {1e10, 0.5},
                                                                   {1e10, 1 - 1e-9}})
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Binomial, n, p), boost::math::binomial(n, p)),
              test_level)
        << n << " " << p;
  EXPECT_EQ(std::ranges::max(vector_draws(DrawKind::Binomial, 1e10, 0)), 0);
  EXPECT_EQ(std::ranges::min(vector_draws(DrawKind::Binomial, 1e10, 1)), 1e10);
  EXPECT_EQ(std::ranges::max(vector_draws(DrawKind::Binomial, 0, std::nan(""))), 0);
}

TEST(Samplers, ThoseWhoLeave) {
  for (const auto& [n, exposure] : std::vector<std::pair<double, double>>{{1, 0.1},
                                                                          {40, 0.2499},
                                                                          {40, 0.2501},
                                                                          {105, 0.25},
                                                                          {106, 0.25},
                                                                          {30, 0.693},
                                                                          {30, 0.694},
                                                                          {31, 0.69},
                                                                          {500, 2},
                                                                          {1e6, 13},
                                                                          {1e9, 1e-8},
                                                                          {1e9, 0.01}})
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Leaving, n, exposure),
                            boost::math::binomial(n, -std::expm1(-exposure))),
              test_level)
        << n << " " << exposure;
  EXPECT_EQ(std::ranges::max(vector_draws(DrawKind::Leaving, 1e10, 0)), 0);
  EXPECT_EQ(std::ranges::min(vector_draws(DrawKind::Leaving, 1e10, HUGE_VAL)), 1e10);
  EXPECT_EQ(std::ranges::max(vector_draws(DrawKind::Leaving, 0, std::nan(""))), 0);
}

TEST(Samplers, Poisson) {
  for (const double mean : {1e-3, 0.5, 5.0, 29.999, 30.0, 31.7, 100.0, 1e4, 1e8})
    EXPECT_GT(whole_p_value(vector_draws(DrawKind::Poisson, mean), boost::math::poisson(mean)),
              test_level)
        << mean;
  // At this mean, the normal law is right to 1e-6.
  EXPECT_GT(real_p_value(vector_draws(DrawKind::Poisson, 1e12), boost::math::normal(1e12, 1e6)),
            test_level);
}

TEST(Samplers, GammaAndNormal) {
  for (const double shape : {0.001, 0.02, 0.355, 0.999999, 1.0, 1.5, 30.0, 1e6})
    EXPECT_GT(
        real_p_value(vector_draws(DrawKind::Gamma, shape), boost::math::gamma_distribution(shape)),
        test_level)
        << shape;
  EXPECT_GT(real_p_value(vector_draws(DrawKind::Normal, 3), boost::math::normal(0, 3)), test_level);
}

TEST(Samplers, GammaFromATable) {
  // The coarsest table has the largest caps.
  for (const double draws : {GammaTable::least_draws / 8, 1e9}) {
    for (const double shape : {0.1, 0.355, 1.0, 1.000001, 1.5, 30.0, 1e6}) {
      const GammaTable table(shape, draws);
      EXPECT_GT(real_p_value(vector_draws(DrawKind::Gamma, shape, 0, &table),
                             boost::math::gamma_distribution(shape)),
                test_level)
          << shape << " " << draws;
    }
  }
  for (const double shape : {0.0, 0.01, 1e7, HUGE_VAL, std::nan("")})
    EXPECT_FALSE(GammaTable(shape, 1e9).draw({}, 8, 0)) << shape;
}

// Some 300 of these counts are in doubt in singles, and large ones lie between them.
TEST(Samplers, ASmallCountIsTheQuantileOfItsUniformNumber) {
  constexpr std::size_t lanes = 1000;
  const Frame frame(11, lanes);
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (std::uint64_t round = 0; round < 300; ++round) {
    const DrawKind kind =
        std::array{DrawKind::Binomial, DrawKind::Leaving, DrawKind::Poisson}.at(round % 3);
    const bool is_poisson = kind == DrawKind::Poisson;
    for (std::size_t k = 0; k < lanes; ++k) {
      const Lane lane = frame.lane(k);
      for (const std::size_t first : {3, 7}) LaneStream(lane.from(first)).seed(round, k);
      const double size = between(0, round % 2 == 0 ? 29 : 40);
      lane[2] = is_poisson ? 1 : 0.5 * std::pow(between(0.01, 1), 4);
      lane[1] = is_poisson ? size : std::ceil(size / lane[2]);
    }
    instruction_set().draw({kind, frame.row(0), frame.row(1), frame.row(2), frame.row(3)}, lanes);
    for (std::size_t k = 0; k < lanes; ++k) {
      const Lane lane = frame.lane(k);
      if (lane[1] * lane[2] >= 30) continue;
      const long double n = lane[1];
      const long double odds =
          kind == DrawKind::Leaving ? std::expm1l(lane[2]) : lane[2] / (1.0L - lane[2]);
      long double term = std::exp(is_poisson ? -n : -n * std::log1p(odds));
      long double rest = LaneStream(lane.from(7)).uniform() - term;
      double count = 0;
      for (; rest > 0; rest -= term, ++count)
        term *= (is_poisson ? n : (n - count) * odds) / (count + 1);
      ASSERT_EQ(lane[0], count) << lane[1] << " " << lane[2];
    }
  }
}

TEST(Samplers, AJumpsWaitIsExponentialWhateverItPicks) {
  std::array<double, 4> words{};
  const LaneStream stream(Lane(words.data(), 1));
  stream.seed(0, 0);
  std::array<std::vector<double>, 2> waits;
  for (std::size_t k = 0; k < 3 * draws_in_a_test; ++k) {
    const std::uint64_t word =
        std::bit_cast<std::uint64_t>(words[0]) + std::bit_cast<std::uint64_t>(words[3]);
    const auto [pick, wait] = stream.jump();
    waits.at(pick < 0.02 ? 0 : 1).push_back(wait);
    if (k < 10'000)
      ASSERT_NEAR(wait,
                  -std::log((static_cast<double>(std::rotl(word, 32) >> 12U) + 0.5) * 0x1p-52),
                  2e-12);
  }
  for (const std::vector<double>& each : waits)
    EXPECT_GT(real_p_value(each, boost::math::exponential()), test_level);
}

}  // namespace epistep::test
