// What a model takes from users' tables: the labels of an index, values by label, and series.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "epistep/data.hpp"
#include "model/definition.hpp"
#include "model/language/syntax.hpp"

namespace epistep {

class Tables {
 public:
  Tables(Definition& model, const TableReader& reader) : model_(model), reader_(reader) {}

  std::vector<std::string> labels(const TableSyntax& table);
  /// One for each stratum. A table has a row for each, with a column of labels for each index; or,
  /// for two indices and no column named, it is a matrix.
  std::vector<double> values(const TableSyntax& table, const std::vector<std::size_t>& indices);
  TimeSeries series(const TableSyntax& table, std::string_view name);

 private:
  void note(const TableSyntax& table, const std::string& text);
  const Data& read(const TableSyntax& table, const DataOptions& options);
  /// As a table of strata, in which the labels of these indices are data.
  const Data& read_by_label(const TableSyntax& table, const std::vector<std::size_t>& indices);
  bool has_all_labels(const Data::Column& column, std::size_t index);
  std::vector<const Data::Column*> label_columns(const Data& data,
                                                 const std::vector<std::size_t>& indices,
                                                 std::size_t count,
                                                 std::set<const Data::Column*> taken);
  std::optional<std::vector<double>> bare_matrix(const TableSyntax& table, const Data& data,
                                                 const std::vector<std::size_t>& indices);
  const Data::Column& value_column(const TableSyntax& table, const Data& data, std::size_t others);
  [[noreturn]] void fail(const TableSyntax& table, const std::string& message,
                         std::string_view remedy) const;
  std::optional<std::size_t> place_of(std::size_t index, const std::string& label);

  Definition& model_;
  const TableReader& reader_;
  std::map<std::string, Data> read_;
  /// By index: the position of each label, ignoring letter case and number format. Empty where that
  /// makes two labels equal.
  std::map<std::size_t, std::map<std::string, std::optional<std::size_t>>> alike_;
};

}  // namespace epistep
