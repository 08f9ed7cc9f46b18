// Runs the program as a user does, in a folder of the test's own.
#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "helpers.hpp"

namespace epistep::test {

class CommandLine : public testing::Test {
 protected:
  struct Outcome {
    int status;
    std::string out;
    std::string err;

    nlohmann::json json() const { return nlohmann::json::parse(out); }
  };

  void SetUp() override {
    std::string pattern = std::filesystem::temp_directory_path() / "epistep-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    root_ = pattern;
    std::filesystem::create_directory(folder());
  }
  void TearDown() override { std::filesystem::remove_all(root_); }

  std::filesystem::path folder() const { return root_ / "work"; }

  /// A shell script, in which `epistep` is the program.
  Outcome shell(const std::string& script) const {
    std::ofstream(root_ / "script") << "cd work\n" << script << "\n";
    const std::string programs = std::filesystem::path(EPISTEP_PROGRAM).parent_path();
    const int status = std::system(
        ("cd '" + root_.string() + "' && PATH='" + programs + "':$PATH bash script >out 2>err")
            .c_str());
    return {WEXITSTATUS(status), read("../out"), read("../err")};
  }

  std::string read(const std::string& name) const {
    std::ostringstream text;
    text << std::ifstream(folder() / name).rdbuf();
    return text.str();
  }
  void write(const std::string& name, const std::string& text) const {
    std::ofstream(folder() / name) << text;
  }
  std::ptrdiff_t count_files() const {
    return std::distance(std::filesystem::directory_iterator(folder()), {});
  }

 private:
  std::filesystem::path root_;
};

}  // namespace epistep::test
