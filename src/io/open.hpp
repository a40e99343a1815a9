// Opens any input. The format is found from the content.
#pragma once

#include "io/text/text_formats.hpp"

namespace entrospec::io {

struct ReadOptions {
  /// Of a headerless file, with the spectral dimension last.
  std::vector<std::size_t> shape{};
  std::optional<Encoding> encoding{};
  TableOptions table{};
};

/// The ENVI or Ripple header whose data file this is, if there is one.
std::optional<Path> header_of(const Path& data);

/// Errors name the file. With 0 `threads`, text is parsed on all cores.
Dataset open_dataset(const Path& path, const ReadOptions& options = {}, int threads = 0);

/// The indices of the regions that the names or indices pick; all of them if there are none.
std::vector<std::size_t> select_regions(const Dataset& dataset,
                                        const std::vector<std::string>& wanted);

}  // namespace entrospec::io
