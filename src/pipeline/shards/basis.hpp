// The pool model that the shards of one output share.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

inline Path basis_path(const Path& output) { return io::with_suffix(output, ".basis.json"); }

/// Removes the basis, and all that went into it.
void remove_basis(const Path& output, std::size_t spectra);

class SharedBasis {
 public:
  /// `options` have the region's axis.
  SharedBasis(const FileJob& job, const Options& options) : job_(job), options_(options) {}

  /// A ModelSource. Reads the basis if it is of this run. Otherwise fits and saves it, while the
  /// other shards wait.
  PoolModel operator()(const std::function<PoolModel(const KnownSums&)>& fit) const;

  [[nodiscard]] bool is_summed_in_parts() const;
  /// Stores this shard's share of the sums that the fit needs. Returns their files.
  [[nodiscard]] std::vector<Path> sum_parts(const PreparedRegion& prepared,
                                            const Shard& shard) const;

 private:
  [[nodiscard]] std::optional<PoolModel> stored_model() const;
  [[nodiscard]] std::vector<double> stored_sums(std::size_t part) const;

  const FileJob& job_;
  const Options& options_;
};

}  // namespace entrospec::pipeline
