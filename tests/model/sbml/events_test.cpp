// SBML's events, and the forms of `when` that spell them out.
#include "model/sbml/file.hpp"

namespace epistep::test {

/// Two numbers that only events change.
Sbml sbml_pair() { return sbml_decay().parameter("x", 1).parameter("y", 2); }

TEST(SbmlEvents, FireOnTime) {
  for (const int level : {2, 3}) {
    for (const char* trigger : {"(gt $time 2)", "(geq $time 2)", "(eq 2 $time)"}) {
      const Sbml file = sbml_decay(level, 2).event({trigger, {{"k", "(times 2 k)"}}});
      EXPECT_CLOSE(file.at(3, "A"), 8 * std::exp(-2), 1e-9) << trigger;
    }
  }
}

TEST(SbmlEvents, FireEachTimeAStateCrosses) {
  const Sbml file = sbml_pair().event({"(lt A 4)", {{"A", "8"}, {"x", "(plus x 1)"}}});
  EXPECT_EQ(file.at(7, "x"), 6);
  EXPECT_CLOSE(file.at(7, "A"), 8 * 32 * std::exp(-3.5), 1e-8);
}

TEST(SbmlEvents, WaitForTheirDelayWithTheValuesThatTheyAskFor) {
  for (const bool from_trigger : {false, true}) {
    const Sbml file = sbml_pair().parameter("wait", 0).event(
        {"(gt $time 1)", {{"x", "A"}, {"y", "(plus x $time)"}}, true, true, from_trigger, "wait"});
    EXPECT_CLOSE(file.at(2, "x"), 8 * std::exp(-0.5), 1e-8);
    EXPECT_EQ(file.at(3.9, "x", {{"wait", 3}}), 1);
    EXPECT_CLOSE(file.at(5, "x", {{"wait", 3}}), 8 * std::exp(from_trigger ? -0.5 : -2), 1e-8);
    EXPECT_CLOSE(file.at(5, "y", {{"wait", 3}}), from_trigger ? 2 : 5, 1e-12);
  }
}

TEST(SbmlEvents, SeveralMayWaitAtOnceUnlessTheyAreUndone) {
  for (const bool persistent : {false, true}) {
    // It is set off at 0.5, 2.5 and 4.5, and holds for one unit. The delay is that time plus 5.
    const Sbml file = sbml_pair().event({"(lt (cos (times 3.141592653589793 $time)) 0)",
                                         {{"x", "(plus x 1)"}},
                                         true,
                                         persistent,
                                         false,
                                         "(plus $time 5)"});
    EXPECT_EQ(file.at(11, "x"), persistent ? 3 : 1);
  }
}

TEST(SbmlEvents, PrioritiesAreWorkedOutAfterEachEvent) {
  const auto digit = [](const char* own, const char* priority) {
    return SbmlEvent{
        "(gt $time 1)", {{"x", fmt::format("(plus (times 10 x) {})", own)}}, true, true, false, "",
        priority};
  };
  // At first the order is 2, 3, 4. After the first, x is 12.
  EXPECT_EQ(
      sbml_pair().event(digit("3", "5")).event(digit("4", "x")).event(digit("2", "9")).at(2, "x"),
      1243);
  // One that is set off goes ahead of one that waits.
  SbmlEvent later = digit("4", "7");
  later.trigger = "(gt x 5)";
  EXPECT_EQ(sbml_pair().event(digit("3", "5")).event(later).event(digit("2", "9")).at(2, "x"),
            1243);
}

TEST(SbmlEvents, AConditionThatOneTurnsOnAndAnotherOffIsSeen) {
  const Sbml file = sbml_pair()
                        .event({"(gt $time 1)", {{"y", "9"}}})
                        .event({"(gt $time 1)", {{"y", "0"}}})
                        .event({"(gt y 5)", {{"x", "(plus x 1)"}}});
  EXPECT_EQ(file.at(2, "10 * x + y"), 20);
}

TEST(SbmlEvents, TiesAreFairAndFollowTheSeed) {
  const Model model = Model::load(EPISTEP_SOURCE "/tests/cases/sbml/tie.xml");
  const auto winner = [&](std::uint64_t seed) {
    RunOptions options{.until = 2};
    options.seed = seed;
    return run(model, options).table["x"].back();
  };
  double firsts = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) firsts += winner(seed) == 1 ? 1 : 0;
  EXPECT_NEAR(firsts, 200, 4 * std::sqrt(400 * 0.25));
  EXPECT_EQ(winner(7), winner(7));
}

TEST(SbmlCases, HaveTheValuesOfTheTestSuite) {
  using Column = std::vector<double>;
  for (const auto& [file, name, expected] : {std::tuple("retrigger", "x", Column{0, 1, 1}),
                                             {"zero_dim", "S", {1, 1.5, 2}},
                                             {"delay_initial", "y", {4, 5, 5}},
                                             {"delay_rate", "y", {0, 3, 3}},
                                             {"blank_csymbol", "x", {0, 1, 4}},
                                             {"constant_trigger", "y", {3, 3, 3}}}) {
    RunOptions options{.until = 2, .every = 1};
    options.columns = {name};
    const Column found =
        run(Model::load(fmt::format("{}/tests/cases/sbml/{}.xml", EPISTEP_SOURCE, file)), options)
            .table[name];
    for (std::size_t k = 0; k < 3; ++k) EXPECT_NEAR(found.at(k), expected[k], 1e-9) << file;
  }
}

