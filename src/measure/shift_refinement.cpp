#include "measure/shift_refinement.hpp"

#include "align/binned_map.hpp"
#include "dense/product.hpp"

namespace entrospec::measure {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// In widths: the least that is worth another fit, and the most for which a slope stands for a
/// shift.
constexpr double least_shift_left = 0.002, most_shift_left = 0.3;
/// Of the risk, in variances: among several blurs, one gains about so much by chance.
constexpr double least_risk_saved = 8;
/// Of the mean's area. Where the lines are weaker, any flaw of the background would pass for their
/// shift.
constexpr double least_area_share = 0.15;

/// The weighted blur of least risk, by Stein's estimate; or nothing, if 0 has hardly more.
VectorXd least_risky(const VectorXd& values, const VectorXd& information, Index across) {
  const auto risk_of = [&](const VectorXd& found, double own_shares) {
    return information.dot((found - values).cwiseAbs2()) + 2 * own_shares;
  };
  VectorXd best;
  double least = risk_of(VectorXd::Zero(values.size()), 0) - least_risk_saved;
  const Index middle = values.size() / across / 2 * across + across / 2;
  for (const double width : {0.1, 0.45, 0.6, 0.8, 1.2, 2.0, 3.0, 5.0}) {
    const double own = blurred_image(VectorXd::Unit(values.size(), middle), across, width)[middle];
    const VectorXd total = blurred_image(information, across, width).array() + 1e-300;
    const VectorXd found =
        blurred_image(values.cwiseProduct(information), across, width).cwiseQuotient(total);
    if (const double risk = risk_of(found, own * information.cwiseQuotient(total).sum());
        risk < least)
      std::tie(least, best) = std::pair(risk, found);
  }
  return best;
}

}  // namespace

VectorXd shifts_left(const RawSums& sums, const FittedLines& fitted, double smooth_gain) {
  const LineModel& model = fitted.model;
  const double width = model.shapes.front()[Trait::width];
  const MatrixXd design = model.design(model.profiles(0));
  const MatrixXd estimators = estimators_of(design, fitted.weights);
  // How each coefficient's column changes with a shift, less what other coefficients can mimic of
  // that.
  MatrixXd slopes = model.design_slopes(0);
  slopes -= dense::product(design, dense::inner_products(estimators, slopes));

  const std::vector<RawMean> tiles = sums.tiles();
  VectorXd shifts = VectorXd::Zero(std::ssize(tiles));
  VectorXd information = shifts;
  VectorXd spectra = shifts;
  const VectorXd usual = dense::product(design, fitted.mean_coefficients);
  for (Index t = 0; t < shifts.size(); ++t) {
    if (tiles[t].spectra == 0) continue;
    const auto window = Eigen::seqN(fitted.points.first, fitted.points.count);
    const auto is_known = tiles[t].values(window).isFinite();
    const VectorXd values = is_known.select(tiles[t].values(window), usual);
    const VectorXd coefficients = dense::inner_products(estimators, values);
    if (coefficients.head(model.lines()).sum() /
            fitted.mean_coefficients.head(model.lines()).sum() <
        least_area_share)
      continue;
    const VectorXd slope = dense::product(slopes, coefficients);
    const VectorXd reader = is_known.select(slope.cwiseProduct(fitted.weights), 0);
    const double strength = reader.dot(slope) + 1e-300;
    shifts[t] = std::clamp(reader.dot(values - dense::product(design, coefficients)) / strength,
                           -most_shift_left * width, most_shift_left * width);
    information[t] = strength / (smooth_gain * tiles[t].variance_shares.minCoeff());
    spectra[t] = tiles[t].spectra;
  }
  shifts = least_risky(shifts, information, sums.tiles_across());
  if (shifts.size() == 0) return {};
  // They are from the mean of the spectra that have the lines.
  shifts.array() -= shifts.dot(spectra) / spectra.sum();
  return shifts.allFinite() && shifts.cwiseAbs().maxCoeff() > least_shift_left * width ? shifts
                                                                                       : VectorXd();
}

}  // namespace entrospec::measure
