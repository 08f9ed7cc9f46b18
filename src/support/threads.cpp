#include "support/threads.hpp"

#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <utility>
#include <vector>

#include "epistep/error.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

/// For a child of `fork`, in which oneTBB would wait for workers that are gone. Work within work
/// stays on its thread.
void share_among_new_threads(std::size_t first, std::size_t end, std::size_t threads,
                             const Threads::Work& work) {
  thread_local bool is_sharing = false;
  std::atomic<std::size_t> next = first;
  const auto take_turns = [&] {
    const bool before = std::exchange(is_sharing, true);
    std::exception_ptr failure;
    try {
      for (std::size_t k = next++; k < end; k = next++) work(k);
    } catch (...) {
      next = end;
      failure = std::current_exception();
    }
    is_sharing = before;
    if (failure) std::rethrow_exception(failure);
  };
  std::vector<std::future<void>> others;
  while (!is_sharing && others.size() + 1 < std::min(threads, end - first))
    others.push_back(std::async(std::launch::async, take_turns));
  take_turns();
  for (std::future<void>& each : others) each.get();
}

}  // namespace

struct Threads::Arena : tbb::task_arena {
  using tbb::task_arena::task_arena;
};

Threads::Threads(std::size_t most) : most_(most) {
  if (most > 4096) throw InputError("--threads must be at most 4096");
}

Threads::~Threads() = default;

std::size_t Threads::count() const {
  if (most_ == 1) return 1;
  const std::size_t cores = tbb::info::default_concurrency();
  return most_ == 0 ? cores : std::min(most_, cores);
}

Threads::Arena& Threads::arena() {
  if (!arena_) arena_ = std::make_unique<Arena>(static_cast<int>(count()));
  return *arena_;
}

void Threads::for_each(std::size_t count, const Work& work) {
  using Clock = std::chrono::steady_clock;
  // Starting threads takes longer than a small fit does.
  const auto patience = Clock::now() + std::chrono::microseconds(arena_ ? 0 : 500);
  std::size_t done = 0;
  while (done < count && (most_ == 1 || done + 1 == count || Clock::now() < patience)) work(done++);
  if (done == count) return;
  if (is_forked()) return share_among_new_threads(done, count, this->count(), work);
  arena().execute([&] { tbb::parallel_for(done, count, work); });
}

void Threads::in_order(std::size_t count, const Work& work, const Work& deliver) {
  std::size_t next = 0;
  if (is_forked()) {
    while (next < count) {
      const std::size_t end = std::min(next + window(), count);
      share_among_new_threads(next, end, this->count(), work);
      while (next < end) deliver(next++);
    }
    return;
  }
  const auto take = [&](tbb::flow_control& flow) {
    if (next == count) flow.stop();
    return next++;
  };
  const auto pass_on = [&](std::size_t k) {
    work(k);
    return k;
  };
  arena().execute([&] {
    tbb::parallel_pipeline(
        window(),
        tbb::make_filter<void, std::size_t>(tbb::filter_mode::serial_in_order, take) &
            tbb::make_filter<std::size_t, std::size_t>(tbb::filter_mode::parallel, pass_on) &
            tbb::make_filter<std::size_t, void>(tbb::filter_mode::serial_in_order, deliver));
  });
}

}  // namespace epistep
