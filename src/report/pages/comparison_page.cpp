// A comparison of methods, for the terminal and as a page.
#include <fmt/format.h>

#include <array>

#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "epistep/text.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

TextTable trial_table(const Comparison& comparison) {
  const auto cell = [](fmt::format_string<double> form, std::optional<double> value) {
    return value ? fmt::format(form, double{*value}) : "-";
  };
  TextTable table{{"method", "step", "error", "order", "smallest", "drift", "peak shift", "peaks",
                   "settles", "time, ms"}};
  for (const Trial& trial : comparison.trials) {
    const bool failed = !trial.failure.empty();
    table.rows.push_back(
        {trial.method, trial.step ? cell("{:.4g}", trial.step) : cell("tol {:.3g}", trial.tol),
         failed ? "fails" : cell("{:.1e}", trial.error), cell("{:.2f}", trial.order),
         cell("{:.2g}", trial.smallest), cell("{:.1e}", trial.drift),
         cell("{:+.2g}", trial.peak_shift), failed ? "-" : std::to_string(trial.peak_times.size()),
         !trial.settles   ? "-"
         : *trial.settles ? "yes"
                          : "no",
         trial.seconds ? fmt::format("{:.3f}", 1e3 * *trial.seconds) : "-"});
  }
  return table;
}

std::string trial_caption(const Model& model, const Comparison& comparison) {
  const std::size_t peaks = comparison.peak_times.size();
  return fmt::format(
      "Errors are shares of each column's largest value, against auto at --tol {}.\n"
      "In that solution {} has {} peak{}; the shift is that of the one that moves most{}.\n",
      short_text(comparison.reference_tol), comparison.focus, peaks, peaks == 1 ? "" : "s",
      model.time_unit().empty() ? "" : ", in " + model.time_unit());
}

std::vector<std::string> trial_failures(const Comparison& comparison) {
  std::vector<std::string> failures;
  for (const Trial& trial : comparison.trials) {
    if (!trial.failure.empty()) failures.push_back(trial.label() + ": " + trial.failure);
  }
  return failures;
}

}  // namespace

std::string comparison_text(const Model& model, const Comparison& comparison) {
  const auto line = [](const std::vector<std::string>& cells) {
    constexpr std::array widths{10, 10, 7, 11, 10, 12, 7, 9, 10};
    std::string text = fmt::format("{:<16}", cells.front());
    for (std::size_t c = 1; c < cells.size(); ++c)
      text += fmt::format("{:>{}}", cells[c], widths.at(c - 1));
    return text + '\n';
  };
  const TextTable table = trial_table(comparison);
  std::string text = line(table.header);
  for (const std::vector<std::string>& row : table.rows) text += line(row);
  text += '\n' + trial_caption(model, comparison);
  const std::vector<std::string> failures = trial_failures(comparison);
  return failures.empty() ? text : text + '\n' + join(failures, "\n") + '\n';
}

Report report_comparison(const Model& model, const CompareOptions& options,
                         const Comparison& comparison, bool log) {
  Report::Section trials{
      "Methods",
      {trial_table(comparison),
       Report::Remark{trial_caption(model, comparison) +
                      "Smallest is the least value of any compartment, and drift the largest "
                      "relative change of a conserved total. A method settles if it comes to rest "
                      "where the model does."}}};
  for (std::string& failure : trial_failures(comparison))
    trials.blocks.emplace_back(Report::Warning{std::move(failure)});
  Report report = Report::about(model, "Methods compared on a run");
  report.sections = {std::move(trials), {"Charts", {plot_comparison(model, comparison, log)}}};
  report.add_model(model, options.run.parameters);
  return report;
}

}  // namespace epistep
