// Results to R and back. A struct becomes a list of its declared fields, which saveRDS can keep.
#pragma once

#include "fields/options.hpp"
#include "fields/results.hpp"
#include "report/spelling.hpp"
#include "vectors.hpp"

namespace epistep::r {

/// A data frame, with a column of Dates after the time if it has a calendar.
sexp table_to_r(const Table& table);
Table table_from(SEXP given);

template <class Value>
sexp to_r(const Value& value, bool by_name = false);

/// Pairs become a named vector.
template <class Pairs>
sexp pairs_to_r(const Pairs& pairs) {
  std::vector<std::string> names;
  std::vector<typename Pairs::value_type::second_type> values;
  for (const auto& [key, value] : pairs) {
    if constexpr (std::is_integral_v<std::remove_cvref_t<decltype(key)>>) {
      names.push_back(std::to_string(key + 1));  // a row
    } else {
      names.push_back(key);
    }
    values.push_back(value);
  }
  return with_attribute(to_r(values), "names", texts_to_r(names));
}

template <class Item>
sexp sequence_to_r(const std::vector<Item>& items, bool by_name) {
  if constexpr (std::is_same_v<Item, double>) {
    return numbers_to_r(items);
  } else if constexpr (std::is_integral_v<Item>) {
    return numbers_to_r(std::vector<double>(items.begin(), items.end()));
  } else if constexpr (is_a<Item, std::complex>) {
    return complex_to_r(items);
  } else if constexpr (std::is_same_v<Item, std::string>) {
    return texts_to_r(items);
  } else if constexpr (is_a<Item, std::pair>) {
    return pairs_to_r(items);
  } else {
    Items all;
    for (const Item& item : items) {
      const sexp own = to_r(item);
      all.emplace_back(by_name ? text_from(VECTOR_ELT(own, 0), "name") : "", own);
    }
    return list_to_r(all);
  }
}

template <class Value>
sexp to_r(const Value& value, bool by_name) {
  if constexpr (std::is_same_v<Value, bool>) {
    return truth_to_r(value);
  } else if constexpr (std::is_arithmetic_v<Value>) {
    return numbers_to_r(std::array{static_cast<double>(value)});
  } else if constexpr (std::is_enum_v<Value>) {
    return text_to_r(names_of(value).at(static_cast<std::size_t>(value)));
  } else if constexpr (std::is_convertible_v<Value, std::string_view>) {
    return text_to_r(value);
  } else if constexpr (std::is_same_v<Value, Table>) {
    return table_to_r(value);
  } else if constexpr (is_a<Value, std::optional>) {
    return value ? to_r(*value) : sexp(R_NilValue);
  } else if constexpr (is_a<Value, std::vector>) {
    return sequence_to_r(value, by_name);
  } else if constexpr (is_a<Value, std::map>) {
    return pairs_to_r(value);
  } else {
    Items fields;
    for_each_field(value, [&](const auto& field) {
      if (!field.traits.is_message) {
        fields.emplace_back(field.name, to_r(field.value, field.traits.by_name));
        return;
      }
      auto message = field.value;
      respell(message, Language::R);
      fields.emplace_back(field.name, to_r(message));
    });
    return list_to_r(fields);
  }
}

template <class Value>
Value from_r(SEXP given, std::string_view what = "result");

template <class Sequence>
Sequence sequence_from(SEXP given, std::string_view what) {
  using Item = typename Sequence::value_type;
  if constexpr (std::is_arithmetic_v<Item>) {
    const std::vector<double> numbers = numbers_from(given, what);
    return {numbers.begin(), numbers.end()};
  } else if constexpr (std::is_same_v<Item, std::string>) {
    return texts_from(given, what);
  } else {
    Sequence all;
    for (const auto& [name, item] : items_of(given, what)) {
      if constexpr (!is_a<Item, std::pair>) {
        all.push_back(from_r<Item>(item, what));
      } else if constexpr (std::is_integral_v<typename Item::first_type>) {
        all.emplace(std::stoull(name) - 1, from_r<typename Item::second_type>(item, what));
      } else {
        all.insert(all.end(), {name, from_r<typename Item::second_type>(item, what)});
      }
    }
    return all;
  }
}

/// Of what `to_r` gave.
template <class Value>
Value from_r(SEXP given, std::string_view what) {
  if constexpr (std::is_same_v<Value, bool>) {
    return truth_from(given, what);
  } else if constexpr (std::is_arithmetic_v<Value>) {
    return static_cast<Value>(number_from(given, what));
  } else if constexpr (std::is_enum_v<Value>) {
    return static_cast<Value>(choice_among(text_from(given, what), what, names_of(Value())));
  } else if constexpr (std::is_same_v<Value, std::string>) {
    return text_from(given, what);
  } else if constexpr (is_a<Value, std::complex>) {
    if (TYPEOF(given) != CPLXSXP) refuse(given, what, "complex numbers");
    return {COMPLEX_ELT(given, 0).r, COMPLEX_ELT(given, 0).i};
  } else if constexpr (std::is_same_v<Value, Table>) {
    return table_from(given);
  } else if constexpr (is_a<Value, std::optional>) {
    return given == R_NilValue ? Value() : Value(from_r<typename Value::value_type>(given, what));
  } else if constexpr (is_a<Value, std::vector> || is_a<Value, std::map>) {
    return sequence_from<Value>(given, what);
  } else {
    Value value{};
    // A field that an earlier version did not store keeps its default.
    for_each_field(value, [&]<class Member>(const DeclaredField<Member>& field) {
      if constexpr (std::is_reference_v<Member>) {
        if (SEXP item = element(given, field.name); item != R_NilValue)
          field.value = from_r<std::remove_reference_t<Member>>(item, field.name);
      }
    });
    return value;
  }
}

}  // namespace epistep::r
