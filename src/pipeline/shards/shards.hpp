// The files of a sharded output.
#pragma once

#include <set>

#include "pipeline/run/request.hpp"

namespace entrospec::pipeline {

/// Where shard I of N keeps its share of `whole`.
Path shard_path(const Path& whole, const Shard& shard);

/// Each N that the names of the files beside `whole` have.
std::set<std::size_t> shard_counts(const Path& whole);

/// The shards' rows, one after another. Each file is open only while it is read.
std::shared_ptr<const io::Samples> sharded_samples(const Path& whole, std::size_t shards,
                                                   const Region& region,
                                                   const io::Encoding& encoding);

}  // namespace entrospec::pipeline
