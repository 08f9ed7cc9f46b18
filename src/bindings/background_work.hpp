// Long work in a thread of its own, while the thread of Python or R waits and answers interrupts.
#pragma once

#include <atomic>
#include <chrono>
#include <future>
#include <memory>
#include <mutex>
#include <thread>

#include "epistep/epistep.hpp"

namespace epistep {

inline RunOptions& hooks_of(RunOptions& options) { return options; }
inline RunOptions& hooks_of(SampleOptions& options) { return options.fit.run; }
inline RunOptions& hooks_of(LikelihoodOptions& options) { return options.fit.run; }
inline RunOptions& hooks_of(ScenarioOptions& options) { return options.sweep.run; }
inline RunOptions& hooks_of(BacktestOptions& options) { return options.sample.fit.run; }
RunOptions& hooks_of(auto& options) { return options.run; }

class BackgroundWork {
 public:
  /// Its callbacks then report here, from any thread.
  void connect(RunOptions& hooks) const {
    hooks.on_warning = [shared = shared_](const std::string& text) {
      const std::scoped_lock lock(shared->mutex);
      shared->warnings.push_back(text);
    };
    hooks.progress = [shared = shared_](double share) {
      if (shared->is_stopped) throw Stopped();
      shared->share.store(share, std::memory_order_relaxed);
    };
  }

  /// After `stop`, work that calls no hook is left running, so it must own all that it uses.
  void start(std::function<void()> work) {
    std::packaged_task<void()> task(std::move(work));
    done_ = task.get_future();
    std::thread(std::move(task)).detach();
  }
  bool ends_within(std::chrono::milliseconds time) const {
    return done_.wait_for(time) == std::future_status::ready;
  }
  void stop() const { shared_->is_stopped = true; }
  /// Once it has ended. Throws what the work did.
  void finish() const { done_.get(); }

  double share() const { return shared_->share; }
  std::vector<std::string> warnings() const {
    const std::scoped_lock lock(shared_->mutex);
    return shared_->warnings;
  }

 private:
  /// Not derived from `Error`, as the library catches some of those and goes on.
  struct Stopped {};
  struct Shared {
    std::atomic<double> share = 0;
    std::atomic<bool> is_stopped = false;
    std::mutex mutex;
    std::vector<std::string> warnings;
  };

  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  std::shared_future<void> done_;
};

}  // namespace epistep
