#include "tables/local_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fourier/places.hpp"
#include "local/gates.hpp"
#include "local/light_weights.hpp"
#include "local/local_weights.hpp"

namespace entrospec {
namespace {

using kernels::light_weights, kernels::local_weights;
using std::numbers::pi;

static_assert(local_weights.front().size() == kernels::FullNetwork::weight_count);
static_assert(light_weights.size() == kernels::LightNetwork::weight_count);

template <class Real>
kernels::Complex<Real> turned(double angle) {
  return {static_cast<Real>(std::cos(angle)), static_cast<Real>(std::sin(angle))};
}

template <class Real>
void add_octave_indices(Tables<Real>& tables) {
  const int bins = tables.constants.bins;
  const auto window = [bins](int centre, int n) {
    const bool is_inside = 2 * n > centre && n < std::min(2 * centre, bins);
    return static_cast<Real>(is_inside ? std::cos(pi / 2 * std::log2(1.0 * n / centre)) : 0);
  };
  std::vector<kernels::OctaveIndex<Real>>& indices = tables.octave_indices;
  indices.resize(kernels::first_place);
  for (int size = kernels::first_place; size <= tables.constants.local.max_samples; size *= 2) {
    for (int n = 0; n < size; ++n) {
      const int reversed = n == 0 ? 0 : (indices[size + n / 2].place - size + n % 2 * size) / 2;
      indices.push_back(
          {n < bins ? n : 0, size + reversed, window(size / 2, n), window(size / 4, n)});
    }
  }
}

template <class Real>
void add_places(const Grid& grid, Tables<Real>& tables) {
  const kernels::Program<Real>& program = tables.constants;
  const SparseRows<double>& rows = grid.to_points;
  const int last = static_cast<int>(grid.axis.size()) - 1;
  for (int j = 0; j < program.points; ++j) {
    double index = rows.row_starts.empty() ? j : 0;
    for (int k = 0; !rows.row_starts.empty() && k < rows.row_starts[j + 1] - rows.row_starts[j];
         ++k) {
      index += rows.weights[rows.row_starts[j] + k] * rows.columns[rows.row_starts[j] + k];
    }
    index = std::clamp<double>(index, 0, last);
    const int left = std::min(static_cast<int>(index), last - 1);
    tables.places.push_back(
        {static_cast<Real>((index + 0.5) / program.length),
         static_cast<Real>(
             std::pow(std::abs(grid.axis[left + 1] - grid.axis[left]), -program.derivative))});
  }
}

}  // namespace

template <class Real>
void add_local_tables(const Grid& grid, Tables<Real>& tables) {
  int& samples = tables.constants.local.max_samples;
  for (const kernels::Recipe<Real>& recipe : tables.recipes)
    samples = std::max(samples, 2 * recipe.top_octave);
  for (int n = 0; n < samples; ++n)
    tables.octave_phases.push_back(turned<Real>(2 * pi * n / samples));
  add_octave_indices(tables);
  const bool is_spectrum = tables.constants.derivative == 0;
  // The mean and the first coefficient are the input's own.
  tables.constants.local.lowest_error = is_spectrum ? 3 : 0;
  // A derivative's errors are mostly in a few places, so a fitted variance covers more than it
  // says. `allow_for_weak_lines` adds to it there.
  tables.constants.local.error_factor = is_spectrum ? 2 : 1;
  // The gates of the second derivative serve the third.
  tables.constants.local.network = std::min(tables.constants.derivative, 2);
  const auto& weights = local_weights.at(tables.constants.local.network);
  tables.gate_weights.assign(weights.begin(), weights.end());
  tables.light_gate_weights.assign(light_weights.begin(), light_weights.end());
  add_places(grid, tables);
}

template void add_local_tables(const Grid&, Tables<float>&);
template void add_local_tables(const Grid&, Tables<double>&);

}  // namespace entrospec
