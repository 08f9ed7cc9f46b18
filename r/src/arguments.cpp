#include "arguments.hpp"

#include <fmt/format.h>

#include <cmath>

#include "records.hpp"

namespace epistep::r {
namespace {

bool is_text(SEXP given) { return TYPEOF(given) == STRSXP; }

bool is_absent(SEXP given) {
  if (given == R_NilValue) return true;
  if (is_text(given)) return Rf_xlength(given) == 1 && STRING_ELT(given, 0) == NA_STRING;
  return Rf_isNumeric(given) != 0 && Rf_xlength(given) == 1 && std::isnan(Rf_asReal(given));
}

std::uint64_t count_from(SEXP given, const std::string& name, double least, double most) {
  const double number = number_from(given, name);
  least = std::max(least, 0.0);
  if (number > most) throw InputError(fmt::format("{} must be at most {}", name, most));
  if (!(number >= least) || number != std::floor(number))
    throw InputError(
        fmt::format("{} must be a whole number of at least {}, not {}", name, least, number));
  return static_cast<std::uint64_t>(number);
}

}  // namespace

Arguments::Arguments(SEXP given, const Model* model) : model_(model) {
  for (const auto& [name, value] : items_of(given, "arguments")) given_[name] = value;
}

SEXP Arguments::take(const std::string& name) {
  // The caller's list still protects it.
  const auto found = given_.extract(name);
  return found ? found.mapped().data() : R_NilValue;
}

std::string Arguments::name_in_r(std::string_view name, const FieldTraits& traits) {
  return std::string(traits.keyword.empty() || traits.is_time ? name : traits.keyword);
}

double Arguments::time_from(SEXP given, Name name) const {
  if (is_absent(given)) throw InputError(name + ": the value is missing");
  return is_text(given) ? model_->read_time(text_from(given, name), name)
                        : number_from(given, name);
}

void Arguments::fill_undeclared(SweepOptions& options) {
  if (SEXP table = take("table"); table != R_NilValue)
    options.vary = Variation::from_table(*model_, from_r<Data>(table));
  if (SEXP shard = take("shard"); shard != R_NilValue) {
    const Items parts = items_of(shard, "shard");
    if (parts.size() != 2) refuse(shard, "shard", "share K of N as c(K, N)");
    options.shard = count_from(parts[0].second, "the K of shard", 1, 0x1p53);
    options.shards = count_from(parts[1].second, "the N of shard", 1, 0x1p53);
  }
}

void Arguments::fill_undeclared(FitOptions& options) {
  if (SEXP forecast = take("forecast"); is_text(forecast)) {
    read_forecast(*model_, text_from(forecast, "forecast"), options);
  } else if (forecast != R_NilValue) {
    options.forecast = time_from(forecast, "forecast");
  }
  if (SEXP levels = take("levels"); levels != R_NilValue)
    options.levels =
        is_text(levels) ? read_levels(text_from(levels, "levels")) : numbers_from(levels, "levels");
}

void Arguments::fill_undeclared(BacktestOptions& options) {
  for (const auto& [name, each] : items_of(take("origins"), "origins")) {
    for (const double origin : is_text(each) ? read_origins(*model_, text_from(each, "origins"))
                                             : std::vector{time_from(each, "origins")})
      options.origins.push_back(origin);
  }
}

void Arguments::set(bool& target, SEXP given, Name name, const FieldTraits& /*traits*/) {
  target = truth_from(given, name);
}

void Arguments::set(std::string& target, SEXP given, Name name, const FieldTraits& /*traits*/) {
  target = text_from(given, name);
}

void Arguments::set(std::uint64_t& target, SEXP given, Name name, const FieldTraits& traits) {
  target = count_from(given, name, traits.least, 0x1p53);
}

void Arguments::set(std::optional<int>& target, SEXP given, Name name, const FieldTraits& traits) {
  target = static_cast<int>(count_from(given, name, traits.least, 1e9));
}

void Arguments::set(std::optional<double>& target, SEXP given, Name name,
                    const FieldTraits& traits) const {
  target = traits.is_time ? time_from(given, name) : number_from(given, name);
}

void Arguments::set(Engine& target, SEXP given, Name name, const FieldTraits& /*traits*/) {
  target = from_r<Engine>(given, name);
}

void Arguments::set(std::vector<std::string>& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) {
  const bool takes_names = name == "measures" || name == "derive";
  target.clear();
  for (const auto& [label, each] : items_of(given, name)) {
    for (const std::string& item : split_list(text_from(each, name)))
      target.push_back(takes_names && !label.empty() ? label + "=" + item : item);
  }
}

void Arguments::set(std::vector<double>& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) {
  target = numbers_from(given, name);
}

void Arguments::set(decltype(DataOptions::where)& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) {
  for (const auto& [label, each] : items_of(given, name)) {
    if (label.empty())
      throw InputError(name + R"(: each value needs a name, as in c(region = "North"))");
    if (is_text(each)) {
      target.emplace_back(label, text_from(each, name));
      continue;
    }
    const double number = number_from(each, name);
    // In full, as 100000 may be a label.
    target.emplace_back(
        label, number == std::floor(number) ? fmt::format("{:.0f}", number) : exact_text(number));
  }
}

void Arguments::set(std::vector<Observation>& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) {
  for (const auto& [column, each] : items_of(given, name)) {
    const std::string text = text_from(each, name);
    target.push_back(column.empty() ? Observation::parse(text) : Observation{column, text});
  }
}

void Arguments::set(Parameters& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) const {
  for (const auto& [label, each] : items_of(given, name)) {
    if (label.empty()) throw InputError(name + ": each value needs a name, as in c(beta = 0.3)");
    if (!target.emplace(label, time_from(each, name + " " + label)).second)
      throw InputError(fmt::format("{}: '{}' is given twice", name, label));
  }
}

void Arguments::set(std::vector<Variation>& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) const {
  if (TYPEOF(given) != VECSXP && !is_text(given))
    refuse(given, name, "a list such as list(beta = c(1, 2))");
  for (const auto& [label, each] : items_of(given, name)) {
    const std::string what = label.empty() ? name : name + " " + label;
    if (label.empty() && !is_text(each))
      throw InputError(name + ": values need a name, as in list(beta = c(1, 2))");
    if (is_text(each)) {
      const std::string values = join(texts_from(each, what), ",");
      target.push_back(Variation::parse(*model_, label.empty() ? values : label + "=" + values));
    } else {
      target.push_back({label, Variation::Kind::List, numbers_from(each, what)});
    }
  }
}

void Arguments::set(std::vector<Unknown>& target, SEXP given, Name name,
                    const FieldTraits& /*traits*/) const {
  for (const auto& [label, each] : items_of(given, name)) {
    if (label.empty()) {
      for (const std::string& item : split_list(text_from(each, name)))
        target.push_back(Unknown::parse(*model_, item));
      continue;
    }
    Unknown& unknown = target.emplace_back(Unknown{label});
    if (is_absent(each)) continue;
    const std::string what = name + " " + label;
    const Items bounds = items_of(each, what);
    if (bounds.size() != 2) refuse(each, what, "its bounds as c(lower, upper)");
    if (!is_absent(bounds[0].second)) unknown.lower = time_from(bounds[0].second, what);
    if (!is_absent(bounds[1].second)) unknown.upper = time_from(bounds[1].second, what);
  }
}

}  // namespace epistep::r
