// The tables that drive the mathematics. They are made once on the host from the options, and
// hold everything that does not depend on the data.
//
// All coefficients are in the centred frame, R_n exp(-i pi n / length). There the odd end
// polynomials are purely imaginary and the even ones real, so their fits decouple.
#pragma once

#include <array>
#include <cstdint>

#include "core/arithmetic.hpp"
#include "entrospec/noise.hpp"

namespace entrospec::kernels {

inline constexpr int end_terms = 4;
inline constexpr int max_pole_terms = 32;
/// The noise may be correlated over this many points.
inline constexpr int max_lags = max_noise_lags;
/// A moving average has frequencies with no noise at all, but its estimate is not that exact.
inline constexpr double least_colour = 0.02;
inline constexpr int max_output_terms = 3;
/// Program::differences takes so many points on either side.
inline constexpr int difference_reach = 4;
/// See cells.hpp.
inline constexpr int cell_points = 32;
inline constexpr int cell_hop = cell_points / 2;
inline constexpr int cell_bands = cell_points / 2;

/// One number for each end polynomial, of degree 1 to 4.
template <class T>
struct PerEnd {
  T value, slope, cubic, quartic;
};

/// A card loads an entry in one piece.
template <class T>
struct AlignedTable {
  const T* entries;
  ENTROSPEC_INLINE const T& operator[](int n) const { return *aligned_on_card(entries + n); }
};

/// A symmetric 2 x 2 matrix over (value, cubic) or (slope, quartic).
template <class Real>
struct Symmetric {
  Real low, cross, high;
};

enum class Family : std::uint8_t { entropy, burg, poles, linear };
enum class Shape : std::uint8_t { brick_wall, graded, gauss_hermite, cosine };

/// The transfer function of a linear filter. It is 1 up to `flat`, and about 1/2 at `middle`.
template <class Real>
struct Transfer {
  Shape shape;
  int steepness;
  int flat;
  Real middle;
};

/// The Gaussian and deconvolution steps at one index.
template <class Real>
struct Reshape {
  Real for_solve, to_data, to_output;
};

/// One way to continue the coefficients.
template <class Real>
struct Candidate {
  Family family;
  /// False where this candidate carries on the Levinson run of the one before it.
  bool starts_run;
  /// Coefficients up to here are the data's own.
  int order;
  int end_degree;
  /// What the kept noise adds to the risk, over s: the part of white noise, and that of each lag.
  Real white_penalty;
  std::array<Real, max_lags> lag_penalties;

  Real floor;   ///< entropy, burg: negative for none.
  int reshape;  ///< entropy, burg: start of its table in Program::reshapes.
  int terms;    ///< poles: length of the recursion.
  Transfer<Real> transfer;
  Symmetric<Real> odd_inverse, even_inverse;  ///< linear: its end fit.
};

/// The candidates for spectra that have one cutoff.
template <class Real>
struct Recipe {
  int first_candidate, candidate_count;
  int pole_count;
  int cutoff;
  /// The longest recursion of any candidate, and of a `poles` candidate.
  int max_terms, max_fitted_terms;
  /// The floor is measured on the coefficients up to here.
  int low_pass;
  /// The ends are fitted on the coefficients from here on.
  int ends_start;
  Real value_inverse, slope_inverse;
  /// From here on, a candidate is its end polynomials alone.
  int horizon;
  /// The middle of the local stage's highest octave, or 0 without it; and the horizon after it.
  int top_octave, reach;
  Symmetric<Real> odd_beyond, even_beyond;
  /// The risk weighs index n by Program::weights[first_weight + min(n, last_weighted)].
  int first_weight, last_weighted;
  Real temperature;
};

/// One index of a map from the filtered coefficients to those of the output.
template <class Real>
struct Response {
  Complex<Real> gain;
  PerEnd<Complex<Real>> ends;
};

/// A sparse matrix by rows. Null `row_starts` means the identity.
template <class Real>
struct Resampling {
  const int* row_starts;
  const int* columns;
  const Real* weights;
};

/// The output is a sum of such terms: two for the chain rule of a second derivative, else one.
/// The guard of a derivative needs the spectrum itself, which is a further term.
template <class Real>
struct OutputTerm {
  const Response<Real>* response;
  Resampling<Real> to_points;
};

inline constexpr int trait_count = 7;

/// As TypicalSpectrum has it.
template <class Real>
struct Typical {
  /// 0 where no spectrum is typical.
  std::uint32_t candidates;
  int cutoff, cutoff_index;
  /// The recipes in which those bits stand for the same candidates, and that are near enough.
  int first_index, last_index;
  Real roughness;
  std::array<Real, trait_count> least, most;
};

/// A batch's noise. The variance at point j is scale * profile[j] * max(level - zero, least), with
/// each factor only where it applies. Each spectrum has a scale of its own, unless `unit` sets it.
template <class Real>
struct NoiseLaw {
  bool follows_level;
  /// The user's word, which holds whatever the data show.
  bool given;
  /// The batch's sample shows plain noise at the top of the band.
  bool confirmed;
  /// Each spectrum is taken for ambiguous, on evidence that it does not hold itself.
  bool passes_through;
  Real zero, least;
  /// The size of one count, or else the standard deviation where the profile is 1; 0 if unknown.
  Real unit;
  /// The same, as most of the batch has it.
  Real shared_unit;
  /// As NoiseModel has them. Each array is null where that is empty.
  Real unshared;
  const Real *profile, *shared_structure, *shared_heights;
  /// Above this index, smoothing has left too little noise to measure.
  int audible_bins;
  /// Stretches whose profile is above this are attenuated first; 0 if there are none.
  Real loudest;

