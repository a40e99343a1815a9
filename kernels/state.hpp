// What the stages hand on to each other.
#pragma once

#include "gauge.hpp"
#include "guard.hpp"
#include "noise.hpp"

namespace entrospec::kernels {

/// Nothing but Values, so that a back end may copy a lane of it as an array.
template <class V>
struct State {
  Scaling<V> scaling;
  V lowest;  ///< The least value of the input.
  V held;    ///< How many points were set aside, and come back as they were.
  V roughness;
  Gauge<V> gauge;
  /// The mean of the variance's shape: over what is transformed, and over the usable points.
  V mean_shape, usable_shape;
  Noise<V> noise;
  /// The noise's variance over its shape, as the guard takes it.
  V scale;
  /// The share of what seems to be noise that is taken off. At 0 the spectrum is passed through.
  V belief;
  V order;  ///< Negative where no candidate was valid.
  V residual_score;
};

/// Rows with a value for each point, unless they say otherwise.
template <class V, class Real>
struct Rows {
  /// The input, and then without its gaps. In a guarded run it ends as the result.
  V* measured;
  /// Program::length of them for each OutputTerm: the input and the output of the transforms.
  std::array<V*, max_output_terms> samples;
  V* spare;
  /// Room for `single_rows` rows of one spectrum.
  Real* single;

  // Only a guarded run has these.
  V* bridged;  ///< What is filtered: normalised, and without what was set aside.
  V* aside;    ///< What was set aside, in the input's units.
  V* usable;   ///< 1 where a point holds noise, else 0.
  V* variance;
  V* other;
  V* tables;  ///< Of the gauge and of the guard.
};

inline constexpr int single_rows = 4;

/// Calls `take(pointer, size)` for each of the rows but `measured` and the samples.
template <class V, class Real, class Take>
ENTROSPEC_INLINE void lay_out(const Program<Real>& program, Rows<V, Real>& rows, Take take) {
  const int guarded = program.guards ? program.points : 0;
  take(rows.spare, program.to_grid.row_starts != nullptr ? program.points : guarded);
  take(rows.single, single_rows * program.points);
  take(rows.bridged, guarded);
  take(rows.aside, guarded);
  take(rows.usable, guarded);
  take(rows.variance, guarded);
  take(rows.other, guarded);
  take(rows.tables, program.guards ? 2 * guard_table_size(program.points) : 0);
}

}  // namespace entrospec::kernels
