#include "cli/terminal.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>

namespace epistep::cli {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

bool progress_is_shown = false;
std::vector<std::string> warnings_so_far;
std::vector<std::string> words_given;

void say(std::string_view kind, std::string text) {
  clear_progress();
  // Messages quote users' text, which must not drive the terminal.
  for (char& c : text) {
    if ((static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t') || c == 0x7F) c = '?';
  }
  std::fputs(fmt::format("{}: {}\n", kind, text).c_str(), stderr);
}

void show_progress(double share, Clock::duration elapsed) {
  constexpr int width = 30;
  const double left = std::chrono::duration<double>(elapsed).count() * (1 - share) / share;
  const std::string estimate = share < 1e-6  ? ""
                               : left < 100  ? fmt::format(", {:.0f} s left", left)
                               : left < 6000 ? fmt::format(", {:.0f} min left", left / 60)
                                             : fmt::format(", {:.0f} h left", left / 3600);
  const std::string bar(static_cast<std::size_t>(share * width), '#');
  std::fputs(fmt::format("\r[{:<{}}] {:.0f} %{}\x1b[K", bar, width, 100 * share, estimate).c_str(),
             stderr);
  progress_is_shown = true;
}

}  // namespace

void note(const std::string& text) { say("note", text); }

void warn(const std::string& text) {
  say("warning", text);
  warnings_so_far.push_back(text);
}

void complain(const std::string& text) { say("error", text); }

const std::vector<std::string>& printed_warnings() { return warnings_so_far; }

void remember_command_line(std::span<char*> arguments) {
  words_given.assign(arguments.begin(), arguments.end());
}

std::vector<std::string> command_line() {
  std::vector<std::string> words = words_given;
  if (!words.empty()) words.front().erase(0, words.front().rfind('/') + 1);
  return words;
}

void report_to_terminal(RunOptions& options) {
  options.on_warning = warn;
  if (isatty(STDERR_FILENO) == 0) return;
  options.progress = [start = Clock::now(), due = Clock::now() + 500ms](double share) mutable {
    const auto now = Clock::now();
    if (now < due) return;
    due = now + 100ms;
    show_progress(share, now - start);
  };
}

void clear_progress() {
  if (progress_is_shown) std::fputs("\r\x1b[K", stderr);
  progress_is_shown = false;
}

}  // namespace epistep::cli