  /// The power at Fourier index n is s (1 + sum_k lags[k - 1] cos(2 pi k n / length)).
  std::array<Real, max_lags> lags;
  int lag_count;
  /// The inverse of that bracket; and of the power of unit noise in each band of a cell.
  const Real* inverse_colour;
  /// The power of unit noise in each octave of the local stage, from the lowest.
  const Real* octave_noise;
  const Real* cell_inverse;
  const Real* guard_inverse;
  /// The noise is measured in eight bands from this one up: the top ones, unless smoothing emptied
  /// them.
  int first_measured_band;
  /// The variance of a sum of squares, over that for white noise.
  Real widening;
  Typical<Real> typical;
};

/// Where a point is among the samples that are transformed.
template <class Real>
struct PointPlace {
  /// From 0 to 1.
  Real share;
  /// From a derivative by the sample's index to that by the axis.
  Real magnification;
};

/// A stretch or an octave with no noise of its own still has some from its neighbours.
inline constexpr double least_local_noise = 0.01;

/// A Fourier index, as one octave takes it.
template <class Real>
struct alignas(16) OctaveIndex {
  /// The index, or 0 beyond the last; and the place that its reversed bits give it.
  int n, place;
  /// Its weight in this octave, and in the one below. An index's squared weights sum to 1.
  Real window, lower_window;
};

template <class Real>
struct LocalStage {
  /// Of the highest octave of any recipe; 0 where there is no local stage.
  int max_samples;
  /// The error below the lowest octave, in units of the noise; and the factor of each octave's.
  Real lowest_error, error_factor;
  int network;
  /// Index n of the octave of `size` places is at size + n.
  const OctaveIndex<Real>* indices;
  /// exp(2 pi i k / max_samples)
  const Complex<Real>* phases;
  /// Of the two networks in gates.hpp. The first are those of `local_weights` at `network`.
  const Real *weights, *light_weights;
  const PointPlace<Real>* places;
};

/// A card then has all the recursion in the registers of half a warp, even in double.
inline constexpr int max_fast_order = 128;

/// Each back end has a fast path for the paper's filter at fixed settings. It restates FixedRun.
template <class Real>
struct FastPath {
  /// The paper's M, or 0 where the path does not serve these settings.
  int order;
  /// `fit_ends` as sums over the points. They are 0 for a jump that is not removed.
  const Real *value_weights, *slope_weights;
};

template <class Real>
struct Program {
  int points;  ///< Of the input.
  int length;  ///< Of the transform: more than `points` with a bridge or a jump in the axis.
  int bins;
  int derivative;
  bool despike;
  bool searches;        ///< False where there is one candidate, which then needs no risk.
  bool measures_noise;  ///< Always true in a search.
  bool keeps_low;       ///< The output's low coefficients are the input's.
  bool folds_aliases;
  /// It picks its own cutoff, and takes the steps of AutomaticRun. Any other takes those of
  /// FixedRun.
  bool is_bounded;
  /// The user chose a method or its settings. In a bounded run, the result is that method's or the
  /// input.
  bool has_named_method;
  /// These are the default settings, for which a large batch may learn what is Typical of it.
  bool learns_from_batch;
  int polarity;  ///< 1 for peaks, -1 for dips, 0 to read it from the skewness.
  /// The lines are dispersive. A quarter turn of every coefficient, which is the Hilbert transform,
  /// makes peaks or dips of them for the solve.
  bool turns_quarter;
  /// Raises the guard's limits. A derivative magnifies any noise that goes back with the signal.
  Real caution;
  /// The most by which `to_grid` can change the noise at the top of the band.
  Real resampling_loss;
  NoiseLaw<Real> noise;
  LocalStage<Real> local;
  FastPath<Real> fast;

  int cutoff_count;
  /// Those that a spectrum may have, rising.
  const int* cutoffs;
  /// In a search, one recipe for each cutoff and a last one for data that show no noise.
  const Recipe<Real>* recipes;
  const Candidate<Real>* candidates;
  int max_candidates, max_pole_candidates, max_fitted_terms, max_terms, max_horizon;

  const Complex<Real>* centring;  ///< exp(-i pi n / length) / length
  AlignedTable<PerEnd<Real>> end_basis;
  const Reshape<Real>* reshapes;  ///< The table at 0 has no Gaussian step.
  const Real* weights;
  int circle_size;  ///< A power of two.
  const Complex<Real>* circle;

  const Real* noise_taper;  ///< Its squares sum to 1.
  const Real* guard_taper;  ///< The squares of overlapping ones sum to 1 at each point.
  const Real* squared_guard_taper;

  Resampling<Real> to_grid, differences;
  /// For a derivative: 1 at each point before which the axis skips some; or null.
  const int* holes;
  /// All the terms, and those that the output is the sum of.
  int term_count, summed_terms;
  std::array<OutputTerm<Real>, max_output_terms> terms;
};

}  // namespace entrospec::kernels
