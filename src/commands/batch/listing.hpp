// The inputs of a run on many files: named one by one, by their folder, or in a list.
#pragma once

#include "io/protected_files.hpp"

namespace entrospec::commands {

struct BatchItem {
  /// A cube's header comes first, however the cube was named.
  std::vector<io::Path> files;
  /// Of its outputs, in their folders.
  io::Path name;
  std::uint64_t bytes = 0;
  /// It is one scan, and is pooled with the other such items.
  bool is_step = false;
  /// Of the plan that has it.
  std::size_t task = 0;

  [[nodiscard]] const io::Path& input() const { return files.front(); }
};

/// It has more other files than images, or its first TIFF file is a stack by itself. Any other
/// folder is one input, a stack of images.
bool is_folder_of_files(const io::Path& path);

/// The names in a text that has one on each line.
std::vector<io::Path> read_list(const io::Path& list);

struct Listing {
  std::vector<BatchItem> items;
  /// What the folders hold besides.
  std::vector<std::string> notes;
};

/// `extension` is that of the outputs in `folder`, or empty for each input's own. Folders and lists
/// may have the files of `aside`, such as a mask, which are no inputs.
Listing list_inputs(const std::vector<io::Path>& names, const io::Path& folder,
                    const std::string& extension, const io::ProtectedFiles& aside);

}  // namespace entrospec::commands
