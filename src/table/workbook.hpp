// What the readers of xlsx and OpenDocument share.
#pragma once

#include <map>

#include "table/archive.hpp"
#include "table/sheet.hpp"

namespace epistep {

/// A sheet whose cells come with their places. Lines count from 1, and columns from 0.
class Workbook {
 public:
  explicit Workbook(const std::string& path) : archive(path), sheet{path} {}

  struct Tab {
    std::string name;
    bool is_hidden;
  };
  /// The one that is wanted, or else the first that is shown.
  std::size_t choose(const std::vector<Tab>& tabs, const std::string& wanted);

  void put(std::size_t line, std::size_t column, Sheet::Cell cell);
  /// The cell at that place reaches down to `last_line`.
  void merge(std::size_t line, std::size_t column, std::size_t last_line);
  Sheet finish() &&;

  Archive archive;
  Sheet sheet;

 private:
  void repeat_merged_labels();

  std::map<std::size_t, std::vector<Sheet::Cell>> lines_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> merged_;  ///< By line and column.
  std::size_t cells_ = 0;
  std::size_t bytes_ = 0;
};

void read_xlsx(Workbook& book, const std::string& wanted);
void read_opendocument(Workbook& book, const std::string& wanted);

}  // namespace epistep
