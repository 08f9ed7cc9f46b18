#include "support/fork.hpp"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace epistep {
namespace {

std::mutex fork_gate;
std::atomic<int> fork_blockers = 0;  ///< Threads within a NoFork.
thread_local int no_fork_depth = 0;
bool has_forked = false;

void before_fork() {
  fork_gate.lock();
  while (fork_blockers > (no_fork_depth > 0 ? 1 : 0))
    std::this_thread::sleep_for(std::chrono::microseconds(200));
}

void after_fork_in_parent() { fork_gate.unlock(); }

void after_fork_in_child() {
  has_forked = true;
  fork_gate.unlock();
}

[[maybe_unused]] const int fork_handlers =
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);

}  // namespace

NoFork::NoFork() {
  if (no_fork_depth++ > 0) return;
  const std::scoped_lock lock(fork_gate);
  ++fork_blockers;
}

NoFork::~NoFork() {
  if (--no_fork_depth == 0) --fork_blockers;
}

bool is_forked() { return has_forked; }

}  // namespace epistep
