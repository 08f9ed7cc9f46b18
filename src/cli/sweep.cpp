#include "epistep/sweep.hpp"

#include <fmt/core.h>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "epistep/plots.hpp"
#include "report/digests.hpp"

namespace epistep::cli {
namespace {

void read_shard(const std::string& text, SweepOptions& options) {
  const std::size_t slash = text.find('/');
  if (slash == std::string::npos)
    throw InputError(fmt::format("--shard {}: write K/N, such as 1/4", text));
  options.shard = read_count(text.substr(0, slash), "the K of --shard K/N", 1);
  options.shards = read_count(text.substr(slash + 1), "the N of --shard K/N", 1);
}

class Sweep : public Command {
 public:
  Sweep()
      : Command(
            "sweep", "Solve a model many times, and print measures of each run or bands over time",
            "Examples:\n"
            "  epistep sweep boarding-school --vary beta=1:2:11 --measure \"peak(I)\"\n"
            "  epistep sweep boarding-school --vary \"gamma=uniform(0.3,0.6)\" --samples 1000 \\\n"
            "      --quantiles 0.05,0.5,0.95 --columns I --plot bands.svg\n\n"
            "--vary takes LO:HI:COUNT, a list A,B,C, uniform(LO,HI), loguniform(LO,HI),\n"
            "normal(MEAN,SD) or lognormal(MEANLOG,SDLOG). Measures are peak(X), peak_time(X),\n"
            "trough(X), trough_time(X) and final(X). 'epistep run --help' lists the methods.") {
    add(choice_.flags());
    add({{"--vary", "NAME=VALUES", "What differs between runs; several make a grid",
          [this](const std::string& text) { varied_.push_back(text); }, Flag::Count::Repeated},
         text_flag("--table", "FILE", "A run for each row, with a column for each parameter",
                   table_),
         count_flag("--samples", "N", "How many draws to take from the distributions",
                    options_.samples, 1),
         count_flag("--seed", "S", "The same seed gives the same draws (0)", options_.seed, 0),
         list_flag("--measure", "MEASURE", "A column for each run, such as peak(I); repeatable",
                   options_.measures),
         list_flag("--quantiles", "LEVELS", "Print bands over time in place of measures", levels_),
         list_flag("--columns", "LIST", "With --quantiles: the expressions to take them of",
                   options_.run.columns),
         number_flag("--every", "DT", "With --quantiles: the time between rows",
                     options_.run.every),
         {"--shard", "K/N", "Do only share K of N, counted from 1",
          [this](const std::string& text) { read_shard(text, options_); }},
         threads_flag(options_.threads)});
    add(span_.flags());
    add(table_flags(table_options_));
    add(outputs_.flags(true));
    add(method_flags(options_.run.solver));
    add(scheme_flags(options_.run.solver));
  }

  void run() override {
    const Model model = choice_.load(options_.run.parameters);
    span_.apply(model, options_.run);
    for (const std::string& text : varied_) options_.vary.push_back(Variation::parse(model, text));
    if (!table_.empty()) {
      const Data table = read_data(table_, table_options_);
      for (const std::string& text : table.notes) note(text);
      const std::vector<Variation> columns = Variation::from_table(model, table);
      options_.vary.insert(options_.vary.begin(), columns.begin(), columns.end());
    } else if (table_options_ != DataOptions()) {
      throw InputError("the options of a table need --table FILE");
    }
    outputs_.open({choice_.path, table_}, &model);
    report_to_terminal(options_.run);
    if (levels_.empty()) {
      write_measures(model);
    } else {
      write_bands(model);
    }
    outputs_.commit();
  }

 private:
  void write_bands(const Model& model) {
    const RunResult bands = sweep_quantiles(model, options_, levels_);
    bands.table.write_csv(outputs_.stream());
    const bool log = outputs_.wants_log_scale();
    if (outputs_.wants_report())
      outputs_.publish(report_bands(model, options_, bands, levels_, log));
    if (outputs_.wants_figure()) outputs_.draw(plot_bands(model, bands, levels_, log));
  }

  void write_measures(const Model& model) {
    if (!options_.run.columns.empty()) {
      throw InputError(
          "--columns applies to --quantiles; for a number from each run, use --measure "
          "\"final(X)\"");
    }
    SweepSample sample;
    SweepFailures failures;
    std::optional<SweepDigest> digest;
    if (outputs_.wants_report()) digest.emplace(model, options_);
    const SweepResult result = sweep(model, options_, [&](const SweepResult& part) {
      part.write_csv(outputs_.stream(), failures.runs == 0);
      failures.add(part);
      if (outputs_.wants_figure()) sample.add(part.table);
      if (digest) digest->add(part);
    });
    if (failures.failed > 0) {
      // A shard is judged with the others, and its rows are needed to make the whole.
      if (failures.failed == failures.runs && options_.shards == 1)
        throw ComputationError(failures.text());
      warn(failures.text());
    }
    if (digest) outputs_.publish(digest->report(result, outputs_.wants_log_scale()));
    if (outputs_.wants_figure()) {
      outputs_.draw(plot_sample(model, options_, sample, outputs_.wants_log_scale()));
    }
  }

  ModelChoice choice_;
  Span span_;
  std::vector<std::string> varied_;
  std::string table_;
  DataOptions table_options_;
  SweepOptions options_;
  std::vector<double> levels_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> sweep_command() { return std::make_unique<Sweep>(); }

}  // namespace epistep::cli
