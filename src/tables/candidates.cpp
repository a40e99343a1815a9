#include "tables/candidates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/option_checks.hpp"
#include "entrospec/error.hpp"

namespace entrospec {
namespace {

using kernels::Family;
using kernels::Shape;

constexpr double burg_floor = 0.2, burg_terms_share = 0.7;
/// The first two are shares of a linear filter's middle, up to which it is flat.
constexpr double graded_flat = 0.25, cosine_flat = 0.6, least_graded_middle = 0.4;

class Chooser {
 public:
  Chooser(const Options& options, const Situation& situation)
      : options_(options),
        situation_(situation),
        scale_(options.order.value_or(situation.cutoff)) {}

  std::vector<Choice> choose() {
    switch (options_.method) {
      case Method::automatic: add_automatic(); break;
      case Method::me: add_entropy(); break;
      case Method::burg: add_burg(); break;
      case Method::poles:
        add_poles();
        // A fit can have a growing pole. The brick wall wins only then.
        add_brick_walls({1}, {1}, 60);
        break;
      default: add_named_linear();
    }
    return choices_;
  }

 private:
  /// The orders at these multiples of the cutoff, or the one that was given.
  [[nodiscard]] std::set<int> orders(const std::vector<double>& multiples, int lowest,
                                     int highest = max_points) const {
    if (options_.order) return {*options_.order};
    highest = std::max(lowest, std::min(highest, situation_.length / 2 - 2));
    std::set<int> result;
    for (const double multiple : multiples) {
      result.insert(std::clamp(static_cast<int>(std::lround(multiple * scale_)), lowest, highest));
    }
    return result;
  }

  [[nodiscard]] std::vector<int> end_degrees(std::vector<int> automatic) const {
    switch (options_.ends) {
      case Ends::automatic: return automatic;
      case Ends::value: return {1};
      case Ends::slope: return {2};
      default: return {0};
    }
  }

  /// End terms above the slope are huge at low indices, and cancel there only to rounding.
  [[nodiscard]] int highest_degree() const {
    return situation_.cutoff <= (situation_.double_precision ? 2048 : 64) ? 4 : 2;
  }

  [[nodiscard]] int highest_order(double gaussian) const {
    const auto log_gain = [&](double n) { return gaussian * n * n + situation_.sharpening * n; };
    const int lowest = options_.order.value_or(1);
    if (log_gain(lowest) > max_log_gain) {
      throw OptionError(fmt::format(
          "--gaussian and --deconvolve would multiply coefficient {} by e^{:.0f}; the limit is "
          "e^{}, so lower them or --order",
          lowest, log_gain(lowest), max_log_gain));
    }
    int highest = max_searched_order;
    while (log_gain(highest) > max_log_gain) --highest;
    return highest;
  }

  void add_run(int degree, double floor, double gaussian, const std::vector<double>& multiples) {
    for (const int order : orders(multiples, 1, highest_order(gaussian))) {
      choices_.push_back({.family = Family::entropy,
                          .order = order,
                          .end_degree = degree,
                          .floor = floor,
                          .gaussian = gaussian});
    }
  }

  /// Low floors suit a few Lorentzian lines, which need low orders. High floors and the Gaussian
  /// step suit Voigt lines, which need high ones.
  void add_entropy() {
    const double given = options_.gaussian.value_or(0);
    const bool alone = situation_.sharpening > 0;
    const bool tries_gaussian = !options_.gaussian && situation_.sharpening == 0;
    const double squared_scale = 1.0 * scale_ * scale_;
    for (const int degree : end_degrees(alone ? std::vector{0, 1, 2} : std::vector{0, 1})) {
      if (options_.floor) {
        add_run(degree, *options_.floor, given,
                {0.03, 0.06, 0.12, 0.2, 0.3, 0.42, 0.55, 0.7, 0.85, 1, 1.15, 1.35});
      } else if (alone || options_.ends != Ends::automatic) {
        add_run(degree, 0.01, given, {0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.42, 0.55});
        add_run(degree, 0.06, given, {0.06, 0.12, 0.2, 0.3, 0.42, 0.55, 0.7, 0.85, 1});
        add_run(degree, 0.3, given, {0.2, 0.3, 0.42, 0.55, 0.7, 0.85, 1, 1.15, 1.35});
        if (tries_gaussian)
          add_run(degree, 0.1, 3 / squared_scale, {0.2, 0.3, 0.42, 0.55, 0.7, 0.85});
      } else if (degree == 0) {
        add_run(0, 0.008, given, {0.02, 0.04, 0.07, 0.12, 0.2, 0.3});
        add_run(0, 0.1, given, {0.12, 0.2, 0.3, 0.42, 0.55});
        if (tries_gaussian) add_run(0, 0.1, 4 / squared_scale, {0.2, 0.3, 0.42, 0.55, 0.7});
      } else {
        add_run(1, 0.015, given, {0.06, 0.12, 0.2, 0.3});
        add_run(1, 0.06, given, {0.2, 0.3, 0.42, 0.55, 0.7});
        add_run(1, 0.3, given, {0.42, 0.6, 0.85});
        if (tries_gaussian)
          add_run(1, 0.08, 2.5 / squared_scale, {0.2, 0.3, 0.42, 0.55, 0.7, 0.85});
      }
    }
  }

