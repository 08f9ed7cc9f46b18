#include "model/table_times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/time_units.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

std::vector<std::string> words_of(const std::string& header) {
  std::string text = folded(header);
  std::ranges::replace_if(text, [](char c) { return c < 'a' || c > 'z'; }, ',');
  return split_list(text);
}

/// The first that the header names, so "day of year" counts days.
const TimeUnit* unit_of(const std::string& header) {
  for (const std::string& word : words_of(header)) {
    for (const TimeUnit& unit : time_units) {
      if (word == unit.name || word == unit.plural()) return &unit;
    }
  }
  return nullptr;
}

}  // namespace

std::vector<double> model_times(const Definition& model, const Data::Column& column,
                                std::vector<std::string>& notes) {
  std::vector<double> times = column.values;
  if (column.kind == Data::Column::Kind::Date) {
    for (double& time : times) time = model.time_of_date(time);
    return times;
  }
  const TimeUnit* const unit = unit_of(column.name);
  if (unit == nullptr || (model.time_unit.empty() && !model.start_date) ||
      unit->days == model.days_per_unit())
    return times;
  // Weeks that are labelled 0, 7, 14 are in days already.
  const double first = times.empty() ? 0 : times.front();
  const auto is_a_week_on = [&](double time) {
    return std::isnan(time) || std::fmod(time - first, 7) == 0;
  };
  if (unit->days == 7 && model.days_per_unit() == 1 && times.size() > 1 &&
      std::ranges::all_of(times, is_a_week_on))
    return times;
  for (double& time : times) time = time * unit->days / model.days_per_unit();
  const std::string note = fmt::format(
      "the numbers in '{}' are read as {}s, so 1 is t = {}; rename the column if they are in {}",
      column.name, unit->name, short_text(unit->days / model.days_per_unit()),
      model.time_unit.empty() ? "days" : model.time_unit);
  if (std::ranges::count(notes, note) == 0) notes.push_back(note);
  return times;
}

bool names_a_start(const std::string& header) {
  return std::ranges::any_of(words_of(header), [](const std::string& word) {
    return word.ends_with("start") || word == "starting" || word.starts_with("begin") ||
           word == "commencing";
  });
}

}  // namespace epistep
