#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "helpers.hpp"
#include "report/charts/graph_layout.hpp"
#include "report/markup.hpp"
#include "report/pages/row_sample.hpp"
#include "table/csv.hpp"

namespace epistep::test {
namespace {

/// The panels of a page's first figure, as its script gets them.
nlohmann::json panels_of(const Report& report) {
  const std::string html = report.html();
  const std::size_t start = html.find('>', html.find("application/json")) + 1;
  return nlohmann::json::parse(html.substr(start, html.find("</script>", start) - start));
}

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos; ++at) ++count;
  return count;
}

}  // namespace

TEST(Page, HoldsPointsLinesAndBandsOnADateAxis) {
  const Axis time = time_axis(Model::load("boarding-school"));
  const Panel panel{"",
                    time,
                    {"cases"},
                    {{"band", {0, 1}, {1, 2}, Series::Style::Band, {3, 4}},
                     {"fitted", {0, 1}, {2, 3}},
                     {"seen", {0, 0.5, 1}, {2, std::nan(""), 4}, Series::Style::Points}}};
  const auto shown = panels_of({.sections = {{"Fit", {Figure{{panel}}}}}}).at(0);
  EXPECT_EQ(shown["x"]["calendar"]["start"], 2942);  // 1978-01-21
  EXPECT_EQ(shown["series"][0]["upper"].dump(), "[3,4]");
  EXPECT_EQ(shown["series"][1]["style"], "line");
  EXPECT_EQ(shown["series"][2]["y"].dump(), "[2,null,4]");
}

TEST(Page, EveryPieceTakesItsTextAsText) {
  const std::string text = "</script><q>\"&\\\n";
  const Report report{text,
                      text,
                      {text},
                      {{text,
                        {Report::Paragraph{text}, Report::Remark{text}, Report::Warning{text},
                         Report::Listing{text}, Report::Highlights{{{text, text}}},
                         Report::Equations{{{text, text}}}, TextTable{{text}, {{text}}},
                         Figure{{{text, {text}, {text}, {{text, {0}, {1}}}}}}}}},
                      text};
  EXPECT_EQ(occurrences(report.html(), "<q>"), 0U);
  EXPECT_EQ(panels_of(report)[0]["series"][0]["name"], text);
  EXPECT_EQ(escape_markup("a\xFF\x01é"), "a\uFFFD\uFFFDé");
}

