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
        return {trait,           line, std::log(first), log_width_doubt, std::log(narrowest),
                std::log(widest)};
      // Each line has its own. The sums hardly show it, so one that the lines shared would bias
      // their areas with no misfit to tell of that.
      case Trait::lorentzian: return {trait, line, first, 1, 0, 1};
      case Trait::asymmetry:
        return {trait, line, 0, most_asymmetry, -most_asymmetry, most_asymmetry};
      case Trait::ratio:
        return {trait, line, first, ratio_doubt * first, first / ratio_reach, first * ratio_reach};
      default: return {trait, line, first, position_doubt * width, first - reach, first + reach};
    }
  };
  if (reference)
    all_.emplace_back(parameter(Trait::position, *reference, start_.slide)).is_slide = true;
  for (const Trait trait : all_traits) {
    for (std::size_t k = 0; k < guesses.size(); ++k) {
      if (guesses[k].freedom[trait] == Freedom::free &&
          (trait != Trait::position || k != reference))
        all_.push_back(parameter(trait, k, start_.lines[k][trait]));
    }
  }
}

Shapes ShapeParameters::shapes_at(const Eigen::VectorXd& values) const {
  Shapes shapes = start_;
  for (Eigen::Index p = 0; p < count(); ++p) {
    const Parameter& own = all_[p];
    const double value = own.expected + own.doubt * values[p];
    (own.is_slide ? shapes.slide : shapes.lines[own.line][own.trait]) =
        own.trait == Trait::width ? std::exp(value) : value;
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
      found.emplace_back(own.line, own.trait);
  }
  return found;
}

}  // namespace entrospec::measure
