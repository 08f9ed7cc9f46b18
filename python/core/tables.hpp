// Users' tables to and from Python. The texts of the cells go as the three arrays of their sheet,
// as a million objects take long to make.
#pragma once

#include <nanobind/nanobind.h>

#include "table/reading.hpp"

namespace epistep::python {

nanobind::object data_to_python(TableReading reading);
Data data_from(nanobind::handle given);
/// The different texts of a table's column, and for each row the place of its own among them.
nanobind::object labels_of(nanobind::handle table, std::size_t column);
/// The start of each day, as the integers of a datetime64 with so many ticks to a day.
nanobind::object date_ticks(nanobind::handle days, std::int64_t ticks_a_day);

}  // namespace epistep::python
