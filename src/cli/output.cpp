#include "cli/output.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstring>

#include "cli/terminal.hpp"
#include "epistep/error.hpp"

namespace epistep::cli {
namespace {

namespace fs = std::filesystem;

/// One for each file that `Outputs` can open.
std::array<std::atomic<const char*>, 6> drafts;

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
  if (!path.empty() && !names_standard_output(path)) open(path);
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

}  // namespace epistep::cli
