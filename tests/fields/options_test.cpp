// The declarations of options and results, against the structs and the schemes.
#include "fields/options.hpp"

#include "fields/results.hpp"
#include "helpers.hpp"
#include "report/spelling.hpp"
#include "schemes/scheme.hpp"

namespace epistep::test {
namespace {

struct AnyValue {
  template <class Value>
  operator Value() const {
    std::abort();
  }
};

/// The most values with which the struct can be initialised.
template <class Record, class... Values>
constexpr std::size_t count_members() {
  if constexpr (requires { Record{Values{}..., AnyValue{}}; }) {
    return count_members<Record, Values..., AnyValue>();
  } else {
    return sizeof...(Values);
  }
}

template <class Record>
void expect_all_declared() {
  const Record record{};
  std::size_t members = 0;
  for_each_field(record, [&]<class Value>(const DeclaredField<Value>&) {
    members += std::is_reference_v<Value> ? 1 : 0;
  });
  // The two hooks of a run are functions, which no front passes as data.
  const std::size_t hooks = std::is_same_v<Record, RunOptions> ? 2 : 0;
  EXPECT_EQ(members + hooks, count_members<Record>()) << typeid(Record).name();
}

template <class... Records>
void expect_each_declared() {
  (expect_all_declared<Records>(), ...);
}

}  // namespace

TEST(Fields, NoMemberOfAStructIsLeftUndeclared) {
  expect_each_declared<Solver, DataOptions, RunOptions, Variation, SweepOptions, CompareOptions,
                       AnalyzeOptions, FitOptions, ModelCheck, RunResult, SweepResult, Trial,
                       Comparison, Equilibrium, Analysis, Branches, Estimate, FitResult>();
}

TEST(Fields, SchemesTakeOnlyOptionsThatExistAndEachHasOne) {
  std::set<std::string_view> declared;
  const Solver solver;
  for_each_field(solver, [&](const auto& field) { declared.insert(field.name); });
  std::set<std::string_view> taken{"method", "step", "tol", "engine"};
  for (const Method& method : methods()) {
    for (const std::string_view option : choose_scheme({std::string(method.name)}).takes) {
      if (!option.empty()) taken.insert(option);
    }
  }
  EXPECT_EQ(taken, declared);
}

TEST(Fields, MessagesAreSpelledWithKeywords) {
  for (const auto& [given, expected] : std::vector<std::pair<std::string, std::string>>{
           {"--correction-tol must be 0 or more", "correction_tol must be 0 or more"},
           {"--vary beta: it is also fixed by --set", "vary beta: it is also fixed by parameters="},
           {"taking --step 0.5", "taking step=0.5"},
           {"use --method auto, or give --from.", R"(use method="auto", or give from_=.)"},
           {"give a --method that takes one", "give a method= that takes one"},
           {"as in --estimate beta,gamma", R"(as in estimate="beta,gamma")"},
           {R"(as in --where "a b=c")", R"(as in where={"a b": "c"})"},
           {"Poisson's; take --noise negbin", R"(Poisson's; take noise="negbin")"},
           {"m:1:1: no\n  x --set\n  ^ use --columns", "m:1:1: no\n  x --set\n  ^ use columns="}}) {
    EXPECT_EQ(with_keywords(given), expected);
  }
  for (const std::string own :
       {"there is no column 'a --set b'", "--set.csv: empty", "a--set", "--x"})
    EXPECT_EQ(with_keywords(own), own);
}

}  // namespace epistep::test
