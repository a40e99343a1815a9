// An input as a command sees it: opened, selected from, and with the axis that the options ask for.
#pragma once

#include <map>

#include "io/record.hpp"
#include "os/files.hpp"
#include "pipeline/input/input_options.hpp"

namespace entrospec::pipeline {

using io::Json;
using io::Path;
using io::Region;

class InputChanged : public Error {
 public:
  using Error::Error;
};

struct Input {
  InputOptions options;
  io::Dataset dataset;
  std::vector<Region> regions{};
  /// Which of the dataset's regions each stands for.
  std::vector<std::size_t> origins{};
  /// For the user.
  std::vector<std::string> notes{}, warnings{};
  /// The size and time of each file that is read as the work goes on.
  std::map<Path, os::FileStatus> stamps{};

  /// Those of --together-with, or the partners that `add_unselected_partners` found.
  std::vector<Input> others{};

  /// Throws InputChanged if one of those has been written to since it was opened.
  void check_unchanged() const;
  /// Its files then count as the input's own.
  void depend_on(const Input& other);
  void remove_region(std::size_t index);
};

Input load_input(const Path& path, const InputOptions& options);

/// A region of the dataset with its gaps, axis and phases as the options have them.
Region region_as_read(const Input& input, std::size_t origin);

/// Psi is pooled with its Delta, whether or not that is selected.
void add_unselected_partners(Input& input);

/// Leaves out, with a note, regions that are too short to filter, and checks the others.
void keep_filterable(Input& input, const Options& options);

/// Whether each spectrum is to be filtered for the errors that the file states.
inline bool takes_file_errors(const Options& options) {
  return options.noise == Noise::given && options.noise_level.empty() && !options.noise_model;
}

/// Names one of the regions in a message; empty if there is no other.
std::string place_of(const Input& input, std::size_t region);

/// `options` with the region's axis and image width.
Options options_for(const Input& input, const Region& region, Options options);

/// Where its points are in the output's units: in eV on request, and by index if it has no axis.
std::vector<double> output_axis(const Input& input, const Region& region);

/// The description of what filtering `region` with `options` gives. It has no samples.
Region result_of(const Input& input, Region region, const Options& options);

}  // namespace entrospec::pipeline
