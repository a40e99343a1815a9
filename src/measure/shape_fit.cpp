// For any shapes, the areas and the background of each sum follow from a linear fit. So the solver
// sees only the shapes (variable projection), and its Jacobian gives their covariance.
#include "measure/shape_fit.hpp"

#include <fmt/format.h>

#include "dense/least_squares.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "measure/shape_parameters.hpp"
#include "noise/differences.hpp"

namespace entrospec::measure {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// As a share of the window.
constexpr double widest_line = 0.7;
/// The first search tries widths in this ratio, at so many places in each width.
constexpr double width_ratio = 1.3, places_in_width = 4;
/// A reference is looked for over this share of the window on either side.
constexpr double reference_reach = 0.3;
/// In widths of the reference. Fits whose slides are nearer have put it on the same peak.
constexpr double same_peak = 0.5;
/// Wide lines of opposite signs can mimic anything. The search passes over those that cancel more.
constexpr double most_cancelling = 1.3;
/// Shares of chi-square. The last is a hundredth of a standard error for a thousand points.
constexpr double rough_tolerance = 1e-3, fine_tolerance = 1e-6;
/// A fit departs from the plain model where that saves this much of chi-square, over twice what it
/// would by chance: by a slope on Shirley's background, or by a line of the other sign.
constexpr double least_saving = 16;
/// In errors for known shapes. A line that is this far to the other side of 0 is mimicking
/// something.
constexpr double least_contrary_area = 3;
/// A step that a linear background lacks is worth a warning where it changes an area by this share.
constexpr double notable_area_change = 0.02;
/// Of an area. Where the shapes' errors are more, chi-square may be far from a parabola.
constexpr double least_curved_share = 0.05;
/// Shapes that cost up to the square of this in chi-square are as many errors away. They are looked
/// for in steps of this ratio.
constexpr double valley_errors = 3, valley_ratio = 1.4;
constexpr int most_valley_steps = 6;
/// Shirley's step and the weights follow the fit, and settle in so many rounds.
constexpr int following_rounds = 3;
/// So that no point outweighs the rest, as one with no counts would.
constexpr double least_variance_share = 1e-3;
/// Of the largest value. Noise that is not known starts as so little, and the misfit then scales
/// it.
constexpr double least_noise_share = 1e-6;

/// A mean spectrum in the window. A gap has a value and a weight of 0.
struct Target {
  RawMean given;
  VectorXd values{}, weights{};
};

/// Where a fit starts, and the slide of another start that fits about as well.
struct Placing {
  Shapes start;
  std::optional<double> other_slide{};
};

class ShapeFitter {
 public:
  ShapeFitter(const ShapeProblem& problem, const RawSums& sums, const RawNoise& noise)
      : problem_(problem),
        sums_(sums),
        noise_(noise),
        assumed_variance_(variance_to_assume()),
        gain_(noise.smooth_gain()),
        step_(std::abs(mean_step(problem.x))),
        span_(std::abs(problem.x.back() - problem.x.front())),
        model_{.x = problem.x,
               .shapes = std::vector<LineShape>(problem.guesses.size()),
               .background = problem.background,
               .has_slope = problem.background == Background::linear},
        whole_{target_of(sums.whole())} {
    model_.shares = VectorXd::Constant(model_.lines(), 1 / static_cast<double>(model_.lines()));
  }

  FittedLines fit(Sums sums) {
    check_points();
    const Shapes found_by_search = search();
    const Placing placing = problem_.reference
                                ? place_reference(found_by_search, *problem_.reference)
                                : Placing{found_by_search};
    start_from(placing.start);
    settle(whole_);
    solve(whole_, values_, rough_tolerance);
    settle(whole_);
    std::vector<Target> kinds = sums == Sums::kinds ? kinds_of_spectra() : whole_;
    choose_slope(kinds);
    refine(kinds);
    prefer_one_sign(kinds);
    const bool needs_step = lacks_step(kinds);
    FittedLines found = result(kinds);
    found.lacks_step = needs_step;
    if (placing.other_slide) found.other_slide = *placing.other_slide - found.slide;
    return found;
  }