  void add_burg() {
    const double gaussian = options_.gaussian.value_or(0);
    choices_.push_back({.family = Family::burg,
                        .end_degree = end_degrees({1}).front(),
                        .floor = options_.floor.value_or(burg_floor),
                        .gaussian = gaussian,
                        .terms = *orders({burg_terms_share}, 1, highest_order(gaussian)).begin()});
  }

  void add_pole_fits(int degree, const std::vector<double>& multiples) {
    for (const int order : orders(multiples, 4)) {
      const int terms = std::min({order / 2, std::max(16, order * 3 / 8), kernels::max_pole_terms});
      choices_.push_back(
          {.family = Family::poles, .order = order, .end_degree = degree, .terms = terms});
    }
  }

  void add_poles() {
    const std::vector<double> many{0.15, 0.2, 0.25, 0.3, 0.36, 0.43, 0.51, 0.6, 0.7, 0.85, 1.1};
    const std::vector<double> few{0.2, 0.3, 0.45};
    const bool alone = options_.method == Method::poles || options_.ends != Ends::automatic;
    for (const int degree : end_degrees({0, 1, 2})) {
      std::vector<double> multiples = degree == 1 || alone ? many : few;
      if (degree == 2) multiples.push_back(0.7);
      add_pole_fits(degree, multiples);
    }
  }

  void add_linear(Shape shape, int steepness, double middle, double flat_share, int degree,
                  double handicap = 0) {
    const int flat = std::min(static_cast<int>(middle * flat_share), situation_.length / 2);
    choices_.push_back({.order = flat,
                        .end_degree = degree,
                        .transfer = {shape, steepness, flat, middle},
                        .handicap = handicap});
  }

  void add_brick_walls(const std::vector<double>& multiples, const std::vector<int>& degrees,
                       double handicap = 0) {
    for (const int degree : end_degrees(degrees)) {
      for (const int order : orders(multiples, 1)) {
        add_linear(Shape::brick_wall, 0, order, 1, degree, handicap);
      }
    }
  }

  void add_graded(int steepness, int degree, const std::vector<double>& multiples) {
    degree = end_degrees({std::min(degree, highest_degree())}).front();
    for (const double multiple : multiples) {
      const double middle = multiple * scale_;
      if (middle >= least_graded_middle)
        add_linear(Shape::graded, steepness, middle, graded_flat, degree);
    }
  }

  void add_named_linear() {
    const std::vector<double> multiples{0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6};
    if (options_.method == Method::brick_wall) return add_brick_walls(multiples, {0, 1, 2});
    for (const int degree : end_degrees({0, 1, 2})) {
      for (const int order : orders(multiples, 1)) {
        if (options_.method == Method::cosine) {
          add_linear(Shape::cosine, 0, order, cosine_flat, degree);
        } else {
          add_linear(Shape::gauss_hermite, options_.hermite_order.value_or(4), order, 0, degree);
        }
      }
    }
  }

  /// The local stage makes up for the rest. scripts/local_stage/worth.py measures each of these.
  void add_before_local_stage() {
    const double squared_scale = 1.0 * scale_ * scale_;
    if (scale_ <= 2 * max_searched_order) {
      add_run(0, 0.015, 0, {0.03, 0.07, 0.12, 0.2, 0.4, 0.6});
      add_run(0, 0.05, 5 / squared_scale, {0.3, 0.45});
      add_run(1, 0.06, 0, {0.2, 0.42, 0.55, 0.7});
      add_run(1, 0.05, 3.3 / squared_scale, {0.45, 0.6, 0.75});
    }
    if (scale_ >= 6) add_pole_fits(1, {0.15, 0.25, 0.36, 0.5, 0.62, 0.85});
    add_graded(4, 2, {0.2, 0.6});
    add_graded(6, 3, {0.3, 0.8});
    add_graded(12, 4, {0.15});
    add_graded(12, 1, {1.3});
    add_graded(16, 2, {0.9});
    add_graded(16, 0, {0.9});
  }

  void add_automatic() {
    // Linear candidates would apodise, and the `poles` fit has no floor to keep it bounded.
    if (situation_.sharpening > 0) return add_entropy();
    if (!situation_.shows_noise && !options_.order) {
      if (options_.derivative > 0) return add_brick_walls({1}, {2, highest_degree()});
      return add_linear(Shape::brick_wall, 0, situation_.length, 1, 0);
    }
    if (has_thinned_candidates(options_)) return add_before_local_stage();
    if (options_.order || scale_ <= 2 * max_searched_order) add_entropy();
    if (scale_ >= 6) add_poles();
    if (options_.order) return add_brick_walls({1}, {0, 1, 2});
    add_graded(4, 2, {0.15, 0.3, 0.5, 0.8, 1.2});
    add_graded(6, 3, {0.25, 0.4, 0.6, 0.85, 1.2});
    add_graded(12, 4, {0.1, 0.15, 0.25, 0.4, 0.6, 0.85});
    add_graded(12, 1, {0.7, 0.9, 1.15, 1.5});
    add_graded(16, 2, {0.8, 1, 1.25});
  }

  const Options& options_;
  Situation situation_;
  int scale_;
  std::vector<Choice> choices_;
};

}  // namespace

bool has_thinned_candidates(const Options& options) {
  return has_local_stage(options) && options.ends == Ends::automatic && !options.floor &&
         !options.gaussian;
}

std::vector<Choice> choose_candidates(const Options& options, const Situation& situation) {
  return Chooser(options, situation).choose();
}

}  // namespace entrospec
