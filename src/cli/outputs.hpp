// Where the results of a command go, as its flags say.
#pragma once

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "epistep/report.hpp"

namespace epistep::cli {

/// The main output of a command, with its figure and its page.
class Outputs {
 public:
  /// With `has_figure`, also --plot, --report and --log.
  Flags flags(bool has_figure);
  Flag report_flag();
  /// --save and --save-draws.
  Flags save_flags();
  Flag hub_flag();
  /// Before the work, so that a bad path costs no time. No input is ever overwritten.
  void open(std::vector<std::string> inputs, const Model* model = nullptr);

  std::ostream& stream() { return main_->stream(); }
  bool goes_to_file() const { return !path_.empty(); }
  bool wants_figure() const { return !figure_path_.empty(); }
  bool wants_report() const { return !report_path_.empty(); }
  bool wants_draws() const { return !draws_path_.empty(); }
  const std::string& model_path() const { return model_path_; }
  bool takes_standard_output() const { return names_standard_output(path_); }
  bool wants_log_scale() const { return log_; }
  void draw(const Figure& figure);
  /// Writes the page, with the command line and any warning that was printed and it lacks.
  void publish(Report report);
  void save(const std::string& model_text) { model_->stream() << model_text; }
  void save(const Table& draws) { draws.write_csv(draws_->stream()); }
  void commit();
  bool wants_hub() const { return !hub_path_.empty(); }
  /// After `commit`, so that a fault in the table costs no other file.
  void commit_hub(const Data& table);

  /// Of a command that prints text, JSON in its place, or with -o CSV beside it.
  struct Results {
    const std::vector<std::string>& notes;
    std::function<Report()> page;
    std::function<Figure()> figure;
    std::function<void(std::ostream&)> json;  ///< Empty unless it is asked for.
    std::function<void(std::ostream&)> csv;
    std::function<std::string()> text;
  };
  /// Writes and commits all that is wanted.
  void write(const Results& results);

 private:
  std::string path_;
  std::string figure_path_;
  std::string report_path_;
  std::string model_path_;
  std::string draws_path_;
  std::string hub_path_;
  bool log_ = false;
  std::unique_ptr<Output> main_;
  std::unique_ptr<Output> figure_;
  std::unique_ptr<Output> report_;
  std::unique_ptr<Output> model_;
  std::unique_ptr<Output> draws_;
  std::unique_ptr<Output> hub_;
};

}  // namespace epistep::cli