 private:
  [[nodiscard]] auto window() const {
    return Eigen::seqN(problem_.points.first, problem_.points.count);
  }

  [[nodiscard]] static ArrayXd smoothed(const RawMean& mean) {
    const ArrayXd level = running_mean_of_finite(mean.values, 2);
    return level.isFinite().select(level, 0);
  }

  [[nodiscard]] std::optional<double> variance_to_assume() const {
    const ArrayXd level = smoothed(sums_.whole());
    const ArrayXd known = noise_.usual_variances(level)(window());
    if (known.allFinite() && known.mean() > 0) return std::nullopt;
    const double largest = level(window()).abs().maxCoeff();
    return largest > 0 ? std::pow(least_noise_share * largest, 2) : 1;
  }

  /// Of one spectrum that has this level, in the window.
  [[nodiscard]] ArrayXd variances_at(const ArrayXd& level) const {
    if (assumed_variance_) return ArrayXd::Constant(std::ssize(problem_.x), *assumed_variance_);
    const ArrayXd own = noise_.usual_variances(level)(window());
    if (!(own.mean() > 0)) return ArrayXd::Ones(own.size());
    return own.max(least_variance_share * own.mean());
  }

  void weigh(Target& target, const ArrayXd& level) const {
    target.weights = target.given.values(window()).isFinite().select(
        1 / (variances_at(level) * target.given.variance_shares(window())), 0);
  }

  [[nodiscard]] Target target_of(const RawMean& mean) const {
    Target target{mean, mean.values(window()).isFinite().select(mean.values(window()), 0)};
    weigh(target, smoothed(mean));
    return target;
  }

  [[nodiscard]] static Index points_in(const Target& target) {
    return (target.weights.array() > 0).count();
  }

  void check_points() const {
    Index needed = model_.coefficients() + 2;
    for (const LineGuess& guess : problem_.guesses)
      needed += std::ranges::count(guess.freedom.values, Freedom::free);
    if (const Index points = points_in(whole_.front()); points < needed)
      throw OptionError(fmt::format(
          "the fit of {} line{}, from {:.6g} to {:.6g}, has {} points, and needs at least {}",
          model_.lines(), model_.lines() == 1 ? "" : "s", problem_.x.front(), problem_.x.back(),
          points, needed));
  }

  MatrixXd design_for(const Shapes& shapes) {
    // A step of the Jacobian moves one line, and an asymmetric one takes long to draw.
    profiles_.conservativeResize(std::ssize(model_.x), model_.lines());
    for (Index k = 0; k < model_.lines(); ++k) {
      LineShape shape = shapes.lines[k];
      shape[Trait::position] += shapes.slide;
      if (std::exchange(model_.shapes[k], shape) != shape)
        draw_line(shape, model_.x, {&profiles_(0, k), model_.x.size()});
    }
    return model_.design(profiles_);
  }

  static VectorXd coefficients_of(const MatrixXd& design, const Target& target) {
    return fit_linear(design, target.weights, target.values);
  }

  [[nodiscard]] VectorXd mean_areas(const MatrixXd& design) const {
    return coefficients_of(design, whole_.front()).head(model_.lines());
  }

  /// In errors.
  static VectorXd residual_of(const MatrixXd& design, const Target& target) {
    return (target.values - dense::product(design, coefficients_of(design, target)))
        .cwiseProduct(target.weights.cwiseSqrt());
  }

