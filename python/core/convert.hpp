// Values of the library to and from Python. A struct becomes a dict of its declared fields, which
// pickles, and a vector of numbers a NumPy array that owns it.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>

#include <complex>
#include <limits>
#include <span>
#include <type_traits>

#include "core/tables.hpp"
#include "fields/options.hpp"
#include "fields/results.hpp"
#include "report/spelling.hpp"
#include "support/text.hpp"

namespace epistep::python {

namespace nb = nanobind;

/// Bytes that are not UTF-8, as in a file's name, survive the way there and back.
nb::object text_to_python(std::string_view text);

/// It owns the container, whose memory it shows as numbers of that type.
template <class Number, class Container>
nb::object array_of(Container values) {
  values.reserve(1);  // NumPy takes a null pointer as a request to allocate.
  auto held = std::make_unique<Container>(std::move(values));
  const nb::capsule owner(held.get(),
                          [](void* kept) noexcept { delete static_cast<Container*>(kept); });
  Container& owned = *held.release();
  const std::size_t size = std::as_bytes(std::span(owned)).size() / sizeof(Number);
  return nb::ndarray<nb::numpy, Number, nb::ndim<1>>(owned.data(), {size}, owner).cast();
}

// In each, `what` names the argument in an error.
[[noreturn]] void refuse_type(nb::handle given, std::string_view what, std::string_view expected);
std::string text_from(nb::handle given, std::string_view what);
double number_from(nb::handle given, std::string_view what);
std::uint64_t count_from(nb::handle given, std::string_view what, std::uint64_t most);
std::vector<double> numbers_from(nb::handle given, std::string_view what);

template <class Value>
nb::object to_python(Value value);

template <class Record>
nb::dict record_to_python(Record record) {
  nb::dict dict;
  for_each_field(record, [&](auto& field) {
    if (field.traits.is_message) respell(field.value, Language::Python);
    dict[field.name] = to_python(std::move(field.value));
  });
  return dict;
}

template <class Value>
nb::object to_python(Value value) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return nb::cast(value);
  } else if constexpr (std::is_enum_v<Value>) {
    return text_to_python(names_of(value).at(static_cast<std::size_t>(value)));
  } else if constexpr (std::is_convertible_v<Value, std::string_view>) {
    return text_to_python(value);
  } else if constexpr (std::is_same_v<Value, std::vector<double>> ||
                       std::is_same_v<Value, std::vector<std::complex<double>>>) {
    return array_of<typename Value::value_type>(std::move(value));
  } else if constexpr (std::is_same_v<Value, Data>) {
    return data_to_python({{}, std::move(value)});
  } else if constexpr (std::is_same_v<Value, TableReading>) {
    return data_to_python(std::move(value));
  } else if constexpr (is_a<Value, std::optional>) {
    return value ? to_python(std::move(*value)) : nb::none();
  } else if constexpr (is_a<Value, std::pair>) {
    return nb::make_tuple(to_python(std::move(value.first)), to_python(std::move(value.second)));
  } else if constexpr (is_a<Value, std::vector>) {
    nb::list list;
    for (auto& item : value) list.append(to_python(std::move(item)));
    return list;
  } else if constexpr (is_a<Value, std::map>) {
    nb::dict dict;
    for (auto& [key, item] : value) dict[to_python(key)] = to_python(std::move(item));
    return dict;
  } else {
    return record_to_python(std::move(value));
  }
}

template <class Value>
Value from_python(nb::handle given, std::string_view what = "");

/// A field that is missing or None keeps its default.
template <class Record>
Record record_from(nb::handle given) {
  Record record{};
  const auto dict = nb::cast<nb::dict>(given);
  for_each_field(record, [&]<class Member>(const DeclaredField<Member>& field) {
    if constexpr (std::is_reference_v<Member>) {
      const nb::object item = dict.get(field.name, nb::none());
      if (!item.is_none())
        field.value = from_python<std::remove_reference_t<Member>>(item, field.name);
    }
  });
  return record;
}

template <class Value>
Value from_python(nb::handle given, std::string_view what) {
  Value value{};
  if constexpr (std::is_same_v<Value, bool>) {
    value = static_cast<bool>(nb::bool_(given));
  } else if constexpr (std::is_same_v<Value, int>) {
    if (!nb::try_cast(given, value)) refuse_type(given, what, "a whole number");
  } else if constexpr (std::is_integral_v<Value>) {
    value = static_cast<Value>(count_from(given, what, std::numeric_limits<Value>::max()));
  } else if constexpr (std::is_same_v<Value, double>) {
    value = number_from(given, what);
  } else if constexpr (std::is_enum_v<Value>) {
    value = static_cast<Value>(choice_among(text_from(given, what), what, names_of(value)));
  } else if constexpr (std::is_same_v<Value, std::string>) {
    value = text_from(given, what);
  } else if constexpr (std::is_same_v<Value, std::vector<double>>) {
    value = numbers_from(given, what);
  } else if constexpr (std::is_same_v<Value, std::complex<double>>) {
    value = {number_from(given.attr("real"), what), number_from(given.attr("imag"), what)};
  } else if constexpr (std::is_same_v<Value, Data>) {
    value = data_from(given);
  } else if constexpr (is_a<Value, std::optional>) {
    if (!given.is_none()) value = from_python<typename Value::value_type>(given, what);
  } else if constexpr (is_a<Value, std::pair>) {
    value = {from_python<typename Value::first_type>(given[0], what),
             from_python<typename Value::second_type>(given[1], what)};
  } else if constexpr (is_a<Value, std::vector>) {
    if (!nb::isinstance<nb::iterable>(given)) refuse_type(given, what, "a list");
    for (const nb::handle item : given)
      value.push_back(from_python<typename Value::value_type>(item, what));
  } else if constexpr (is_a<Value, std::map>) {
    if (!nb::hasattr(given, "items")) refuse_type(given, what, "a dict");
    for (const nb::handle item : given.attr("items")()) {
      auto key = from_python<typename Value::key_type>(item[0], what);
      if constexpr (std::is_same_v<Value, Parameters>) {
        value[key] = number_from(item[1], key);
      } else {
        value[key] = from_python<typename Value::mapped_type>(item[1], what);
      }
    }
  } else {
    value = record_from<Value>(given);
  }
  return value;
}

}  // namespace epistep::python
