// The commands on scenarios and sensitivity, on a model with a closed form.
#include "cli/program.hpp"

namespace epistep::test {

TEST_F(CommandLine, ScenariosAndIndicesOfALinearModel) {
  write("m.epi",
        "time 0 to 1\nparameter a = 1\nparameter b = 1\ncompartment X = 0\n-> X @ a + 2 * b\n"
        "scenario more: at 0.5: a = a + 4\n");
  const std::string vary = " --vary 'a=uniform(0,1)' --vary 'b=uniform(0,1)' --samples 256 --json";
  const auto difference = shell("epistep scenarios m.epi --design lhs --report s.html" + vary)
                              .json()["scenarios"]["more"]["final(X)"]["difference"];
  for (const char* end : {"lower", "upper"}) EXPECT_NEAR(difference[end], 2, 1e-9);
  const auto indices =
      shell("epistep sensitivity m.epi --report i.html" + vary).json()["measures"]["final(X)"];
  for (const auto& [name, share] : {std::pair("a", 0.2), {"b", 0.8}}) {
    EXPECT_LT(indices[name]["total_lower"], share);
    EXPECT_GT(indices[name]["total_upper"], share);
  }
  EXPECT_EQ(shell("epistep sweep m.epi --vary a=0:1:4 --vary b=0:1:5 --report h.html").status, 0);
}

}  // namespace epistep::test
