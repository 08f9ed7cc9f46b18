#include "core/convert.hpp"

#include "support/huge_pages.hpp"

#include <fmt/core.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace epistep::python {
namespace {

nb::object checked(PyObject* made) {
  if (made == nullptr) throw nb::python_error();
  return nb::steal(made);
}

template <class Number>
nb::object owning_array(std::vector<Number> values) {
  using Vector = std::vector<Number>;
  values.reserve(1);  // NumPy takes a null pointer as a request to allocate.
  auto held = std::make_unique<Vector>(std::move(values));
  const nb::capsule owner(held.get(),
                          [](void* kept) noexcept { delete static_cast<Vector*>(kept); });
  Vector& owned = *held.release();
  return nb::ndarray<nb::numpy, Number, nb::ndim<1>>(owned.data(), {owned.size()}, owner).cast();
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

nb::object array_of(std::vector<double> values) { return owning_array(std::move(values)); }

nb::object array_of(std::vector<std::complex<double>> values) {
  return owning_array(std::move(values));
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

nb::object column_to_python(Data::Column column) {
  std::string cells;
  std::size_t size = 0;
  for (const std::string& cell : column.text) size += cell.size() + 1;
  reserve_in_huge_pages(cells, size);
  cells.resize(size);
  for (char* to = cells.data(); const std::string& cell : column.text)
    to = std::ranges::copy(cell, to).out + 1;
  column.text = std::vector<std::string>();
  nb::dict dict;
  for_each_field(column,
                 [&](auto& field) { dict[field.name] = to_python(std::move(field.value)); });
  dict["text"] = nb::bytes(cells.data(), cells.size());
  return dict;
}

Data::Column column_from(nb::handle given) {
  Data::Column column{text_from(given["name"], "name"),
                      from_python<Data::Column::Kind>(given["kind"], "kind"),
                      {},
                      numbers_from(given["values"], "values"),
                      from_python<bool>(given["holds_weeks"]),
                      from_python<bool>(given["holds_months"])};
  const auto bytes = nb::cast<nb::bytes>(given["text"]);
  column.text.reserve(column.values.size());
  for (std::string_view cells(bytes.c_str(), bytes.size()); !cells.empty();) {
    const std::string& cell = column.text.emplace_back(cells.substr(0, cells.find('\0')));
    cells.remove_prefix(std::min(cell.size() + 1, cells.size()));
  }
  return column;
}

}  // namespace epistep::python
