#include "pipeline/input/mueller.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "io/region_values.hpp"
#include "pipeline/angles/polarisation.hpp"

namespace entrospec::pipeline {
namespace {

/// Well above a calibrated instrument's own errors, which are a few thousandths.
constexpr double anisotropic_element = 0.02;

/// An element, and its sign in N, C or S.
struct SignedElement {
  const char* name;
  double sign;
};

/// The values of the region of that name, with the same spectra as `like`.
std::optional<std::vector<double>> element_values(const std::vector<Region>& regions,
                                                  const std::string& name, const Region& like) {
  const auto found = std::ranges::find_if(regions, [&](const Region& region) {
    return region.name == name && region.incidence == like.incidence &&
           region.axis.values == like.axis.values;
  });
  return found == regions.end() ? std::nullopt : std::optional(io::read_all(*found));
}

/// The inverse of the mean square of its second differences, which is mostly noise.
double weight_of(std::span<const double> spectrum) {
  double squares = std::numeric_limits<float>::min();
  for (std::size_t j = 2; j < spectrum.size(); ++j)
    squares += std::fmax(std::pow(spectrum[j] - 2 * spectrum[j - 1] + spectrum[j - 2], 2), 0);
  return 1 / squares;
}

/// An instrument with one compensator measures only one of the two, or one far better.
std::vector<double> mean_element(const std::vector<Region>& regions, const Region& like,
                                 const std::array<SignedElement, 2>& twins) {
  std::vector<double> mean(like.spectra() * like.points);
  std::vector<double> totals(like.spectra());
  for (const auto& [name, sign] : twins) {
    const auto values = element_values(regions, name, like);
    for (std::size_t i = 0; values && i < totals.size(); ++i) {
      const double weight = weight_of(std::span(*values).subspan(i * like.points, like.points));
      totals[i] += weight;
      for (std::size_t k = i * like.points; k < (i + 1) * like.points; ++k)
        mean[k] += (sign * (*values)[k] - mean[k]) * (weight / totals[i]);
    }
  }
  if (totals.front() > 0) return mean;
  throw OptionError(fmt::format(
      "--dielectric needs Psi and Delta, or the Mueller element {} or {} at the same angles and "
      "wavelengths as {}",
      twins[0].name, twins[1].name, like.name));
}

void note_anisotropy(Input& input, const Region& like) {
  for (const char* name : {"mm13", "mm14", "mm23", "mm24", "mm31", "mm32", "mm41", "mm42"}) {
    auto values = element_values(input.regions, name, like).value_or(std::vector<double>{});
    const auto is_large = [](double value) { return std::abs(value) > anisotropic_element; };
    // Noise at the ends of a lamp's range is no anisotropy.
    if (std::ranges::count_if(values, is_large) * 4 <= std::ssize(values)) continue;
    input.notes.push_back(fmt::format(
        "{} is not 0, so the sample is anisotropic, and its pseudo-dielectric function mixes its "
        "directions",
        name));
    return;
  }
}

}  // namespace

void angles_from_mueller(Input& input) {
  if (input.regions.empty()) return;
  const Region like = input.regions.front();
  const std::array ncs{mean_element(input.regions, like, {{{"mm12", -1}, {"mm21", -1}}}),
                       mean_element(input.regions, like, {{{"mm33", 1}, {"mm44", 1}}}),
                       mean_element(input.regions, like, {{{"mm34", 1}, {"mm43", -1}}})};
  const auto is_other = [&](const Region& region) {
    return region.axis.values != like.axis.values;
  };
  if (std::ranges::any_of(input.regions, is_other))
    throw OptionError("--dielectric needs Mueller elements with one axis; pick them with --select");
  note_anisotropy(input, like);
  input.regions = {like, like};
  input.origins = {input.origins.front(), input.origins.front()};
  for (std::size_t which = 0; which < 2; ++which) {
    std::vector<double> angles(ncs[0].size());
    for (std::size_t k = 0; k < angles.size(); ++k)
      angles[k] = angles_of({ncs[0][k], ncs[1][k], ncs[2][k]}).at(which);
    Region& region = input.regions[which];
    region.name = which == 0 ? "Psi" : "Delta";
    region.samples = io::memory_samples(std::move(angles), like.points);
    region.errors.reset();
  }
}

}  // namespace entrospec::pipeline
