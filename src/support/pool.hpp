// Workspaces that threads borrow, so that each is made once and used by one thread at a time.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace epistep {

template <class Item>
class Pool {
 public:
  explicit Pool(std::function<std::unique_ptr<Item>()> make) : make_(std::move(make)) {}

  /// Calls `work(item)`. If that throws, the item is dropped.
  template <class Work>
  void use(const Work& work) const {
    std::unique_ptr<Item> item = take();
    if (!item) item = make_();
    work(*item);
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(item));
  }

 private:
  std::unique_ptr<Item> take() const {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return nullptr;
    std::unique_ptr<Item> item = std::move(idle_.back());
    idle_.pop_back();
    return item;
  }

  std::function<std::unique_ptr<Item>()> make_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Item>> idle_;
};

}  // namespace epistep
