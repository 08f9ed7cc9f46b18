#include "inference/scoring/hub_reader.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "epistep/error.hpp"
#include "stats/quantile.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

class HubReader {
 public:
  explicit HubReader(const Data& table)
      : table_(table),
        type_(needed({"output_type", "type"})),
        id_(needed({"output_type_id", "quantile"})),
        value_(needed({"value"})),
        target_(column_among(table, {"target", "target_variable"})),
        horizon_(column_among(table, {"horizon"})),
        origin_(dates({"reference_date", "origin_date", "forecast_date"})),
        end_(dates({"target_end_date", "target_date"})) {
    if (end_ == nullptr && (origin_ == nullptr || horizon_ == nullptr))
      throw InputError(table.name +
                       " has no target_end_date, nor a reference_date and a horizon in its place");
    for (const Data::Column& each : table.columns) {
      const std::array known{&type_, &id_, &value_, target_, horizon_, origin_, end_};
      // R and pandas write the numbers of rows under an empty header.
      if (std::ranges::count(known, &each) == 0 && each.name != "column1") labels_.push_back(&each);
    }
  }

  std::vector<Forecast> read(const std::string& target, std::vector<std::string>& notes) {
    std::set<std::string> targets;
    std::set<std::string> skipped;
    for (std::size_t row = 0; row < table_.lines.size(); ++row) {
      Forecast task = task_of(row);
      targets.insert(task.target);
      if (!target.empty() && task.target != target) continue;
      const std::string type = folded(type_.text[row]);
      if (type != "quantile" && type != "sample") {
        skipped.insert("of the type '" + type_.text[row] + "'");
      } else if (std::isnan(task.time)) {
        skipped.insert("of '" + task.target + "' without a date");
      } else {
        add(row, type == "sample", std::move(task));
      }
    }
    if (!target.empty() && !targets.contains(target))
      throw InputError(fmt::format("--target: {} has no '{}'; {}", table_.name, target,
                                   suggest_or_list(target, {targets.begin(), targets.end()})));
    if (units_.empty())
      throw InputError(table_.name + " has no quantiles or samples with a date to score");
    if (!skipped.empty())
      notes.push_back("rows " + join({skipped.begin(), skipped.end()}, ", and ") + " are left out");
    std::vector<Forecast> all;
    for (Unit& each : units_) all.push_back(finish(each));
    return all;
  }

 private:
  struct Unit {
    Forecast forecast;
    std::map<double, std::pair<double, std::size_t>> quantiles{};  ///< With the row of each.
  };

  const Data::Column& needed(std::initializer_list<std::string_view> names) const {
    if (const Data::Column* const found = column_among(table_, names)) return *found;
    throw InputError(fmt::format("{} is no hubverse table, as it has no column '{}'", table_.name,
                                 *names.begin()));
  }

  const Data::Column* dates(std::initializer_list<std::string_view> names) const {
    const Data::Column* const found = column_among(table_, names);
    for (std::size_t row = 0; found != nullptr && row < found->text.size(); ++row) {
      if (found->kind != Data::Column::Kind::Date && !is_missing(found->text[row]) &&
          !parse_iso_date(found->text[row]))
        fail(row, fmt::format("'{}' in '{}' is no date", found->text[row], found->name));
    }
    return found;
  }

  [[noreturn]] void fail(std::size_t row, std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {}", table_.name, table_.lines[row], cause));
  }

  double number(const Data::Column& column, std::size_t row) const {
    if (column.kind == Data::Column::Kind::Number && std::isfinite(column.values[row]))
      return column.values[row];
    if (const std::optional<double> own = parse_number(column.text[row])) return *own;
    fail(row, fmt::format("'{}' in '{}' is no number", column.text[row], column.name));
  }

  Forecast task_of(std::size_t row) const {
    const auto day = [row](const Data::Column* column) {
      return column == nullptr ? std::nan("") : std::floor(column->values[row]);
    };
    Forecast task{target_ == nullptr ? "value" : target_->text[row],
                  {},
                  day(origin_),
                  std::nan(""),
                  day(end_)};
    if (horizon_ != nullptr && !is_missing(horizon_->text[row]))
      task.horizon = number(*horizon_, row) + 0;
    // The hubs of 2020 wrote "2 wk ahead inc death".
    if (const std::size_t ahead = task.target.find(" ahead ");
        horizon_ == nullptr && ahead != std::string::npos) {
      const std::size_t space = task.target.find(' ');
      task.horizon = parse_number(task.target.substr(0, space)).value_or(std::nan(""));
      if (!std::isnan(task.horizon)) task.target = task.target.erase(ahead, 6).substr(space + 1);
    }
    const double unit = task.target.starts_with("day") || task.target.starts_with("daily") ? 1 : 7;
    if (end_ == nullptr) task.time = task.origin + unit * task.horizon;
    if (std::isnan(task.horizon)) task.horizon = std::ceil((task.time - task.origin) / unit) + 0;
    for (const Data::Column* const each : labels_)
      task.labels.emplace_back(each->name, each->text[row]);
    return task;
  }

  void add(std::size_t row, bool is_sample, Forecast task) {
    std::vector key{fmt::format("{} {} {}", task.origin, task.horizon, task.time), task.target};
    for (const auto& [name, label] : task.labels) key.push_back(label);
    const auto [place, is_new] = places_.try_emplace(std::move(key), units_.size());
    if (is_new) units_.push_back({std::move(task)});
    Unit& unit = units_[place->second];
    const double value = number(value_, row);
    if (is_sample) return unit.forecast.samples.push_back(value);
    const double level = number(id_, row);
    if (!(level > 0 && level < 1))
      fail(row, fmt::format("the level of a quantile is between 0 and 1, not {}", id_.text[row]));
    if (const auto [known, is_first] = unit.quantiles.try_emplace(level, value, row); !is_first)
      fail(row, fmt::format("this quantile is on line {} too", table_.lines[known->second.second]));
  }

  Forecast finish(Unit& unit) const {
    Forecast& own = unit.forecast;
    for (const auto& [level, entry] : unit.quantiles) {
      if (!own.quantiles.empty() && entry.first < own.quantiles.back())
        fail(entry.second, fmt::format("the quantile at {} is below that at {}", exact_text(level),
                                       exact_text(own.levels.back())));
      own.levels.push_back(level);
      own.quantiles.push_back(entry.first);
    }
    if (own.levels.empty()) {
      own.levels = hub_levels();
      own.quantiles = quantiles(own.samples, own.levels);
    }
    own.samples = {};
    return std::move(own);
  }

  const Data& table_;
  const Data::Column& type_;
  const Data::Column& id_;
  const Data::Column& value_;
  const Data::Column* target_;
  const Data::Column* horizon_;
  const Data::Column* origin_;
  const Data::Column* end_;
  std::vector<const Data::Column*> labels_;
  std::map<std::vector<std::string>, std::size_t> places_;
  std::vector<Unit> units_;
};

}  // namespace

const Data::Column* column_among(const Data& table, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    for (const Data::Column& each : table.columns) {
      if (folded(each.name) == folded(name)) return &each;
    }
  }
  return nullptr;
}

std::vector<Forecast> read_hub(const Data& table, const std::string& target,
                               std::vector<std::string>& notes) {
  return HubReader(table).read(target, notes);
}

}  // namespace epistep
