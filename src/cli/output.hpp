// A file appears whole or not at all, and a failure leaves an older one as it was.
#pragma once

#include <filesystem>
#include <ostream>
#include <streambuf>
#include <string>
#include <vector>

namespace epistep::cli {

inline bool names_standard_output(const std::string& path) {
  return path == "-" || path == "/dev/stdout";
}

/// Its stream throws ComputationError if it cannot write.
class Output : private std::streambuf {
 public:
  /// Standard output if the path is empty or names it. Throws InputError.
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

/// Makes an interrupt remove the drafts before it ends the program.
void remove_drafts_on_signals();

}  // namespace epistep::cli
