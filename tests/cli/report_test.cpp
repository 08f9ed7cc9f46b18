#include "cli/program.hpp"
#include "report/markup.hpp"

namespace epistep::test {

TEST_F(CommandLine, AReportLeavesTheOutputAsItIs) {
  for (const std::string command :
       {"run boarding-school", "sweep boarding-school --vary beta=1,2", "analyze measles"}) {
    EXPECT_EQ(shell("epistep " + command + " --report page.html").out,
              shell("epistep " + command).out);
    EXPECT_CONTAINS(read("page.html"), "</html>");
    std::filesystem::remove(folder() / "page.html");
  }
}

TEST_F(CommandLine, ABadReportHarmsNoFile) {
  write("old.html", "old");
  const std::string model = "time 0 to 1\ncompartment X = 1\nX -> @ X\n";
  write("model.html", model);
  for (const auto& [words, status, message] :
       std::vector<std::tuple<std::string, int, std::string>>{
           {"measles --report old.csv", 2, "must end in .html"},
           {"measles --report no/page.html", 2, "cannot write 'no/page.html'"},
           {"measles --report old.html -o ./old.html", 2, "name the same file"},
           {"model.html --report model.html", 2, "is the input"},
           {"measles --report old.html --set gamma=-1", 1, "is negative"}}) {
    const Outcome outcome = shell("epistep run " + words);
    EXPECT_EQ(outcome.status, status) << words;
    EXPECT_CONTAINS(outcome.err, message);
  }
  EXPECT_EQ(read("old.html"), "old");
  EXPECT_EQ(read("model.html"), model);
  EXPECT_EQ(count_files(), 2);
}

TEST_F(CommandLine, AShellReadsAReportsCommandBack) {
  const std::vector<std::string> words{"", "a b", "it's", "$HOME", "peak(I)", "*", "β\t'\\\n"};
  std::string expected;
  for (const std::string& word : words) expected += word + "|";
  EXPECT_EQ(shell("printf '%s|' " + shell_command(words)).out, expected);
}

TEST_F(CommandLine, DataPrintsAFormulaAsText) {
  write("t.csv", "=name,n\n=1+1,-2\nplain,3\n");
  EXPECT_EQ(shell("epistep data t.csv").out, "'=name,n\n'=1+1,-2\nplain,3\n");
}

}  // namespace epistep::test
