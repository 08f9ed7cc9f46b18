#include "vectors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"

namespace epistep::r {
namespace {

sexp allocate(SEXPTYPE type, std::size_t size) {
  return cpp11::safe[Rf_allocVector](type, static_cast<R_xlen_t>(size));
}

/// R may not have stored a vector such as 1:1e9 yet, and may fail to.
template <class Element>
std::span<const Element> elements_of(SEXP vector) {
  const void* first = nullptr;
  cpp11::unwind_protect([&] { first = DATAPTR_RO(vector); });
  return {static_cast<const Element*>(first), static_cast<std::size_t>(Rf_xlength(vector))};
}

std::string_view view_of(SEXP text) { return {CHAR(text), static_cast<std::size_t>(LENGTH(text))}; }

}  // namespace

sexp truth_to_r(bool value) { return cpp11::safe[Rf_ScalarLogical](value ? 1 : 0); }

sexp numbers_to_r(std::span<const double> values) {
  const sexp vector = allocate(REALSXP, values.size());
  std::ranges::transform(values, REAL(vector),
                         [](double value) { return std::isnan(value) ? NA_REAL : value; });
  return vector;
}

sexp complex_to_r(std::span<const std::complex<double>> values) {
  const sexp vector = allocate(CPLXSXP, values.size());
  for (Rcomplex* to = COMPLEX(vector); const std::complex<double> value : values) {
    to->r = value.real();
    (to++)->i = value.imag();
  }
  return vector;
}

sexp texts_to_r(std::span<const std::string> texts) {
  const sexp vector = allocate(STRSXP, texts.size());
  cpp11::unwind_protect([&] {
    for (R_xlen_t k = 0; const std::string& text : texts)
      SET_STRING_ELT(vector, k++, Rf_mkCharCE(text.c_str(), CE_UTF8));
  });
  return vector;
}

sexp text_to_r(std::string_view text) { return texts_to_r(std::vector{std::string(text)}); }

sexp list_to_r(const Items& items) {
  const sexp list = allocate(VECSXP, items.size());
  std::vector<std::string> names;
  for (const auto& [name, value] : items) {
    SET_VECTOR_ELT(list, static_cast<R_xlen_t>(names.size()), value);
    names.push_back(name);
  }
  return std::ranges::all_of(names, &std::string::empty)
             ? list
             : with_attribute(list, "names", texts_to_r(names));
}

sexp with_attribute(sexp object, const char* name, const sexp& value) {
  cpp11::unwind_protect([&] { Rf_setAttrib(object, Rf_install(name), value); });
  return object;
}

void refuse(SEXP given, std::string_view what, std::string_view expected) {
  const R_xlen_t size = Rf_xlength(given);
  const bool is_absent =
      size == 1 && TYPEOF(given) == LGLSXP && LOGICAL_ELT(given, 0) == NA_LOGICAL;
  const std::string found = is_absent                 ? "NA"
                            : given == R_NilValue     ? "NULL"
                            : TYPEOF(given) == VECSXP ? "a list"
                            : Rf_isVector(given) != 0
                                ? fmt::format("{} of length {}", Rf_type2char(TYPEOF(given)), size)
                                : fmt::format("a {}", Rf_type2char(TYPEOF(given)));
  throw InputError(fmt::format("{}: expected {}, not {}", what, expected, found));
}

bool truth_from(SEXP given, std::string_view what) {
  if (TYPEOF(given) != LGLSXP || Rf_xlength(given) != 1 || LOGICAL_ELT(given, 0) == NA_LOGICAL)
    refuse(given, what, "TRUE or FALSE");
  return LOGICAL_ELT(given, 0) != 0;
}

std::vector<double> numbers_from(SEXP given, std::string_view what) {
  std::vector<double> numbers;
  if (TYPEOF(given) == REALSXP) {
    for (const double each : elements_of<double>(given))
      numbers.push_back(std::isnan(each) ? std::nan("") : each);
  } else if (TYPEOF(given) == INTSXP) {
    for (const int each : elements_of<int>(given))
      numbers.push_back(each == NA_INTEGER ? std::nan("") : each);
  } else {
    refuse(given, what, "numbers");
  }
  return numbers;
}

double number_from(SEXP given, std::string_view what) {
  if ((TYPEOF(given) != REALSXP && TYPEOF(given) != INTSXP) || Rf_xlength(given) != 1)
    refuse(given, what, "one number");
  return numbers_from(given, what).front();
}

std::vector<std::string> texts_from(SEXP given, std::string_view what) {
  if (TYPEOF(given) != STRSXP) refuse(given, what, "text");
  std::vector<std::string> texts;
  for (SEXP each : elements_of<SEXP>(given)) {
    if (each == NA_STRING) throw InputError(fmt::format("{}: a value is NA", what));
    texts.emplace_back(view_of(each));
  }
  return texts;
}

std::string text_from(SEXP given, std::string_view what) {
  if (TYPEOF(given) != STRSXP || Rf_xlength(given) != 1) refuse(given, what, "one string");
  return texts_from(given, what).front();
}

Items items_of(SEXP given, std::string_view what) {
  if (given == R_NilValue) return {};
  if (Rf_isVector(given) == 0) refuse(given, what, "a vector or a list");
  const sexp list = cpp11::safe[Rf_coerceVector](given, VECSXP);
  const sexp names = cpp11::safe[Rf_getAttrib](given, R_NamesSymbol);
  Items items;
  for (R_xlen_t k = 0; k < Rf_xlength(list); ++k)
    items.emplace_back(names == R_NilValue ? "" : view_of(STRING_ELT(names, k)),
                       VECTOR_ELT(list, k));
  return items;
}

SEXP element(SEXP list, std::string_view name) {
  if (TYPEOF(list) != VECSXP) refuse(list, name, "a list");
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
    if (view_of(STRING_ELT(names, k)) == name) return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

}  // namespace epistep::r
