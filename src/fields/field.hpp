// How the fields of the public structs are declared. The command line, JSON, Python, R and the
// checks of options all read these declarations, so a new field is named once.
#pragma once

#include <cmath>
#include <concepts>
#include <string>
#include <string_view>
#include <type_traits>

namespace epistep {

struct FieldTraits {
  // Of an option. It has a flag if it has `help`.
  std::string_view value{};  ///< What the help calls its value. A switch has none.
  std::string_view help{};
  std::string_view flag{};     ///< If that is not its name with dashes.
  std::string_view keyword{};  ///< In Python and R, if that is not its name.
  bool is_time = false;        ///< It may be given as a date.
  double least = -HUGE_VAL;
  double most = HUGE_VAL;
  std::string_view range{};  ///< Those limits in words.

  // Of a result.
  bool is_hidden = false;  ///< From JSON and from Python's attributes.
  std::string_view key{};  ///< In JSON, if that is not its name. A slash nests it.
  bool by_name = false;    ///< A list that is shown as a map, from the first field of each item.
  bool empty_is_none = false;  ///< Of text.
  bool is_message = false;     ///< Text for people, which may name options.
};

/// `Value` is a reference to a member, or a plain type for a field that is computed from others.
template <class Value>
struct DeclaredField {
  const char* name;
  Value value;
  FieldTraits traits;

  std::string flag() const {
    if (!traits.flag.empty()) return std::string(traits.flag);
    std::string result = "--";
    for (const char c : std::string_view(name)) result += c == '_' ? '-' : c;
    return result;
  }
  bool is_given() const { return value != std::remove_cvref_t<Value>{}; }
};

template <class Record, class Type>
concept RecordOf = std::same_as<std::remove_const_t<Record>, Type>;

template <class Value, template <class...> class Template>
constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
constexpr bool is_a<Template<Arguments...>, Template> = true;

/// Declares `for_each_field(record, visit)` for a struct, from a list of the two macros below.
#define EPISTEP_RECORD(Type, ...)                                       \
  void for_each_field(RecordOf<Type> auto& record, const auto& visit) { \
    [&](const auto&... fields) { (visit(fields), ...); }(__VA_ARGS__);  \
  }
#define EPISTEP_FIELD(name, ...) \
  (DeclaredField<decltype((record.name))>{#name, record.name, {__VA_ARGS__}})
#define EPISTEP_COMPUTED(name, formula, ...) \
  (DeclaredField<decltype(formula)>{#name, formula, {__VA_ARGS__}})

}  // namespace epistep
