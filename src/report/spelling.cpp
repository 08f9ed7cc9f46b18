#include "report/spelling.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "fields/options.hpp"
#include "stats/distribution.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t none = std::string_view::npos;

/// By flag.
const std::map<std::string, std::string, std::less<>>& keywords() {
  static const auto all = [] {
    // These two are arguments of a function, and no field.
    std::map<std::string, std::string, std::less<>> found{{"--quantiles", "quantiles"},
                                                          {"--table", "table"}};
    const auto add = [&](const auto& field) {
      found[field.flag()] = field.traits.keyword.empty() ? field.name : field.traits.keyword;
    };
    [&](const auto&... options) { (for_each_field(options, add), ...); }(
        Solver(), DataOptions(), RunOptions(), SweepOptions(), CompareOptions(), AnalyzeOptions(),
        FitOptions(), SampleOptions(), ScenarioOptions(), ScoreOptions(), BacktestOptions(),
        HubOptions());
    found["--no-priors"] = "priors=False";
    return found;
  }();
  return all;
}

/// Whether the word after a flag is its value, and not the next word of the sentence.
bool is_value(std::string_view word) {
  static const auto choices = [] {
    std::set<std::string, std::less<>> found{
        "h",           "start",      "end", "point",     "comma",    "iso",  "mmwr",  "day-first",
        "month-first", "year-first", "own", "gillespie", "binomial", "drop", "merge", "stop"};
    for (const Method& method : methods()) found.emplace(method.name);
    for (const std::string& name : distribution_names()) found.insert(name);
    for (const std::string_view name : names_of(Engine())) found.emplace(name);
    return found;
  }();
  return choices.contains(word) || word.find_first_not_of("abcdefghijklmnopqrstuvwxyz") != none;
}

/// A word of the message, which in double quotes may hold spaces.
std::string_view next_word(std::string_view text) {
  if (text.starts_with('"') && text.find('"', 1) != none)
    return text.substr(0, text.find('"', 1) + 1);
  std::string_view word = text.substr(0, text.find_first_of(" \n"));
  while (!word.empty() && std::string_view(",;.").find(word.back()) != none) word.remove_suffix(1);
  return word;
}

std::string spelled_in(Language language, const std::string& keyword) {
  if (language == Language::Python) return keyword;
  return keyword == "from_" ? "from" : keyword == "priors=False" ? "priors=FALSE" : keyword;
}

std::string argument(std::string_view keyword, std::string_view value, Language language) {
  if (parse_number(value) || value == "N") return fmt::format("{}={}", keyword, value);
  if (value.starts_with('"')) value = value.substr(1, value.size() - 2);
  const std::size_t equals = value.find('=');
  if (equals != none && (keyword == "observe" || keyword == "where" || keyword == "by"))
    return fmt::format(
        fmt::runtime(language == Language::R ? R"({}=c("{}" = "{}"))" : R"({}={{"{}": "{}"}})"),
        keyword, value.substr(0, equals), value.substr(equals + 1));
  if (keyword == "quantiles" || keyword == "parameters")
    return fmt::format("{}= {}", keyword, value);
  return fmt::format(R"({}="{}")", keyword, value);
}

/// Spells the flag with which the text starts, and returns how much of the text that has used.
std::size_t spell_flag(std::string_view text, bool starts_message, Language language,
                       std::string& out) {
  const std::string_view flag =
      text.substr(0, text.find_first_not_of("abcdefghijklmnopqrstuvwxyz-"));
  const std::string_view rest = text.substr(flag.size());
  const auto known = keywords().find(flag);
  const bool is_whole_word = next_word(rest).empty() || rest.starts_with(':');
  if (known == keywords().end() || !is_whole_word) return 0;
  const std::string keyword = spelled_in(language, known->second);
  const std::string_view value = rest.starts_with(' ') ? next_word(rest.substr(1)) : "";
  // As in "--vary beta: ...", where the option is the place of the fault.
  const bool is_place = rest.starts_with(':') || (starts_message && value.ends_with(':'));
  if (is_place || value.empty() || !is_value(value)) {
    out += is_place || starts_message || keyword.find('=') != none ? keyword : keyword + '=';
    return flag.size();
  }
  out += argument(keyword, value, language);
  return flag.size() + 1 + value.size();
}

/// The length of the user's text with which this starts, if any: a quotation, or an excerpt.
std::size_t quoted_length(std::string_view text) {
  const std::size_t line_end = std::min(text.find('\n', 1), text.size());
  // The line after an excerpt has the caret and the remedy.
  if (text.starts_with("\n ") && !trim(text.substr(1, line_end - 1)).starts_with('^'))
    return line_end;
  const std::size_t end = text.starts_with('\'') ? text.find('\'', 1) : none;
  return end == none ? 0 : end + 1;
}

}  // namespace

std::string with_keywords(std::string_view message, Language language) {
  if (message.find("--") == none) return std::string(message);
  std::string out;
  for (std::size_t at = 0; at < message.size();) {
    const std::string_view rest = message.substr(at);
    const bool starts_word = at == 0 || message[at - 1] == ' ' || message[at - 1] == '\n';
    if (starts_word && rest.starts_with("--")) {
      const std::size_t used = spell_flag(rest, at == 0, language, out);
      at += used;
      if (used > 0) continue;
    }
    const std::size_t kept = starts_word || rest[0] == '\n' ? quoted_length(rest) : 0;
    out += rest.substr(0, std::max<std::size_t>(kept, 1));
    at += std::max<std::size_t>(kept, 1);
  }
  return out;
}

}  // namespace epistep
