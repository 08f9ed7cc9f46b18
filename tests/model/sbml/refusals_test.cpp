// What is not supported, or not valid, is refused by name and with its line.
#include <fmt/format.h>

#include <sys/inotify.h>
#include <unistd.h>

#include "cli/program.hpp"
#include "model/sbml/file.hpp"

namespace epistep::test {

#define EXPECT_SBML_REFUSED(file, part) EXPECT_REFUSED((file).model(), part)

Sbml sbml_with_package(const std::string& name, const std::string& required) {
  return sbml_decay(3, 1).edit(
      "level='3'", fmt::format("xmlns:p='http://www.sbml.org/sbml/level3/version1/{}/version1' "
                               "p:required='{}' level='3'",
                               name, required));
}

TEST(SbmlRefusals, NameTheFeature) {
  EXPECT_SBML_REFUSED(
      sbml_decay().add("Rules", "<algebraicRule>" + mathml("(minus k 1)") + "</algebraicRule>"),
      "m.xml:15: an algebraic rule is not supported");
  EXPECT_SBML_REFUSED(
      sbml_decay().add("Constraints", "<constraint>" + mathml("(gt A 0)") + "</constraint>"),
      "m.xml:15: a constraint is not supported");
  EXPECT_SBML_REFUSED(sbml_decay(3, 1).edit(R"(fast="false")", R"(fast="true")"),
                      "the fast reaction 'decay' is not supported");
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", "$time").initial("A", "($rateOf k)"),
                      "rateOf is not supported for 'k'");
  EXPECT_SBML_REFUSED(Sbml(1, 1, 2).edit("/version2", ""), "SBML Level 1 is not supported");
}

TEST(SbmlRefusals, NameTheNamespaceThatTheLevelAndVersionNeed) {
  for (const auto& [level, version, uri] : {std::tuple(2, 1, "level2'"),
                                            {2, 4, "level2/version4'"},
                                            {2, 5, "level2/version5'"},
                                            {3, 1, "level3/version1/core'"}}) {
    const std::string need = std::string("need 'http://www.sbml.org/sbml/") + uri;
    EXPECT_SBML_REFUSED(sbml_decay(level, version).edit("sbml/level", "sbml/level7"), need);
    EXPECT_SBML_REFUSED(
        sbml_decay(level, version)
            .edit("<model", "<model xmlns='http://www.sbml.org/sbml/level2/version3'"),
        need);
  }
  EXPECT_SBML_REFUSED(sbml_decay(2, 4).edit("level='2'", "level='2x'"), "Level '2x' Version '4'");
}

TEST(SbmlRefusals, NameATriggerThatARunWouldStepOver) {
  EXPECT_SBML_REFUSED(sbml_decay().event({"(eq (sin $time) 0.5)", {{"k", "1"}}}), "use >= or <=");
}

TEST(SbmlRefusals, NameThePackage) {
  for (const std::string name : {"comp", "qual", "multi", "distrib", "spatial", "unheard"})
    EXPECT_SBML_REFUSED(sbml_with_package(name, "true"), "m.xml:2: the SBML package '" + name);
  EXPECT_SBML_REFUSED(sbml_with_package("fbc", "false").edit("id='m'", "p:strict='true'"),
                      "package 'fbc' is not supported");
  EXPECT_SBML_REFUSED(
      sbml_with_package("groups", "false").edit("</model>", "<p:listOfGroups/></model>"),
      "package 'groups' is not supported");
}

TEST(SbmlRefusals, SpareADrawingAndSaySo) {
  const Sbml file =
      sbml_with_package("layout", "false").edit("</model>", "<p:listOfLayouts/></model>");
  EXPECT_CLOSE(file.at(2, "A"), 8 * std::exp(-1), 1e-9);
  EXPECT_CONTAINS(file.notes(), "'layout'");
}

TEST(SbmlRefusals, NameTheFlawInAModel) {
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", "q"), "m.xml:15: this formula uses 'q'");
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", "(@f A)"), "calls 'f'");
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", "(times 2 k)"), "'k' is defined in terms of itself");
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", "1").rate_rule("k", "1"), "'k' has two rules");
  EXPECT_SBML_REFUSED(sbml_decay().rate_rule("A", "1"), "both a rule and the reaction 'decay'");
  EXPECT_SBML_REFUSED(sbml_decay().parameter("A", 1), "the id 'A' is used twice");
  EXPECT_SBML_REFUSED(sbml_decay().reaction("r", "Z ->", "1"), "has no species 'Z'");
  EXPECT_SBML_REFUSED(sbml_decay().edit(R"(value="0.5")", ""), "m.xml:12: 'k' has no value");
  EXPECT_SBML_REFUSED(sbml_decay().edit("initialConcentration='0'", ""), "'B' has no initial");
  EXPECT_SBML_REFUSED(sbml_decay().edit(mathml("(times c k A)"), ""), "has no kinetic law");
  EXPECT_SBML_REFUSED(sbml_decay().edit(R"("0.5")", R"("0,5")"), "m.xml:12: this is not valid");
  EXPECT_SBML_REFUSED(sbml_decay().edit("boundaryCondition='false'", ""), "boundaryCondition");
  EXPECT_SBML_REFUSED(sbml_decay().edit("</model>", "<listOfWishes/></model>"), "listOfWishes");
  const Sbml calling = sbml_decay().rule("k", "(@f A)");
  EXPECT_SBML_REFUSED(Sbml(calling).function("f", "(lambda (bvar x) (@f x))"), "calls itself");
  EXPECT_SBML_REFUSED(Sbml(calling).function("f", "(lambda 1)"), "takes 0 arguments, not 1");
  EXPECT_SBML_REFUSED(Sbml(), "no species, rule or event");
}

