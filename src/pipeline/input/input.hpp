// An input as a command sees it: opened, selected from, and with its axis settled.
#pragma once

#include "io/record.hpp"
#include "pipeline/input/input_options.hpp"

namespace entrospec::pipeline {

using io::Json;
using io::Path;
using io::Region;

struct Input {
  InputOptions options;
  io::Dataset dataset;
  std::vector<Region> regions{};
  /// Which of the dataset's regions each stands for.
  std::vector<std::size_t> origins{};
  /// For the user.
  std::vector<std::string> notes{};
};

Input load_input(const Path& path, const InputOptions& options);

/// A region of the dataset with its gaps, axis and phases as the options have them.
Region prepared_region(const Input& input, std::size_t origin);

/// Leaves out, with a note, regions that are too short to filter, and checks the others.
void keep_filterable(Input& input, const Options& options);

/// Whether each spectrum is to be filtered for the errors that the file states.
inline bool takes_file_errors(const Options& options) {
  return options.noise == Noise::given && options.noise_level.empty();
}

/// For a command that takes a region in one batch: such options with the mean of its errors.
Options with_mean_errors(const Region& region, Options options);

/// The errors that the file states for a spectrum. One that is 0 or missing takes its neighbour's.
std::vector<double> stated_errors(const Region& region, std::size_t spectrum);

/// Names one of the regions in a message; empty if there is no other.
std::string place_of(const Input& input, std::size_t region);

/// `options` with the region's axis and image width.
Options options_for(const Input& input, const Region& region, Options options);

/// The description of what filtering `region` with `options` gives. It has no samples.
Region result_of(const Input& input, Region region, const Options& options);

}  // namespace entrospec::pipeline
