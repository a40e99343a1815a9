// A denoise request once its input is open and its outputs have their formats.
#pragma once

#include "pipeline/denoise.hpp"

namespace entrospec::pipeline {

struct FileJob {
  const Request& request;
  Input input;
  Options options;
  io::Target output;
  std::optional<io::Target> residual;
  /// Equal for runs that give the same result.
  Json identity;

  [[nodiscard]] std::vector<Path> protected_files() const;
  [[nodiscard]] io::Provenance provenance(const Summary& summary) const;
};

io::Provenance as_residual(io::Provenance provenance);

/// For flat input, and for shards: in bounded memory, and resumable.
Summary stream_file(const FileJob& job);

/// Where shard I of N keeps its share of `whole`.
Path shard_path(const Path& whole, const Shard& shard);
inline Path basis_path(const Path& output) { return io::with_suffix(output, ".basis.json"); }

/// Reads the pool model at `path` if it is of this run. Otherwise fits and saves it, while the
/// other shards wait.
PoolModel shared_pool_model(const Path& path, const Json& identity,
                            const std::function<PoolModel()>& fit);

/// How two identities differ, for a message; empty if they do not.
std::string difference(const Json& earlier, const Json& now);

}  // namespace entrospec::pipeline
