// Where an output goes. Its name gives its format.
#pragma once

#include "io/protected_files.hpp"

namespace entrospec::io {

struct Target {
  /// As the user gave it, but for the slash after a folder of images; "-" is standard output.
  Path path;
  /// `table` stands for our own CSV.
  Format format = Format::table;
  /// The input's text is written back with new values.
  bool own_layout = false;
  /// The two files of a flat format. The header is empty where there is none.
  Path header{}, data{};
  bool has_record = true;

  static Target plain_file(Path path) { return {.path = std::move(path), .has_record = false}; }

  [[nodiscard]] bool is_standard_output() const { return path == "-"; }
  [[nodiscard]] Path record() const { return record_path(header.empty() ? path : header); }
  /// All that it would write.
  [[nodiscard]] std::vector<Path> files() const;
};

/// `input` may be null. Throws for a name that no format has.
Target resolve_target(const Path& path, const Dataset* input);

/// Whether they have one axis, and none is a map among others.
bool can_stack(const std::vector<Region>& regions);

/// Regions that cannot be stacked cannot share a flat file, so each then gets a numbered one.
std::vector<Target> targets_for(const Target& target, const std::vector<Region>& regions);

/// Refuses a target that is an input.
void check_no_input(const Target& target, const ProtectedFiles& inputs);

/// Refuses that, and files that are named twice, whose folder is missing, or that would pair a
/// header with the wrong data.
void check_placement(const std::vector<Target>& targets, const ProtectedFiles& inputs);

/// Refuses a target that has a file already.
void check_absent(const Target& target);

/// Both, but with `force` only the first.
void check_writable(const std::vector<Target>& targets, const ProtectedFiles& inputs, bool force);

}  // namespace entrospec::io
