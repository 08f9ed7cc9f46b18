#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace epistep {

/// The fields follow the flags of the same names. What is empty is decided from the file.
struct DataOptions {
  std::string time_column{};
  std::vector<std::pair<std::string, std::string>> where{};  ///< Column and value.
  std::string decimal{};                                     ///< "point" or "comma"
  std::string dates{};  ///< "day-first", "month-first" or "year-first"
  std::string weeks{};  ///< "iso" or "mmwr"
  std::string sheet{};
  /// For a line list: "day" or "week", and then any columns of labels.
  std::vector<std::string> count_by{};
  std::vector<std::string> keep{};  ///< Labels of rows that only look like totals or notes.
  bool wide = false;                ///< Dates across the header stay there.

  bool operator==(const DataOptions&) const = default;
};

/// A user's table, as it was understood.
struct Data {
  struct Column {
    enum class Kind : std::uint8_t { Number, Date, Text };

    std::string name;
    Kind kind = Kind::Text;
    std::vector<std::string> text{};  ///< As in the file, without the spaces around it.
    /// NaN where a cell is missing or is text. Dates are in days since 1970-01-01.
    std::vector<double> values{};
    bool holds_weeks = false;   ///< Each date stands for the week that it starts,
    bool holds_months = false;  ///< or for the month.
  };

  std::string name;  ///< Of the file.
  std::vector<Column> columns{};
  std::vector<std::size_t> lines{};  ///< Where each row stands in the file.
  std::optional<std::size_t> time_column{};
  std::vector<std::string> notes{};  ///< What was skipped, and how ambiguities were resolved.

  /// Ignores letter case and extra spaces. Throws InputError if there is no such column.
  const Column& operator[](std::string_view column) const;
  /// Throws InputError, with the line, if a cell is neither a number nor missing.
  const std::vector<double>& numbers(const Column& column) const;

  /// With ISO dates, decimal points, and empty cells for what is missing.
  void write_csv(std::ostream& out) const;
};

/// Reads text, perhaps in gzip, or a workbook. Throws InputError, also where the file can be read
/// in two ways.
Data read_data(const std::string& path, const DataOptions& options = {});

/// A column of a table in memory. NaN and empty text are missing, and dates are text.
struct GivenColumn {
  std::string name;
  std::variant<std::vector<double>, std::vector<std::string>> cells;
};

/// Understands the columns as `read_data` does those of a file, but every row is data. In place of
/// lines, messages count the rows from 0. Throws InputError.
Data make_data(const std::string& name, const std::vector<GivenColumn>& columns,
               const DataOptions& options = {});

/// Where a model gets the tables that it names, if not from `read_data`.
using TableReader = std::function<Data(const std::string& path, const DataOptions& options)>;

}  // namespace epistep