  /// The one width and the one slide that suit the guesses best.
  Shapes search() {
    Shapes best;
    std::pair least(true, HUGE_VAL);
    const bool may_slide =
        problem_.reference || std::ranges::none_of(problem_.guesses, [](const LineGuess& own) {
          return own.freedom[Trait::position] == Freedom::fixed;
        });
    for (double width = 2 * narrowest_line * step_;
         best.lines.empty() || width < widest_line * span_ / 2;) {
      const double reach = problem_.reference ? reference_reach * span_ : width / 2;
      const std::ptrdiff_t places = may_slide ? std::llround(reach / width * places_in_width) : 0;
      for (std::ptrdiff_t k = -places; k <= places; ++k) {
        const Shapes tried = guessed(width, static_cast<double>(k) * width / places_in_width);
        const MatrixXd design = design_for(tried);
        const std::pair own(!is_plausible(mean_areas(design)),
                            residual_of(design, whole_.front()).squaredNorm());
        if (own < least || best.lines.empty()) std::tie(least, best) = std::pair(own, tried);
      }
      width *= width_ratio;
    }
    if (problem_.reference) return best;
    for (LineShape& shape : best.lines) shape[Trait::position] += best.slide;
    return {best.lines};
  }

  [[nodiscard]] Shapes guessed(double width, double slide) const {
    Shapes shapes{{}, slide};
    for (const LineGuess& guess : problem_.guesses) {
      LineShape& shape = shapes.lines.emplace_back(guess.shape);
      if (shape[Trait::width] == 0) shape[Trait::width] = width;
    }
    return shapes;
  }

  [[nodiscard]] static bool is_plausible(const VectorXd& areas) {
    return areas.cwiseAbs().sum() <= most_cancelling * std::abs(areas.sum());
  }

  void start_from(const Shapes& start) {
    parameters_ = {problem_.guesses, start, problem_.reference, narrowest_line * step_,
                   widest_line * span_};
    values_ = best_of(whole_, parameters_.starts()).first;
  }

  [[nodiscard]] bool keeps_order(const Shapes& shapes) const {
    for (std::size_t a = 0; a < shapes.lines.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        if ((shapes.lines[a][Trait::position] - shapes.lines[b][Trait::position]) *
                (problem_.guesses[a].shape[Trait::position] -
                 problem_.guesses[b].shape[Trait::position]) <
            0)
          return false;
      }
    }
    return true;
  }

  /// The search has found the strongest peak, but rough guesses cannot say which line that is. So
  /// each line is fitted there in turn, with the others moved along. Of the fits that are not
  /// plainly worse than the best, that with the most area in the reference is taken, since the user
  /// says that it is there.
  Placing place_reference(const Shapes& searched, std::size_t reference) {
    struct Tried {
      Shapes start;
      double slide, squares, misfit, area;
    };
    Index strongest = 0;
    mean_areas(design_for(searched)).cwiseAbs().maxCoeff(&strongest);
    std::vector<Tried> all;
    for (const LineShape& line : searched.lines) {
      const Shapes start{
          searched.lines,
          searched.slide + searched.lines[strongest][Trait::position] - line[Trait::position]};
      if (std::abs(start.slide) > std::max(reference_reach * span_, std::abs(searched.slide)))
        continue;
      ShapeFitter own = *this;
      own.start_from(start);
      own.follow_step();
      const double squares = own.solve(whole_, own.values_, rough_tolerance);
      const Shapes fitted = own.parameters_.shapes_at(own.values_);
      const MatrixXd design = own.design_for(fitted);
      if (keeps_order(fitted))
        all.push_back({start, fitted.slide, squares, own.misfit_of(whole_, design),
                       own.mean_areas(design)[static_cast<Index>(reference)]});
    }
    if (all.empty()) return {searched};
    const Tried best = std::ranges::min(all, {}, &Tried::squares);
    std::erase_if(all, [&](const Tried& own) {
      return is_worth_it((own.squares - best.squares) / gain_ / std::max(best.misfit, 1.0), whole_);
    });
    const Tried taken = std::ranges::max(all, {}, &Tried::area);
    const auto other = std::ranges::find_if(all, [&](const Tried& own) {
      return std::abs(own.slide - taken.slide) >
             same_peak * searched.lines[reference][Trait::width];
    });
    return {taken.start, other == all.end() ? std::nullopt : std::optional(other->slide)};
  }

