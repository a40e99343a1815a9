// An input as a command sees it: opened, selected from, and with its axis settled.
#pragma once

#include "entrospec/options.hpp"
#include "io/open.hpp"
#include "io/record.hpp"

namespace entrospec::pipeline {

using io::Json;
using io::Path;
using io::Region;

enum class AxisMode : std::uint8_t { file, energy, index };
constexpr auto names_of(AxisMode /*unused*/) { return std::array{"file", "energy", "index"}; }

struct InputOptions {
  io::ReadOptions read{};
  std::vector<std::string> select{};
  AxisMode axis = AxisMode::file;
  /// Overrides the file's.
  std::string axis_unit{};
  /// Turns Psi and Delta into the pseudo-dielectric function.
  bool dielectric = false;
  /// Every spectrum is an angle in degrees.
  bool phase = false;
  bool mask_bad_bands = false;
};

struct Input {
  InputOptions options;
  io::Dataset dataset;
  std::vector<Region> regions{};
  /// Which of the dataset's regions each stands for.
  std::vector<std::size_t> origins{};
  /// For the user.
  std::vector<std::string> notes{};
};

Input load_input(const Path& path, const InputOptions& options, int threads = 0);

/// Leaves out, with a note, regions that are too short to filter, and checks the others.
void keep_filterable(Input& input, const Options& options);

/// `options` with the region's axis and image width.
Options options_for(const Input& input, const Region& region, Options options);

/// The description of what filtering `region` with `options` gives. It has no samples.
Region result_of(const Input& input, Region region, const Options& options);

/// Everything that decides the result, for records and for comparing runs.
Json settings_json(const InputOptions& input, const Options& options);

/// "entrospec VERSION denoise", and the settings that are not the default.
std::string settings_note(const Json& settings);

/// Tells one input from another, and from itself after a change.
Json identify(const Input& input);

}  // namespace entrospec::pipeline
