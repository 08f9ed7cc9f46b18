#include "cli/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "cli/flags.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "report/markup.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  if (a.empty() || b.empty() || fs::is_character_file(a, ignored)) return false;
  return fs::weakly_canonical(fs::absolute(a), ignored) ==
         fs::weakly_canonical(fs::absolute(b), ignored);
}

std::string lower_case_extension(const std::string& path) {
  return lower_case(fs::path(path).extension().string());
}

}  // namespace

Flags Outputs::flags(bool has_figure) {
  Flags all{text_flag("-o,--output", "FILE", "Write here, and not to standard output", path_)};
  if (!has_figure) return all;
  all.push_back(text_flag("--plot", "FILE.svg", "Draw a figure", figure_path_));
  all.push_back(report_flag());
  all.push_back(switch_flag("--log", "Give the figure and the page a logarithmic scale", log_));
  return all;
}

Flag Outputs::report_flag() {
  return text_flag("--report", "FILE.html", "Write a page to share, which works offline",
                   report_path_);
}

Flags Outputs::save_flags() {
  return {text_flag("--save", "FILE.epi", "Write the model with its fitted values", model_path_),
          text_flag("--save-draws", "FILE", "Write the draws as CSV, which sweep --table reads",
                    draws_path_)};
}

Flag Outputs::hub_flag() {
  return text_flag("--hub", "FILE", "Write the forecast as a hubverse table", hub_path_);
}

void Outputs::open(std::vector<std::string> inputs, const Model* model) {
  if (model != nullptr) inputs.insert(inputs.end(), model->tables().begin(), model->tables().end());
  if (log_ && !wants_figure() && !wants_report())
    throw InputError("--log is the scale of a figure; add --plot FILE.svg or --report FILE.html");
  const std::string page_extension = lower_case_extension(report_path_);
  if (wants_report() && page_extension != ".html" && page_extension != ".htm") {
    throw InputError(fmt::format("--report writes HTML, so '{}' must end in .html", report_path_));
  }
  if (wants_figure() && lower_case_extension(figure_path_) != ".svg") {
    throw InputError(fmt::format("--plot draws SVG, so '{}' must end in .svg", figure_path_));
  }
  if (!model_path_.empty() && lower_case_extension(model_path_) != ".epi")
    throw InputError(fmt::format("--save writes a model, so '{}' must end in .epi", model_path_));
  std::error_code ignored;
  const std::array<std::pair<std::string_view, std::string>, 6> paths{
      {{"-o", path_},
       {"--plot", figure_path_},
       {"--report", report_path_},
       {"--save", model_path_},
       {"--save-draws", draws_path_},
       {"--hub", hub_path_}}};
  for (std::size_t k = 0; k < paths.size(); ++k) {
    const std::string& path = paths[k].second;
    const auto is_it = [&](const std::string& input) {
      return fs::exists(input, ignored) && is_same_file(path, input);
    };
    if (std::ranges::any_of(inputs, is_it))
      throw InputError(fmt::format("'{}' is the input; write to another file", path));
    for (const auto& [flag, earlier] : std::span(paths).first(k)) {
      if (is_same_file(earlier, path))
        throw InputError(fmt::format("{} and {} name the same file", flag, paths[k].first));
    }
  }
  main_ = std::make_unique<Output>(path_);
  if (wants_figure()) figure_ = std::make_unique<Output>(figure_path_);
  if (wants_report()) report_ = std::make_unique<Output>(report_path_);
  if (!model_path_.empty()) model_ = std::make_unique<Output>(model_path_);
  if (wants_draws()) draws_ = std::make_unique<Output>(draws_path_);
  if (wants_hub()) hub_ = std::make_unique<Output>(hub_path_);
}

void Outputs::draw(const Figure& figure) {
  for (const Panel& panel : figure.panels) {
    const auto hidden = std::ranges::find_if(panel.series, [&](const Series& series) {
      return panel.y.log && std::ranges::any_of(series.y, [](double value) { return value < 0; });
    });
    if (hidden == panel.series.end()) continue;
    warn(fmt::format("the logarithmic scale leaves out the negative values of {}",
                     hidden->name.empty() ? panel.y.label : hidden->name));
    break;
  }
  figure_->stream() << figure.svg();
}

void Outputs::publish(Report report) {
  report.command = shell_command(command_line());
  for (const std::string& warning : printed_warnings()) {
    if (std::ranges::count(report.warnings, warning) == 0) report.warnings.push_back(warning);
  }
  report_->stream() << report.html();
}

void Outputs::commit() {
  // No file takes its place until all are on the disk.
  for (const auto step : {&Output::finish, &Output::commit}) {
    for (Output* const output :
         {main_.get(), figure_.get(), report_.get(), model_.get(), draws_.get()}) {
      if (output != nullptr) (output->*step)();
    }
  }
}

void Outputs::commit_hub(const Data& table) {
  table.write_csv(hub_->stream());
  hub_->finish();
  hub_->commit();
}

void Outputs::write(const Results& results) {
  clear_progress();
  for (const std::string& text : results.notes) note(text);
  if (wants_report()) publish(results.page());
  if (wants_figure()) draw(results.figure());
  if (results.json) results.json(stream());
  if (goes_to_file() && !results.json) results.csv(stream());
  commit();
  if (results.json || takes_standard_output()) return;
  Output terminal("");
  terminal.stream() << results.text();
  terminal.finish();
}

}  // namespace epistep::cli