  /// Those of each target, of any penalties, and then the prior's.
  VectorXd residuals(const std::vector<Target>& targets, const VectorXd& values) {
    const MatrixXd design = design_for(parameters_.shapes_at(values));
    VectorXd all(design.rows() * std::ssize(targets) + penalties_.size() + values.size());
    for (Index k = 0; k < std::ssize(targets); ++k)
      all.segment(k * design.rows(), design.rows()) =
          residual_of(design, targets[k]) / std::sqrt(inflation_);
    if (penalties_.size() > 0)
      all.segment(std::ssize(targets) * design.rows(), penalties_.size()) =
          (mean_areas(design) - bounds_).cwiseProduct(penalties_).cwiseMin(0);
    all.tail(values.size()) = values;
    return all;
  }

  /// Returns the sum of their squares.
  double solve(const std::vector<Target>& targets, VectorXd& values, double tolerance) {
    VectorXd angles = parameters_.angles_at(values);
    has_converged_ = dense::least_squares(
        [&](const VectorXd& own) { return residuals(targets, parameters_.values_at(own)); }, angles,
        tolerance);
    values = parameters_.values_at(angles);
    return residuals(targets, values).squaredNorm();
  }

  /// The values that a rough fit from any of these starts finds, and their sum of squares.
  std::pair<VectorXd, double> best_of(const std::vector<Target>& targets,
                                      std::vector<VectorXd> starts) {
    std::pair best(starts.front(), HUGE_VAL);
    for (VectorXd& start : starts) {
      if (const double found = solve(targets, start, rough_tolerance); found < best.second)
        best = {start, found};
    }
    return best;
  }

  [[nodiscard]] static bool is_worth_it(double saving, const std::vector<Target>& kinds) {
    return saving > least_saving + 2 * static_cast<double>(kinds.size());
  }

  [[nodiscard]] double misfit_of(const std::vector<Target>& targets, const MatrixXd& design) const {
    double squares = 0;
    Index freedom = -parameters_.count();
    for (const Target& target : targets) {
      squares += residual_of(design, target).squaredNorm();
      freedom += points_in(target) - design.cols();
    }
    return squares / static_cast<double>(std::max<Index>(freedom, 1));
  }

  /// Weights by a spectrum's own counts would bias its areas low. So they follow the fit, unless
  /// that is far below.
  [[nodiscard]] ArrayXd fitted_level(const Target& target, const MatrixXd& design) const {
    ArrayXd level = smoothed(target.given);
    const ArrayXd own = level(window());
    level(window()) = dense::product(design, coefficients_of(design, target))
                          .array()
                          .col(0)
                          .max(own - own.abs() / 2);
    return level;
  }

  void follow_step() {
    const Shapes shapes = parameters_.shapes_at(values_);
    for (int round = 0; round < following_rounds; ++round)
      model_.follow_step(coefficients_of(design_for(shapes), whole_.front()));
  }

  void settle(std::vector<Target>& targets) {
    follow_step();
    const MatrixXd design = design_for(parameters_.shapes_at(values_));
    for (Target& target : targets) weigh(target, fitted_level(target, design));
    // A model that does not fit leaves the shapes that much less sure.
    inflation_ = gain_ * std::max(misfit_of(targets, design), 1.0);
  }

