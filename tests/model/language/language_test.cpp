#include "helpers.hpp"

namespace epistep::test {

TEST(Language, ExpressionsMeanWhatTheySay) {
  const std::vector<std::pair<std::string, double>> examples{{"-2^2", -4},
                                                             {"2^3^2", 512},
                                                             {"2^-1", 0.5},
                                                             {"1 - 2 - 3", -4},
                                                             {"12 / 2 / 3", 2},
                                                             {"1 + 2 * 3", 7},
                                                             {"1 < 2 and not 2 <= 1", 1},
                                                             {"1 > 2 or 2 != 2", 0},
                                                             {"if(1 == 1, 3, 4)", 3},
                                                             {"min(3, 1, 2) + max(1, 5)", 6},
                                                             {"mod(-1, 7)", 6},
                                                             {"floor(-0.5)", -1},
                                                             {"abs(-3) * sqrt(4)", 6},
                                                             {"log(exp(2))", 2},
                                                             {"cos(pi) + sin(0) + tanh(0)", -1},
                                                             {"0 / 0", 0},
                                                             {".5e1", 5}};
  for (const auto& [text, value] : examples)
    EXPECT_DOUBLE_EQ(read_number(text, "test"), value) << text;
}

TEST(Language, TakesStatementsInAnyOrderAndAnyName) {
  const RunResult result = solve(
      "decay: E -> e @ (λ *  # a comment |   E) | let λ = gamma * lambda | compartment E = 2 * "
      "start | compartment e = 0 | "
      "parameter lambda = gamma / 2 | parameter gamma = 2 | parameter start = 5 | time 0 to 1 "
      "year");
  EXPECT_EQ(result.table.names, (std::vector<std::string>{"time", "E", "e"}));
  EXPECT_CLOSE(result["E"].back(), 10 * std::exp(-2), 1e-8);
}

TEST(Language, WhatIsComputedFromAParameterFollowsIt) {
  const Model model = model_of(
      "parameter N = 100 | parameter k = N / 10 | compartment I = 1 | compartment S = N - I");
  EXPECT_EQ(model.values({{"N", 50}, {"I", 5}}),
            (Parameters{{"I", 5}, {"N", 50}, {"S", 45}, {"k", 5}}));
}

TEST(Language, ReadsFilesHoweverTheyWereSaved) {
  const std::string text = "parameter µ = 2\r\ncompartment S = µ\r\n";
  std::string utf16 = "\xFF\xFE";
  const std::string latin = "parameter \xB5 = 2\rcompartment S = \xB5";
  for (const char c : latin) utf16 += {c, '\0'};
  for (const std::string& bytes : {text, "\xEF\xBB\xBF" + text, latin, utf16}) {
    EXPECT_EQ(Model::parse(bytes).values().at("S"), 2);
  }
}

TEST(Language, AnErrorShowsThePlaceAndARemedy) {
  EXPECT_REFUSED(Model::parse("parameter gamma = 1\ncompartment I = 1\nrecovery: I -> @ gama * I\n",
                              "seir.epi"),
                 "seir.epi:3:18: unknown name 'gama'\n"
                 "  recovery: I -> @ gama * I\n"
                 "                   ^~~~ did you mean 'gamma'?");
}

TEST(Language, RefusesMistakesByName) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"compartment S = 2", "already declared on line 1"},
      {"parameter t = 1", "predefined"},
      {"parameter a = b | parameter b = a", "in terms of itself"},
      {"let a = b | let b = a", "in terms of itself"},
      {"parameter a = S", "a parameter cannot use 'S'"},
      {"S -> I @ 2 S", "A product needs *"},
      {"S -> I @ S ** 2", "written with ^"},
      {"S -> I @ (S", "never closed"},
      {"S -> I @ 0,5", "decimal point"},
      {"S -> I @ ln(S)", "natural logarithm is log"},
      {"S -> I @ exp(S, 2)", "takes 1 argument"},
      {"S -> I @ 1 < S < 2", "cannot be chained"},
      {"S -> S @ 1", "ends where it starts"},
      {"S -> R @ 1", "unknown name 'R'"},
      {"S + I -> I @ 1", "one compartment at each end"},
      {"a: S -> I @ S | a: I -> S @ I", "two flows are named 'a'"},

      {"parameter k = 1 | k' = 1", "is not a"},
      {"dS/dt = 1", "write a differential equation as S' ="},
      {"beta = 1", "start the line with"},
      {"time 5 to 1", "must end after it starts"},
      {"time 0 to 1 hours", "unknown unit"},
      {"start 2020-02-30", "not a date"},
      {"when I: S = 0", "needs a condition"},
      {"at I: S = 0", "cannot use 'I'"},
      {"parameter a = 1e999", "out of range"},
      {"let a = " + std::string(500, '(') + "1" + std::string(500, ')'), "nested"}};
  for (const auto& mistake : mistakes) {
    EXPECT_REFUSED(model_of("compartment S = 1 | compartment I = 1 | " + mistake.first),
                   mistake.second);
  }
  EXPECT_REFUSED(Model::parse(""), "no compartment");
  EXPECT_REFUSED(model_of("compartment S = -1").check(), "negative");
  EXPECT_REFUSED(Model::load("measels"), "did you mean 'measles'?");
}

TEST(Language, DamagedFilesAreReadOrRefusedButNeverCrash) {
  Random random(1);
  int refused = 0;
  for (int round = 0; round < 1500; ++round) {
    std::string text(builtin_models()[random.below(builtin_models().size())].text);
    for (int edit = 0; edit < 3; ++edit) {
      const std::size_t at = random.below(text.size());
      text.replace(at, random.below(6),
                   round % 3 == 0 ? std::string(1, static_cast<char>(random.below(256)))
                                  : text.substr(random.below(text.size()), random.below(8)));
    }
    refused +=
        message_of<InputError>([&] { Model::parse(text).check(); }) == "(it did not fail)" ? 0 : 1;
  }
  EXPECT_GT(refused, 100);
  EXPECT_LT(refused, 1500);
}

}  // namespace epistep::test
