#include "tables/local_tables.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "local/gates.hpp"
#include "tables/light_weights.hpp"
#include "tables/local_weights.hpp"

namespace entrospec {
namespace {

static_assert(local_weights.front().size() == kernels::FullNetwork::weight_count);
static_assert(light_weights.size() == kernels::LightNetwork::weight_count);

template <class Real>
kernels::Complex<Real> turned(double angle) {
  return {static_cast<Real>(std::cos(angle)), static_cast<Real>(std::sin(angle))};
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
  using std::numbers::pi;
  int& samples = tables.constants.local.max_samples;
  for (const kernels::Recipe<Real>& recipe : tables.recipes)
    samples = std::max(samples, 2 * recipe.top_octave);
  for (int n = 0; n < samples; ++n) {
    const unsigned index = std::max(n, 1);
    tables.octave_windows.push_back(
        turned<Real>(pi / 2 * std::log2(1.0 * index / std::bit_floor(index))));
    tables.octave_phases.push_back(turned<Real>(2 * pi * n / samples));
    tables.reversed.push_back(n == 0 ? 0 : tables.reversed[n / 2] / 2 + n % 2 * samples / 2);
  }
  const bool is_spectrum = tables.constants.derivative == 0;
  // The mean and the first coefficient are the input's own.
  tables.constants.local.lowest_error = is_spectrum ? 3 : 0;
  // A derivative's errors are mostly in a few places, so a fitted variance covers more than it
  // says. `allow_for_weak_lines` adds to it there.
  tables.constants.local.error_factor = is_spectrum ? 2 : 1;
  // The gates of the second derivative serve the third.
  const auto& weights = local_weights.at(std::min(tables.constants.derivative, 2));
  tables.gate_weights.assign(weights.begin(), weights.end());
  tables.light_gate_weights.assign(light_weights.begin(), light_weights.end());
  add_places(grid, tables);
}

template void add_local_tables(const Grid&, Tables<float>&);
template void add_local_tables(const Grid&, Tables<double>&);

}  // namespace entrospec
