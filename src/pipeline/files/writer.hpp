// Makes one input's outputs, from the jobs that the driver gives it.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

class Writer {
 public:
  virtual ~Writer() = default;

  /// Throws unless the outputs may be written. Returns the spectra of a region that are still to be
  /// filtered, or nothing if an earlier run has finished the outputs.
  virtual std::optional<Chunk> claim() = 0;
  /// Any thread may ask for one. It may be given more spectra than it lacks.
  virtual Sink sink_for(std::size_t region, const PreparedRegion& prepared) = 0;
  virtual void publish() = 0;
  /// Keeps what --resume can go on from, and returns whether there is any.
  virtual bool give_up(const std::exception& /*cause*/) { return false; }

  Summary summary;
};

/// For flat input, and for shards: in bounded memory, and resumable.
std::unique_ptr<Writer> streaming_writer(const FileJob& job);

/// For regions that fit in memory: those of text files, and of files that have several.
std::unique_ptr<Writer> memory_writer(const FileJob& job);

}  // namespace entrospec::pipeline
