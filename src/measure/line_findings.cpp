#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/option_names.hpp"
#include "dense/product.hpp"
#include "measure/findings.hpp"

namespace entrospec::measure {
namespace {

using Eigen::Index;

/// The model is wrong where a stretch of the sums is so many errors off. Sums of many counts show
/// every flaw of a shape, so that must also be this share of the lines' height.
constexpr double least_misfit_significance = 5, least_misfit_share = 0.015;
/// Two lines are confused where their areas' errors have this correlation, and one is this share of
/// its area.
constexpr double confusing_correlation = -0.7, confusing_error_share = 0.25;
/// Lines that are nearer than this share of the narrower one's width part only by the shape
/// assumed.
constexpr double least_separation = 0.4;
/// An area of so many errors shows that its line is there.
constexpr double least_line_significance = 2;
/// A line that is wider than this share of its window shows no foot, and looks like a background.
constexpr double widest_share = 0.4;
/// In widths of the narrowest line. One that moves further from its guess than the strongest does
/// has found something else.
constexpr double farthest_move = 1;
/// In its own widths: the same, however far the others move.
constexpr double farthest_common_move = 2;
/// In widths. It moves an area by about 2% of its neighbour's.
constexpr double notable_shift = 0.02;
/// At 0.15, a tail of Doniach and Sunjic's put over half on a line of a tenth of its area.
constexpr double notable_asymmetry = 0.03;

/// With the digits that its error leaves it.
std::string with_error(double value, double error) {
  if (!std::isnormal(error)) return fmt::format("{:.6g}", value);
  const int decimals = std::clamp(1 - static_cast<int>(std::floor(std::log10(error))), 0, 12);
  return fmt::format("{:.{}f} +- {:.{}f}", value, decimals, error, decimals);
}

std::string described(const FoundLine& line) {
  std::vector<std::string> traits;
  for (const Trait trait : all_traits) {
    if (trait <= Trait::lorentzian || line.shape[trait] != 0)
      traits.push_back(
          fmt::format("{} {}", name_of(trait), with_error(line.shape[trait], line.errors[trait])));
  }
  return fmt::format("the line {}: {}", io::excerpt(line.name), fmt::join(traits, ", "));
}

class LineJudge {
 public:
  LineJudge(const Spec& spec, const RegionPlan::Fit& plan, const FittedLines& fitted,
            Measurement& found)
      : fitted_(fitted), lines_(fitted.model.lines()), found_(found) {
    for (const std::size_t f : plan.lines) {
      features_.push_back(&spec.features[f]);
      guesses_.push_back(spec.features[f].limits.middle() +
                         guess_correction(spec, spec.features[f]));
      names_.push_back(io::excerpt(spec.features[f].name));
    }
  }

  void describe() const {
    for (Index k = 0; k < lines_; ++k)
      found_.notes.push_back(described(found_.lines.emplace_back(FoundLine{
          features_[k]->name, fitted_.model.shapes[k], fitted_.errors[k], fitted_.misfit})));
    const bool gained_slope =
        fitted_.model.background == Background::shirley && fitted_.model.has_slope;
    found_.notes.push_back(
        fmt::format("the fit of {} to {} has {}{}", fmt::join(names_, ", "),
                    fitted_.sums == 1 ? "the raw sum" : fmt::format("{} raw sums", fitted_.sums),
                    std::isnan(fitted_.misfit)
                        ? "no misfit to give, since the noise is not known"
                        : fmt::format("a misfit (reduced chi-square) of {:.2f}", fitted_.misfit),
                    gained_slope ? "; Shirley's background needed a slope too" : ""));
  }

  void warn() const {
    warn_of_fit();
    std::vector<bool> is_named(lines_);
    for (Index a = 0; a < lines_; ++a) {
      for (Index b = a + 1; b < lines_; ++b) {
        if (!are_confused(a, b)) continue;
        is_named[a] = is_named[b] = true;
        found_.warnings.push_back(fmt::format(
            "the lines {} and {} cannot be told apart, though their sum may hold; --fix their "
            "positions and widths, or leave one out",
            names_[a], names_[b]));
      }
    }
    for (Index k = 0; k < lines_; ++k) {
      if (!is_named[k] && has_free_shape(k) &&
          std::abs(area(k)) < least_line_significance * error(k))
        found_.warnings.push_back(fmt::format(
            "the line {} does not stand out of the summed spectrum, so its shape is not "
            "known; --fix its position and width, or leave it out",
            names_[k]));
      else if (!is_named[k])
        warn_of_straying(k);
      warn_of_tail(k);
    }
  }

