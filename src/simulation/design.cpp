#include "simulation/design.hpp"

#include <Random123/philox.h>
#include <fmt/core.h>

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

#include "model/internals.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

using Kind = Variation::Kind;

constexpr double most_runs = 1e12;

constexpr auto distributions =
    std::to_array<std::pair<std::string_view, Kind>>({{"uniform", Kind::Uniform},
                                                      {"loguniform", Kind::LogUniform},
                                                      {"normal", Kind::Normal},
                                                      {"lognormal", Kind::LogNormal}});

[[noreturn]] void refuse(std::string_view name, std::string_view cause) {
  throw InputError(fmt::format("--vary {}: {}", name, cause));
}

std::size_t grid_size(const Variation& variation) {
  return variation.kind == Kind::List ? variation.values.size() : variation.count;
}

void check(const Variation& variation) {
  const auto& [name, kind, values, count, follows] = variation;
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    refuse(name, "a value is not finite");
  }
  if (kind == Kind::List ? values.empty() : values.size() != 2) {
    refuse(name, kind == Kind::List ? "it has no values" : "it takes two numbers");
  }
  if (kind == Kind::Range && (count == 0 || (count == 1 && values[0] != values[1]))) {
    refuse(name, "a range needs a count of at least 2");
  }
  if ((kind == Kind::Uniform || kind == Kind::LogUniform) && values[0] > values[1]) {
    refuse(name, "the lower bound must come first");
  }
  if (kind == Kind::LogUniform && values[0] <= 0) refuse(name, "the bounds must be positive");
  if (kind >= Kind::Normal && values[1] < 0)
    refuse(name, "a standard deviation cannot be negative");
}

/// FNV-1a. Each name has its own stream, so varying one more does not change the others' draws.
std::uint64_t stream_of(std::string_view name) {
  std::uint64_t hash = 0xCBF29CE484222325U;
  for (const char c : name) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3U;
  return hash;
}

Variation parse_variation(std::string_view text,
                          const std::function<double(std::string_view)>& read_value) {
  constexpr std::string_view forms =
      "write NAME=LO:HI:COUNT, NAME=A,B,C, or a distribution such as NAME=uniform(LO,HI)";
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) refuse(text, forms);
  Variation result{std::string(trim(text.substr(0, equals)))};
  std::string_view rest = trim(text.substr(equals + 1));
  const std::string_view function = trim(rest.substr(0, rest.find('(')));
  for (const auto& [name, kind] : distributions) {
    if (function != name || !rest.ends_with(')')) continue;
    result.kind = kind;
    rest = rest.substr(rest.find('(') + 1);
    rest.remove_suffix(1);
  }
  std::vector<std::string> pieces = split_list(rest, ':');
  if (pieces.size() == 3 && !result.is_random()) {
    const double count = read_number(pieces[2], "--vary");
    if (count > most_runs) refuse(text, "a sweep has at most 1e12 runs");
    if (count < 1 || count != std::floor(count)) {
      refuse(text, "the last number is the count of values, so it must be whole and at least 1");
    }
    result.kind = Kind::Range;
    result.count = static_cast<std::size_t>(count);
    pieces.pop_back();
  } else if (pieces.size() > 1 || rest.empty()) {
    refuse(text, forms);
  } else {
    pieces = split_list(rest);
    if (pieces.size() == 1 && !result.is_random() && rest.find(',') != std::string_view::npos) {
      refuse(text, "the distributions are uniform, loguniform, normal and lognormal");
    }
  }
  for (const std::string& piece : pieces) result.values.push_back(read_value(piece));
  check(result);
  return result;
}

/// Dates become the model's times.
std::vector<double> values_of(const Definition& model, const Data& table,
                              const Data::Column& column) {
  if (column.kind != Data::Column::Kind::Date) return table.numbers(column);
  if (!model.start_date)
    throw InputError(
        fmt::format("{}: the dates in '{}' need a line such as 'start 2020-03-01' in the model",
                    table.name, column.name));
  std::vector<double> times;
  for (const double day : column.values) times.push_back(model.time_of_date(day));
  return times;
}

}  // namespace

Variation Variation::parse(std::string_view text) {
  return parse_variation(text, [](std::string_view value) { return read_number(value, "--vary"); });
}

Variation Variation::parse(const Model& model, std::string_view text) {
  return parse_variation(text,
                         [&](std::string_view value) { return model.read_time(value, "--vary"); });
}

