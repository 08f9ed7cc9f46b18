#include "core/watch.hpp"

#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <thread>

#include "core/gil.hpp"

namespace epistep::python {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

/// Taking the GIL can mean a wait of 5 ms, so it must not be asked for much more often.
constexpr auto attention_span = 50ms;

/// Not derived from `Error`, as the library catches some of those and goes on.
struct Stopped {};

}  // namespace

struct Watch::Shared {
  std::atomic<double> share = 0;
  std::atomic<bool> is_stopped = false;
  std::mutex mutex;
  std::vector<std::string> warnings;

  void warn(const std::string& text) {
    const std::scoped_lock lock(mutex);
    warnings.push_back(text);
  }
};

Watch::Watch(nb::object progress, nb::list warnings)
    : progress_(std::move(progress)),
      warnings_(std::move(warnings)),
      shared_(std::make_shared<Shared>()) {
  if (!progress_.is_none() && !nb::isinstance<nb::callable>(progress_))
    refuse_type(progress_, "progress", "a function");
}

void Watch::attend() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  if (!progress_.is_none()) progress_(shared_->share.load());
}

void Watch::finish(const std::exception_ptr& failure) {
  for (const std::string& text : shared_->warnings)
    warnings_.append(text_to_python(with_keywords(text)));
  if (failure) std::rethrow_exception(failure);
  if (!progress_.is_none()) progress_(1.0);
}

void Watch::run_here(RunOptions& hooks, const std::function<void()>& work) {
  hooks.on_warning = [this](const std::string& text) { shared_->warn(text); };
  hooks.progress = [this, due = Clock::now() + attention_span](double share) mutable {
    if (Clock::now() < due) return;
    shared_->share = share;
    const WithGil gil;
    attend();
    due = Clock::now() + attention_span;
  };
  std::exception_ptr failure;
  try {
    const WithoutGil free;
    work();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  finish(failure);
}

void Watch::run_aside(RunOptions& hooks, std::function<void()> work) {
  hooks.on_warning = [shared = shared_](const std::string& text) { shared->warn(text); };
  hooks.progress = [shared = shared_](double share) {
    if (shared->is_stopped) throw Stopped();
    shared->share.store(share, std::memory_order_relaxed);
  };
  std::packaged_task<void()> task(std::move(work));
  std::future<void> done = task.get_future();
  std::thread(std::move(task)).detach();
  const auto ends_within = [&](Clock::duration time) {
    const WithoutGil free;
    return done.wait_for(time) == std::future_status::ready;
  };
  try {
    while (!ends_within(attention_span)) attend();
  } catch (const nb::python_error&) {
    shared_->is_stopped = true;
    ends_within(500ms);
    throw;
  }
  std::exception_ptr failure;
  try {
    done.get();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  finish(failure);
}

}  // namespace epistep::python
