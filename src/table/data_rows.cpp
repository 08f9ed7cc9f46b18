#include "table/data_rows.hpp"

#include <cmath>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"

namespace epistep {

void DataRows::text(const std::string& column, std::string cell) {
  add(column, Data::Column::Kind::Text, std::move(cell), std::nan(""));
}

void DataRows::number(const std::string& column, double value) {
  add(column, Data::Column::Kind::Number, std::isnan(value) ? "" : exact_text(value), value);
}

void DataRows::date(const std::string& column, double days) {
  const double day = std::floor(days + 1e-5);
  add(column, Data::Column::Kind::Date, std::isnan(day) ? "" : date_text(day), day);
}

void DataRows::add(const std::string& column, Data::Column::Kind kind, std::string text,
                   double value) {
  const auto [place, is_new] = places_.try_emplace(column, data_.columns.size());
  if (is_new) data_.columns.push_back({column, kind});
  Data::Column& own = data_.columns[place->second];
  if (own.text.size() == data_.lines.size())
    throw InputError("two columns of " + data_.name + " would be named '" + column + "'");
  own.text.resize(data_.lines.size() - 1);
  own.values.resize(own.text.size(), std::nan(""));
  own.text.push_back(std::move(text));
  own.values.push_back(value);
}

Data DataRows::finish() && {
  for (Data::Column& each : data_.columns) {
    each.text.resize(data_.lines.size());
    each.values.resize(data_.lines.size(), std::nan(""));
  }
  return std::move(data_);
}

}  // namespace epistep