std::vector<Variation> Variation::from_table(const Model& model, const Data& table) {
  const Definition& definition = model.internals().definition;
  std::vector<Variation> variations;
  for (const Data::Column& column : table.columns) {
    std::vector<std::string> names;
    for (const auto& [name, symbol] : definition.symbols) {
      if (folded(name) == folded(column.name)) names.push_back(name);
    }
    const std::string name = names.size() == 1 ? names[0] : column.name;
    const bool is_label =
        column.kind != Data::Column::Kind::Number || name == "run" || name == "column1";
    if (is_label && !definition.find(name)) continue;
    definition.settable_slot(name, "--table");
    const std::vector<double> values = values_of(definition, table, column);
    const auto gap = std::ranges::find_if(values, [](double value) { return std::isnan(value); });
    if (gap != values.end())
      throw InputError(fmt::format("{}:{}: '{}' has no value", table.name,
                                   table.lines[gap - values.begin()], column.name));
    variations.push_back({name, Kind::List, values, 0, !variations.empty()});
  }
  if (variations.empty())
    throw InputError(fmt::format("--table: no column of {} names a parameter", table.name));
  return variations;
}

Design::Design(const Definition& model, const SweepOptions& options)
    : options_(options), strides_(options.vary.size()) {
  if (options.vary.empty())
    throw InputError("a sweep needs something to vary, as in --vary beta=1:2:11");
  for (const Variation& variation : options.vary) {
    check(variation);
    const Slot slot = model.settable_slot(variation.name, "--vary");
    if (std::ranges::count(slots_, slot) > 0) refuse(variation.name, "it is varied twice");
    if (options.run.parameters.contains(variation.name))
      refuse(variation.name, "it is also fixed by --set");
    slots_.push_back(slot);
  }
  const bool random = std::ranges::any_of(options.vary, &Variation::is_random);
  if (random != (options.samples > 0)) {
    throw InputError(random ? "a distribution needs --samples N, the number of draws"
                            : "--samples needs a distribution, as in --vary \"beta=uniform(1,2)\"");
  }
  if (random) runs_ = options.samples;
  for (std::size_t v = strides_.size(); v-- > 0;) {
    strides_[v] = runs_;
    const std::size_t size = options.vary[v].is_random() ? 1 : grid_size(options.vary[v]);
    if (options.vary[v].follows) {
      if (v == 0 || options.vary[v - 1].is_random() || grid_size(options.vary[v - 1]) != size)
        refuse(options.vary[v].name, "it follows no list of its length");
      continue;
    }
    if (static_cast<double>(runs_) * static_cast<double>(size) > most_runs) {
      throw InputError("the sweep has more than 1e12 runs; vary fewer values");
    }
    runs_ *= size;
  }
  if (options.shard < 1 || options.shard > options.shards || options.shards > 1'000'000) {
    throw InputError("--shard K/N needs K from 1 to N, and N of at most 1000000");
  }
  begin_ = runs_ * (options.shard - 1) / options.shards;
  end_ = runs_ * options.shard / options.shards;
}

double Design::draw(const Variation& variation, std::size_t sample) const {
  const std::uint64_t bits =
      r123::Philox2x64()({{sample, stream_of(variation.name)}}, {{options_.seed}})[0];
  const double u = (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
  const double a = variation.values[0];
  const double b = variation.values[1];
  if (variation.kind == Kind::Uniform) return a + u * (b - a);
  if (variation.kind == Kind::LogUniform) return a * std::exp(u * (std::log(b) - std::log(a)));
  using boost::math::policies::promote_double;
  const double z =
      -std::numbers::sqrt2 *
      boost::math::erfc_inv(2 * u, boost::math::policies::policy<promote_double<false>>());
  return variation.kind == Kind::Normal ? a + b * z : std::exp(a + b * z);
}

void Design::write(std::size_t variation, std::size_t first_run, std::span<double> values) const {
  const Variation& varied = options_.vary[variation];
  if (varied.is_random()) {
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = draw(varied, (first_run + k) % options_.samples);
    return;
  }
  const std::size_t size = grid_size(varied);
  const std::size_t stride = strides_[variation];
  const bool listed = varied.kind == Kind::List;
  const Grid range = listed ? Grid() : Grid::between(varied.values[0], varied.values[1], size - 1);
  std::size_t index = first_run / stride % size;
  std::size_t repeats = first_run % stride;
  for (double& value : values) {
    value = listed ? varied.values[index] : index + 1 == size ? varied.values[1] : range[index];
    if (++repeats < stride) continue;
    repeats = 0;
    if (++index == size) index = 0;
  }
}

}  // namespace epistep
