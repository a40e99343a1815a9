#include "pipeline/angles/angle_noise.hpp"

#include "io/region_values.hpp"
#include "pipeline/angles/pairs.hpp"

namespace entrospec::pipeline {

AngleNoise angle_noise(const Options& options) {
  const std::vector<double>& levels = options.noise_level;
  return levels.size() == 2 ? AngleNoise{{{levels[0]}, {levels[1]}}} : AngleNoise{levels, levels};
}

Options with_own_noise(Options options, const io::Region& region) {
  if (has_angles(region) || region.angles)
    options.noise_level = angle_noise(options).at(region.name == "Delta" ? 1 : 0);
  return options;
}

io::Region with_errors(io::Region region, const std::vector<double>& levels) {
  region.errors = io::computed_samples(
      region.points, [levels](std::size_t k) { return levels[k % levels.size()]; });
  return region;
}

}  // namespace entrospec::pipeline
