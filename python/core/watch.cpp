#include "core/watch.hpp"

#include <chrono>

#include "core/gil.hpp"

namespace epistep::python {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

/// Taking the GIL can mean a wait of 5 ms, so it must not be asked for much more often.
constexpr auto attention_span = 50ms;

}  // namespace

Watch::Watch(nb::object progress, nb::list warnings)
    : progress_(std::move(progress)), warnings_(std::move(warnings)) {
  if (!progress_.is_none() && !nb::isinstance<nb::callable>(progress_))
    refuse_type(progress_, "progress", "a function");
}

void Watch::attend(double share) {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  if (!progress_.is_none()) progress_(share);
}

void Watch::finish(const std::exception_ptr& failure) {
  for (const std::string& text : work_.warnings())
    warnings_.append(text_to_python(with_keywords(text)));
  if (failure) std::rethrow_exception(failure);
  if (!progress_.is_none()) progress_(1.0);
}

void Watch::run_here(RunOptions& hooks, const std::function<void()>& work) {
  work_.connect(hooks);
  hooks.progress = [this, due = Clock::now() + attention_span](double share) mutable {
    if (Clock::now() < due) return;
    const WithGil gil;
    attend(share);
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
  work_.connect(hooks);
  work_.start(std::move(work));
  const auto ends_within = [&](std::chrono::milliseconds time) {
    const WithoutGil free;
    return work_.ends_within(time);
  };
  try {
    while (!ends_within(attention_span)) attend(work_.share());
  } catch (const nb::python_error&) {
    work_.stop();
    ends_within(500ms);
    throw;
  }
  std::exception_ptr failure;
  try {
    work_.finish();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  finish(failure);
}

}  // namespace epistep::python
