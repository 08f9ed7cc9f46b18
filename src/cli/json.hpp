// The output of --json.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <ostream>

namespace epistep::cli {

using Json = nlohmann::ordered_json;

template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

/// A number that is not finite becomes null.
inline void write_json(std::ostream& out, const Json& json) {
  out << json.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
}

}  // namespace epistep::cli
