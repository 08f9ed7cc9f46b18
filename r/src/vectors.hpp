// R's vectors, made and read. An error of R becomes a C++ exception, by way of cpp11.
#pragma once

#include <complex>
#include <cpp11/sexp.hpp>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace epistep::r {

using cpp11::sexp;
using Items = std::vector<std::pair<std::string, sexp>>;

sexp truth_to_r(bool value);
/// NaN becomes NA.
sexp numbers_to_r(std::span<const double> values);
sexp complex_to_r(std::span<const std::complex<double>> values);
sexp texts_to_r(std::span<const std::string> texts);
sexp text_to_r(std::string_view text);
/// It has names if any item has one.
sexp list_to_r(const Items& items);
sexp with_attribute(sexp object, const char* name, const sexp& value);

// In each, `what` names the argument in an InputError.
[[noreturn]] void refuse(SEXP given, std::string_view what, std::string_view expected);
bool truth_from(SEXP given, std::string_view what);
std::vector<double> numbers_from(SEXP given, std::string_view what);
double number_from(SEXP given, std::string_view what);
std::vector<std::string> texts_from(SEXP given, std::string_view what);
std::string text_from(SEXP given, std::string_view what);
/// The elements of a list or of a vector, each with its name or an empty one.
Items items_of(SEXP given, std::string_view what);
/// Of a list, or else NULL.
SEXP element(SEXP list, std::string_view name);

}  // namespace epistep::r
