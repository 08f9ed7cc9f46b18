// The flag --table, which makes a run of each row.
#pragma once

#include "cli/flags.hpp"
#include "cli/terminal.hpp"

namespace epistep::cli {

struct RunTable {
  Flag flag() {
    return text_flag("--table", "FILE", "A run for each row, with a column for each parameter",
                     path);
  }
  Flags reading_flags(OptionFlags& flags) {
    return flags.all(reading, [](std::string_view name) {
      return name != "time_column" && name != "count_by" && name != "wide";
    });
  }

  /// Its columns become the first variations.
  void read(const Model& model, SweepOptions& options) const {
    if (path.empty() && reading != DataOptions())
      throw InputError("the options of a table need --table FILE");
    if (path.empty()) return;
    const Data table = read_data(path, reading);
    for (const std::string& text : table.notes) note(text);
    const std::vector<Variation> columns = Variation::from_table(model, table);
    options.vary.insert(options.vary.begin(), columns.begin(), columns.end());
  }

  std::string path;
  DataOptions reading;
};

}  // namespace epistep::cli
