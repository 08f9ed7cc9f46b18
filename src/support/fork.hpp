// A child of `fork` has only the thread that called it, and any lock that another held stays shut.
#pragma once

#include <mutex>

namespace epistep {

/// While it lives, `fork` waits. It goes around work that holds a lock, ours or a library's, which
/// a child might need. That work must not wait for another thread.
class NoFork {
 public:
  NoFork();
  NoFork(const NoFork&) = delete;
  NoFork& operator=(const NoFork&) = delete;
  ~NoFork();
};

class ForkSafeLock {
 public:
  explicit ForkSafeLock(std::mutex& mutex) : lock_(mutex) {}

 private:
  NoFork no_fork_;
  std::scoped_lock<std::mutex> lock_;
};

/// Whether this process was forked after the library was loaded.
bool is_forked();

}  // namespace epistep
