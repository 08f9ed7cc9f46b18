// A table of results that has text or dates beside its numbers, written row by row.
#pragma once

#include <map>

#include "epistep/data.hpp"

namespace epistep {

/// A column begins where it is first named, and is empty in rows that do not name it.
class DataRows {
 public:
  explicit DataRows(std::string name) : data_{std::move(name)} {}

  void begin_row() { data_.lines.push_back(data_.lines.size() + 2); }
  void text(const std::string& column, std::string cell);
  void number(const std::string& column, double value);
  void date(const std::string& column, double days);
  Data finish() &&;

 private:
  void add(const std::string& column, Data::Column::Kind kind, std::string text, double value);

  Data data_;
  std::map<std::string, std::size_t> places_;
};

}  // namespace epistep
