// Each scenario is a sweep with the same design and seed, so its runs pair with the baseline's.
#include "epistep/scenarios.hpp"

#include <fmt/format.h>

#include <numeric>

#include "experiments/design.hpp"
#include "experiments/failures.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
#include "stats/quantile.hpp"
#include "support/text.hpp"
#include "table/data_rows.hpp"

namespace epistep {
namespace {

Summary summary_of(std::vector<double> values) {
  std::erase_if(values, [](double each) { return std::isnan(each); });
  if (values.empty()) values.push_back(std::nan(""));
  const double mean =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  const std::vector<double> at = quantiles(values, central_levels);
  return {mean, at[0], at[1], at[2]};
}

/// Each compartment and variable, with its strata added up.
std::vector<std::string> state_totals(const Model& model) {
  std::vector<std::string> names;
  for (const std::string& each : model.states()) {
    const std::string bare = bare_name(each);
    if (names.empty() || names.back() != bare) names.push_back(bare);
  }
  return names;
}

/// The curves of a fair sample of the runs.
class CurveSample {
 public:
  explicit CurveSample(std::size_t runs) : runs_(static_cast<double>(runs)) {}

  void add(const SweepResult& part) {
    layout_ = {part.curves.names, part.curves.time, {}};
    const std::size_t cells = layout_.names.size() * layout_.time.size();
    const double room = std::clamp(2e7 / static_cast<double>(cells), 40.0, 4000.0);
    for (std::size_t row = 0; row < part.table.rows(); ++row) {
      // Multiples of the golden ratio sample evenly, without aliasing with a grid.
      const double place = std::fmod(0.6180339887498949 * part.table.columns[0][row], 1);
      if (place * runs_ >= room || part.failures.contains(row)) continue;
      const auto own = std::span(part.curves.values).subspan(row * cells, cells);
      curves_.emplace_back(own.begin(), own.end());
    }
  }

  Table bands(const Model& model) const {
    constexpr std::array levels{0.025, 0.25, 0.5, 0.75, 0.975};
    Table table{{"time"}, {layout_.time}, model.calendar()};
    std::vector<double> values;
    for (std::size_t cell = 0; const std::string& name : layout_.names) {
      for (const double level : levels) table.names.push_back(name + "_q" + exact_text(level));
      table.columns.resize(table.names.size());
      for (std::size_t k = 0; k < layout_.time.size(); ++k, ++cell) {
        values.clear();
        for (const std::vector<double>& run : curves_) {
          if (!std::isnan(run[cell])) values.push_back(run[cell]);
        }
        for (auto column = table.columns.end() - levels.size();
             const double each : quantiles(values, levels))
          column++->push_back(each);
      }
    }
    return table;
  }

 private:
  double runs_;
  Curves layout_;
  std::vector<std::vector<double>> curves_;
};

class ScenarioComparison {
 public:
  ScenarioComparison(const Model& model, const ScenarioOptions& options)
      : model_(model), given_(options.sweep), each_(given_), names_{options.baseline} {
    if (model.scenarios().size() == 1)
      throw InputError(
          fmt::format("{} has no scenario; add a line such as 'scenario masks: beta = 0.7 * beta'",
                      model.name()));
    if (given_.shards > 1 || !given_.by.empty())
      throw InputError("scenarios take no --shard or --by; 'sweep --scenario' does");
    for (const std::string& name :
         options.scenarios.empty() ? model.scenarios() : options.scenarios) {
      if (std::ranges::count(names_, name) == 0) names_.push_back(name);
    }
    for (const std::string& name : names_) model.scenario(name);
    for (const std::string& name : state_totals(model)) {
      if (given_.measures.empty()) each_.measures.push_back("final(" + name + ")");
    }
    if (each_.run.columns.empty()) each_.run.columns = state_totals(model);
    if (choose_scheme(each_.run.solver).is_stochastic && each_.vary.empty() && each_.run.runs == 0)
      each_.run.runs = 1000;
    each_.run.on_warning = {};
    if (given_.run.progress)
      each_.run.progress = [this](double share) {
        given_.run.progress((static_cast<double>(result_.scenarios.size()) + share) /
                            static_cast<double>(names_.size()));
      };
    result_.runs = Design(model.internals().definition, each_).runs();
    check_memory(result_.runs * names_.size(), 1, 1 + each_.vary.size() + each_.measures.size());
  }

