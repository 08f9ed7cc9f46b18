#include "cli/program.hpp"
#include "model/sbml/file.hpp"

namespace epistep::test {

TEST_F(CommandLine, ABuiltInModelIsAStartingPoint) {
  const Outcome outcome = shell(
      "epistep models boarding-school -o my.epi && epistep run my.epi --step 1 --until 1 --set "
      "beta=0 --set gamma=1");
  EXPECT_EQ(outcome.out, "time,date,S,I,R\n0,1978-01-21,762,1,0\n1,1978-01-22,762,0.5,0.5\n");
  EXPECT_EQ(outcome.err, "");
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(CommandLine, CheckAndCompareSpeakJson) {
  EXPECT_EQ(shell("epistep check measles --json").json()["conserved"][0]["value"], 5e7);
  const auto trials =
      shell("epistep compare boarding-school --methods rk4 --steps 0.02,0.01 --json --plot c.svg")
          .json()["trials"];
  EXPECT_NEAR(trials[1]["order"], 4, 0.1);
  EXPECT_CONTAINS(read("c.svg"), "rk4, h = 0.01");
}

TEST_F(CommandLine, AnalyzeSpeaksJsonAndWritesANoteForAnyModel) {
  const auto json = shell("epistep analyze measles --json --threshold beta --step 0.1").json();
  EXPECT_NEAR(json["r0"], 2.053331, 5e-7);
  EXPECT_NEAR(json["threshold"], 3e-6 / 2.053331, 1e-12);
  EXPECT_EQ(json["equilibria"][1]["kind"], "endemic");
  EXPECT_NEAR(json["equilibria"][1]["state"]["I"], 7022.208, 5e-4);
  EXPECT_GT(json["equilibria"][0]["spectral_radius"], 1);
  write("root.epi", "compartment S = 1\ncompartment I = 1\nS -> I @ S * sqrt(I)\nI -> S @ I\n");
  EXPECT_CONTAINS(shell("epistep analyze root.epi").out, "R0 is infinite");
  write("none.epi", "compartment S = 1\n-> S @ 1 + S\n");
  EXPECT_CONTAINS(shell("epistep analyze none.epi").out, "found no equilibrium");
}

TEST_F(CommandLine, ASweepHasAStatusForEachRun) {
  const Outcome outcome =
      shell("epistep sweep boarding-school --vary beta=0,-1 --measure 'peak(I)' --plot s.svg");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_CONTAINS(
      outcome.out,
      "run,beta,peak(I),status\n1,0,1,ok\n2,-1,,the rate of 'infection' (S -> I) is negative");
  EXPECT_CONTAINS(outcome.err, "1 of 2 runs failed");
  EXPECT_EQ(shell("epistep sweep boarding-school --vary beta=-1,-2").status, 1);
}

TEST_F(CommandLine, ADateStandsForATimeInAnyValue) {
  const std::string model =
      "time 0 to 10 weeks\nparameter opens = 1\nvariable x = 0\nx' = if(t > opens, 1, 0)\n";
  write("undated.epi", model);
  write("m.epi", model + "start 2020-03-01\n");
  write("days.csv", "opens\n2020-03-15\n2020-03-29\n");
  EXPECT_CONTAINS(shell("epistep run m.epi --step 1 --set opens=2020-03-15").out,
                  "\n10,2020-05-10,8\n");
  for (const std::string values :
       {"--vary opens=2020-03-15,2020-03-29", "--vary opens=2020-03-15:2020-03-29:2",
        "--vary 'opens=2,2020-03-15 + 2'", "--table days.csv"}) {
    EXPECT_EQ(shell("epistep sweep m.epi --step 1 " + values).out,
              "run,opens,final(x),status\n1,2,8,ok\n2,4,6,ok\n")
        << values;
    EXPECT_CONTAINS(shell("epistep sweep undated.epi " + values).err, "'start 2020-03-01'");
  }
  EXPECT_CONTAINS(shell("epistep run m.epi --every 2020-03-15").err,
                  "a date cannot be used in --every");
}

TEST_F(CommandLine, BadInputGetsStatus2AndItsCause) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"", "Usage"},
      {"swep measles", "did you mean 'sweep'?"},
      {"run", "MODEL is required"},
      {"run nothing.epi", "no file"},
      {"run .", "'.'"},
      {"run measles --untl 3", "did you mean '--until'?"},
      {"run measles --until x", "--until"},
      {"run measles --until 1 --until 2", "--until"},
      {"run measles extra", "extra"},
      {"run measles --set beta", "NAME=VALUE"},
      {"run measles --engine gpu", "unknown engine"},
      {"run measles --plot a.png", ".svg"},
      {"run measles --log", "--plot"},
      {"run measles -o no/such/folder.csv", "cannot write"},
      {"run measles --columns S,,I", "empty"},
      {"sweep measles --vary beta=1:2:3 --shard 2", "K/N"},
      {"sweep measles --vary beta=1:2:3 --columns I", "--quantiles"},
      {"sweep measles --vary beta=1:2:3 --threads 0", "--threads"},
      {"models flu", "no built-in model"}};
  for (const auto& [arguments, cause] : mistakes) {
    const Outcome outcome = shell("epistep " + arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_EQ(outcome.out, "") << arguments;
    EXPECT_CONTAINS(outcome.err, cause);
  }
  EXPECT_EQ(count_files(), 0);
}

