// Runs a recipe: continues the coefficients in each candidate's way, scores it on the measured
// tail that it never saw, and averages.
#pragma once

#include "fourier/average.hpp"
#include "fourier/floor.hpp"
#include "fourier/levinson.hpp"
#include "fourier/transfer.hpp"
#include "noise/cutoff.hpp"

namespace entrospec::kernels {

/// Working arrays, of the sizes that the functions below give.
template <class V>
struct SearchSpace {
  Complex<V>* recursion;  ///< a_1..a_p
  Complex<V>* trial;      ///< One candidate's coefficients.
  Complex<V>* detrended;  ///< The data's, without the ends.
  Complex<V>* band;       ///< The result.
  V* risks;
};

template <class Real>
ENTROSPEC_INLINE int recursion_size(const Program<Real>& program) {
  return program.max_terms + 1;
}
template <class Real>
ENTROSPEC_INLINE int trial_size(const Program<Real>& program) {
  return program.folds_aliases ? program.length : program.max_horizon;
}
/// Burg's errors borrow this array.
template <class Real>
ENTROSPEC_INLINE int detrended_size(const Program<Real>& program) {
  return greater(program.max_horizon, 2 * program.max_terms + 1);
}

/// All that a search needs of the coefficients beyond its horizon.
template <class V>
struct Tails {
  PerEnd<V> fitted;
  /// Projections of what `fitted` leaves there.
  PerEnd<V> beyond;
};

/// Fits the jumps in value and slope to the coefficients from `recipe.ends_start` on. Long sums
/// round too much, so they only correct an earlier fit: that of `noise`, in an automatic run.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Tails<V> find_tails(const Program<Real>& program, const Recipe<Real>& recipe,
                                   const Complex<V>* r, const Noise<V>& noise) {
  Tails<V> tails{program.is_bounded ? noise.ends : PerEnd<V>{}};
  ENTROSPEC_ROLLED
  for (int round = program.is_bounded ? 1 : 0; round < 2; ++round) {
    const auto projections = [&](int first, int end) ENTROSPEC_INLINE_LAMBDA {
      PerEnd<V> sums{};
      for (int n = first + Team::rank(); n < end; n += Team::size) {
        const PerEnd<Real>& u = program.end_basis[n];
        add_projection(sums, minus_low_ends(r[n], tails.fitted, u), u);
      }
      return sums;
    };
    const PerEnd<V> near = projections(recipe.ends_start, recipe.horizon);
    const PerEnd<V> far = team_sum<Team>(projections(recipe.horizon, program.bins));
    const PerEnd<V> before = tails.fitted;
    tails.fitted.value += (Team::sum(near.value) + far.value) * recipe.value_inverse;
    tails.fitted.slope += (Team::sum(near.slope) + far.slope) * recipe.slope_inverse;
    const PerEnd<V> change = add_scaled(before, tails.fitted, Real{-1});
    tails.beyond =
        add_scaled(far, multiply(recipe.odd_beyond, recipe.even_beyond, change), Real{1});
  }
  return tails;
}

