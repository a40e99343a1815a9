#include "base/option_checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/axis_ties.hpp"
#include "base/option_names.hpp"

namespace entrospec {
namespace {

void require_range(const char* option, double value, double low, double high) {
  if (value >= low && value <= high) return;
  throw OptionError(fmt::format("{} must be from {} to {}, not {}", option, low, high, value));
}

void check_ranges(const Options& options) {
  if (options.order) {
    const bool toeplitz = !is_linear(options.method) && options.method != Method::poles;
    require_range("--order", *options.order, options.method == Method::poles ? 4 : 1,
                  toeplitz ? max_toeplitz_order : max_points / 2);
  }
  if (options.floor && *options.floor != no_floor) require_range("--floor", *options.floor, 0, 1e6);
  if (options.gaussian) require_range("--gaussian", *options.gaussian, 0, 10);
  if (!(options.deconvolve >= 0) || std::isinf(options.deconvolve)) {
    throw OptionError(
        fmt::format("--deconvolve must be a width above 0, not {}", options.deconvolve));
  }
  require_range("--derivative", options.derivative, 0, max_derivative);
  if (options.hermite_order) require_range("--hermite-order", *options.hermite_order, 0, 40);
  if (options.noise_correlation) {
    require_range("--noise-correlation", *options.noise_correlation, 0, 0.9);
  }
  if (options.fill.size() > max_fill_values) {
    throw OptionError(fmt::format("--fill may be given {} times at most", max_fill_values));
  }
  if (!std::ranges::all_of(options.fill, [](double value) { return std::isfinite(value); })) {
    throw OptionError("--fill must be a finite number; NaN and Inf are gaps without it");
  }
  for (const double level : options.noise_level) {
    if (level > 0 && std::isfinite(level)) continue;
    throw OptionError(fmt::format("--noise must be a standard deviation above 0, not {}", level));
  }
  if (options.noise != Noise::given && !options.noise_level.empty()) {
    throw OptionError("noise_level needs Noise::given");
  }
  require_range("--threads", options.threads, 0, 4096);
  require_range("energy_constant", options.energy_constant, 0, 1e30);
}

void check_conflicts(const Options& options) {
  const auto refuse = [&](bool given, const char* option, const char* reason) {
    if (!given) return;
    throw OptionError(
        fmt::format("{} conflicts with --method {}: {}", option, name_of(options.method), reason));
  };
  if (is_linear(options.method) || options.method == Method::poles) {
    const char* reason = "it belongs to the Toeplitz solve of --method me";
    refuse(options.floor.has_value(), "--floor", reason);
    refuse(options.polarity != Polarity::automatic, "--polarity", reason);
    refuse(options.gaussian.has_value(), "--gaussian", reason);
    refuse(options.deconvolve > 0, "--deconvolve", reason);
  }
  if (options.floor == no_floor && is_dispersive(options.polarity))
    throw OptionError(
        "--floor none conflicts with a dispersive --polarity: such lines have both signs");
  if (options.spatial && !options.pool) throw OptionError("--spatial needs --pool");
  if (options.pool) {
    refuse(options.method == Method::burg, "--pool", "components cannot be sharpened one by one");
    if (options.floor == no_floor)
      throw OptionError("--pool conflicts with --floor none: components have both signs");
    if (options.deconvolve > 0)
      throw OptionError(
          "--pool conflicts with --deconvolve: pool first, then deconvolve the result");
  }
  if (options.method != Method::gauss_hermite) {
    refuse(options.hermite_order.has_value(), "--hermite-order", "it needs --method gauss-hermite");
  }
}

void check_axis(const Options& options, std::size_t points) {
  const std::vector<double> axis = separate_ties(options.axis);
  if (axis.empty()) {
    if (options.energy_constant > 0) {
      throw OptionError("--axis energy needs a wavelength axis, and this input has no axis");
    }
    return;
  }
  if (axis.size() != points) {
    throw Error(
        fmt::format("the axis has {} values, but the spectra have {} points", axis.size(), points));
  }
  for (std::size_t j = 0; j < points; ++j) {
    if (!std::isfinite(axis[j])) throw Error(fmt::format("axis value {} is {}", j, axis[j]));
    if (options.energy_constant > 0 && axis[j] <= 0) {
      throw Error(
          fmt::format("--axis energy needs wavelengths above 0, but value {} is {}", j, axis[j]));
    }
    if (j > 0 && (axis[j] == axis[j - 1] || (axis[j] > axis[j - 1]) != (axis[1] > axis[0]))) {
      throw Error(fmt::format(
          "the axis must rise or fall throughout, but value {} is {} and the next is {}; sort the "
          "data, or use --axis index to ignore the axis",
          j - 1, axis[j - 1], axis[j]));
    }
  }
}

void check_noise(const Options& options, std::size_t points) {
  const std::size_t levels = options.noise_level.size();
  if (levels == 2)
    throw OptionError(
        fmt::format("two values of --noise are those of Psi and Delta, which this input lacks; "
                    "give one, or one for each of the {} points",
                    points));
  if (options.noise == Noise::given && levels != 1 && levels != points && !options.noise_model) {
    throw OptionError(fmt::format(
        "the noise needs one level, or one for each of the {} points, not {}", points, levels));
  }
  if (!options.noise_model) return;
  const NoiseModel& model = *options.noise_model;
  const auto is_positive = [](double deviation) {
    return deviation > 0 && std::isfinite(deviation);
  };
  const auto is_correlation = [](double value) { return std::abs(value) < 1; };
  const auto fits = [&](const std::vector<double>& row) {
    return row.empty() ||
           (row.size() == points && std::isfinite(std::reduce(row.begin(), row.end())));
  };
  if (!fits(model.profile) || !fits(model.shared_structure) || !fits(model.shared_heights) ||
      !(model.unshared > 0 && model.unshared <= 1) ||
      !std::ranges::all_of(model.profile, is_positive) ||
      model.correlations.size() > max_noise_lags ||
      !std::ranges::all_of(model.correlations, is_correlation) ||
      !std::isfinite(model.zero + model.least + model.unit + model.shared_unit) || model.unit < 0 ||
      model.shared_unit < 0 || (model.given && model.unit == 0)) {
    throw OptionError(fmt::format("the noise model is not one for spectra of {} points", points));
  }
}

}  // namespace

std::vector<double> output_axis(std::size_t points, const Options& options) {
  std::vector<double> axis = options.axis;
  for (std::size_t j = 0; options.axis.empty() && j < points; ++j)
    axis.push_back(static_cast<double>(j));
  for (double& x : axis) x = options.energy_constant > 0 ? options.energy_constant / x : x;
  return axis;
}

std::size_t whole_spectra(std::size_t values, std::size_t points) {
  if (points > 0 && values % points == 0) return values / points;
  throw Error(
      fmt::format("{} values are not a whole number of spectra of {} points", values, points));
}

void check_uncertainty(const Options& options) {
  if (has_local_stage(options)) return;
  throw OptionError(
      "--uncertainty comes from the local stage, so it conflicts with --local off, --method, "
      "--order and --deconvolve");
}

bool needs_search(const Options& options) {
  if (!options.order) return true;
  if (options.method == Method::burg) return false;
  if (options.ends == Ends::automatic) return true;
  return !is_linear(options.method) && !(options.method == Method::me && options.floor);
}

Options guide_options(Options options) {
  if (!picks_paper_settings(options)) return options;
  options.method = Method::automatic;
  options.order.reset();
  options.floor = options.gaussian = std::nullopt;
  options.ends = Ends::automatic;
  options.polarity = Polarity::automatic;
  options.local = Local::automatic;
  options.full_search = true;
  return options;
}

int algorithm_revision(const Options& options) {
  return !needs_search(options) && !options.despike && !options.pool ? 1 : 10;
}

void check_options(const Options& options) {
  check_ranges(options);
  check_conflicts(options);
}

void check_options(const Options& options, std::size_t points) {
  check_options(options);
  if (points < least_points(options) || points > max_points) {
    const bool would_pool = points >= min_pooled_points && points < min_points;
    throw Error(fmt::format("a spectrum must have from {} to {} points, not {}{}",
                            least_points(options), max_points, points,
                            would_pool ? "; --pool takes a map of shorter ones" : ""));
  }
  if (points < min_points && options.derivative > 0) {
    throw OptionError(
        fmt::format("--derivative needs at least {} points, not {}", min_points, points));
  }
  if (options.pool && points > max_pooled_points) {
    throw Error(
        fmt::format("--pool takes spectra of up to {} points, not {}", max_pooled_points, points));
  }
  const std::size_t highest = (points - 1) / 2;
  if (options.order && static_cast<std::size_t>(*options.order) > highest) {
    throw OptionError(fmt::format("--order {} is too high: {} points hold an order of at most {}",
                                  *options.order, points, highest));
  }
  const std::vector<std::size_t>& joined = options.joined_points;
  if (!joined.empty() && (std::reduce(joined.begin(), joined.end()) != points ||
                          (std::ranges::min(joined) < min_points &&
                           (std::ranges::max(joined) >= min_points || !options.pool)) ||
                          options.derivative > 0 || options.order)) {
    throw OptionError(
        fmt::format("--together needs regions that all have at least {} points, or all fewer, and "
                    "conflicts with --derivative and --order",
                    min_points));
  }
  check_axis(options, points);
  check_noise(options, points);
}

}  // namespace entrospec