TEST(Page, AHugeCurveIsThinnedButKeepsItsSpike) {
  Series series;
  for (int k = 0; k < 100'000; ++k) {
    series.x.push_back(k);
    series.y.push_back(k == 54'321 ? 9 : 0);
  }
  const Report report{.sections = {{"", {Figure{{{.series = {series}}}}}}}};
  const std::vector<double> y = panels_of(report)[0]["series"][0]["y"];
  EXPECT_LT(y.size(), 5000U);
  EXPECT_EQ(std::ranges::max(y), 9);
  EXPECT_CONTAINS(report.html(), "Curves are thinned");
}

TEST(Page, ALongTableKeepsEvenRowsAndTheLast) {
  Table table{{"time", "x"}, {{}, {}}};
  for (int k = 0; k < 1002; ++k) {
    table.columns[0].push_back(k);
    table.columns[1].push_back(2 * k);
  }
  const auto [shown, omitted] = excerpt(table);
  ASSERT_EQ(shown.rows.size(), 252U);
  for (std::size_t k = 0; k < 251; ++k) EXPECT_EQ(shown.rows[k][1], std::to_string(8 * k));
  EXPECT_EQ(shown.rows.back()[0], "1001");
  EXPECT_CONTAINS(omitted, "one in 4 of the 1002 rows");
}

TEST(Page, ValuesSayWhatWasSetAndWhatIsOpen) {
  Report report;
  report.add_model(model_of("parameter a = 1 | parameter b = 2 * a | parameter c = 3 | "
                            "compartment X = 1 | X -> @ b * c * X"),
                   {{"c", 7}}, {{"a", "estimated"}});
  const auto values = std::ranges::find(report.sections, "Values", &Report::Section::title);
  EXPECT_EQ(std::get<TextTable>(values->blocks.at(0)).rows,
            (std::vector<std::vector<std::string>>{{"a", "estimated", ""},
                                                   {"b", "follows a", ""},
                                                   {"c", "7", "replaces the file's value"}}));
}

TEST(Page, ASweepClaimsNothingOfTheValuesThatItReplaces) {
  const Model model = model_of(
      "time 0 to 1 | parameter n = 10 | parameter used = 1 | parameter b = 1 | "
      "compartment X = n - used | -> X @ b * X | X -> @ X");
  ASSERT_EQ(model.check().conserved.size(), 1U);
  const SweepOptions options{.run = {.parameters = {{"used", 50}}},
                             .vary = {Variation::parse("n=100,200"), Variation::parse("b=2,3")}};
  const std::string html = report_sweep(model, options, sweep(model, options)).html();
  EXPECT_CONTAINS(html, "follows n");
  EXPECT_EQ(occurrences(html, "births balance"), 0U);
}

TEST(Page, SmallCurvesAreDrawnAgainBesideInfiniteOnes) {
  const Model model = Model::load("boarding-school");
  const RunOptions options{.every = 1, .columns = {"I", "I / N", "100 * log(R)"}};
  const auto panels = panels_of(report_run(model, options, run(model, options)));
  ASSERT_EQ(panels.size(), 2U);
  ASSERT_EQ(panels[1]["series"].size(), 1U);
  EXPECT_EQ(panels[1]["series"][0]["name"], "I / N");
}

TEST(Diagram, StrataShareABoxAndAnArrow) {
  const std::string svg = flow_diagram(Model::load("age-structured"));
  EXPECT_EQ(occurrences(svg, "class=\"box\""), 5U);
  EXPECT_EQ(occurrences(svg, "class=\"flow\""), 5U);
  EXPECT_CONTAINS(svg, "sigma · E[a]");
}

TEST(Diagram, NumberedCompartmentsShareABoxIfTheyAreMany) {
  std::string text;
  for (int k = 0; k < 40; ++k)
    text += fmt::format("compartment I{0} = 1 | compartment R{0} = 0 | I{0} -> R{0} @ I{0} | ", k);
  const std::string svg = flow_diagram(model_of(text));
  EXPECT_EQ(occurrences(svg, "class=\"box\""), 2U);
  EXPECT_CONTAINS(svg, "40 compartments");
}

TEST(Diagram, BoxesOfAnyGraphStayApartAndArrowsJoinThem) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    LayeredGraph graph;
    const std::size_t count = 2 + random() % 9;
    for (std::size_t k = 0; k < count; ++k) graph.nodes.push_back({64.0 + random() % 80, 38});
    for (std::size_t k = random() % (2 * count); k > 0; --k) {
      const std::size_t from = random() % count;
      graph.edges.push_back({from, (from + 1 + random() % (count - 1)) % count, 70, 30});
    }
    graph.lay_out();
    const auto is_near = [](const LayeredGraph::Node& node, LayeredGraph::Point point, double dx,
                            double dy) {
      return std::abs(point.x - node.centre.x) <= node.width / 2 + dx &&
             std::abs(point.y - node.centre.y) <= node.height / 2 + dy;
    };
    for (const LayeredGraph::Node& a : graph.nodes) {
      EXPECT_GE(a.centre.x, a.width / 2);
      EXPECT_LE(a.centre.x + a.width / 2, graph.size.x);
      for (const LayeredGraph::Node& b : graph.nodes)
        ASSERT_EQ(is_near(a, b.centre, b.width / 2, b.height / 2), &a == &b) << trial;
    }
    for (const LayeredGraph::Edge& edge : graph.edges) {
      ASSERT_TRUE(is_near(graph.nodes[*edge.from], edge.route.front(), 0.1, 0.1)) << trial;
      ASSERT_TRUE(is_near(graph.nodes[edge.to], edge.route.back(), 0.1, 0.1)) << trial;
    }
  }
}

TEST(Csv, TextIsNoFormulaToASpreadsheet) {
  for (const auto& [text, cell] :
       std::vector<std::pair<std::string, std::string>>{{"=1+1", "'=1+1"},
                                                        {"@home", "'@home"},
                                                        {"\t+A1", "\"'\t+A1\""},
                                                        {"-x,y", "\"'-x,y\""},
                                                        {"a;=1", "\"a;=1\""},
                                                        {"-3.5", "-3.5"},
                                                        {"-", "-"},
                                                        {"65+", "65+"}}) {
    std::string line;
    append_cell(line, text);
    EXPECT_EQ(line, cell);
  }
}

}  // namespace epistep::test
