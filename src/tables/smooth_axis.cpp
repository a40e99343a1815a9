#include "tables/smooth_axis.hpp"

#include <fmt/format.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>

#include "entrospec/error.hpp"
#include "entrospec/options.hpp"

namespace entrospec {
namespace {

/// In steps: a misfit that is none, one that does no harm, and one that printing may explain.
constexpr double exact_misfit = 1e-7, harmless_misfit = 0.01, printed_misfit = 0.5;
constexpr double kink_correlation = 0.9, share_left_by_better_degree = 0.7;

struct AxisMisfit {
  double worst_steps = 0;
  /// Near 1 for a kink that a polynomial cannot follow, and well below for rounding.
  double correlation = 0;
};

AxisMisfit axis_misfit(const Eigen::VectorXd& residual, const std::vector<double>& axis) {
  const Eigen::Index last = residual.size() - 1;
  AxisMisfit misfit;
  for (Eigen::Index j = 0; j < last; ++j) {
    const double miss = std::max(std::abs(residual[j]), std::abs(residual[j + 1]));
    misfit.worst_steps = std::max(misfit.worst_steps, miss / std::abs(axis[j + 1] - axis[j]));
  }
  misfit.correlation = residual.head(last).dot(residual.tail(last)) / residual.squaredNorm();
  return misfit;
}

/// The most that printing can have moved a value: its last decimal, or its sixth digit.
double printing_error(const std::vector<double>& axis) {
  const double sixth_digit = 1e-5 * std::max(std::abs(axis.front()), std::abs(axis.back()));
  for (int decimals = 0; decimals < 12; ++decimals) {
    const double unit = std::pow(10, -decimals);
    const auto is_multiple = [&](double x) {
      return std::abs(std::remainder(x, unit)) < 1e-4 * unit;
    };
    if (unit > sixth_digit && std::all_of(axis.begin(), axis.end(), is_multiple)) return unit;
  }
  return sixth_digit;
}

/// Whether it is even but for a missing row or two. Rounding would skip more often.
bool has_few_holes(const std::vector<double>& axis) {
  constexpr std::size_t most_holes = 2;
  double least = HUGE_VAL;
  for (std::size_t j = 1; j < axis.size(); ++j)
    least = std::min(least, std::abs(axis[j] - axis[j - 1]));
  std::size_t holes = 0;
  for (std::size_t j = 1; j < axis.size(); ++j) {
    const double steps = std::abs(axis[j] - axis[j - 1]) / least;
    if (std::abs(steps - std::round(steps)) > harmless_misfit) return false;
    holes += steps > 1.5 ? 1 : 0;
  }
  return holes > 0 && holes <= most_holes;
}

/// The polynomial of the lowest degree that leaves only rounding, if there is one.
std::optional<SmoothAxis> polynomial_axis(const std::vector<double>& axis) {
  const auto points = static_cast<Eigen::Index>(axis.size());
  const Eigen::Map<const Eigen::VectorXd> given(axis.data(), points);
  const Eigen::VectorXd position = Eigen::VectorXd::LinSpaced(points, -1, 1);
  Eigen::VectorXd residual = given.array() - given.mean();
  Eigen::VectorXd before = Eigen::VectorXd::Zero(points);
  Eigen::VectorXd basis = Eigen::VectorXd::Ones(points).normalized();
  std::optional<SmoothAxis> best;
  double best_norm = 0;
  const double rounding = printing_error(axis);
  for (int degree = 1; degree <= std::min<Eigen::Index>(16, points / 4); ++degree) {
    // Orthogonal polynomials by their three-term recurrence.
    Eigen::VectorXd next = position.cwiseProduct(basis);
    next -= next.dot(before) * before;
    before = basis;
    basis = next.normalized();
    residual -= residual.dot(basis) * basis;
    const AxisMisfit misfit = axis_misfit(residual, axis);
    const bool fits =
        misfit.worst_steps < harmless_misfit ||
        (misfit.worst_steps < printed_misfit && misfit.correlation < kink_correlation &&
         residual.cwiseAbs().maxCoeff() <= rounding);
    if (fits && (!best || residual.norm() < share_left_by_better_degree * best_norm)) {
      const Eigen::VectorXd fitted = given - residual;
      best = SmoothAxis{{fitted.begin(), fitted.end()}, false, degree == 1};
      best_norm = residual.norm();
    }
    if (misfit.worst_steps < exact_misfit) break;
  }
  return best;
}

/// Splits the steps beside much finer ones, so that smoothing costs the fine side no resolution.
std::vector<double> subdivided(const std::vector<double>& axis) {
  constexpr double growth = 0.05;
  const std::size_t steps = axis.size() - 1;
  const auto step = [&](std::size_t j) { return std::abs(axis[j + 1] - axis[j]); };
  // The largest of three, so that points that happen to be close set no scale.
  std::vector<double> wanted(steps);
  for (std::size_t j = 0; j < steps; ++j) {
    const std::size_t end = std::min(std::max<std::size_t>(j + 2, 3), steps);
    for (std::size_t k = end - std::min<std::size_t>(end, 3); k < end; ++k)
      wanted[j] = std::max(wanted[j], step(k));
  }
  for (std::size_t j = 1; j < steps; ++j) {
    wanted[j] = std::min(wanted[j], wanted[j - 1] + growth * step(j - 1));
  }
  for (std::size_t j = steps - 1; j-- > 0;) {
    wanted[j] = std::min(wanted[j], wanted[j + 1] + growth * step(j + 1));
  }
  const auto limit = static_cast<double>(std::min(8 * axis.size(), 2 * max_points));
  std::vector<double> finer;
  for (std::size_t j = 0; j < steps; ++j) {
    const double parts = std::max(1.0, std::round(step(j) / wanted[j]));
    if (static_cast<double>(finer.size()) + parts > limit) {
      throw Error(fmt::format(
          "the axis leaps from {} to {}, too far to bridge; split the data there, or use --axis "
          "index to ignore the axis",
          axis[j], axis[j + 1]));
    }
    for (int part = 0; part < static_cast<int>(parts); ++part) {
      finer.push_back(axis[j] + (axis[j + 1] - axis[j]) * part / parts);
    }
  }
  finer.push_back(axis.back());
  return finer;
}

/// Even stretches stay where they are, so only the points near a jump need interpolation.
std::vector<double> blurred(const std::vector<double>& axis) {
  const int last = static_cast<int>(axis.size()) - 1;
  const double width = std::clamp(last / 64.0, 3.0, 32.0);
  const int reach = std::min(last, static_cast<int>(5 * width));
  std::vector<double> kernel(reach + 1);
  double total = -1;
  for (int k = 0; k <= reach; ++k)
    total += 2 * (kernel[k] = std::exp(-0.5 * k * k / (width * width)));
  const auto mirrored = [&](int j) {
    if (j < 0) return 2 * axis[0] - axis[-j];
    return j > last ? 2 * axis[last] - axis[2 * last - j] : axis[j];
  };
  std::vector<double> result(axis.size());
  for (int j = 0; j <= last; ++j) {
    double shift = 0;
    for (int k = 1; k <= reach; ++k) {
      shift += kernel[k] * (mirrored(j - k) + mirrored(j + k) - 2 * axis[j]);
    }
    result[j] = axis[j] + shift / total;
  }
  return result;
}

}  // namespace

SmoothAxis smooth_axis(const std::vector<double>& axis) {
  if (auto polynomial = has_few_holes(axis) ? std::nullopt : polynomial_axis(axis))
    return *polynomial;
  return {blurred(subdivided(axis)), true, false};
}

}  // namespace entrospec
