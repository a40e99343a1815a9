// Opens any input. The format is found from the content.
#pragma once

#include "io/formats.hpp"

namespace entrospec::io {

struct ReadOptions {
  /// Of a headerless file, with the spectral dimension last.
  std::vector<std::size_t> shape{};
  std::optional<Encoding> encoding{};
  TextOptions text{};
  /// Which of an array's dimensions is the spectrum, in the file's order; from the end if negative.
  std::optional<int> spectral_axis{};
};

/// Errors name the file.
Dataset open_dataset(const Path& path, const ReadOptions& options = {});

inline bool is_region_number(std::string_view word) {
  return !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
}

/// The indices of the regions that the names or indices pick; all of them if there are none.
std::vector<std::size_t> select_regions(const Dataset& dataset,
                                        const std::vector<std::string>& wanted);

}  // namespace entrospec::io