  void warn_of_shifts(const StrayShifts& stray) const {
    const double notable = notable_shift * fitted_.model.shapes.front()[Trait::width];
    const double common = std::sqrt(stray.common_square);
    std::vector<std::string> amounts;
    if (common > notable) amounts.push_back(fmt::format("by about {:.2g} from row to row", common));
    if (stray.largest > notable)
      amounts.push_back(
          fmt::format("by up to {:.2g} in {} of the rows", stray.largest, stray.plain_rows));
    if (amounts.empty()) return;
    found_.warnings.push_back(
        fmt::format("the lines of {} are still shifted, {}, which can pass for a change of their "
                    "shares. The errors "
                    "allow for that roughly; give --align energy, and where that leaves it, "
                    "measure such a part by itself with --keep",
                    fmt::join(names_, ", "), fmt::join(amounts, ", and ")));
  }

  [[nodiscard]] MeanView view(const RegionModel& model, const OfferedRegion& region) const {
    const auto in_window = [&](const std::vector<double>& all) {
      return std::vector(all.data() + fitted_.points.first,
                         all.data() + fitted_.points.first + fitted_.points.count);
    };
    const Eigen::MatrixXd profiles = fitted_.model.profiles(0);
    Eigen::VectorXd under =
        dense::product(fitted_.model.design(profiles), fitted_.mean_coefficients);
    MeanView view{"",
                  {fitted_.model.x, region.described.axis.name, region.described.axis.unit},
                  region.described.quantity,
                  model.spectra,
                  in_window(model.mean),
                  in_window(model.mean_errors)};
    for (Index k = 0; k < lines_; ++k) {
      const Eigen::VectorXd own = profiles.col(k) * area(k);
      under -= own;
      view.lines.emplace_back(features_[k]->name, std::vector(own.begin(), own.end()));
      view.title += (k > 0 ? ", " : "") + features_[k]->name;
    }
    view.background.assign(under.begin(), under.end());
    return view;
  }

 private:
  [[nodiscard]] double area(Index k) const { return fitted_.mean_coefficients[k]; }
  [[nodiscard]] double error(Index k) const { return std::sqrt(fitted_.mean_covariance(k, k)); }
  [[nodiscard]] bool has_free_shape(Index k) const {
    return fitted_.errors[k][Trait::position] > 0 || fitted_.errors[k][Trait::width] > 0;
  }

  [[nodiscard]] bool are_confused(Index a, Index b) const {
    using enum Trait;
    const LineShape& one = fitted_.model.shapes[a];
    const LineShape& other = fitted_.model.shapes[b];
    const double apart = one[position] - other[position];
    const bool have_crossed = apart * (guesses_[a] - guesses_[b]) < 0;
    const double narrower = std::min(one[width], other[width]);
    if (have_crossed || ((has_free_shape(a) || has_free_shape(b)) &&
                         std::max(std::abs(apart), std::abs(one[split] - other[split])) <
                             least_separation * narrower))
      return true;
    return fitted_.mean_covariance(a, b) < confusing_correlation * error(a) * error(b) &&
           std::max(error(a) / std::abs(area(a)), error(b) / std::abs(area(b))) >
               confusing_error_share;
  }

  [[nodiscard]] double move_of(Index k) const {
    return fitted_.model.shapes[k][Trait::position] - guesses_[k];
  }

  void warn_of_straying(Index k) const {
    using enum Trait;
    const std::vector<LineShape>& shapes = fitted_.model.shapes;
    const Limits window{fitted_.model.x.front(), fitted_.model.x.back()};
    Index strongest = 0;
    fitted_.mean_coefficients.head(lines_).cwiseAbs().maxCoeff(&strongest);
    const double narrowest =
        std::ranges::min(shapes, {}, [](const LineShape& own) { return own[width]; })[width];
    if (shapes[k][width] > widest_share * (window.high() - window.low()) ||
        !window.holds(shapes[k][position])) {
      found_.warnings.push_back(fmt::format(
          "the line {} cannot be told from the background: it lies at {:.5g} and is {:.3g} wide, "
          "in a window from {:.5g} to {:.5g}; --fix its position and width, or leave it out",
          names_[k], shapes[k][position], shapes[k][width], window.low(), window.high()));
    } else if (const double partner = shapes[k][position] + shapes[k][split];
               !window.holds(partner)) {
      found_.warnings.push_back(
          fmt::format("the partner of the line {} lies outside the window, at {:.5g}, and counts "
                      "in its area unseen; check the sign of the split",
                      names_[k], partner));
    } else if (fitted_.errors[k][position] > 0 &&
               (std::abs(move_of(k) - move_of(strongest)) > farthest_move * narrowest ||
                std::abs(move_of(k)) > farthest_common_move * shapes[k][width])) {
      found_.warnings.push_back(
          fmt::format("the line {} has moved from {:.5g} to {:.5g}, so it may not be the one that "
                      "was meant; give a better guess, or --fix it",
                      names_[k], guesses_[k], shapes[k][position]));
    }
  }

