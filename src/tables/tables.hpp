// Owns the arrays that a kernels::Program points to.
#pragma once

#include <vector>

#include "core/program.hpp"
#include "entrospec/options.hpp"
#include "tables/end_polynomials.hpp"
#include "tables/grid.hpp"

namespace entrospec {

template <class Real>
struct Tables {
  struct Term {
    std::vector<kernels::Response<Real>> response;
    SparseRows<Real> to_points;
  };

  /// Its pointers are null: `program` sets them.
  kernels::Program<Real> constants{};
  std::vector<int> cutoffs;
  std::vector<kernels::Recipe<Real>> recipes;
  std::vector<kernels::Candidate<Real>> candidates;
  std::vector<kernels::Complex<Real>> centring, circle;
  std::vector<Real> noise_cosine, weights, noise_taper, guard_taper, squared_guard_taper;
  std::vector<kernels::PerEnd<Real>> end_basis;
  std::vector<kernels::Reshape<Real>> reshapes;
  SparseRows<Real> to_grid, differences;
  std::vector<Term> terms;
  std::vector<kernels::Complex<Real>> octave_phases;
  std::vector<kernels::OctaveIndex<Real>> octave_indices;
  std::vector<int> holes;
  std::vector<Real> gate_weights, light_gate_weights;
  std::vector<kernels::PointPlace<Real>> places;
  EndWeights<Real> end_weights;

  /// A card's fast path has no resampling, and looks at no coefficient beyond the order, as the
  /// noise would need.
  [[nodiscard]] bool is_fast_on_a_card() const {
    return constants.fast.order > 0 && !constants.measures_noise && to_grid.row_starts.empty();
  }

  /// `place(vector)` returns the address at which a back end will read that array.
  template <class Place>
  [[nodiscard]] kernels::Program<Real> program(Place place) const {
    const auto matrix = [&](const SparseRows<Real>& rows) -> kernels::Resampling<Real> {
      if (rows.row_starts.empty()) return {};
      return {place(rows.row_starts), place(rows.columns), place(rows.weights)};
    };
    kernels::Program<Real> result = constants;
    result.cutoffs = place(cutoffs);
    result.recipes = place(recipes);
    result.candidates = place(candidates);
    result.centring = place(centring);
    result.circle = place(circle);
    result.noise_taper = place(noise_taper);
    result.guard_taper = place(guard_taper);
    result.squared_guard_taper = place(squared_guard_taper);
    result.weights = place(weights);
    result.end_basis = {place(end_basis)};
    result.reshapes = place(reshapes);
    result.local = {
        constants.local.max_samples, constants.local.lowest_error, constants.local.error_factor,
        constants.local.network,     place(octave_indices),        place(octave_phases),
        place(gate_weights),         place(light_gate_weights),    place(places)};
    result.fast = {constants.fast.order, place(end_weights.value), place(end_weights.slope)};
    result.holes = holes.empty() ? nullptr : place(holes);
    result.to_grid = matrix(to_grid);
    result.differences = matrix(differences);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      result.terms[i] = {place(terms[i].response), matrix(terms[i].to_points)};
    }
    return result;
  }

  [[nodiscard]] kernels::Program<Real> host_program() const {
    return program([](const auto& array) { return array.data(); });
  }
};

/// What kernels/noise/cells.hpp reads. It takes the points from `tables`.
template <class Real>
void add_cell_tables(Tables<Real>& tables);

/// Whether the spectra, or all the regions that were joined in them, have too few points for the
/// filter and its repairs. Only --pool takes such spectra.
inline bool are_short(std::size_t points, const Options& options) {
  return (options.joined_points.empty() ? points : options.joined_points.front()) < min_points;
}

/// Checks the options first.
template <class Real>
Tables<Real> make_tables(std::size_t points, const Options& options);

}  // namespace entrospec
