// Infers the kind of each column, and parses its values. An ambiguity is resolved from the rest of
// the column, then from the rest of the file, and is otherwise an error.
#pragma once

#include "epistep/data.hpp"
#include "table/dates.hpp"
#include "table/sheet.hpp"

namespace epistep {

/// Gives the columns their `text`, unless they have it. Until then it is in the sheet alone.
void copy_texts(const Sheet& sheet, Data& data);

/// Gives every column its `values`, and finds those that are numbers.
void read_numbers(const Sheet& sheet, const DataOptions& options, Data& data);

/// Finds the columns of dates. `titles` may name the calendar.
void read_dates(const Sheet& sheet, const DataOptions& options, const std::string& titles,
                Data& data);

/// Each adds a column of dates, if the table has those parts in columns of their own. The
/// columns must have their `text`.
bool join_year_and_week(const Sheet& sheet, const DataOptions& options, Weeks weeks, Data& data);
bool join_year_month_and_day(const Sheet& sheet, bool needs_day, Data& data);

/// Whether the first column only numbers the rows, as R and pandas write it.
bool has_row_numbers(const Data& data);

/// Whether the header has one of these within it, in any case.
bool mentions(const std::string& header, std::initializer_list<std::string_view> words);
bool names_years(const std::string& header);
bool names_weeks(const std::string& header);
bool names_months(const std::string& header);
/// `source` begins the sentence.
std::string note_on_weeks(const std::string& source, Weeks weeks, const DataOptions& options);

}  // namespace epistep
