// Every command takes an SBML file.
#include <fmt/format.h>

#include "cli/program.hpp"
#include "model/sbml/file.hpp"

namespace epistep::test {

TEST_F(CommandLine, ConvertWritesAModelThatGivesTheSameOutput) {
  write("sir.xml", sbml_outbreak().text());
  ASSERT_EQ(shell("epistep convert sir.xml -o sir.epi").status, 0);
  EXPECT_EQ(shell("epistep convert sir.xml").out, read("sir.epi"));
  for (const char* command :
       {"check {}", "run {} --set I=1", "sweep {} --vary gamma=0.1:0.3:3", "analyze {} --json"}) {
    const auto on = [&](const char* file) {
      return shell("epistep " + fmt::format(fmt::runtime(command), file));
    };
    const Outcome direct = on("sir.xml");
    EXPECT_EQ(direct.status, 0) << direct.err;
    EXPECT_EQ(direct.out, on("sir.epi").out);
  }
  EXPECT_CLOSE(shell("epistep analyze sir.xml --json").json()["r0"].get<double>(), 2, 1e-9);
  EXPECT_CONTAINS(shell("epistep compare sir.xml --methods nsfd --steps 1").out, "nsfd");
  EXPECT_EQ(shell("epistep run sir.xml --report sir.html").status, 0);
  EXPECT_CONTAINS(read("sir.html"), "infection: S -&gt; I");
}

TEST_F(CommandLine, ConvertRefusesAModelFileAndKeepsItsInput) {
  const Outcome twice = shell("epistep convert measles");
  EXPECT_EQ(twice.status, 2);
  EXPECT_CONTAINS(twice.err, "is not SBML");
  write("sir.xml", sbml_outbreak().text());
  EXPECT_EQ(shell("epistep convert sir.xml -o sir.xml").status, 2);
  EXPECT_EQ(read("sir.xml"), sbml_outbreak().text());
}

TEST_F(CommandLine, ALostGuaranteeIsToldAndStaysInTheConvertedModel) {
  write("doses.xml", Sbml().species("S", 3).reaction("doses", "S ->", "2").text());
  const Outcome outcome = shell("epistep run doses.xml");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_CONTAINS(outcome.err, "doses.xml: positivity is not guaranteed for S");
  EXPECT_CONTAINS(shell("epistep convert doses.xml").out, "# Note: positivity is not guaranteed");
}

TEST_F(CommandLine, AFitOfAnSbmlModelIsSavedAsAModelFile) {
  write("decay.xml", sbml_decay().text());
  std::string data = "time,left\n";
  for (int t = 1; t <= 8; ++t)
    data += fmt::format("{},{}\n", t, 8 * std::exp(-0.3 * t) + (t % 2 == 0 ? 1e-6 : -1e-6));
  write("data.csv", data);
  const std::string fit =
      "epistep fit decay.xml data.csv --observe left=A --estimate k --noise normal";
  const Outcome outcome = shell(fit + " --save fitted.epi");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_CLOSE(Model::load(folder() / "fitted.epi").values().at("k"), 0.3, 1e-5);
  EXPECT_EQ(read("decay.xml"), sbml_decay().text());
}

TEST_F(CommandLine, OnlySbmlLoadsLibSbml) {
#ifdef EPISTEP_LINK_SBML
  GTEST_SKIP() << "this build links it";
#endif
  write("sir.xml", sbml_outbreak().text());
  EXPECT_EQ(shell("LD_DEBUG=files epistep run measles").err.find("libsbml"), std::string::npos);
  EXPECT_CONTAINS(shell("LD_DEBUG=files epistep run sir.xml").err, "libsbml");
}

}  // namespace epistep::test
