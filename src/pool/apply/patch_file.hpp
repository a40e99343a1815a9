// The patches that the guard found wait in a temporary file, since their number grows with the map.
#pragma once

#include <mutex>
#include <vector>

#include "base/file.hpp"
#include "pool/apply/box.hpp"

namespace entrospec {

/// One image times one spectrum, to be added to the output.
struct RestoredPatch {
  Box box;
  /// The part of the box that is this patch's to change. A neighbouring tile has the rest.
  Box own;
  std::vector<double> amounts;
  /// The spectrum is 0 outside this window.
  Chunk window;
  std::vector<double> spectrum, variances;
  /// Where it stood out most.
  int point;
};

class PatchFile {
 public:
  /// Any thread may call it, each for its own tiles.
  void add(std::size_t tile, RestoredPatch patch);
  /// Those that change any of the box, by rising tile, and within one as they were added.
  [[nodiscard]] std::vector<RestoredPatch> meeting(const Box& box) const;

 private:
  struct Entry {
    /// Without its amounts, spectrum and variances, which are in the file from the byte `start` on.
    RestoredPatch patch;
    std::size_t start;
  };

  io::File file_ = io::File::temporary();
  std::mutex mutex_;
  std::size_t end_ = 0;
  std::vector<std::vector<Entry>> by_tile_;
};

}  // namespace entrospec