TEST(SbmlDelays, MayChangeOrStandInAnInitialValue) {
  EXPECT_CLOSE(sbml_pair().rule("x", "($delay A (divide $time 2))").at(4, "x"), 8 * std::exp(-1),
               1e-7);
  EXPECT_EQ(sbml_pair().initial("y", "(plus 5 $time)").initial("x", "($delay y 3)").at(1, "x"), 2);
  EXPECT_EQ(sbml_pair().initial("x", "($delay A 3)").at(1, "x"), 8);
}

TEST(SbmlFormulas, InverseCircularFunctions) {
  for (const double x : {-1.0, -0.3, 1e-9, 0.9, 1.0}) {
    for (const auto& [formula, expected] : {std::pair("(arcsin y)", std::asin(x)),
                                            {"(arccos y)", std::acos(x)},
                                            {"(arctan y)", std::atan(x)},
                                            {"(arccsc (divide 1 y))", std::asin(x)},
                                            {"(arcsec (divide 1 y))", std::acos(x)},
                                            {"(arccot (divide 1 y))", std::atan(x)}})
      EXPECT_CLOSE(sbml_pair().rule("x", formula).at(1, "x", {{"y", x}}), expected, 1e-14)
          << formula;
  }
}

TEST(SbmlEvents, FireAtTheStartOnlyIfTheInitialValueIsFalse) {
  for (const char* trigger : {"true", "(geq $time 0)", "(gt A 1)"}) {
    for (const bool initial : {false, true}) {
      EXPECT_EQ(sbml_pair().event({trigger, {{"x", "5"}}, initial}).at(1, "x"), initial ? 1 : 5)
          << trigger;
    }
  }
}

TEST(SbmlEvents, WorkOutAllValuesBeforeSettingAny) {
  const Sbml file = sbml_pair().event({"(gt $time 1)", {{"x", "y"}, {"y", "x"}}});
  EXPECT_EQ(file.at(2, "10 * x + y"), 21);
}

TEST(SbmlEvents, AtOneTimeGoByPriorityWithTheValuesThatTheyAskFor) {
  for (const bool from_trigger : {false, true}) {
    const Sbml file = sbml_pair()
                          .event({.trigger = "(gt $time 1)",
                                  .assignments = {{"x", "y"}, {"y", "x"}},
                                  .values_from_trigger = from_trigger,
                                  .priority = "1"})
                          .event({"(gt $time 1)", {{"x", "7"}}, true, true, true, "", "2"});
    EXPECT_EQ(file.at(2, "10 * x + y"), from_trigger ? 21 : 27);
  }
}

TEST(SbmlEvents, OneThatIsNotPersistentCanBeUndone) {
  for (const bool persistent : {false, true}) {
    const Sbml file =
        sbml_pair()
            .event({.trigger = "(gt $time 1)", .assignments = {{"x", "0"}}, .priority = "2"})
            .event({"(and (gt $time 1) (gt x 0))", {{"y", "9"}}, true, persistent, true, "", "1"});
    EXPECT_EQ(file.at(2, "y"), persistent ? 9 : 2);
  }
}

TEST(SbmlEvents, OneMaySetOffAnother) {
  const Sbml file =
      sbml_pair().event({"(gt x 3)", {{"y", "$time"}}}).event({"(geq $time 1.5)", {{"x", "4"}}});
  EXPECT_CLOSE(file.at(2, "y"), 1.5, 1e-12);
}

TEST(SbmlEvents, MaySetASpeciesBelowZero) {
  const Sbml file = sbml_decay().event({"(geq $time 1)", {{"A", "(minus A 10)"}}});
  EXPECT_CLOSE(file.at(3, "A"), (8 * std::exp(-0.5) - 10) * std::exp(-1), 1e-9);
  EXPECT_CONTAINS(file.notes(), "an event may set A below 0");
}

TEST(SbmlEvents, ANewSizeKeepsAmountsAlsoThoseThatTheEventSets) {
  const Sbml file = Sbml(2)
                        .species("kept", 6)
                        .species("set", 1)
                        .species("ruled", 6)
                        .species("both", 1)
                        .rate_rule("ruled", "0")
                        .rate_rule("both", "0")
                        .event({"(gt $time 1)", {{"set", "6"}, {"c", "4"}, {"both", "6"}}});
  for (const char* name : {"kept", "set", "ruled", "both"}) EXPECT_EQ(file.at(2, name), 3) << name;
}

TEST(TriggerOptions, SpellOutTheOrderOfEvents) {
  const auto last = [](const std::string& events) {
    return last_row(solve("variable x = 1 | variable y = 2 | " + events, {.until = 2}));
  };
  using Row = std::vector<double>;
  EXPECT_EQ(last("at 1: x = y; y = x"), (Row{2, 2}));
  EXPECT_EQ(last("at 1: x = y; y := x"), (Row{2, 1}));
  EXPECT_EQ(last("at 1: x = 7 | at 1: y := x"), (Row{7, 1}));
  EXPECT_EQ(last("when x > 0: y = 5"), (Row{1, 2}));
  EXPECT_EQ(last("when x > 0 initially false: y = 5"), (Row{1, 5}));
  EXPECT_EQ(last("when t > 1: x = 0 | when t > 1 and x > 0: y = 5"), (Row{0, 5}));
  EXPECT_EQ(last("when t > 1: x = 0 | when t > 1 and x > 0 unless undone: y = 5"), (Row{0, 2}));
  EXPECT_REFUSED(last("when x > 0 initially true: y = 5"), "write 'initially false'");
}

}  // namespace epistep::test
