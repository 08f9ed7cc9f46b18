// What docs/limits.md promises.
#include <fmt/format.h>

#include "cli/program.hpp"

namespace epistep::test {
namespace {

std::string repeated(const std::string& text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

}  // namespace

TEST(Limits, AModelThatIsTooLargeIsRefused) {
  const auto with = [](const std::string& lines) {
    return Model::parse("compartment S = 1\n" + lines);
  };
  EXPECT_REFUSED(with(std::string(65 << 20, '#')), "at most 64 MiB");
  EXPECT_REFUSED(with("S -> @ " + std::string(5000, 'x')), "2:8: this is longer than 4096 bytes");
  EXPECT_REFUSED(with("S -> @ " + std::string(101, '-') + "S"), "nested more than 100 deep");
  EXPECT_REFUSED(with("S -> @ " + repeated("S+", 500'000) + "S"), "statement has more than 1e6");
  EXPECT_REFUSED(with(repeated("1\n", 2'000'000)), "model has more than 4e6");
  EXPECT_REFUSED(with("index a = 1..9\nindex b = 1..499999"),
                 "3:7: the indices have more than 5e5");
  EXPECT_REFUSED(with("index a = 1..500000, last"), "the indices have more than 5e5");
  EXPECT_REFUSED(with("index a = 1..800\ncompartment X[a, a] = 1"), "more than 5e5 compartments");
  EXPECT_REFUSED(with("index a = 1..2000\nparameter p[a, a] = 1"), "more than 2e6 parameters");
  EXPECT_REFUSED(with("index a = 1..300\nS -> @ sum(i in a, j in a, k in a, S)"), "more than 2e7");
  const std::string many =
      "index a = 1..1000\nindex b = 1..5000\ncompartment X[a] = 1\n"
      "compartment Y[b] = 1\n";
  EXPECT_REFUSED(with(many + "S -> @ S\nX[i in a] -> Y[j in b] @ X[i]"),
                 "7:1: the model has more than 5e6 flows");
  EXPECT_REFUSED(with(many + "at 1: S = 0; move 1 from X[i in a] to Y[j in b]"),
                 "6:1: the model has more than 5e6 flows and actions");
}

TEST_F(CommandLine, AFileOrATaskThatIsTooLargeIsRefused) {
  write("long.csv", std::string(5'000'001, '\n'));
  write("wide.csv", "a" + std::string(100'000, ','));
  write("full.csv", repeated(std::string(9'999, ';') + "\n", 5'001));
  for (const auto& [command, cause] : std::vector<std::pair<std::string, std::string>>{
           {"truncate -s 257M huge.csv; epistep data huge.csv", "256 MiB"},
           {"epistep data long.csv", "more than 5e6 lines"},
           {"epistep data wide.csv", "wide.csv:1: this row has more than 1e5 cells"},
           {"epistep data full.csv", "more than 5e7 cells"},
           {"epistep run measles --step 1e-10", "the least is 1e-09"},
           {"epistep sweep measles --vary beta=0:1:1e13", "at most 1e12 runs"},
           {"epistep sweep measles --vary beta=0:1:1e7 --vary gamma=1:2:1e7", "1e12 runs"}}) {
    const Outcome outcome = shell(command);
    EXPECT_EQ(outcome.status, 2) << command;
    EXPECT_CONTAINS(outcome.err, cause);
  }
}

TEST_F(CommandLine, CtrlCAndAClosedPipeEndACommandAndHarmNoFile) {
  for (const std::string command :
       {"run measles --step 1e-6", "sweep measles --vary beta=1e-6:1e-5:1e9 --step 1"}) {
    const std::string line =
        fmt::format("env --default-signal epistep {} --report old.html", command);
    write("old.html", "precious");
    // Each waits for the first of the output, so the command is under way.
    const Outcome piped = shell(line + " | head -1; exit ${PIPESTATUS[0]}");
    EXPECT_EQ(piped.status, 128 + SIGPIPE) << piped.err;
    const Outcome stopped = shell(line +
                                  " >../rows &\nuntil [ -s ../rows ]; do sleep 0.01; done\n"
                                  "kill -INT $!; wait $!; status=$?; rm ../rows; exit $status");
    EXPECT_EQ(stopped.status, 128 + SIGINT) << stopped.err;
    EXPECT_EQ(piped.err + stopped.err, "");
    EXPECT_EQ(read("old.html"), "precious");
    EXPECT_EQ(count_files(), 1);
  }
}

TEST_F(CommandLine, CtrlCRemovesTheDraftOfEveryOutput) {
  write("cases.csv", "day,cases\n1,3\n2,8\n3,26\n4,76\n");
  const Outcome stopped = shell(
      "env --default-signal epistep sample boarding-school cases.csv --observe cases=I --estimate "
      "beta=0.5:3 --warmup 100000 --forecast +7 -o a.csv --plot a.svg --report a.html --save a.epi "
      "--save-draws draws.csv --hub hub.csv &\n"
      "until [ $(ls -A | wc -l) = 7 ] || ! kill -0 $!; do sleep 0.01; done\n"
      "sleep 0.05; kill -INT $!; wait $!");
  EXPECT_EQ(stopped.status, 128 + SIGINT) << stopped.err;
  EXPECT_EQ(count_files(), 1);
}

}  // namespace epistep::test