  std::vector<Target> kinds_of_spectra() {
    const MatrixXd design = design_for(parameters_.shapes_at(values_));
    const ArrayXd variances = variances_at(fitted_level(whole_.front(), design));
    MatrixXd estimators = estimators_of(design, whole_.front().weights).leftCols(model_.lines());
    for (auto own : estimators.colwise())
      own /= std::sqrt(gain_ * (own.array().square() * variances).sum());
    std::vector<Target> kinds;
    for (const RawMean& mean : sums_.kinds(estimators, problem_.points.first)) {
      if (Target own = target_of(mean);
          2 * points_in(own) > points_in(whole_.front()) + design.cols())
        kinds.push_back(std::move(own));
    }
    return kinds.empty() ? whole_ : kinds;
  }

  void choose_slope(std::vector<Target>& kinds) {
    if (model_.background != Background::shirley) return;
    settle(kinds);
    const double level = solve(kinds, values_, rough_tolerance);
    model_.has_slope = true;
    const auto [values, sloped] = best_of(kinds, {values_});
    model_.has_slope = is_worth_it(level - sloped, kinds);
    if (model_.has_slope) values_ = values;
  }

  void refine(std::vector<Target>& kinds) {
    for (int round = 1; round <= following_rounds; ++round) {
      settle(kinds);
      solve(kinds, values_, round < following_rounds ? rough_tolerance : fine_tolerance);
    }
  }

  /// A negative line can make up for a wrong shape of its neighbour. So shapes that leave all the
  /// mean areas one sign are taken, unless they fit plainly worse. The areas themselves stay free,
  /// since a limit would bias a weak one.
  void prefer_one_sign(std::vector<Target>& kinds) {
    const MatrixXd design = design_for(parameters_.shapes_at(values_));
    const VectorXd areas = mean_areas(design);
    const double sign = std::copysign(1, areas.sum());
    const ArrayXd errors = fixed_shape_covariance(design).diagonal().cwiseSqrt();
    if (!(sign * areas.array() < -least_contrary_area * errors).any()) return;
    const double free = residuals(kinds, values_).squaredNorm();
    ShapeFitter one_signed = *this;
    one_signed.bounds_ = VectorXd::Zero(areas.size());
    one_signed.penalties_ = sign * least_contrary_area / errors;
    std::vector<VectorXd> starts = parameters_.starts();
    starts.push_back(values_);
    const auto [values, held] = one_signed.best_of(kinds, std::move(starts));
    if (is_worth_it(held - free, kinds)) return;
    one_signed.values_ = values;
    one_signed.refine(kinds);
    std::tie(values_, model_, profiles_, inflation_, has_converged_) =
        std::tie(one_signed.values_, one_signed.model_, one_signed.profiles_, one_signed.inflation_,
                 one_signed.has_converged_);
  }

  /// Whether a linear background leaves out a step that matters.
  bool lacks_step(const std::vector<Target>& kinds) {
    if (model_.background != Background::linear) return false;
    ShapeFitter stepped = *this;
    stepped.model_.background = Background::shirley;
    stepped.follow_step();
    const auto [values, with_step] = stepped.best_of(kinds, {values_});
    const ArrayXd areas = mean_areas(design_for(parameters_.shapes_at(values_)));
    const ArrayXd change =
        stepped.mean_areas(stepped.design_for(parameters_.shapes_at(values))).array() - areas;
    return is_worth_it(residuals(kinds, values_).squaredNorm() - with_step, kinds) &&
           (change.abs() > notable_area_change * areas.abs()).any();
  }

  [[nodiscard]] WorstResidual worst_residual(const std::vector<Target>& kinds,
                                             const MatrixXd& design) const {
    const std::ptrdiff_t reach = std::llround(model_.shapes.front()[Trait::width] / step_ / 4);
    const auto height_in = [&](const Target& target) {
      return dense::product(profiles_, coefficients_of(design, target).head(model_.lines()))
          .cwiseAbs()
          .maxCoeff();
    };
    WorstResidual worst;
    for (const Target& kind : kinds) {
      const ArrayXd residual = residual_of(design, kind);
      for (Index j = 0; j + 2 * reach < residual.size(); ++j) {
        const auto stretch = Eigen::seqN(j, 2 * reach + 1);
        const double in_errors =
            residual(stretch).sum() / std::sqrt((assumed_variance_ ? inflation_ : gain_) *
                                                static_cast<double>(2 * reach + 1));
        if (std::abs(in_errors) <= std::abs(worst.in_errors)) continue;
        const double size = residual(stretch).sum() / kind.weights(stretch).cwiseSqrt().sum();
        worst = {model_.x[j + reach], in_errors,
                 size / std::max(height_in(kind), height_in(whole_.front()))};
      }
    }
    return worst;
  }

