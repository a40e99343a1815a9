// The pool model that the shards of one output share.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

inline Path basis_path(const Path& output) { return io::with_suffix(output, ".basis.json"); }

/// The basis, and all that may have gone into it.
std::vector<Path> basis_files(const Path& output, std::size_t spectra);

class SharedBasis {
 public:
  explicit SharedBasis(const FileJob& job);

  /// A ModelSource. Reads the basis if it is of this run. Otherwise fits and saves it, while the
  /// other shards wait.
  PoolModel operator()(const std::function<PoolModel(const KnownSums&)>& fit) const;

  /// --basis-only: stores the basis, or a shard's share of the sums that its fit needs.
  [[nodiscard]] Summary store() const;

 private:
  /// Returns their files.
  [[nodiscard]] std::vector<Path> sum_parts(const PreparedRegion& prepared,
                                            const Shard& shard) const;
  [[nodiscard]] std::optional<PoolModel> stored_model() const;
  [[nodiscard]] std::vector<double> stored_sums(std::size_t part) const;

  const FileJob& job_;
};

}  // namespace entrospec::pipeline
