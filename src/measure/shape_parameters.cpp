#include "measure/shape_parameters.hpp"

#include <cmath>

namespace entrospec::measure {
namespace {

/// In widths: how rough a guess is taken to be, and how far a line may move from it.
constexpr double position_doubt = 0.5, position_reach = 1.5;
/// Lines of one spectrum seldom differ by more than twice in width.
constexpr double log_width_doubt = 0.7;
/// Of a doublet's ratio, as factors.
constexpr double ratio_doubt = 0.5, ratio_reach = 3;
/// States of one element have about the same lifetime, and so the same Lorentzian width. A wider
/// line has a smaller share of it. Each line may depart from that by about 20%, so that the errors
/// know of it.
constexpr double departure_doubt = 0.2, departure_reach = 3;
constexpr double first_asymmetry = 0.08;
/// Of the way between its limits. A sine has no slope at the limit itself.
constexpr double near_limit = 0.002;

}  // namespace

ShapeParameters::ShapeParameters(const std::vector<LineGuess>& guesses, Shapes start,
                                 std::optional<std::size_t> reference, double narrowest,
                                 double widest)
    : start_(std::move(start)) {
  const auto parameter = [&](Trait trait, std::size_t line, double first) -> Parameter {
    const double width = start_.lines[line][Trait::width];
    const double reach = position_reach * width;
    switch (trait) {
      case Trait::width:
        return {trait,           {line}, std::log(first), log_width_doubt, std::log(narrowest),
                std::log(widest)};
      case Trait::lorentzian: return {trait, {line}, first, 1, 0, 1};
      case Trait::asymmetry:
        return {trait, {line}, 0, most_asymmetry, -most_asymmetry, most_asymmetry};
      case Trait::ratio:
        return {
            trait, {line}, first, ratio_doubt * first, first / ratio_reach, first * ratio_reach};
      default: return {trait, {line}, first, position_doubt * width, first - reach, first + reach};
    }
  };
  if (reference)
    all_.emplace_back(parameter(Trait::position, *reference, start_.slide)).lines.clear();
  for (const Trait trait : all_traits) {
    std::optional<std::size_t> shared;
    for (std::size_t k = 0; k < guesses.size(); ++k) {
      const Freedom freedom = guesses[k].freedom[trait];
      if (freedom == Freedom::fixed || (trait == Trait::position && k == reference)) continue;
      if (freedom == Freedom::shared && shared) {
        all_[*shared].lines.push_back(k);
        continue;
      }
      if (freedom == Freedom::shared) shared = all_.size();
      all_.push_back(parameter(trait, k, start_.lines[k][trait]));
    }
    if (!shared || all_[*shared].lines.size() < 2) continue;
    for (const std::size_t line : std::vector(all_[*shared].lines))
      all_.push_back({trait, {line}, 0, departure_doubt, -departure_reach, departure_reach, true});
  }
}

Shapes ShapeParameters::shapes_at(const Eigen::VectorXd& values) const {
  Shapes shapes = start_;
  for (Eigen::Index p = 0; p < count(); ++p) {
    const Parameter& own = all_[p];
    const double value = own.expected + own.doubt * values[p];
    if (own.lines.empty()) shapes.slide = value;
    for (const std::size_t line : own.lines) {
      LineShape& shape = shapes.lines[line];
      if (own.is_departure) {
        const double odds =
            std::exp(value) * start_.lines.front()[Trait::width] / shape[Trait::width];
        shape[own.trait] *= odds / (1 + (odds - 1) * shape[own.trait]);
      } else {
        shape[own.trait] = own.trait == Trait::width ? std::exp(value) : value;
      }
    }
  }
  return shapes;
}

Eigen::VectorXd ShapeParameters::values_at(const Eigen::VectorXd& angles) const {
  return Eigen::VectorXd::NullaryExpr(count(), [&](Eigen::Index p) {
    return std::lerp(all_[p].least(), all_[p].most(), (1 + std::sin(angles[p])) / 2);
  });
}

Eigen::VectorXd ShapeParameters::angles_at(const Eigen::VectorXd& values) const {
  return Eigen::VectorXd::NullaryExpr(count(), [&](Eigen::Index p) {
    const double share = (values[p] - all_[p].least()) / (all_[p].most() - all_[p].least());
    return std::asin(2 * std::clamp(share, near_limit, 1 - near_limit) - 1);
  });
}

std::vector<Eigen::VectorXd> ShapeParameters::starts() const {
  const Eigen::VectorXd tailed = Eigen::VectorXd::NullaryExpr(count(), [&](Eigen::Index p) {
    return all_[p].trait == Trait::asymmetry ? first_asymmetry / all_[p].doubt : 0;
  });
  if (tailed.isZero()) return {tailed};
  return {tailed, -tailed};
}

std::vector<std::pair<std::size_t, Trait>> ShapeParameters::at_limits(
    const Eigen::VectorXd& values) const {
  std::vector<std::pair<std::size_t, Trait>> found;
  for (Eigen::Index p = 0; p < count(); ++p) {
    const Parameter& own = all_[p];
    const double margin = near_limit * (own.most() - own.least());
    if (own.trait != Trait::lorentzian &&
        (values[p] < own.least() + margin || values[p] > own.most() - margin))
      found.emplace_back(own.lines.empty() ? 0 : own.lines.front(), own.trait);
  }
  return found;
}

}  // namespace entrospec::measure