TEST_F(CommandLine, AFailedRunShowsWhatItComputed) {
  const Outcome outcome = shell("epistep run measles --method rk4 --step 0.1");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_CONTAINS(outcome.out, "\n0.1,");
  EXPECT_CONTAINS(outcome.err, "is negative");
  EXPECT_CONTAINS(outcome.err, "not finite");
}

TEST_F(CommandLine, NoFailureHarmsAFileOrLeavesHalfOfOne) {
  write("old.csv", "precious");
  EXPECT_EQ(shell("epistep run measles --method rk4 --step 0.1 -o old.csv --plot new.svg").status,
            1);
  EXPECT_EQ(shell("epistep run measles --set x=1 -o old.csv").status, 2);
  EXPECT_EQ(shell("ulimit -f 8; epistep run measles --step 0.01 -o old.csv").status, 1);
  EXPECT_EQ(
      shell(
          "epistep run measles --step 1e-8 --every 1 -o old.csv &\n"
          "until ls .epistep-* >/dev/null 2>&1; do sleep 0.01; done; sleep 0.05; kill $!; wait $!")
          .status,
      143);
  EXPECT_EQ(read("old.csv"), "precious");
  EXPECT_EQ(count_files(), 1);
  EXPECT_CONTAINS(shell("epistep models measles -o m.epi; epistep run m.epi -o ./m.epi").err,
                  "is the input");
  EXPECT_CONTAINS(shell("epistep run measles >/dev/full").err, "No space left");
}

TEST_F(CommandLine, OutputKeepsLinksAndPermissions) {
  write("real.csv", "");
  EXPECT_EQ(shell("chmod 640 real.csv; ln -s real.csv link.csv; epistep run measles -o link.csv; "
                  "stat -c %a real.csv")
                .out,
            "640\n");
  EXPECT_TRUE(is_symlink(folder() / "link.csv"));
  EXPECT_TRUE(read("real.csv").starts_with("time,S,E,I,R\n"));
}

TEST_F(CommandLine, EveryExampleInTheHelpRuns) {
  write("model.xml", sbml_outbreak().text());
  const Outcome outcome = shell(R"(
    for command in $(epistep --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
      epistep $command --help | sed -n '/^Example/,/^$/{/^  /p}' >example
      test -s example && bash -e example >/dev/null || exit 1
      echo $command
    done)");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_CONTAINS(outcome.out, "run\nsweep\ncompare\n");
}

}  // namespace epistep::test
