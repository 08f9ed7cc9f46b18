// Where results go. A file appears whole or not at all, and a failure leaves an older one as it
// was.
#pragma once

#include <filesystem>
#include <optional>
#include <ostream>
#include <streambuf>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "epistep/report.hpp"

namespace epistep::cli {

/// Its stream throws ComputationError if it cannot write.
class Output : private std::streambuf {
 public:
  /// Standard output if the path is empty or "-". Throws InputError.
  explicit Output(const std::string& path);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output() override;

  std::ostream& stream() { return stream_; }
  /// Writes all that is buffered, as far as the disk.
  void finish();
  /// After `finish`: puts the file in place.
  void commit();

 private:
  void open(const std::string& path);
  int_type overflow(int_type c) override;
  int sync() override;
  [[noreturn]] void fail() const;

  std::string name_ = "standard output";
  int descriptor_ = 1;
  std::filesystem::path target_;
  std::string draft_;  ///< Beside the target, until `commit`.
  std::vector<char> buffer_;
  std::ostream stream_;
};

/// The main output of a command, with its figure and its page.
class Outputs {
 public:
  /// With `has_figure`, also --plot, --report and --log.
  Flags flags(bool has_figure);
  Flag save_flag();
  /// Before the work, so that a bad path costs no time. No input is ever overwritten.
  void open(std::vector<std::string> inputs, const Model* model = nullptr);

  std::ostream& stream() { return main_->stream(); }
  bool goes_to_file() const { return !path_.empty(); }
  bool wants_figure() const { return !figure_path_.empty(); }
  bool wants_report() const { return !report_path_.empty(); }
  const std::string& model_path() const { return model_path_; }
  bool takes_standard_output() const { return path_ == "-"; }
  bool wants_log_scale() const { return log_; }
  void draw(const Figure& figure);
  /// Writes the page, with the command line and any warning that was printed and it lacks.
  void publish(Report report);
  void save(const std::string& model_text) { model_->stream() << model_text; }
  void commit();

 private:
  std::string path_;
  std::string figure_path_;
  std::string report_path_;
  std::string model_path_;
  bool log_ = false;
  std::unique_ptr<Output> main_;
  std::unique_ptr<Output> figure_;
  std::unique_ptr<Output> report_;
  std::unique_ptr<Output> model_;
};

/// Makes an interrupt remove the drafts before it ends the program.
void remove_drafts_on_signals();

}  // namespace epistep::cli
