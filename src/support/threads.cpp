#include "support/threads.hpp"

#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <chrono>

#include "epistep/error.hpp"

namespace epistep {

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
  if (done < count) arena().execute([&] { tbb::parallel_for(done, count, work); });
}

void Threads::in_order(std::size_t count, const Work& work, const Work& deliver) {
  std::size_t next = 0;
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