template <class Team, class Extend, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Search {
 public:
  /// `mean` is that of the input, in the units of `r`, which is read only below the horizon.
  ENTROSPEC_STEP Search(const Program<Real>& program, const Recipe<Real>& recipe,
                        const Complex<V>* r, const Tails<V>& tails, V noise_level, V mean,
                        const SearchSpace<V>& space)
      : program_(program),
        recipe_(recipe),
        r_(r),
        space_(space),
        level_(noise_level),
        mean_(mean),
        fitted_(tails.fitted),
        beyond_(tails.beyond),
        average_{space.band, space.risks, recipe.horizon} {}

  /// `fit_poles(candidate, detrended, a)` stores the recursion of a `poles` candidate in
  /// a_1..a_terms. It may overwrite the trial. Unless `chosen` is 0, only the candidates whose bits
  /// it has are tried.
  template <class FitPoles>
  ENTROSPEC_STEP Filtered<V> run(FitPoles fit_poles, std::uint32_t chosen) {
    average_.clear();
    const Candidate<Real>* candidates = program_.candidates + recipe_.first_candidate;
    for (int i = 0; i < recipe_.candidate_count; ++i) {
      const Candidate<Real>& candidate = candidates[i];
      if (candidate.starts_run) solved_order_ = 0;
      if (chosen != 0 && (chosen >> i & 1U) == 0) {
        average_.skip(i);
        continue;
      }
      if (candidate.family == Family::linear) {
        try_linear(i, candidate);
        continue;
      }
      detrend(candidate.end_degree);
      if (candidate.family == Family::poles) {
        fit_poles(candidate, space_.detrended, space_.recursion);
        load_trial(program_.reshapes, 1, candidate.order);
        prediction_error_ = V{};
      } else {
        solve_entropy(candidate);
      }
      continue_trial(candidate);
      offer_trial(i, candidate);
    }
    const V order = average_.finish(candidates, recipe_.candidate_count);
    return {average_.ends, order};
  }

 private:
  ENTROSPEC_STEP void detrend(int degree) {
    if (degree == detrended_degree_) return;
    detrended_degree_ = degree;
    extent_reshape_ = -1;
    const PerEnd<V> ends = up_to_degree(fitted_, degree);
    for (int n = Team::rank(); n < recipe_.horizon; n += Team::size) {
      const Complex<V> own = minus_low_ends(r_[n], ends, program_.end_basis[n]);
      space_.detrended[n] = program_.turns_quarter ? Complex<V>{-own.im, own.re} : own;
    }
    Team::sync();
  }

  ENTROSPEC_STEP void load_trial(const Reshape<Real>* reshape, int first, int last) {
    for (int n = first + Team::rank(); n <= last; n += Team::size) {
      space_.trial[n] = scaled(space_.detrended[n], reshape[n].for_solve);
    }
    Team::sync();
  }

  ENTROSPEC_STEP void measure_extent(const Reshape<Real>* reshape) {
    const int order = recipe_.low_pass;
    if (order > highest_summed_low_pass && low_pass_samples(order) / 4 <= recipe_.horizon) {
      extent_ = extent_by_transform<Team>(
          program_, [&](int n) { return scaled(space_.detrended[n], reshape[n].for_solve); }, order,
          space_.trial);
      return;
    }
    load_trial(reshape, 1, order);
    extent_ = low_pass_extent<Team>(program_, space_.trial, order);
  }

  ENTROSPEC_STEP void solve_entropy(const Candidate<Real>& candidate) {
    const Reshape<Real>* reshape = program_.reshapes + candidate.reshape;
    const int order = candidate.order;
    if (solved_order_ == 0) {
      if (candidate.floor >= 0 && extent_reshape_ != candidate.reshape) {
        extent_reshape_ = candidate.reshape;
        measure_extent(reshape);
      }
      prediction_error_ = lifted_mean<Team>(program_.polarity, candidate.floor, extent_, mean_);
    }
    const int terms = candidate.family == Family::burg ? candidate.terms : order;
    load_trial(reshape, solved_order_ + 1, terms);
    if (candidate.family == Family::burg) {
      burg<Team>(space_.trial, terms, space_.recursion, space_.detrended, prediction_error_);
    } else {
      V error = prediction_error_;
      for (int m = solved_order_ + 1; m <= order; ++m) {
        levinson_step<Team>(space_.trial, m, space_.recursion, error);
      }
      prediction_error_ = error;
    }
    solved_order_ = terms;
  }

  ENTROSPEC_STEP void continue_trial(const Candidate<Real>& candidate) {
    const bool is_fitted = candidate.family == Family::poles;
    if (!is_fitted && program_.folds_aliases)
      return extend_and_fold<Team>(space_.recursion, solved_order_, space_.trial, program_.length);
    Extend{}(space_.recursion, is_fitted ? candidate.terms : solved_order_, space_.trial,
             (is_fitted ? candidate.order : solved_order_) + 1, recipe_.horizon);
  }

  ENTROSPEC_INLINE Real weight(int n) const {
    return program_.weights[recipe_.first_weight + lesser(n, recipe_.last_weighted)];
  }

  /// The unbiased risk in temperatures, up to a constant. `miss` is the weighted squared distance
  /// from the data below the horizon.
  ENTROSPEC_STEP V risk(const Candidate<Real>& candidate, const PerEnd<V>& ends, V miss) const {
    const PerEnd<V> change = add_scaled(ends, fitted_, Real{-1});
    const PerEnd<V> pull = multiply(recipe_.odd_beyond, recipe_.even_beyond, change);
    miss += inner(change, add_scaled(pull, beyond_, Real{-2})) * weight(recipe_.horizon);
    Real penalty = candidate.white_penalty;
    ENTROSPEC_ROLLED
    for (int k = 0; k < program_.noise.lag_count; ++k)
      penalty += program_.noise.lags[k] * candidate.lag_penalties[k];
    return (2 * miss / level_ + penalty) * whitening(program_, recipe_.cutoff) /
           recipe_.temperature;
  }

  ENTROSPEC_STEP void offer_trial(int index, const Candidate<Real>& candidate) {
    const Reshape<Real>* reshape = program_.reshapes + candidate.reshape;
    const Complex<V>* x = space_.trial;
    const PerEnd<V> ends = up_to_degree(fitted_, candidate.end_degree);
    V its_risk = prediction_error_ * 0;  // NaN after a failed solve.
    if (program_.searches && recipe_.candidate_count > 1) {
      V miss{};
      for (int n = candidate.order + 1 + Team::rank(); n < recipe_.horizon; n += Team::size) {
        miss += power(scaled(x[n], reshape[n].to_data) - space_.detrended[n]) * weight(n);
      }
      its_risk += risk(candidate, ends, Team::sum(miss));
    }
    average_.offer(index, its_risk, ends, [=, turns = program_.turns_quarter](int n) {
      const Complex<V> own = scaled(x[n], reshape[n].to_output);
      return turns ? Complex<V>{own.im, -own.re} : own;
    });
  }

  /// A linear filter fits its own ends, on whatever it rejects. With a graded transfer function
  /// that makes it a smoothing spline.
  ENTROSPEC_STEP void try_linear(int index, const Candidate<Real>& candidate) {
    const Transfer<Real> transfer = candidate.transfer;
    const int first = transfer.flat + 1;
    Complex<V>* x = space_.trial;
    PerEnd<V> sums{};
    for (int n = first + Team::rank(); n < recipe_.horizon; n += Team::size) {
      const Real rejected = 1 - transfer_at(transfer, n);
      x[n].re = broadcast<Team>(rejected);
      add_projection(sums, scaled(r_[n], rejected), program_.end_basis[n]);
    }
    const PerEnd<V> beyond =
        add_scaled(beyond_, multiply(recipe_.odd_beyond, recipe_.even_beyond, fitted_), Real{1});
    const PerEnd<V> ends = multiply(candidate.odd_inverse, candidate.even_inverse,
                                    add_scaled(team_sum<Team>(sums), beyond, Real{1}));
    V miss{};
    for (int n = first + Team::rank(); n < recipe_.horizon; n += Team::size) {
      const Complex<V> detrended = minus_ends(r_[n], ends, program_.end_basis[n]);
      const Complex<V> removed = scaled(detrended, x[n].re);
      miss += power(removed) * weight(n);
      x[n] = detrended - removed;
    }
    miss = Team::sum(miss);
    Team::sync();
    const Complex<V>* r = r_;
    const auto basis = program_.end_basis;
    average_.offer(index, program_.searches ? risk(candidate, ends, miss) : V{}, ends,
                   [=](int n) { return n < first ? minus_ends(r[n], ends, basis[n]) : x[n]; });
  }

  const Program<Real>& program_;
  const Recipe<Real>& recipe_;
  const Complex<V>* r_;
  SearchSpace<V> space_;
  V level_, mean_;
  PerEnd<V> fitted_, beyond_;
  Average<Team> average_;

  // What consecutive candidates share.
  Extent<V> extent_{};
  V prediction_error_{};
  int detrended_degree_ = -1;
  int extent_reshape_ = -1;
  int solved_order_ = 0;
};

}  // namespace entrospec::kernels
