// MathML, functions, rules, initial assignments and names.
#include <fmt/format.h>

#include "model/sbml/file.hpp"

namespace epistep::test {

TEST(SbmlFormulas, HaveTheValuesOfMathML) {
  const double x = 0.6;
  const std::vector<std::pair<std::string, double>> cases{
      {"(minus (minus 1 x) (minus x 3))", 1 - x - (x - 3)},
      {"(divide 1 (divide x (times 2 x)))", 2},
      {"(minus (power x 2))", -x * x},
      {"(power (minus x) 2)", x * x},
      {"(power -2 2)", 4},
      {"(power (power 2 x) 3)", std::pow(8, x)},
      {"(plus (plus) (times) (times x))", 1 + x},
      {"(times PI exponentiale)", std::numbers::pi * std::numbers::e},
      {"$avogadro", 6.02214179e23},
      {"<cn type='rational'>1<sep/>4</cn>", 0.25},
      {"<cn type='e-notation'>1.1<sep/>-7</cn>", 1.1e-7},
      {"<semantics><cn type='integer'>3</cn><annotation>three</annotation></semantics>", 3},
      {"(root x)", std::sqrt(x)},
      {"(root (degree 3) (minus x))", -std::cbrt(x)},
      {"(ln x)", std::log(x)},
      {"(log x)", std::log10(x)},
      {"(log (logbase 2) x)", std::log2(x)},
      {"(abs (floor (minus x)))", 1},
      {"(ceiling x)", 1},
      {"(factorial (ceiling (times 8 x)))", 120},
      {"(quotient -7 (times 5 x))", -2},
      {"(rem -7 (times 5 x))", -1},
      {"(min 2 x (max 3 1))", x},
      {"(tan x)", std::tan(x)},
      {"(plus (cot x) (sec x) (csc x))", 1 / std::tan(x) + 1 / std::cos(x) + 1 / std::sin(x)},
      {"(plus (sinh x) (times 2 (cosh x)))", std::sinh(x) + 2 * std::cosh(x)},
      {"(plus (coth x) (sech x) (csch x))", 1 / std::tanh(x) + 1 / std::cosh(x) + 1 / std::sinh(x)},
      {"(arcsinh (minus x))", std::asinh(-x)},
      {"(arctanh x)", std::atanh(x)},
      {"(arcsech x)", std::acosh(1 / x)},
      {"(plus (lt 0 x 1) (times 2 (lt 0 1 x)) (times 4 (neq x 1)))", 5},
      {"(plus (xor true true (gt x 0)) (times 2 (implies (gt x 0) false)))", 1},
      {"(and (not (geq x 1)) (or false (leq x 1)))", 1},
      {"(piecewise (piece 1 (gt x 1)) (piece 2 (gt x 0)) (piece 3 true) (otherwise 4))", 2}};
  Sbml file = Sbml().species("x", x);
  for (std::size_t k = 0; k < cases.size(); ++k)
    file.parameter(fmt::format("y{}", k), 0).rule(fmt::format("y{}", k), cases[k].first);
  for (std::size_t k = 0; k < cases.size(); ++k)
    EXPECT_CLOSE(file.at(1, fmt::format("y{}", k)), cases[k].second, 1e-14) << cases[k].first;
}

TEST(SbmlFormulas, AShortPulseInTimeIsNotMissed) {
  const Sbml file = Sbml().species("A", 0).reaction(
      "import", "-> A", "(piecewise (piece 1000 (lt 50 $time 50.001)) (otherwise 0))");
  EXPECT_CLOSE(file.at(100, "A"), 1, 1e-9);
}

TEST(SbmlFormulas, APiecewiseMayHaveHundredsOfPieces) {
  std::string pieces;
  for (int k = 1; k <= 400; ++k) pieces += fmt::format("(piece {0} (lt $time {0}))", k);
  const Sbml file = Sbml().species("A", 0).reaction("r", "-> A", "(piecewise " + pieces + ")");
  EXPECT_CLOSE(file.at(300, "A"), 300.0 * 301 / 2, 1e-12);
}

TEST(SbmlFormulas, APiecewiseThatRunsOutStopsTheRun) {
  const Sbml file =
      Sbml().species("A", 0).reaction("r", "-> A", "(piecewise (piece 1 (lt $time 2)))");
  EXPECT_FAILS(file.at(3, "A"), "t = 2");
}

TEST(SbmlFormulas, FunctionsCallFunctionsAndKeepTheirArgumentsApart) {
  const Sbml file = Sbml()
                        .function("f", "(lambda (bvar A) (bvar k) (minus (@g k) A))")
                        .function("g", "(lambda (bvar A) (times A A))")
                        .species("A", 2)
                        .parameter("k", 5)
                        .parameter("y", 0)
                        .rule("y", "(@f k (plus A 1))");
  EXPECT_EQ(file.at(1, "y"), 4);
}

TEST(SbmlFormulas, DelayAndRateOfLookAtTheSolution) {
  const Sbml delayed = Sbml().parameter("x", 1).rate_rule("x", "(minus ($delay x 1))");
  EXPECT_CLOSE(delayed.at(2, "x"), -0.5, 1e-9);
  const Sbml slope = sbml_decay().parameter("y", 0).rule("y", "($rateOf A)");
  EXPECT_CLOSE(slope.at(2, "y"), -4 * std::exp(-1), 1e-9);
}

TEST(SbmlFormulas, RateOfMayBeAFunctionWithNoValue) {
  const auto with_body = [](const std::string& body) {
    return sbml_decay(2, 4)
        .function("rateOf", "<lambda><bvar><ci>a</ci></bvar>" + body + "</lambda>")
        .parameter("y", 0)
        .rule("y", "(@rateOf A)");
  };
  EXPECT_CLOSE(with_body("<notanumber/>").at(2, "y"), -4 * std::exp(-1), 1e-9);
  EXPECT_CLOSE(with_body("<ci>a</ci>").at(2, "y"), 8 * std::exp(-1), 1e-9);
}

TEST(SbmlRules, MayBeAllThatAModelHas) {
  const Sbml file = Sbml().species("cases", 0).rule("cases", "(exp $time)");
  EXPECT_CLOSE(file.at(2, "cases"), std::exp(2), 1e-14);
  EXPECT_CONTAINS(file.notes(), "--columns gives cases");
}

TEST(SbmlRules, HoldAtAllTimesAndInAnyOrder) {
  const Sbml file = sbml_decay()
                        .species("share", 0)
                        .parameter("N", 0)
                        .rule("share", "(divide A N)")
                        .rule("N", "(plus A B)")
                        .rule("k", "$time");
  EXPECT_CLOSE(file.at(2, "share"), std::exp(-2), 1e-9);
}

TEST(SbmlRules, InitialAssignmentsFollowWhatIsSet) {
  const Sbml file = sbml_decay().parameter("N", 20).initial("B", "(minus N A)");
  EXPECT_CLOSE(file.at(1, "A + B"), 20, 1e-12);
  EXPECT_CLOSE(file.at(1, "A + B", {{"N", 30}, {"A", 1}}), 30, 1e-12);
}

TEST(SbmlRules, InitialAssignmentsHoldOnlyAtTheStart) {
  const Sbml file = sbml_decay()
                        .parameter("first", 0)
                        .parameter("wave", 0)
                        .rule("wave", "(cos $time)")
                        .initial("first", "(plus A k wave)")
                        .event({"(gt $time 1)", {{"k", "0"}}});
  EXPECT_EQ(file.at(2, "first"), 9.5);
  EXPECT_EQ(file.at(2, "first", {{"A_initial", 2}}), 3.5);
}

TEST(SbmlNames, MayBeAnyWordOfTheLanguage) {
  for (const std::string word :
       {"t",         "pi",         "and",   "or",          "not",      "time",     "let",
        "parameter", "at",         "when",  "compartment", "variable", "index",    "series",
        "start",     "history",    "after", "move",        "from",     "to",       "every",
        "in",        "if",         "sum",   "exp",         "lag",      "infected", "surviving",
        "unless",    "initially",  "_",     "_1",          "e",        "inf",      "nan",
        "incidence", "cumulative", "date",  "run",         "status"}) {
    SCOPED_TRACE(word);
    const bool is_renamed =
        std::set<std::string>{"t", "pi", "and", "or", "not", "time"}.contains(word);
    const std::string name = is_renamed ? word + "_" : word;
    const SbmlEvent doubling{fmt::format("(gt $time (times 0 {}))", word),
                             {{word, fmt::format("(times 2 {})", word)}}};
    const Sbml species = Sbml().species(word, 1).reaction("r", word + " ->", word).event(doubling);
    EXPECT_CLOSE(species.at(1, name), 2 * std::exp(-1), 1e-8);
    EXPECT_EQ(species.notes().find("renamed") != std::string::npos, is_renamed);
    const Sbml variable = Sbml().parameter(word, 1).rate_rule(word, "(times PI $time)");
    EXPECT_CLOSE(variable.at(2, name), 1 + 2 * std::numbers::pi, 1e-9);
    const Sbml reaction = Sbml().species("A", 1).reaction(word, "A ->", "A");
    EXPECT_CLOSE(reaction.at(1, "cumulative(" + name + ")"), 1 - std::exp(-1), 1e-9);
  }
}

TEST(SbmlNames, ANewOneTakesNoIdOfTheFile) {
  const Sbml file = sbml_decay().parameter("t", 2).parameter("t_", 3);
  EXPECT_EQ(file.at(1, "10 * t__2 + t_"), 23);
  EXPECT_CONTAINS(file.notes(), "'t' is 't__2'");
}

TEST(SbmlNames, TitlesStayComments) {
  const Sbml file = sbml_decay()
                        .edit("id='m'", "name='one&#10;at 0: A = 0'")
                        .edit(R"(id="A")", R"(id="A" name="(two&#13;&#10;at 0: A = 0&#155;")");
  EXPECT_CONTAINS(file.converted(), "# one at 0: A = 0\n");
  EXPECT_CONTAINS(file.converted(), "compartment A = 8  # (two  at 0: A = 0\n");
  EXPECT_CLOSE(file.at(2, "A"), 8 * std::exp(-1), 1e-9);
}

TEST(SbmlUnits, ThatOfTimeIsKept) {
  const auto with_unit = [](int level, const std::string& id, int seconds) {
    return sbml_decay(level, 2).add(
        "UnitDefinitions",
        fmt::format("<unitDefinition id='{}'><listOfUnits><unit kind='second' exponent='1' "
                    "scale='0' multiplier='{}'/></listOfUnits></unitDefinition>",
                    id, seconds));
  };
  EXPECT_EQ(with_unit(2, "time", 86400).model().time_unit(), "days");
  EXPECT_EQ(with_unit(3, "w", 604800).edit("id='m'", "timeUnits='w'").model().time_unit(), "weeks");
  EXPECT_EQ(with_unit(2, "time", 60).model().time_unit(), "");
}

}  // namespace epistep::test