TEST(SbmlRefusals, NameTheFlawInTheXml) {
  EXPECT_REFUSED(Model::parse(sbml_decay().text().substr(0, 400), "m.xml"), "not well-formed XML");
  EXPECT_REFUSED(Model::parse("<sedML/>", "m.xml"), "m.xml:1: this XML is not SBML");
  EXPECT_REFUSED(Model::parse("<!DOCTYPE html>\n<html><br></html>", "m.xml"), "a web page");
  EXPECT_SBML_REFUSED(sbml_decay().edit("version='2'", "version='7'"), "Version '7'");
  EXPECT_REFUSED(Model::parse("PK\3\4", "m.omex"), "m.omex: this is an archive");
  EXPECT_REFUSED(Model::parse("\x1F\x8B\x08", "m.xml.gz"), "m.xml.gz: this is an archive");
}

TEST(SbmlRefusals, ComeBeforeMemoryOrTheStackRunsOut) {
  Sbml doubling = sbml_decay().function("f0", "(lambda (bvar x) (plus x x))").rule("k", "(@f40 A)");
  for (int k = 0; k < 40; ++k) {
    doubling.function(fmt::format("f{}", k + 1),
                      fmt::format("(lambda (bvar x) (@f{0} (@f{0} x)))", k));
  }
  EXPECT_SBML_REFUSED(doubling, "too large");
  std::string deep = "<ci>A</ci>";
  for (int k = 0; k < 2000; ++k) deep = "<apply><abs/>" + deep + "</apply>";
  EXPECT_SBML_REFUSED(sbml_decay().rule("k", deep), "nested more than 1000 deep");
}

TEST_F(CommandLine, SbmlOpensNoOtherFile) {
  write("other", "0.25");
  const std::string path = folder() / "other";
  const int watcher = inotify_init1(IN_NONBLOCK);
  ASSERT_GE(inotify_add_watch(watcher, path.c_str(), IN_OPEN), 0);
  const auto was_opened = [&] {
    std::array<char, 4096> events{};
    return ::read(watcher, events.data(), events.size()) > 0;
  };
  const auto with_doctype = [](const std::string& rest) {
    return sbml_decay().edit("<sbml", "<!DOCTYPE sbml " + rest + ">\n<sbml");
  };
  EXPECT_SBML_REFUSED(with_doctype("SYSTEM '" + path + "'"), "m.xml:2: a DOCTYPE is not supported");
  EXPECT_SBML_REFUSED(
      with_doctype("[<!ENTITY x SYSTEM '" + path + "'>]").edit("<ci>k</ci>", "<cn>&x;</cn>"),
      "DOCTYPE");
  EXPECT_SBML_REFUSED(with_doctype("[<!ENTITY % x SYSTEM '" + path + "'> %x;]"), "DOCTYPE");
  const std::string include =
      "<i:include xmlns:i='http://www.w3.org/2001/XInclude' parse='text' href='" + path + "'/>";
  EXPECT_SBML_REFUSED(sbml_decay().edit("<ci>k</ci>", "<cn>" + include + "</cn>"), "<i:include>");
  EXPECT_SBML_REFUSED(
      sbml_with_package("comp", "false")
          .edit("</sbml>", "<p:externalModelDefinition p:source='" + path + "'/></sbml>"),
      "package 'comp'");
  const Sbml harmless =
      sbml_decay()
          .edit("<sbml", "<?xml-stylesheet href='" + path +
                             "'?><sbml xmlns:s='http://www.w3.org/2001/XMLSchema-instance' "
                             "s:schemaLocation='a " +
                             path + "'")
          .edit("<listOfComp", "<annotation>" + include + "</annotation><listOfComp");
  EXPECT_CLOSE(harmless.at(2, "A"), 8 * std::exp(-1), 1e-9);
  EXPECT_FALSE(was_opened());
  EXPECT_EQ(read("other"), "0.25");
  EXPECT_TRUE(was_opened());
  close(watcher);
}

}  // namespace epistep::test