  /// Shirley's background takes up a longer tail so well that no misfit shows it.
  void warn_of_tail(Index k) const {
    using enum Trait;
    const std::vector<LineShape>& shapes = fitted_.model.shapes;
    if (std::abs(shapes[k][asymmetry]) < notable_asymmetry) return;
    std::vector<std::string> on_tail;
    for (Index other = 0; other < lines_; ++other) {
      if ((shapes[other][position] - shapes[k][position]) * shapes[k][asymmetry] > 0)
        on_tail.push_back(names_[other]);
    }
    if (on_tail.empty()) return;
    found_.warnings.push_back(fmt::format(
        "the tail of the line {} lies under {}. Its length is assumed, and is not in the errors; a "
        "longer one, such as Doniach and Sunjic's, would leave less area there. Check with a "
        "spectrum of {} alone",
        names_[k], fmt::join(on_tail, ", "), names_[k]));
  }

  void warn_of_fit() const {
    if (!fitted_.has_converged)
      found_.warnings.push_back(
          fmt::format("the fit of {} has not converged; give better positions, or --fix some",
                      fmt::join(names_, ", ")));
    for (const auto& [line, trait] : fitted_.at_limits)
      found_.warnings.push_back(fmt::format(
          "the fit has not converged: the {} of the line {} ran to its limit, {:.6g}; give a "
          "better guess, or --fix it",
          name_of(trait), names_[line], fitted_.model.shapes[line][trait]));
    if (fitted_.last_shift > notable_shift * fitted_.model.shapes.front()[Trait::width])
      found_.warnings.push_back(
          fmt::format("the fit of {} has not converged: the shifts still moved by {:.2g}, since "
                      "the lines cannot tell them from a change of their shares",
                      fmt::join(names_, ", "), fitted_.last_shift));
    if (fitted_.other_slide)
      found_.warnings.push_back(
          fmt::format("the reference may be on the wrong peak: {} fit about as well with every "
                      "axis shifted by a further {:+.2g}; "
                      "leave out a line that is absent, or take a stronger one for --reference",
                      fmt::join(names_, ", "), -*fitted_.other_slide));
    if (fitted_.lacks_step)
      found_.warnings.push_back(
          fmt::format("the sums have a step under {}, which a linear background lacks, so the "
                      "areas are further off than their errors say; give --background shirley",
                      fmt::join(names_, ", ")));
    const WorstResidual& worst = fitted_.worst;
    if (std::abs(worst.in_errors) > least_misfit_significance &&
        std::abs(worst.share) > least_misfit_share)
      found_.warnings.push_back(fmt::format(
          "the model of {} does not fit: at {:.5g} the sums lie {} it by {:.1f}% of "
          "the lines' height, or {:.0f} errors, so the areas may be further off than "
          "their errors say. The residual of measure --plot shows whether a line is "
          "missing, asymmetric or shifted, a channel is dead, or the window is too wide",
          fmt::join(names_, ", "), worst.x, worst.share > 0 ? "above" : "below",
          100 * std::abs(worst.share), std::abs(worst.in_errors)));
  }

  const FittedLines& fitted_;
  Index lines_;
  Measurement& found_;
  std::vector<const Feature*> features_;
  /// Of the positions, on the axis as any reference leaves it.
  std::vector<double> guesses_;
  std::vector<std::string> names_;
};

}  // namespace

void judge_lines(const Spec& spec, const RegionPlan::Fit& plan, const FittedLines& fitted,
                 const StrayShifts& stray, const RegionModel& model, const OfferedRegion& region,
                 Measurement& found) {
  const LineJudge judge(spec, plan, fitted, found);
  judge.describe();
  judge.warn();
  judge.warn_of_shifts(stray);
  found.views.push_back(judge.view(model, region));
}

}  // namespace entrospec::measure
