#include "pipeline/input/dielectric.hpp"

#include <fmt/format.h>

#include <cmath>
#include <complex>
#include <numbers>
#include <set>

#include "io/angle_names.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/input/mueller.hpp"

namespace entrospec::pipeline {
namespace {

using io::Region;

constexpr double radian = std::numbers::pi / 180;

[[noreturn]] void refuse_pairs() {
  throw OptionError(
      "--dielectric needs both Psi and Delta: as a Woollam file has them, in columns of those "
      "names, or as a table's only two");
}

/// The angle that a column of the table states for the sweep that this spectrum is in.
std::optional<double> stated_angle(const Region& table, std::size_t row) {
  while (!table.labels.empty() && row-- > 0) {
    if (io::names_incidence(table.labels[row]) && !io::names_psi(table.labels[row]) &&
        !io::names_delta(table.labels[row]))
      return io::read_all(io::picked_rows(table, {row})).front();
  }
  return std::nullopt;
}

/// As our own tables have it, such as "Psi 70 deg".
std::optional<double> angle_in_title(const std::string& title) {
  const std::vector<std::string_view> words = io::split(title, " ");
  if (words.size() < 3 || words[2] != "deg") return std::nullopt;
  const std::optional<double> angle = io::parse_number(words[1]);
  return angle > 0 && angle < 90 ? angle : std::nullopt;
}

[[noreturn]] void ask_for_angle() {
  throw OptionError(
      "--dielectric needs the angle of incidence, which this table lacks; give --angle DEGREES");
}

/// What the title of a Psi says of its spectrum, such as "300 K".
std::string without_psi(const std::string& title) {
  std::string rest = title;
  for (const std::string_view word : io::split(title, io::word_separators)) {
    if (!io::names_psi(word)) continue;
    const auto start = static_cast<std::size_t>(word.data() - title.data());
    const std::size_t end = title.find_first_not_of(" _", start + word.size());
    rest.erase(start, end == std::string::npos ? end : end - start);
    break;
  }
  return std::string(io::trim(rest));
}

/// A table's Psi and Delta, as two regions.
std::array<Region, 2> split_table(const Region& table, std::optional<double> angle) {
  AnglePairs pairs = labelled_pairs(table);
  const bool names_either = std::ranges::any_of(table.labels, [](const std::string& label) {
    return io::names_psi(label) || io::names_delta(label);
  });
  if (table.spectra() == 2 && !names_either) pairs = {{0}, {1}};
  if (pairs.psi.empty()) refuse_pairs();
  std::array<Region, 2> split{table, table};
  for (const bool is_delta : {false, true}) {
    Region& region = split[is_delta ? 1 : 0];
    const std::vector<std::size_t>& rows = is_delta ? pairs.delta : pairs.psi;
    region.name = is_delta ? "Delta" : "Psi";
    region.samples = io::picked_rows(table, rows).samples;
    region.shape = rows.size() > 1 ? std::vector{rows.size()} : std::vector<std::size_t>{};
    region.labels.clear();
    for (const std::size_t row : pairs.psi) {
      auto stated = stated_angle(table, row);
      if (!stated && !angle && !table.labels.empty()) stated = angle_in_title(table.labels[row]);
      if (!stated && !angle) ask_for_angle();
      region.incidence.push_back(stated.value_or(angle.value_or(0)));
      region.labels.push_back(fmt::format("{} deg", region.incidence.back()));
    }
    if (std::set(region.labels.begin(), region.labels.end()).size() == rows.size()) continue;
    for (std::size_t k = 0; k < rows.size(); ++k)
      region.labels[k] = io::trim(region.labels[k] + " " + without_psi(table.labels[pairs.psi[k]]));
  }
  return split;
}

}  // namespace

void to_dielectric_pair(Region& psi, Region& delta) {
  std::vector<double> first = io::read_all(psi);
  std::vector<double> second = io::read_all(delta);
  std::vector<double> first_errors = io::read_errors(psi);
  std::vector<double> second_errors = io::read_errors(delta);
  psi.angles = delta.angles = std::make_shared<const std::array<Region, 2>>(std::array{psi, delta});
  const bool has_errors = !first_errors.empty() && !second_errors.empty();
  for (std::size_t k = 0; k < first.size(); ++k) {
    const double incidence = psi.incidence[k / psi.points] * radian;
    const std::complex<double> rho =
        std::tan(first[k] * radian) * std::exp(std::complex<double>(0, second[k] * radian));
    const std::complex<double> ratio = (1.0 - rho) / (1.0 + rho) * std::tan(incidence);
    const double sine_squared = std::pow(std::sin(incidence), 2);
    if (has_errors) {
      // ln rho = ln tan Psi + i Delta, and epsilon is analytic in it.
      const std::complex<double> slope =
          -4 * sine_squared * std::tan(incidence) * ratio * rho / ((1.0 + rho) * (1.0 + rho));
      const double real_error = 2 * first_errors[k] * radian / std::sin(2 * first[k] * radian);
      const double imaginary_error = second_errors[k] * radian;
      first_errors[k] = std::hypot(slope.real() * real_error, slope.imag() * imaginary_error);
      second_errors[k] = std::hypot(slope.imag() * real_error, slope.real() * imaginary_error);
    }
    const std::complex<double> epsilon = sine_squared * (1.0 + ratio * ratio);
    first[k] = epsilon.real();
    second[k] = -epsilon.imag();  // Instruments use N = n - ik.
  }
  const auto fill = [&](Region& region, const char* name, std::vector<double>& values,
                        std::vector<double>& errors) {
    region.name = region.quantity = name;
    region.phases.clear();
    region.samples = io::memory_samples(std::move(values), region.points);
    region.errors = has_errors ? io::memory_samples(std::move(errors), region.points) : nullptr;
  };
  fill(psi, dielectric_names[0], first, first_errors);
  fill(delta, dielectric_names[1], second, second_errors);
}

void check_incidence(double angle) {
  if (!(angle > 0 && angle < 90))
    throw OptionError(fmt::format("--angle must be between 0 and 90 degrees, not {}", angle));
}

void to_pseudo_dielectric(Input& input) {
  std::vector<Region>& regions = input.regions;
  std::vector<std::size_t>& origins = input.origins;
  const std::optional<double>& angle = input.options.angle;
  if (angle) check_incidence(*angle);
  if (std::ranges::all_of(regions, is_mueller)) angles_from_mueller(input);
  std::erase_if(regions, is_mueller);
  origins.resize(regions.size());
  if (regions.empty()) refuse_pairs();
  if (regions.front().incidence.empty()) {
    const std::size_t tables = regions.size();
    for (std::size_t i = 0; i < tables; ++i) {
      auto [psi, delta] = split_table(regions[i], angle);
      regions[i] = std::move(psi);
      regions.push_back(std::move(delta));
      origins.push_back(origins[i]);
    }
  }
  for (std::size_t i = 0; i == 0 || i < regions.size() / 2; ++i) {
    const auto partner = partner_of(regions, i);
    if (!partner || regions[i].name != "Psi") refuse_pairs();
    if (regions[i].incidence.front() == io::unstated_incidence) {
      if (!angle) ask_for_angle();
      for (const std::size_t own : {i, *partner}) std::ranges::fill(regions[own].incidence, *angle);
    }
    for (const double stated : regions[i].incidence) {
      if (angle && std::abs(stated - *angle) > 0.005) {
        throw OptionError(fmt::format(
            "--angle {} conflicts with the file, which says {}; leave it out", *angle, stated));
      }
    }
    to_dielectric_pair(regions[i], regions[*partner]);
  }
}

}  // namespace entrospec::pipeline
