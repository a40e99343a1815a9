#include "tables/tables.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "base/option_checks.hpp"
#include "fourier/floor.hpp"
#include "noise/cells.hpp"
#include "tables/candidates.hpp"
#include "tables/local_tables.hpp"
#include "tables/recipes.hpp"

namespace entrospec {
namespace {

using std::numbers::pi;

/// See Program::caution. At twice the limits, noise still came back where a detector's ends.
constexpr int derivative_caution = 3;

/// Cutoffs are rounded to this series, so that spectra fall into few groups with equal loop bounds.
std::vector<int> cutoff_series(int bins) {
  constexpr double growth = 1.19, least_last_growth = 1.08;
  const int top = std::min(bins * 7 / 8, bins - 2);
  std::vector<int> cutoffs;
  double cutoff = 3;
  while (cutoff * least_last_growth < top) {
    cutoffs.push_back(static_cast<int>(std::lround(cutoff)));
    cutoff = std::max(cutoff + 1, cutoff * growth);
  }
  if (cutoffs.back() < top) cutoffs.push_back(top);
  return cutoffs;
}

/// The transforms of the derivatives of the end polynomials with respect to t.
kernels::PerEnd<std::complex<double>> end_derivatives_at(int n, int length, int derivative) {
  const kernels::PerEnd<double> u = end_basis_at(n, length);
  const std::complex<double> i(0, 1);
  const double mean = n == 0 ? 1 : 0;
  const double grain = 1.0 / length / length;
  if (derivative == 0) return {i * u.value, u.slope, i * u.cubic, u.quartic};
  if (derivative == 1) {
    return {mean, 2.0 * i * u.value, 3 * u.slope - mean * grain,
            i * (4 * u.cubic + 2 * grain * u.value)};
  }
  if (derivative == 2) return {0, 2 * mean, 6.0 * i * u.value, 12 * u.slope - 2 * mean * grain};
  return {0, 0, 6 * mean, 24.0 * i * u.value};
}

template <class Real>
kernels::Complex<Real> narrow(std::complex<double> z) {
  return {static_cast<Real>(z.real()), static_cast<Real>(z.imag())};
}

template <class Real>
SparseRows<Real> narrow(const SparseRows<double>& rows) {
  return {rows.row_starts, rows.columns, {rows.weights.begin(), rows.weights.end()}};
}

template <class Real>
typename Tables<Real>::Term output_term(const Grid::Term& term, int length) {
  typename Tables<Real>::Term result{{}, narrow<Real>(term.to_points)};
  for (int n = 0; n <= length / 2; ++n) {
    const std::complex<double> factor =
        std::polar(1.0, pi * n / length) * (term.factor * std::pow(length, -term.derivative));
    std::complex<double> gain = factor;
    for (int k = 0; k < term.derivative; ++k) gain *= std::complex<double>(0, 2 * pi * n);
    const auto ends = end_derivatives_at(n, length, term.derivative);
    result.response.push_back(
        {narrow<Real>(gain),
         {narrow<Real>(ends.value * factor), narrow<Real>(ends.slope * factor),
          narrow<Real>(ends.cubic * factor), narrow<Real>(ends.quartic * factor)}});
  }
  return result;
}

std::vector<int> holes_in(const std::vector<double>& axis) {
  constexpr double wider_step = 1.3;
  const auto step = [&](std::size_t j) { return std::abs(axis[j] - axis[j - 1]); };
  std::vector<int> holes(axis.size());
  for (std::size_t j = 2; j + 1 < axis.size(); ++j)
    holes[j] = step(j) > wider_step * std::max(step(j - 1), step(j + 1)) ? 1 : 0;
  return holes;
}

int polarity_sign(const Options& options) {
  if (options.polarity == Polarity::automatic) return needs_search(options) ? 0 : 1;
  return options.polarity == Polarity::peaks || options.polarity == Polarity::rising ? 1 : -1;
}

/// Beyond this, a few spectra would wait longer for the fast path's tables than they save.
constexpr int most_fast_samples = 16384;
/// The floor bounds the condition of Eq. 17. With half of this, another order of rounding can move
/// a result by more than fixed settings promise.
constexpr double least_fast_floor = 0.002;

/// Whether the run is the paper's plain filter, with no search, derivative or reshaping.
template <class Real>
bool suits_fast_path(const Options& options, const kernels::Program<Real>& program) {
  return options.method == Method::me && program.folds_aliases && program.keeps_low &&
         options.floor >= least_fast_floor && program.max_terms <= kernels::max_fast_order &&
         program.length <= most_fast_samples;
}

}  // namespace

template <class Real>
void add_cell_tables(Tables<Real>& tables) {
  using kernels::cell_points;
  // Second differences need a point on either side.
  const int points = tables.constants.points;
  const int width = std::min(cell_points, points - 2);
  const int first = std::max(0, 1 - kernels::noise_cell_start(points, 0));
  for (int t = 0; t < cell_points; ++t) {
    const double sine =
        t >= first && t < first + width ? std::sin(pi * (t - first + 1) / (width + 1)) : 0;
    tables.noise_taper.push_back(static_cast<Real>(sine * sine / std::sqrt(3.0 / 8 * (width + 1))));
    tables.guard_taper.push_back(static_cast<Real>(std::sin(pi * (t + 0.5) / cell_points)));
    tables.squared_guard_taper.push_back(tables.guard_taper.back() * tables.guard_taper.back());
  }
}

template <class Real>
Tables<Real> make_tables(std::size_t points, const Options& options) {
  check_options(options, points);
  if (picks_paper_settings(options)) return make_tables<Real>(points, guide_options(options));
  if (are_short(points, options)) return {.constants = {.points = static_cast<int>(points)}};
  const Grid grid = make_grid(static_cast<int>(points), options);
  const int length = grid.length;
  Tables<Real> tables;
  kernels::Program<Real>& program = tables.constants;
  program.points = static_cast<int>(points);
  program.length = length;
  program.bins = length / 2 + 1;
  program.derivative = options.derivative;
  program.despike = options.despike;
  program.searches = needs_search(options);
  program.measures_noise = program.searches || options.measure_noise || options.pool;
  program.keeps_low = options.derivative == 0 && grid.sharpening == 0;
  program.turns_quarter = is_dispersive(options.polarity);
  program.folds_aliases = !program.searches && !is_linear(options.method) &&
                          !program.turns_quarter && options.gaussian.value_or(0) == 0 &&
                          options.derivative == 0;
  program.is_bounded = is_bounded(options);
  program.has_named_method = !is_automatic(options);
  program.learns_from_batch =
      has_thinned_candidates(options) && options.derivative == 0 && !options.full_search;
  program.caution = options.derivative == 0 ? 1 : derivative_caution;
  program.resampling_loss = static_cast<Real>(grid.resampling_loss);
  program.polarity = polarity_sign(options);

  for (int n = 0; n < program.bins; ++n) {
    tables.centring.push_back(narrow<Real>(std::polar(1.0 / length, -pi * n / length)));
    tables.noise_cosine.push_back(static_cast<Real>(std::cos(2 * pi * n / length)));
    const kernels::PerEnd<double> u = end_basis_at(n, length);
    tables.end_basis.push_back({static_cast<Real>(u.value), static_cast<Real>(u.slope),
                                static_cast<Real>(u.cubic), static_cast<Real>(u.quartic)});
  }
  tables.cutoffs = cutoff_series(program.bins);
  program.cutoff_count = static_cast<int>(tables.cutoffs.size());
  add_recipes(options, grid.sharpening, tables);

  program.circle_size = kernels::low_pass_samples(program.max_terms);
  for (int j = 0; j < program.circle_size; ++j) {
    tables.circle.push_back(narrow<Real>(std::polar(1.0, 2 * pi * j / program.circle_size)));
  }
  // A false step comes back as it was, which harms only a derivative.
  if (options.derivative > 0 && !grid.to_points.row_starts.empty())
    tables.holes = holes_in(options.axis);
  tables.to_grid = narrow<Real>(grid.to_grid);
  tables.differences = narrow<Real>(grid.differences);
  for (const Grid::Term& term : grid.terms) tables.terms.push_back(output_term<Real>(term, length));
  program.summed_terms = static_cast<int>(tables.terms.size());
  if (program.is_bounded && options.derivative > 0) {
    tables.terms.push_back(output_term<Real>({0, 1, grid.to_points}, length));
  }
  program.term_count = static_cast<int>(tables.terms.size());
  if (program.is_bounded) add_cell_tables(tables);
  if (has_local_stage(options)) add_local_tables(grid, tables);
  if (suits_fast_path(options, program)) {
    program.fast.order = tables.candidates.front().order;
    tables.end_weights = end_weights<Real>(length, tables.recipes.front().ends_start,
                                           tables.candidates.front().end_degree);
  }
  return tables;
}

template void add_cell_tables(Tables<double>&);
template Tables<float> make_tables(std::size_t, const Options&);
template Tables<double> make_tables(std::size_t, const Options&);

}  // namespace entrospec
