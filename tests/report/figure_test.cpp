#include "experiments/thinned_curves.hpp"
#include "helpers.hpp"
#include "report/charts/scale.hpp"

namespace epistep::test {

TEST(Figure, AListThatSpansDecadesGetsALogarithmicAxis) {
  const Model model = model_of("time 0 to 1 | parameter k = 1 | compartment X = 1 | X -> @ k * X");
  const auto is_log = [&](const char* values) {
    const SweepOptions options{.vary = {Variation::parse(values)}};
    return plot_sweep(model, options, sweep(model, options)).panels.at(0).x.log;
  };
  EXPECT_TRUE(is_log("k=0.1,3,0.3,1"));
  EXPECT_FALSE(is_log("k=0.1,1,2,3"));
  EXPECT_FALSE(is_log("k=0,0.1,0.3,3"));
  EXPECT_FALSE(is_log("k=0.1:3:30"));
}

TEST(Figure, TimesWithACalendarAreMarkedWithDates) {
  const auto marks = [](double days) {
    const std::vector<double> times{0, days};
    const Scale scale({.calendar = Calendar{18'270, 1}}, {&times}, true);
    std::string all;
    for (const Scale::Tick& tick : scale.ticks()) all += tick.text + " ";
    return all;
  };
  EXPECT_EQ(marks(14), "2020-01-09 2020-01-12 2020-01-15 2020-01-18 2020-01-21 ");
  EXPECT_EQ(marks(365), "2020-03 2020-05 2020-07 2020-09 2020-11 2021-01 ");
  EXPECT_EQ(marks(1500), "2021 2022 2023 2024 ");
}

TEST(Figure, UsersTextStaysText) {
  const std::string svg =
      Figure{{{"<t>", {"a & b"}, {"\"y\""}, {{"I < 5</text><script>", {0, 1}, {1, 2}}}}}}.svg();
  EXPECT_CONTAINS(svg, "I &lt; 5&lt;/text&gt;&lt;script&gt;");
  EXPECT_CONTAINS(svg, "a &amp; b");
  EXPECT_EQ(svg.find("<t>"), std::string::npos);
}

TEST(Figure, AnyNumbersGiveAFigure) {
  const double nan = std::nan("");
  for (const std::vector<double>& y : {std::vector<double>{},
                                       {0, 0},
                                       {5, 5},
                                       {nan, INFINITY},
                                       {-1e308, 1e308},
                                       {1e-320, 1e299},
                                       {1, 1 + 1e-15}}) {
    for (const bool log : {false, true}) {
      const std::string svg = Figure{{{"", {}, {"", log}, {{"", {0, 1}, y}}}}}.svg();
      EXPECT_EQ(svg.find("nan"), std::string::npos) << svg;
      EXPECT_EQ(svg.find("inf"), std::string::npos) << svg;
      EXPECT_LT(svg.size(), 10'000U);
    }
  }
}

TEST(Figure, TicksAreRoundNumbers) {
  const std::vector<double> data{0.013, 0.29};
  std::vector<std::string> texts;
  const Scale scale({}, {&data}, false);
  for (const Scale::Tick& tick : scale.ticks()) texts.push_back(tick.text);
  EXPECT_EQ(texts, (std::vector<std::string>{"0", "0.05", "0.10", "0.15", "0.20", "0.25", "0.30"}));
  EXPECT_NEAR(Scale({"", true}, {&data}, false).share(0.1), 0.5, 1e-12);
}

TEST(Figure, ALongRunIsThinnedButKeepsItsSpikes) {
  ThinnedCurves sketch;
  for (int k = 0; k < 200'000; ++k)
    sketch.add({{"time", "x"}, {{1.0 * k}, {k == 123'457 ? 9.0 : k == 77 ? -9.0 : 0.0}}});
  const Series series = sketch.series().at(0);
  EXPECT_LT(series.x.size(), 4000U);
  EXPECT_EQ(std::ranges::max(series.y), 9);
  EXPECT_EQ(std::ranges::min(series.y), -9);
  EXPECT_EQ(series.x.back(), 199'999);
}

}  // namespace epistep::test
