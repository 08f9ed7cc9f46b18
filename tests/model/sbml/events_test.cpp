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

TEST(SbmlEvents, MayHaveADelayOfZero) {
  const Sbml file = sbml_pair().parameter("wait", 0).event(
      {.trigger = "(gt $time 1)", .assignments = {{"x", "5"}}, .delay = "wait"});
  EXPECT_EQ(file.at(2, "x"), 5);
  EXPECT_REFUSED(file.at(2, "x", {{"wait", 3}}), "wait");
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