  /// Each column is one standard error of the values, and they are independent.
  MatrixXd error_directions(const std::vector<Target>& kinds) {
    if (values_.size() == 0) return {};
    const MatrixXd slopes =
        dense::jacobian([&](const VectorXd& own) { return residuals(kinds, own); }, values_);
    const auto [information, directions] =
        dense::symmetric_eigensystem(dense::inner_products(slopes, slopes));
    // The prior alone gives 1.
    return directions * information.cwiseMax(1).cwiseSqrt().cwiseInverse().asDiagonal();
  }

  /// Of the mean's areas.
  [[nodiscard]] MatrixXd fixed_shape_covariance(const MatrixXd& design) const {
    const VectorXd& weights = whole_.front().weights;
    const MatrixXd estimators = estimators_of(design, weights).leftCols(model_.lines());
    const VectorXd variances = (weights.array() > 0).select(inflation_ / weights.array(), 0);
    return dense::inner_products(estimators, variances.asDiagonal() * estimators);
  }

  /// The furthest values to this side of a line's area that are within `valley_errors`.
  VectorXd end_of_valley(const std::vector<Target>& kinds, Index line, double area,
                         double signed_error) {
    const double most = residuals(kinds, values_).squaredNorm() + valley_errors * valley_errors;
    ShapeFitter pushed = *this;
    pushed.penalties_ = VectorXd::Unit(model_.lines(), line) * valley_errors / signed_error;
    VectorXd end = values_;
    for (int step = 1; step <= most_valley_steps; ++step) {
      pushed.bounds_.setConstant(
          model_.lines(), area + valley_errors * std::pow(valley_ratio, step) * signed_error);
      pushed.solve(kinds, pushed.values_, rough_tolerance);
      if (!(residuals(kinds, pushed.values_).squaredNorm() < most)) break;
      end = pushed.values_;
    }
    return end;
  }

  /// Lines that are close can trade area along a curved valley, or in a second minimum, and the
  /// Jacobian sees neither. So one more error is added, which brings the furthest such fit within
  /// `valley_errors`.
  void add_valley_error(const std::vector<Target>& kinds, const MatrixXd& design,
                        FittedLines& found) {
    const Index lines = model_.lines();
    const VectorXd areas = found.mean_coefficients.head(lines);
    const VectorXd errors = found.mean_covariance.diagonal().cwiseSqrt();
    const VectorXd of_shapes =
        (found.mean_covariance - fixed_shape_covariance(design)).diagonal().cwiseSqrt();
    double furthest = valley_errors;
    MatrixXd on_areas;
    for (Index k = 0; k < lines; ++k) {
      if (!(of_shapes[k] > least_curved_share * std::abs(areas[k]))) continue;
      for (const double side : {-1, 1}) {
        const MatrixXd other = design_for(
            parameters_.shapes_at(end_of_valley(kinds, k, areas[k], side * of_shapes[k])));
        const MatrixXd change =
            dense::inner_products(estimators_of(other, whole_.front().weights).leftCols(lines),
                                  (design - other).leftCols(lines));
        const double in_errors = std::abs(change.row(k).dot(areas)) / errors[k];
        if (in_errors > furthest && is_plausible(mean_areas(other)))
          std::tie(furthest, on_areas) = std::pair(in_errors, change);
      }
    }
    if (on_areas.size() > 0)
      found.add_area_error(
          on_areas * std::sqrt(1 / (valley_errors * valley_errors) - 1 / (furthest * furthest)));
  }

