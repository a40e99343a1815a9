// Steps: the level jumps from one point to the next, as where a detector or a grating changes.
#pragma once

#include "core/prepare.hpp"

namespace entrospec::kernels {

/// A step's bend is this many times the mean bend, both around it and in the whole spectrum. That
/// is about 11 times the noise.
inline constexpr int step_over_bends = 6;
inline constexpr int step_reach = 7;
/// Over its own bend. A step bends its two neighbours by half as much, and a spike or a kink does
/// not.
inline constexpr double most_lopsided = 0.7, most_flanks = 0.35;

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Steps {
 public:
  /// `seen` is the survey of `y`, for exclusions.
  ENTROSPEC_INLINE Steps(const Program<Real>& program, const V* y, const Survey<V>& seen)
      : program_(program),
        y_(y),
        points_(program.points),
        share_(Real{step_over_bends} / static_cast<Real>(points_)),
        total_(seen.total_bends),
        sharpest_(seen.sharpest_bend) {}

  /// 0 where there is none.
  ENTROSPEC_STEP V largest_jump() const {
    if (!Team::any(dwarfs_mean(sharpest_))) return V{};
    V found{};
    for (int j = 3 + Team::rank(); j + 2 < points_; j += Team::size)
      found = greater(found, magnitude(jump_at(j)));
    return Team::max(found);
  }

  /// Takes each jump off all the points of `values` after it.
  ENTROSPEC_STEP void subtract(V* jumps, V* values) const {
    ENTROSPEC_ROLLED
    for (int j = 3 + Team::rank(); j + 2 < points_; j += Team::size) jumps[j] = jump_at(j);
    Team::sync();
    if (Team::rank() == 0) {
      V offset{};
      for (int j = 3; j < points_; ++j) {
        if (j + 2 < points_) offset += jumps[j];
        values[j] -= offset;
      }
    }
    Team::sync();
  }

 private:
  ENTROSPEC_INLINE V bend(int j) const { return magnitude(bend_at(y_, j)); }
  ENTROSPEC_INLINE auto dwarfs_mean(V its_bend) const {
    return its_bend > (total_ - 2 * its_bend) * share_;
  }

  /// The quickest tests come first, since counts have many large bends at their lines.
  ENTROSPEC_INLINE V jump_at(int j) const {
    const V own = bend(j);
    auto is_step = dwarfs_mean(own);
    if (!in_any_lane<Team>(is_step)) return V{};
    const V lopsided = magnitude(bend(j - 1) * 2 - own) + magnitude(bend(j + 1) * 2 - own);
    is_step = is_step && lopsided < own * Real{most_lopsided};
    // A slope jumps too where the axis has a hole.
    if (!in_any_lane<Team>(is_step) || (program_.holes != nullptr && program_.holes[j] != 0))
      return V{};
    V around{};
    ENTROSPEC_ROLLED
    for (int k = 2; k <= step_reach; ++k) {
      // At an end, the other side stands in for the missing one.
      const int left = j - k >= 2 ? j - k : lesser(j + k, points_ - 2);
      around += bend(left) + bend(j + k + 1 < points_ ? j + k : left);
    }
    // For a derivative, that rules out the flank of a narrow dispersive line.
    const V flanks =
        program_.derivative > 0 ? bend(greater(j - 2, 2)) + bend(lesser(j + 2, points_ - 2)) : V{};
    is_step = is_step && own > around * (Real{step_over_bends} / (2 * step_reach - 2)) &&
              flanks < own * Real{most_flanks};
    return is_step ? bend_at(y_, j) : V{};
  }

  const Program<Real>& program_;
  const V* y_;
  int points_;
  Real share_;
  V total_, sharpest_;
};

}  // namespace entrospec::kernels
