#include "cli/program.hpp"

namespace epistep::test {

/// A block of `epi` or `xml` is saved under the name in its first comment, and each line of a
/// `console` block is run.
TEST_F(CommandLine, EveryExampleInTheManualRuns) {
  std::vector<std::filesystem::path> pages{EPISTEP_SOURCE "/README.md"};
  for (const auto& entry : std::filesystem::directory_iterator(EPISTEP_SOURCE "/docs")) {
    if (entry.path().extension() == ".md" && entry.path().stem() != "papers")
      pages.push_back(entry);
  }
  int commands = 0;
  for (const auto& page : pages) {
    std::ifstream in(page);
    for (std::string line; std::getline(in, line);) {
      if (line == "```epi" || line == "```xml") {
        std::string text;
        std::getline(in, text, '`');
        const std::size_t name = text.find(' ') + 1;
        write(text.substr(name, text.find(':') - name), text);
      } else if (line.starts_with("$ epistep") || line.starts_with("$ printf")) {
        const Outcome outcome = shell(line.substr(2));
        EXPECT_EQ(outcome.status, 0) << line << "\n" << outcome.err;
        ++commands;
      }
    }
  }
  EXPECT_GT(commands, 10);
}

}  // namespace epistep::test
