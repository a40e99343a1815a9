#include "filter/derivative_errors.hpp"

#include <algorithm>
#include <cmath>

#include "noise/differences.hpp"
#include "noise/sample.hpp"
#include "noise/strides.hpp"

namespace entrospec {
namespace {

/// The top of the band, over the noise. Chance and an inexact profile give up to half of it.
constexpr double unresolved_over_noise = 5;
/// A weak line has lost this share of its detail, and one of so many errors half as much.
/// bench/scans.py set them.
constexpr double lost_share = 0.55, errors_of_plain_line = 12;

}  // namespace

std::vector<double> noise_at_points(const NoiseModel& model, std::span<const double> spectrum,
                                    double noise) {
  constexpr Eigen::Index level_reach = 4;
  const Eigen::Index points = std::ssize(spectrum);
  Eigen::ArrayXd shape = Eigen::ArrayXd::Ones(points);
  if (model.follows_level) {
    shape =
        running_mean_of_finite(Eigen::ArrayXd::Map(spectrum.data(), points), level_reach)
            .unaryExpr([&](double level) { return std::fmax(level - model.zero, model.least); });
  }
  if (!model.profile.empty()) shape *= Eigen::ArrayXd::Map(model.profile.data(), points).square();
  const Eigen::ArrayXd deviations = noise * (shape / shape.mean()).sqrt();
  return {deviations.begin(), deviations.end()};
}

std::vector<double> errors_of_differences(const SparseRows<double>& differences,
                                          std::span<const double> deviations) {
  std::vector<double> errors(deviations.size());
  for (std::size_t j = 0; j < errors.size(); ++j) {
    for (int k = differences.row_starts[j]; k < differences.row_starts[j + 1]; ++k) {
      const double term = differences.weights[k] * deviations[differences.columns[k]];
      errors[j] += term * term;
    }
    errors[j] = std::sqrt(errors[j]);
  }
  return errors;
}

std::vector<double> errors_of_unresolved(const SparseRows<double>& differences,
                                         std::span<const double> spectrum,
                                         std::span<const double> noise) {
  std::vector<double> unresolved = top_band_deviations(spectrum);
  for (std::size_t j = 0; j < unresolved.size(); ++j)
    unresolved[j] = unresolved[j] > unresolved_over_noise * noise[j] ? unresolved[j] : 0;
  return errors_of_differences(differences, unresolved);
}

std::vector<Section> resolved_stretches(std::span<const double> spectrum,
                                        std::span<const double> noise) {
  constexpr std::size_t least_points = 24, tapered_points = 8;
  const std::vector<double> top = top_band_deviations(spectrum);
  std::vector<Section> sections;
  for (std::size_t first = 0, end = 0; first < top.size(); first = ++end) {
    while (end < top.size() && !(top[end] > unresolved_over_noise * noise[end])) ++end;
    if (end - first < least_points || end - first == top.size()) continue;
    Section& section = sections.emplace_back(Section{{first, end - first}, {}});
    for (std::size_t j = first; j < end; ++j) {
      const std::size_t from_cut =
          std::min(first > 0 ? j - first : SIZE_MAX, end < top.size() ? end - 1 - j : SIZE_MAX);
      section.taper.push_back(
          std::pow(std::min(static_cast<double>(from_cut) / tapered_points, 1.0), 2));
    }
  }
  return sections;
}

void allow_for_weak_lines(std::span<const double> derivative, double period,
                          std::span<double> errors) {
  const auto reach = static_cast<std::size_t>(std::max(period, 1.0));
  std::vector<double> details(derivative.size());
  for (std::size_t j = reach; j + reach < details.size(); ++j) {
    const double bend = derivative[j] - (derivative[j - reach] + derivative[j + reach]) / 2;
    details[j] = std::isfinite(bend) ? bend * bend : 0;
  }
  details = running_mean(details, static_cast<int>(reach));
  for (std::size_t j = 0; j < errors.size(); ++j) {
    if (!(errors[j] > 0)) continue;
    const double squared_height = details[j] / (errors[j] * errors[j]);
    const double share =
        lost_share / (1 + squared_height / (errors_of_plain_line * errors_of_plain_line));
    errors[j] *= std::sqrt(1 + share * share * squared_height);
  }
}

}  // namespace entrospec
