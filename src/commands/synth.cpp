#include "commands/synth.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <random>

#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
#include "entrospec/version.hpp"
#include "io/output.hpp"

namespace entrospec::commands {
namespace {

constexpr int states = 3;

/// Pt 4f doublets, from the metal to PtO2, on a Shirley step.
std::vector<float> state_spectrum(const std::vector<double>& binding_energy, int state) {
  const double centre = std::array{71.1, 72.4, 74.2}.at(state);
  const auto pseudo_voigt = [](double offset) {
    const double square = std::pow(offset / 0.5, 2);
    return 0.7 / (1 + square) + 0.3 * std::exp(-std::numbers::ln2 * square);
  };
  std::vector<float> values(binding_energy.size());
  double step = 0;
  for (std::size_t j = values.size(); j-- > 0;) {
    const double lines = pseudo_voigt(binding_energy[j] - centre) +
                         0.75 * pseudo_voigt(binding_energy[j] - centre - 3.33);
    step += lines / static_cast<double>(values.size());
    values[j] = static_cast<float>(lines + step);
  }
  return values;
}

class SyntheticSamples final : public io::Samples {
 public:
  SyntheticSamples(SynthOptions options, const std::vector<double>& axis, bool noisy)
      : Samples({io::SampleType::float32}), options_(std::move(options)), noisy_(noisy) {
    for (int state = 0; state < states; ++state) spectra_.push_back(state_spectrum(axis, state));
  }

  std::size_t read(Chunk chunk, void* buffer) const override {
    auto* values = static_cast<float*>(buffer);
    for (std::size_t pixel = chunk.first; pixel < chunk.first + chunk.count; ++pixel) {
      const std::array<double, states> shares{share(pixel, 0), share(pixel, 1), share(pixel, 2)};
      std::seed_seq seed{options_.seed, std::uint64_t{pixel}, std::uint64_t{pixel} >> 32U};
      std::minstd_rand random(seed);
      std::normal_distribution<float> normal;
      for (std::size_t j = 0; j < options_.shape[2]; ++j) {
        double mean = 0.3;
        for (int state = 0; state < states; ++state) mean += shares[state] * spectra_[state][j];
        mean *= options_.counts;
        if (!noisy_) {
          *values++ = static_cast<float>(mean);
        } else if (mean < 25) {
          *values++ = static_cast<float>(std::poisson_distribution<int>(mean)(random));
        } else {  // Close enough, and far quicker.
          *values++ = static_cast<float>(
              std::max(std::round(mean + std::sqrt(mean) * normal(random)), 0.0));
        }
      }
    }
    return 1;
  }

 private:
  /// Crossing waves, with soft edges, make patches some ten pixels across.
  [[nodiscard]] double share(std::size_t pixel, int state) const {
    const std::size_t line = pixel / options_.shape[1];
    double field = 0;
    for (int wave = 0; wave < 4; ++wave) {
      const double angle = 2.4 * (wave + 4 * state) + static_cast<double>(options_.seed % 1000);
      const double along = static_cast<double>(line) * std::cos(angle) +
                           static_cast<double>(pixel % options_.shape[1]) * std::sin(angle);
      field += std::sin(along * (0.13 + 0.05 * wave) + 7 * angle);
    }
    return 1 / (1 + std::exp(-2 * field));
  }

  SynthOptions options_;
  bool noisy_;
  std::vector<std::vector<float>> spectra_;
};

}  // namespace

io::Region synthetic_map(const SynthOptions& options, bool noisy) {
  if (options.shape.size() != 3 || options.shape[2] < min_points || options.shape[2] > max_points) {
    throw OptionError(fmt::format("--shape must be LINES,SAMPLES,POINTS, with {} to {} points",
                                  min_points, max_points));
  }
  if (!(options.counts > 0 && options.counts <= 1e12))
    throw OptionError("--counts must be above 0, and 1e12 at most");
  io::Region region{.name = "synthetic Pt 4f",
                    .shape = {options.shape[0], options.shape[1]},
                    .points = options.shape[2],
                    .axis = {{}, "Binding Energy", "eV"},
                    .quantity = "counts",
                    .interleave = options.interleave};
  for (std::size_t j = 0; j < region.points; ++j) {
    region.axis.values.push_back(84 - 18 * static_cast<double>(j) /
                                          static_cast<double>(region.points - 1));
  }
  region.samples = std::make_shared<SyntheticSamples>(options, region.axis.values, noisy);
  return region;
}

Summary synthesise(const Request& request, const SynthOptions& options) {
  Summary summary{.written = {request.output}};
  if (options.truth.empty() && request.output != "-") {
    summary.written.push_back(Path(request.output)
                                  .replace_filename(request.output.stem().string() + "-truth" +
                                                    request.output.extension().string()));
  } else if (!options.truth.empty() && options.truth != "none") {
    summary.written.push_back(options.truth);
  }
  std::vector<io::Target> targets;
  targets.reserve(summary.written.size());
  for (const Path& path : summary.written) targets.push_back(io::resolve_target(path, nullptr));
  io::check_writable(targets, {}, request.force);
  Json record = io::new_json("entrospec-record");
  record["command"] = "synth";
  for (const Path& path : summary.written) {
    const bool noisy = &path == summary.written.data();
    const Region map = synthetic_map(options, noisy);
    record["settings"] = {{"counts", options.counts}, {"seed", options.seed}, {"noisy", noisy}};
    io::write_regions(io::resolve_target(path, nullptr), {watched(map, request.progress)},
                      {record, fmt::format("entrospec {} synth: synthetic data", version())});
    summary.tally.spectra = map.spectra();
  }
  return summary;
}

}  // namespace entrospec::commands
