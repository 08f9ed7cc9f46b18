// The memory of a block of runs, one run to a lane.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>

#include "graph/graph.hpp"

namespace epistep {

/// The slots of one run.
class Lane {
 public:
  Lane() = default;
  Lane(double* first, std::size_t stride) : first_(first), stride_(stride) {}

  double& operator[](std::size_t slot) const { return first_[slot * stride_]; }
  double operator()(std::size_t slot) const { return first_[slot * stride_]; }
  std::size_t stride() const { return stride_; }
  /// The same run, with slot 0 at `slot`.
  Lane from(std::size_t slot) const { return {&(*this)[slot], stride_}; }

 private:
  double* first_ = nullptr;
  std::size_t stride_ = 1;
};

/// One row of lanes for each slot. Rows are aligned for vectors if the lanes are a multiple of 8.
class Frame {
 public:
  Frame(std::size_t slots, std::size_t lanes)
      : lanes_(lanes), data_(new(alignment) double[slots * lanes + overreach]()) {}

  std::size_t lanes() const { return lanes_; }
  double* row(std::size_t slot) const { return data_.get() + slot * lanes_; }
  Lane lane(std::size_t index) const { return {data_.get() + index, lanes_}; }
  void fill(std::size_t slot, double value) const { std::fill_n(row(slot), lanes_, value); }
  void copy_rows(std::size_t from, std::size_t count, double* to) const {
    std::copy_n(row(from), count * lanes_, to);
  }

 private:
  static constexpr std::align_val_t alignment{64};
  static constexpr std::size_t overreach = 8;  ///< A vector may be read from any slot.
  struct Release {
    void operator()(double* data) const { ::operator delete[](data, alignment); }
  };

  std::size_t lanes_;
  std::unique_ptr<double, Release> data_;
};

}  // namespace epistep
