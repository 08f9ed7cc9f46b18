#include "epistep/sweep.hpp"

#include <fmt/format.h>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "cli/run_table.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "epistep/plots.hpp"
#include "experiments/failures.hpp"
#include "experiments/shares.hpp"
#include "report/streaming.hpp"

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
            "trough(X), trough_time(X), final(X), at(X,T), first(CONDITION) and R0(); NAME= "
            "before\n"
            "one names its column. 'epistep run --help' lists the methods.") {
    add({flags_.model(), flags_.scenario(), flags_.one(options_.run, "parameters")});
    add(flags_.all(options_));
    add({flags_.one(options_.run, "runs", "Repeat each point of a stochastic method so often"),
         table_.flag(),
         list_flag("--quantiles", "LEVELS", "Print bands over time in place of measures", levels_),
         flags_.one(options_.run, "columns", "With --quantiles: the expressions to take them of"),
         flags_.one(options_.run, "every", "With --quantiles: the time between rows"),
         {"--shard", "K/N", "Do only share K of N, counted from 1",
          [this](const std::string& text) { read_shard(text, options_); }},
         flags_.one(options_.run, "from"),
         flags_.one(options_.run, "until")});
    add(table_.reading_flags(flags_));
    add(outputs_.flags(true));
    add(flags_.all(options_.run.solver));
  }

  void run() override {
    const Model model = flags_.load();
    table_.read(model, options_);
    outputs_.open({flags_.model_path(), table_.path}, &model);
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
    for (const std::string& text : bands.notes) note(text);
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
    ShareCounter counter(model, options_);
    std::optional<SweepSummary> summary;
    if (outputs_.wants_report()) summary.emplace(model, options_);
    const SweepResult result = sweep(model, options_, [&](const SweepResult& part) {
      part.write_csv(outputs_.stream(), failures.runs == 0);
      failures.add(part);
      counter.add(part);
      if (outputs_.wants_figure()) sample.add(part.table);
      if (summary) summary->add(part);
    });
    for (const std::string& text : result.notes) note(text);
    constexpr std::size_t most_shares = 30;
    const std::vector<Share> shares = counter.shares();
    for (std::size_t k = 0; k < shares.size() && shares.size() <= most_shares; ++k)
      note(share_text(shares[k]));
    if (const std::optional<std::string> text = failures.warning(options_)) warn(*text);
    if (summary) outputs_.publish(summary->report(result, outputs_.wants_log_scale()));
    if (outputs_.wants_figure()) {
      outputs_.draw(plot_sample(model, options_, sample, shares, outputs_.wants_log_scale()));
    }
  }

  OptionFlags flags_;
  RunTable table_;
  SweepOptions options_;
  std::vector<double> levels_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> sweep_command() { return std::make_unique<Sweep>(); }

}  // namespace epistep::cli
