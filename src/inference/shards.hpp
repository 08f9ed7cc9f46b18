#pragma once

#include <fmt/format.h>

#include <vector>

#include "epistep/error.hpp"

namespace epistep {

/// Of so many pieces of work, those of one shard, which counts from 1. Throws InputError.
inline std::vector<std::size_t> share_of(std::size_t count, std::size_t shard, std::size_t shards) {
  if (shard < 1 || shard > shards)
    throw InputError(fmt::format("there is no shard {} of {}; they count from 1", shard, shards));
  std::vector<std::size_t> own;
  for (std::size_t k = shard - 1; k < count; k += shards) own.push_back(k);
  return own;
}

}  // namespace epistep
