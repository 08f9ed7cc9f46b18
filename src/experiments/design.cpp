#include "experiments/design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/internals.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

using Kind = Variation::Kind;

constexpr double most_runs = 1e12;

/// The distributions that have a `Kind` of their own.
constexpr auto named_kinds =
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
  const auto& [name, kind, values, count, follows, other] = variation;
  const Distribution* const distribution = distribution_of(variation);
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    refuse(name, "a value is not finite");
  }
  if (kind == Kind::List && values.empty()) refuse(name, "it has no values");
  const std::size_t arity = distribution != nullptr ? distribution->arity() : 2;
  if (kind != Kind::List && values.size() != arity)
    refuse(name,
           fmt::format("it takes {}",
                       std::array{"one number", "two numbers", "three numbers"}.at(arity - 1)));
  if (kind == Kind::Range && (count == 0 || (count == 1 && values[0] != values[1]))) {
    refuse(name, "a range needs a count of at least 2");
  }
  if (distribution == nullptr) return;
  if (const std::string_view fault = distribution->fault(values); !fault.empty())
    refuse(name, fault);
}

/// From `mean = M, sd = S`.
std::vector<double> named_arguments(std::string_view text, const Distribution& distribution,
                                    const std::vector<std::string>& pieces,
                                    const std::function<double(std::string_view)>& read_value) {
  std::map<std::string, double> given;
  for (const std::string& piece : pieces) {
    if (const auto sides = split_list(piece, '='); sides.size() == 2)
      given[sides[0]] = read_value(sides[1]);
  }
  if (distribution.from_moments == nullptr) refuse(text, "write " + distribution.form());
  if (pieces.size() != 2 || !given.contains("mean") || !given.contains("sd"))
    refuse(text,
           fmt::format("write {} or {}(mean = M, sd = S)", distribution.form(), distribution.name));
  if (!(given["sd"] > 0)) refuse(text, "the standard deviation must be positive");
  return arguments_for(distribution, given["mean"], given["sd"]);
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
  if (find_distribution(function) != nullptr && rest.ends_with(')')) {
    const auto* const named =
        std::ranges::find(named_kinds, function, [](auto each) { return each.first; });
    result.kind = named == named_kinds.end() ? Kind::Other : named->second;
    if (result.kind == Kind::Other) result.distribution = function;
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
      refuse(text, "the distributions are " + join(distribution_names()));
    }
  }
  if (const Distribution* const distribution = distribution_of(result);
      distribution != nullptr && rest.find('=') != std::string_view::npos) {
    result.values = named_arguments(text, *distribution, pieces, read_value);
    pieces.clear();
  }
  for (const std::string& piece : pieces) result.values.push_back(read_value(piece));
  check(result);
  return result;
}

/// Such as "size of cases", which draws hold for `--noise`.
bool is_spread(const std::string& name) {
  return std::ranges::any_of(all_distributions(), [&](const Distribution* each) {
    return each->noise && name.starts_with(fmt::format("{} of ", each->noise->spread));
  });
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

/// Each name has its own stream, so varying one more does not change the others' draws.
UnitDesign draws_of(const SweepOptions& options) {
  if (!options.design.empty() && options.samples == 0)
    throw InputError("--design places the draws from distributions; give those and --samples N");
  std::vector<std::string> names;
  for (const Variation& each : options.vary) {
    if (each.is_random()) names.push_back(each.name);
  }
  return {options.design, options.samples, options.seed, names};
}

}  // namespace

const Distribution* distribution_of(const Variation& variation) {
  if (!variation.is_random()) return nullptr;
  std::string_view name = variation.distribution;
  for (const auto& [known, kind] : named_kinds) {
    if (kind == variation.kind) name = known;
  }
  const Distribution* const found = find_distribution(name);
  if (found == nullptr)
    refuse(variation.name, "the distributions are " + join(distribution_names()));
  return found;
}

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
    const bool is_label = column.kind != Data::Column::Kind::Number || name == "run" ||
                          name == "column1" || name == ".chain" || name == ".iteration" ||
                          name == ".draw" || is_spread(name);
    if (is_label && !definition.find(name)) continue;
    if (!definition.find_knot(name)) definition.settable_slot(name, "--table");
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

void check_memory(std::size_t runs, std::size_t rows, std::size_t values) {
  if (static_cast<double>(runs) * static_cast<double>(values) <= 1e9) return;
  throw InputError(fmt::format("{} runs{} would take more than 8 GB; take {}", runs,
                               rows > 1 ? fmt::format(" of {} rows", rows) : "",
                               rows > 1 ? "fewer runs or columns, or a wider --every"
                                        : "fewer --samples, --runs or values"));
}

Design::Design(const Definition& model, const SweepOptions& options)
    : options_(options),
      draws_(draws_of(options)),
      strides_(options.vary.size()),
      repeats_(std::max<std::size_t>(options.run.runs, 1)),
      runs_(repeats_) {
  for (const Variation& variation : options.vary) {
    check(variation);
    // A model that is only asked for the number of runs need not have the knots.
    if (model.settable_slots(variation.name, "--vary").empty()) continue;
    const Slot slot = model.given_slot(model.settable_slot(variation.name, "--vary"));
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
  if (static_cast<double>(runs_) * static_cast<double>(std::max<std::size_t>(options.samples, 1)) >
      most_runs)
    throw InputError("there may be at most 1e12 runs, with --vary, --samples and --runs together");
  if (random) runs_ *= options.samples;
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
  if (options.shard < 1 || options.shard > options.shards || options.shards > most_shards) {
    throw InputError("--shard K/N needs K from 1 to N, and N of at most 1000000");
  }
  begin_ = runs_ * (options.shard - 1) / options.shards;
  end_ = runs_ * options.shard / options.shards;
}

void Design::write(std::size_t variation, std::size_t first_run, std::span<double> values) const {
  const Variation& varied = options_.vary[variation];
  if (const Distribution* const distribution = distribution_of(varied)) {
    const auto dimension = static_cast<std::size_t>(
        std::ranges::count_if(std::span(options_.vary).first(variation), &Variation::is_random));
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = distribution->quantile(
          draws_(dimension, (first_run + k) / repeats_ % options_.samples), varied.values);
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
