#include "cli/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cctype>
#include <csignal>
#include <cstring>

#include "cli/flags.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"

namespace epistep::cli {
namespace {

namespace fs = std::filesystem;

std::array<std::atomic<const char*>, 4> drafts;

void replace_draft(const char* old, const char* with) {
  const auto entry = std::ranges::find(drafts, old, [](const auto& draft) { return draft.load(); });
  if (entry != drafts.end()) *entry = with;
}

extern "C" void remove_drafts(int signal) {
  for (const auto& draft : drafts) {
    if (const char* const path = draft) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

/// Writing through a link must not replace the link.
fs::path follow_links(fs::path path) {
  std::error_code ignored;
  for (int hops = 0; hops < 40 && fs::is_symlink(path, ignored); ++hops) {
    path = path.parent_path() / fs::read_symlink(path, ignored);
  }
  return path;
}

bool is_same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  if (a.empty() || b.empty() || fs::is_character_file(a, ignored)) return false;
  return fs::weakly_canonical(fs::absolute(a), ignored) ==
         fs::weakly_canonical(fs::absolute(b), ignored);
}

std::string lower_case_extension(const std::string& path) {
  std::string extension = fs::path(path).extension();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension;
}

}  // namespace

void remove_drafts_on_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    // nohup, for one, starts a program with a signal ignored.
    if (std::signal(signal, remove_drafts) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // so that the write fails, with a message
}

Output::Output(const std::string& path) : buffer_(1U << 16U), stream_(this) {
  setp(buffer_.data(), buffer_.data() + buffer_.size());
  stream_.exceptions(std::ios::badbit);
  if (!path.empty() && path != "-" && path != "/dev/stdout") open(path);
}

void Output::open(const std::string& path) {
  name_ = "'" + path + "'";
  const auto refuse = [&] {
    throw InputError(fmt::format("cannot write {}: {}", name_, std::strerror(errno)));
  };
  struct stat existing{};
  const bool exists = stat(path.c_str(), &existing) == 0;
  if (!exists && errno != ENOENT) refuse();
  if (exists && !S_ISREG(existing.st_mode)) {
    descriptor_ = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) refuse();
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) refuse();
  target_ = follow_links(path);
  std::string draft = target_.parent_path() / ".epistep-XXXXXX";
  descriptor_ = mkostemp(draft.data(), O_CLOEXEC);
  if (descriptor_ < 0) refuse();
  draft_ = draft;
  replace_draft(nullptr, draft_.c_str());
  const mode_t mask = umask(0);
  umask(mask);
  fchmod(descriptor_, exists ? existing.st_mode & 0777U : 0666U & ~mask);
}

Output::~Output() {
  if (draft_.empty()) {
    // The rows before a failure are worth seeing.
    [[maybe_unused]] const auto written = write(descriptor_, pbase(), pptr() - pbase());
  } else {
    unlink(draft_.c_str());
    replace_draft(draft_.c_str(), nullptr);
  }
  if (descriptor_ > 2) close(descriptor_);
}

void Output::fail() const {
  throw ComputationError(fmt::format("cannot write {}: {}", name_, std::strerror(errno)));
}

int Output::sync() {
  const char* next = pbase();
  const char* const end = pptr();
  setp(buffer_.data(), buffer_.data() + buffer_.size());
  if (descriptor_ == 1 && next < end) clear_progress();
  while (next < end) {
    const ssize_t written = write(descriptor_, next, end - next);
    if (written < 0 && errno != EINTR) fail();
    next += std::max<ssize_t>(written, 0);
  }
  return 0;
}

Output::int_type Output::overflow(int_type c) {
  sync();
  return c == traits_type::eof() ? 0 : sputc(traits_type::to_char_type(c));
}

void Output::finish() {
  sync();
  if (!draft_.empty() && fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
}

void Output::commit() {
  if (draft_.empty()) return;
  if (rename(draft_.c_str(), target_.c_str()) != 0) fail();
  replace_draft(draft_.c_str(), nullptr);
  draft_.clear();
}

Flags Outputs::flags(bool has_figure) {
  Flags all{text_flag("-o,--output", "FILE", "Write here, and not to standard output", path_)};
  if (!has_figure) return all;
  all.push_back(text_flag("--plot", "FILE.svg", "Draw a figure", figure_path_));
  all.push_back(text_flag("--report", "FILE.html", "Write a page to share, which works offline",
                          report_path_));
  all.push_back(switch_flag("--log", "Give the figure and the page a logarithmic scale", log_));
  return all;
}

Flag Outputs::save_flag() {
  return text_flag("--save", "FILE.epi", "Write the model with its fitted values", model_path_);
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
  const std::array<std::pair<std::string_view, std::string>, 4> paths{{{"-o", path_},
                                                                       {"--plot", figure_path_},
                                                                       {"--report", report_path_},
                                                                       {"--save", model_path_}}};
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
    for (Output* const output : {main_.get(), figure_.get(), report_.get(), model_.get()}) {
      if (output != nullptr) (output->*step)();
    }
  }
}

}  // namespace epistep::cli
