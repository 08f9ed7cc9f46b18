// The output of --json, from the declarations of the results' fields.
#pragma once

#include <complex>
#include <nlohmann/json.hpp>
#include <ostream>

#include "fields/results.hpp"

namespace epistep::cli {

using Json = nlohmann::ordered_json;

template <class Value>
Json as_json(const Value& value, const FieldTraits& traits = {});

/// Adds an item of a list under its first field. If one other field is shown, that stands alone.
template <class Item>
void add_by_name(Json& map, const Item& item) {
  if constexpr (is_a<Item, std::pair>) {
    map[item.first] = as_json(item.second);
  } else if constexpr (requires { item.name; } || requires { item.column; }) {
    std::optional<std::string> name;
    for_each_field(item, [&](const auto& field) {
      if constexpr (std::is_convertible_v<decltype(field.value), std::string>)
        name = name.value_or(field.value);
    });
    const Json rest = as_json(item);
    map[*name] = rest.size() == 1 ? rest.front() : rest;
  }
}

template <class Value>
Json as_json(const Value& value, const FieldTraits& traits) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return value;
  } else if constexpr (std::is_enum_v<Value>) {
    return names_of(value).at(static_cast<std::size_t>(value));
  } else if constexpr (std::is_same_v<Value, std::string>) {
    return traits.empty_is_none && value.empty() ? Json() : Json(value);
  } else if constexpr (is_a<Value, std::complex>) {
    return {value.real(), value.imag()};
  } else if constexpr (is_a<Value, std::pair>) {
    return Json::array({as_json(value.first), as_json(value.second)});
  } else if constexpr (is_a<Value, std::optional>) {
    return value ? as_json(*value) : Json();
  } else if constexpr (is_a<Value, std::vector> || is_a<Value, std::map>) {
    const bool is_map = traits.by_name || is_a<Value, std::map>;
    Json all = is_map ? Json::object() : Json::array();
    for (const auto& item : value) is_map ? add_by_name(all, item) : all.push_back(as_json(item));
    return all;
  } else {
    Json json = Json::object();
    for_each_field(value, [&](const auto& field) {
      if (field.traits.is_hidden) return;
      const std::string key(field.traits.key.empty() ? field.name : field.traits.key);
      json[Json::json_pointer("/" + key)] = as_json(field.value, field.traits);
    });
    return json;
  }
}

/// A number that is not finite becomes null.
inline void write_json(std::ostream& out, const Json& json) {
  out << json.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
}

/// For `Outputs::Results`.
template <class Result>
std::function<void(std::ostream&)> json_writer(bool is_wanted, const Result& result) {
  if (!is_wanted) return {};
  return [&result](std::ostream& out) { write_json(out, as_json(result)); };
}

}  // namespace epistep::cli
