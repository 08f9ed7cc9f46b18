#include "core/convert.hpp"

#include <fmt/format.h>

#include <cmath>

#include "support/text.hpp"

namespace epistep::python {
namespace {

nb::object checked(PyObject* made) {
  if (made == nullptr) throw nb::python_error();
  return nb::steal(made);
}

std::string shown(nb::handle given) {
  const std::string text = text_from(nb::repr(given), "");
  return text.size() <= 40 ? text : text_from(given.type().attr("__name__"), "");
}

}  // namespace

nb::object text_to_python(std::string_view text) {
  return checked(
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape"));
}

void refuse_type(nb::handle given, std::string_view what, std::string_view expected) {
  throw nb::type_error(
      fmt::format("{}: expected {}, not {}", what, expected, shown(given)).c_str());
}

std::string text_from(nb::handle given, std::string_view what) {
  if (!nb::isinstance<nb::str>(given)) refuse_type(given, what, "text");
  const auto bytes = nb::borrow<nb::bytes>(
      checked(PyUnicode_AsEncodedString(given.ptr(), "utf-8", "surrogateescape")));
  return {bytes.c_str(), bytes.size()};
}

double number_from(nb::handle given, std::string_view what) {
  double number = 0;
  if (!nb::try_cast(given, number)) refuse_type(given, what, "a number");
  return number;
}

std::uint64_t count_from(nb::handle given, std::string_view what, std::uint64_t most) {
  if (std::uint64_t count = 0; nb::try_cast(given, count, false) && count <= most) return count;
  const double number = number_from(given, what);  // such as 1e6
  if (number >= 0 && number < static_cast<double>(most) && number == std::floor(number)) {
    const nb::int_ exact(given);
    return nb::cast<std::uint64_t>(exact);
  }
  throw InputError(number > 0 && number == std::floor(number)
                       ? fmt::format("{} must be at most {}", what, most)
                       : fmt::format("{} must be a whole number that is not negative, not {}", what,
                                     shown(given)));
}

std::vector<double> numbers_from(nb::handle given, std::string_view what) {
  nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu> array;
  if (nb::try_cast(given, array, false)) return {array.data(), array.data() + array.size()};
  if (!nb::isinstance<nb::iterable>(given) || nb::isinstance<nb::str>(given))
    refuse_type(given, what, "a list of numbers");
  std::vector<double> numbers;
  for (const nb::handle item : given) numbers.push_back(number_from(item, what));
  return numbers;
}

}  // namespace epistep::python