  ScenarioResult run() && {
    for (const std::string& name : names_) solve(name);
    for (Scenario& each : result_.scenarios) compare(each);
    if (result_.runs > 1 && result_.runs < 40)
      result_.notes.push_back(fmt::format("the intervals are over only {} runs", result_.runs));
    if (choose_scheme(each_.run.solver).is_stochastic &&
        std::ranges::any_of(given_.vary, &Variation::follows))
      result_.notes.emplace_back(
          "each run starts from the initial values; if the table is a posterior's, the runs do not "
          "follow the outbreak that it was fitted to");
    for (const Variation& each : given_.vary) {
      if (each.is_random() || each.follows || each.values.size() < 2) continue;
      if (&each != &given_.vary.back() && (&each)[1].follows) continue;
      if (given_.vary.size() > 1 || given_.run.runs > 0)
        result_.notes.push_back(
            fmt::format("the intervals pool the runs for all values of '{}'", each.name));
    }
    write_table();
    return std::move(result_);
  }

 private:
  void warn(const std::string& text) {
    result_.warnings.push_back(text);
    if (given_.run.on_warning) given_.run.on_warning(text);
  }

  void solve(const std::string& name) {
    const std::string place = fmt::format("in '{}', ", name);
    Scenario own{name};
    SweepFailures failures;
    CurveSample curves(result_.runs);
    const SweepResult said =
        sweep_or_run(model_.scenario(name), each_, [&](const SweepResult& part) {
          failures.add(part);
          own.runs.append(part.table);
          curves.add(part);
        });
    if (failures.failed == failures.runs) throw ComputationError(place + failures.text());
    if (failures.failed > 0) warn(place + failures.text() + "; the summaries leave them out");
    for (const std::string& text : said.warnings) {
      if (std::ranges::count(result_.warnings, text) == 0)
        warn(result_.scenarios.empty() ? text : place + text);
    }
    for (const std::string& text : said.notes) {
      if (std::ranges::count(result_.notes, text) == 0) result_.notes.push_back(text);
    }
    for (std::size_t c = 1 + each_.vary.size(); c < own.runs.columns.size(); ++c) {
      const auto empty = static_cast<std::size_t>(std::ranges::count_if(
          own.runs.columns[c], [](double value) { return std::isnan(value); }));
      if (empty > failures.failed)
        warn(fmt::format("{}'{}' has no value in {} of {} runs, which its summary leaves out",
                         place, own.runs.names[c], empty - failures.failed, failures.runs));
    }
    own.bands = curves.bands(model_);
    result_.scenarios.push_back(std::move(own));
  }

  void compare(Scenario& own) {
    const Table& baseline = result_.scenarios.front().runs;
    // Smaller differences are the solver's error.
    const double tie = std::max(1e-7, each_.run.solver.tol.value_or(0));
    bool differs = &own == result_.scenarios.data();
    for (std::size_t c = 1 + each_.vary.size(); c < own.runs.columns.size(); ++c) {
      std::vector<double> differences;
      std::ranges::transform(own.runs.columns[c], baseline.columns[c],
                             std::back_inserter(differences), std::minus());
      std::size_t lower = 0;
      for (std::size_t run = 0; run < differences.size(); ++run) {
        const double margin = tie * std::abs(baseline.columns[c][run]);
        lower += differences[run] < -margin ? 1 : 0;
        differs |= std::abs(differences[run]) > margin ||
                   std::isnan(own.runs.columns[c][run]) != std::isnan(baseline.columns[c][run]);
      }
      std::erase_if(differences, [](double each) { return std::isnan(each); });
      own.measures.push_back(
          {summary_of(own.runs.columns[c]), own.runs.names[c], summary_of(differences),
           static_cast<double>(lower) / static_cast<double>(differences.size())});
    }
    if (!differs)
      warn(
          fmt::format("'{}' changes no measure; check that it acts within the span, and that what "
                      "it sets is not overridden, as a formula is by a given value",
                      own.name));
  }

  void write_table() {
    DataRows rows("scenarios");
    const auto add = [&](const std::string& prefix, const Summary& summary) {
      rows.number(prefix + "mean", summary.mean);
      rows.number(prefix + "median", summary.median);
      rows.number(prefix + "lower", summary.lower);
      rows.number(prefix + "upper", summary.upper);
    };
    for (const Scenario& scenario : result_.scenarios) {
      for (const ScenarioMeasure& each : scenario.measures) {
        rows.begin_row();
        rows.text("scenario", scenario.name);
        rows.text("measure", each.name);
        add("", each);
        add("difference_", each.difference);
        rows.number("share_lower", each.share_lower);
      }
    }
    result_.table = std::move(rows).finish();
  }

  const Model& model_;
  const SweepOptions& given_;
  SweepOptions each_;
  std::vector<std::string> names_;
  ScenarioResult result_;
};

}  // namespace

ScenarioResult scenarios(const Model& model, const ScenarioOptions& options) {
  return ScenarioComparison(model, options).run();
}

}  // namespace epistep
