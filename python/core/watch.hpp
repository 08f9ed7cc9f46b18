// Long work without the GIL, which Ctrl-C still stops.
#pragma once

#include <nanobind/nanobind.h>

#include <functional>
#include <memory>

#include "bindings/background_work.hpp"
#include "core/convert.hpp"

namespace epistep::python {

/// Relays the library's callbacks, which any thread may call, to the waiting Python thread.
class Watch {
 public:
  /// `progress` is None, or is called with the share that is done. `warnings` gets those of the
  /// work, also if it fails.
  Watch(nb::object progress, nb::list warnings);

  /// For work that calls its hooks often, and from this thread alone. It costs no thread.
  void run_here(RunOptions& hooks, const std::function<void()>& work);

  /// For any other work, in a thread of its own. After an interrupt, work that does not soon call a
  /// hook is left running, so `work` must own all that it uses, and no Python object.
  void run_aside(RunOptions& hooks, std::function<void()> work);

 private:
  void attend(double share);
  void finish(const std::exception_ptr& failure);

  nb::object progress_;
  nb::list warnings_;
  BackgroundWork work_;
};

/// Calls `work(options)` in a thread of its own, and converts the result.
template <class Options, class Work>
nb::object watched(Watch watch, Options given, Work work) {
  using Result = decltype(work(given));
  const auto options = std::make_shared<Options>(std::move(given));
  const auto result = std::make_shared<Result>();
  watch.run_aside(hooks_of(*options),
                  [options, result, work = std::move(work)] { *result = work(*options); });
  return to_python(std::move(*result));
}

/// One share of the work on some data, for a cluster.
template <class Options, auto work>
nb::object run_share(const Model& model, nb::handle data, nb::handle given, std::size_t shard,
                     std::size_t shards, Watch watch) {
  return watched(std::move(watch), from_python<Options>(given),
                 [=, data = from_python<Data>(data)](const Options& options) {
                   return work(model, data, options, shard, shards);
                 });
}

}  // namespace epistep::python
