// How far a streamed run has come, kept so that --resume can go on from there.
#pragma once

#include <chrono>

#include "pipeline/run/diagnostics.hpp"

namespace entrospec::pipeline {

class Checkpoint {
 public:
  /// `files` names the partial files that it vouches for.
  Checkpoint(io::Path path, io::Json identity, std::vector<io::Path> files);

  /// Takes up an earlier run. False if there is none. Without `force`, throws if it had another
  /// input or settings.
  bool load(bool force, std::vector<std::string>& notes);
  [[nodiscard]] const io::Path& path() const { return path_; }
  /// The spectra that are done: always the first ones.
  [[nodiscard]] const Tally& tally() const { return written_; }
  [[nodiscard]] bool has_saved_progress() const { return saved_ > 0; }

  /// Counts the next spectra as written, and now and then saves. `sync` must put them on the disk.
  void advance(std::span<const Outcome> outcomes, std::size_t first,
               const std::function<void()>& sync);
  void save();
  void remove() const;

 private:
  using Clock = std::chrono::steady_clock;

  bool take_up(const io::Json& state, bool force, std::vector<std::string>& notes);

  io::Path path_;
  io::Json identity_;
  std::vector<io::Path> files_;
  /// What the kernel has, and what is known to be on the disk.
  Tally written_, synced_;
  std::size_t saved_ = 0;
  Clock::time_point last_save_ = Clock::now(), last_sync_ = Clock::now();
};

}  // namespace entrospec::pipeline
