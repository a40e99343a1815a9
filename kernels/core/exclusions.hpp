// What was excluded from a team's spectra. Most teams have nothing, and never write those two rows.
#pragma once

#include "core/rows.hpp"
#include "core/state.hpp"

namespace entrospec::kernels {

template <class Team>
ENTROSPEC_INLINE bool has_exclusions(const State<ValueOf<Team>>& state) {
  return in_any_lane<Team>(state.repaired > 0 || state.stepped > 0);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Exclusions {
 public:
  /// None. A loop that is given these is compiled without their tests.
  Exclusions() = default;
  ENTROSPEC_INLINE Exclusions(const Rows<V, Real>& rows, const State<V>& state)
      : any_(has_exclusions<Team>(state)), excluded_(rows.excluded), has_noise_(rows.has_noise) {}

  /// In the input's units.
  ENTROSPEC_INLINE V value(int j) const { return any_ ? excluded_[j] : V{}; }
  /// 1 or 0.
  ENTROSPEC_INLINE V has_noise(int j) const { return any_ ? has_noise_[j] : broadcast<Team>(1); }
  /// The share of a cell that holds noise.
  ENTROSPEC_INLINE V in_cell(const Program<Real>& program, int cell) const {
    return any_ ? noise_cell_mean<Team>(program, has_noise_, cell) : broadcast<Team>(1);
  }
  /// The level that the variance follows: the spectrum's own, with its steps.
  ENTROSPEC_INLINE V level(V normalised, V inverse_range, int j) const {
    return any_ ? normalised + excluded_[j] * inverse_range : normalised;
  }

 private:
  bool any_ = false;
  const V *excluded_ = nullptr, *has_noise_ = nullptr;
};

}  // namespace entrospec::kernels
