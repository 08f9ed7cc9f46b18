// The pages of an analysis: at one set of values, or along a parameter.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "report/analysis_note.hpp"
#include "report/pages/row_sample.hpp"
#include "report/phrases.hpp"

namespace epistep {
namespace {

void add_paragraphs(const AnalysisNote::Part& part, Report::Section& section) {
  section.blocks.insert(section.blocks.end(), part.begin(), part.end());
}

std::string equilibrium_name(const Equilibrium& equilibrium) {
  const std::string_view verdict = equilibrium.stable ? "stable" : "unstable";
  return equilibrium.kind == Equilibrium::Kind::Other
             ? std::string(verdict)
             : fmt::format("{}, {}", equilibrium.kind_name(), verdict);
}

Report::Highlights key_numbers(const Model& model, const AnalyzeOptions& options,
                               const Analysis& analysis) {
  Report::Highlights numbers;
  auto& items = numbers.items;
  if (analysis.r0) items.emplace_back("R0", fmt::format("{:.4g}", *analysis.r0));
  if (analysis.doubling_time)
    items.emplace_back("Doubling time", duration_text(model, *analysis.doubling_time));
  if (analysis.herd_immunity)
    items.emplace_back("Herd immunity", fmt::format("{:.1f} %", 100 * *analysis.herd_immunity));
  if (analysis.threshold)
    items.emplace_back("R0 is 1 at " + options.threshold, cell_text(*analysis.threshold));
  return numbers;
}

void add_elasticities(const Analysis& analysis, Report::Section& section) {
  constexpr std::size_t most = 20;
  TextTable table{{"Parameter", "% change of R0 for 1 % more"}};
  for (const auto& [name, elasticity] : analysis.elasticities) {
    if (elasticity != 0) table.rows.push_back({name, fmt::format("{:+.3g}", elasticity)});
  }
  const std::size_t count = table.rows.size();
  table.rows.resize(std::min(count, most));
  section.blocks.emplace_back(std::move(table));
  if (count > most) {
    section.blocks.emplace_back(
        Report::Remark{fmt::format("These are the {} largest of {}.", most, count)});
  }
}

void add_resting_states(const Model& model, const Analysis& analysis, Report::Section& section) {
  if (analysis.equilibria.empty()) return;
  const std::vector<std::string> names = model.states();
  TextTable table{{""}};
  for (const Equilibrium& each : analysis.equilibria)
    table.header.push_back(equilibrium_name(each));
  for (std::size_t i = 0; i < std::min(names.size(), RowSample::most_rows); ++i) {
    std::vector<std::string>& row = table.rows.emplace_back(1, names[i]);
    for (const Equilibrium& each : analysis.equilibria) row.push_back(cell_text(each.state[i]));
  }
  section.blocks.emplace_back(std::move(table));
  if (names.size() > RowSample::most_rows) {
    section.blocks.emplace_back(Report::Remark{fmt::format(
        "These are the first {} of {}; --json gives all.", RowSample::most_rows, names.size())});
  }
}

void add_eigenvalues(const Analysis& analysis, Report::Section& section) {
  Panel panel{"Eigenvalues", {"Real part"}, {"Imaginary part"}};
  for (const Equilibrium& equilibrium : analysis.equilibria) {
    Series roots{equilibrium_name(equilibrium), {}, {}, Series::Style::Points};
    for (const auto root : equilibrium.eigenvalues) {
      roots.x.push_back(root.real());
      roots.y.push_back(root.imag());
    }
    if (!roots.x.empty()) panel.series.push_back(std::move(roots));
  }
  if (panel.series.empty()) return;
  section.blocks.emplace_back(Figure{{std::move(panel)}});
  section.blocks.emplace_back(
      Report::Remark{"A disturbance grows if its eigenvalue lies to the right of 0."});
}

TableExcerpt branch_rows(const Branches& branches) {
  const std::size_t states = std::min(branches.states.size(), RowSample::most_columns);
  const std::size_t count = branches.points.size();
  const std::size_t stride = 1 + count / (RowSample::most_rows + 1);
  TableExcerpt result{{{branches.parameter, "R0", "Equilibrium"}}, ""};
  for (std::size_t i = 0; i < states; ++i) result.table.header.push_back(branches.states[i]);
  for (std::size_t k = 0; k < count; k += stride) {
    const Branches::Point& point = branches.points[k];
    const std::vector start{cell_text(point.value), cell_text(point.r0.value_or(std::nan("")))};
    if (point.equilibria.empty()) result.table.rows.emplace_back(start).emplace_back("none found");
    for (const Equilibrium& equilibrium : point.equilibria) {
      std::vector<std::string>& row = result.table.rows.emplace_back(start);
      row.push_back(equilibrium_name(equilibrium));
      for (std::size_t i = 0; i < states; ++i) row.push_back(cell_text(equilibrium.state[i]));
    }
  }
  if (stride > 1)
    result.omitted = fmt::format("Thinned to one in {} of {} values. ", stride, count);
  if (states < branches.states.size())
    result.omitted +=
        fmt::format("Only the first {} of {} states are shown. ", states, branches.states.size());
  if (!result.omitted.empty()) result.omitted += "The CSV has all.";
  return result;
}

TextTable bifurcation_rows(const Branches& branches) {
  const std::size_t states = std::min(branches.states.size(), RowSample::most_columns);
  TextTable table{{"Kind", branches.parameter, "Period"}};
  for (std::size_t i = 0; i < states; ++i) table.header.push_back(branches.states[i]);
  for (const Bifurcation& each : branches.bifurcations) {
    table.rows.push_back(
        {each.kind == Bifurcation::Kind::Hopf ? "Hopf" : std::string(each.kind_name()),
         cell_text(each.value), each.period ? cell_text(*each.period) : ""});
    for (std::size_t i = 0; i < states; ++i) table.rows.back().push_back(cell_text(each.state[i]));
  }
  return table;
}

}  // namespace

Report report_map(const Model& model, const AnalyzeOptions& options, const StabilityMap& map,
                  bool log) {
  const std::string first = map.lines.at(0).parameter;
  TextTable table{{map.parameter, "Kind", first}};
  const std::size_t stride = 1 + map.lines.size() / (RowSample::most_rows + 1);
  for (std::size_t k = 0; k < map.lines.size(); k += stride) {
    for (const std::vector<std::string>& row : bifurcation_rows(map.lines[k]).rows)
      table.rows.push_back({cell_text(map.values[k]), row[0], row[1]});
  }
  Report report = Report::about(model, "An analysis");
  report.sections = {
      {fmt::format("Over {} and {}", first, map.parameter),
       {plot_map(map, log),
        Report::Remark{"Where no equilibrium is stable, the model oscillates or grows."}}},
      {"Bifurcations", {std::move(table)}, true}};
  report.add_model(model, options.parameters, {{first, "varied"}, {map.parameter, "varied"}});
  return report;
}

Report report_analysis(const Model& model, const AnalyzeOptions& options, const Analysis& analysis,
                       bool log) {
  const AnalysisNote note = analysis_note(model, options, analysis, false);
  Report::Section spread{"Reproduction"};
  add_paragraphs(note.infection, spread);
  if (analysis.r0) {
    const std::string value = fmt::format("{:.7g}", *analysis.r0);
    const bool has_formula = !analysis.r0_formula.empty();
    spread.blocks.emplace_back(
        Report::Equations{{{"R0", has_formula ? analysis.r0_formula + " = " + value : value}}});
    if (has_formula)
      spread.blocks.emplace_back(
          Report::Remark{"Compartments in it have their disease-free sizes."});
  }
  add_paragraphs(note.reproduction, spread);
  add_elasticities(analysis, spread);
  Report::Section rest{"Equilibria"};
  add_paragraphs(note.equilibria, rest);
  add_resting_states(model, analysis, rest);
  add_eigenvalues(analysis, rest);
  Report::Section scheme{"The scheme"};
  if (!analysis.method.empty() && !analysis.equilibria.empty()) {
    scheme.blocks = {plot_spectral_radii(model, analysis, log),
                     Report::Remark{"The scheme is stable at a step whose radius is below 1."}};
  }
  Report::Section proofs{"Global stability"};
  for (const AnalysisNote::Part& proof : note.proofs) add_paragraphs(proof, proofs);
  Report::Section assumptions{"Notes"};
  add_paragraphs(note.assumptions, assumptions);
  Report report = Report::about(model, "An analysis");
  report.sections = {
      {"", {key_numbers(model, options, analysis)}}, spread, rest, scheme, proofs, assumptions};
  report.add_model(model, options.parameters);
  return report;
}

Report report_branches(const Model& model, const AnalyzeOptions& options, const Branches& branches,
                       bool log) {
  Report report = Report::about(model, "An analysis");
  report.sections = {
      {"Along " + branches.parameter,
       {plot_branches(branches, log),
        Report::Remark{"The branches start from a numerical search that may miss some."}}},
      {"Bifurcations", {bifurcation_rows(branches)}},
      table_section("The rows", branch_rows(branches))};
  report.add_model(model, options.parameters, {{branches.parameter, "varied"}});
  return report;
}

}  // namespace epistep