  void add_errors(const std::vector<Target>& kinds, FittedLines& found) {
    constexpr double small_share = 1e-3;
    const Shapes best = parameters_.shapes_at(values_);
    const MatrixXd design = design_for(best);
    const MatrixXd estimators =
        estimators_of(design, whole_.front().weights).leftCols(model_.lines());
    found.mean_covariance = fixed_shape_covariance(design);
    found.shift_effect =
        dense::inner_products(estimators, found.model.design_slopes(0).leftCols(model_.lines()));
    found.errors.resize(best.lines.size());
    const MatrixXd directions = error_directions(kinds);
    for (const auto direction : directions.colwise()) {
      const Shapes moved = parameters_.shapes_at(values_ + small_share * direction);
      found.add_area_error(dense::inner_products(
          estimators, (design - design_for(moved)).leftCols(model_.lines()) / small_share));
      found.slide_error = std::hypot(found.slide_error, (moved.slide - best.slide) / small_share);
      for (std::size_t k = 0; k < best.lines.size(); ++k) {
        for (const Trait trait : all_traits)
          found.errors[k][trait] = std::hypot(
              found.errors[k][trait], (moved.lines[k][trait] - best.lines[k][trait]) / small_share);
      }
    }
    add_valley_error(kinds, design, found);
  }

  FittedLines result(const std::vector<Target>& kinds) {
    const Shapes best = parameters_.shapes_at(values_);
    const MatrixXd design = design_for(best);
    const ArrayXd level = fitted_level(whole_.front(), design);
    weigh(whole_.front(), level);
    FittedLines found{.points = problem_.points,
                      .model = model_,
                      .slide = best.slide,
                      .weights = 1 / variances_at(level),
                      .mean_coefficients = coefficients_of(design, whole_.front()),
                      .misfit = assumed_variance_ ? NAN : misfit_of(kinds, design),
                      .sums = kinds.size(),
                      .worst = worst_residual(kinds, design),
                      .has_converged = has_converged_,
                      .at_limits = parameters_.at_limits(values_)};
    found.model.shapes = best.lines;
    for (double& x : found.model.x) x -= best.slide;
    found.worst.x -= best.slide;
    add_errors(kinds, found);
    return found;
  }

  const ShapeProblem& problem_;
  const RawSums& sums_;
  const RawNoise& noise_;
  /// Where the noise is not known.
  std::optional<double> assumed_variance_;
  /// How much more a smooth sum of the noise varies than if it were white.
  double gain_;
  double step_, span_;
  LineModel model_;
  MatrixXd profiles_;
  /// The mean of all the spectra, as a list of one, so that it can stand in for the kinds.
  std::vector<Target> whole_;
  ShapeParameters parameters_;
  VectorXd values_;
  /// Empty, unless the mean areas are held to one side of these bounds. Then an area on the other
  /// side adds a residual, which is its distance times the penalty. The sign of that tells the
  /// side.
  VectorXd bounds_, penalties_;
  double inflation_ = 1;
  bool has_converged_ = true;
};

}  // namespace

void FittedLines::add_area_error(const MatrixXd& on_areas) {
  area_errors.push_back(on_areas);
  const MatrixXd change = dense::product(on_areas, mean_coefficients.head(model.lines()));
  mean_covariance += dense::product(change, change.transpose());
}

FittedLines fit_shapes(const ShapeProblem& problem, const RawSums& raw, Sums sums,
                       const RawNoise& noise) {
  if (problem.x.size() < 2)
    throw OptionError(fmt::format("--window has {} points, and needs at least {}", problem.x.size(),
                                  3 * problem.guesses.size() + 4));
  return ShapeFitter(problem, raw, noise).fit(sums);
}

}  // namespace entrospec::measure
