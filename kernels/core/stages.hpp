// The filter, stage by stage. Every back end calls `run_stages`, and its stages call those of
// `Spectra`.
#pragma once

#include "core/automatic_run.hpp"
#include "core/fixed_run.hpp"

namespace entrospec::kernels {

/// After the local stage, the coefficients up to the cutoff over this are still the input's own.
inline constexpr int exact_share = 10;

/// The order of the stages. A back end may stop after `measure`, to regroup its spectra.
template <class Backend>
bool run_stages(Backend& backend) {
  if (!backend.prepare()) return false;  // Spectra::prepare
  backend.forward();                     // R_n of the samples
  backend.measure();                     // Spectra::measure: the noise and the cutoff
  if (!backend.group()) return false;    // By cutoff, since each has its own recipe
  backend.solve();                       // Spectra::solve: the Fourier stage
  backend.refine();                      // Spectra::refine: the local stage
  backend.inverse();                     // Spectra::synthesise, and a transform for each term
  return backend.finish();               // Spectra::finish: the guard; and Spectra::output
}

/// A team's spectra on their way through the filter. The two kinds of run share the Fourier stage.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Spectra {
 public:
  /// `outcomes` has one for each lane.
  ENTROSPEC_STEP Spectra(const Program<Real>& program, const Rows<V, Real>& rows, State<V>& state,
                         Outcome* outcomes)
      : own_{program, rows, state, outcomes} {}

  /// From `rows.input` to the first row of samples.
  ENTROSPEC_STEP void prepare() const {
    own_.program.is_bounded ? automatic().prepare() : fixed().prepare();
  }

  /// The same for spectra that have their state from `measure`. Without `needs_samples`, they were
  /// transformed before too.
  ENTROSPEC_STEP void prepare_again(bool needs_samples) const {
    own_.program.is_bounded ? automatic().prepare_again(needs_samples) : fixed().prepare();
  }

  /// Of an automatic run: only what `finish` needs of that.
  ENTROSPEC_STEP void include_again() const { automatic().include_again(); }

  /// `r` is in the centred frame.
  ENTROSPEC_STEP void measure(const Complex<V>* r) const {
    own_.program.is_bounded ? automatic().measure(r) : fixed().measure(r);
  }

  /// Leaves the filtered coefficients in `space.band`.
  template <class Extend = ExtendInMemory<Team>, class FitPoles>
  ENTROSPEC_STEP void solve(const Recipe<Real>& recipe, const Complex<V>* r, const Tails<V>& tails,
                            const SearchSpace<V>& space, FitPoles fit_poles) const {
    solve<Extend>(recipe, r, tails, space, fit_poles,
                  is_typical() ? own_.program.noise.typical.candidates : 0);
  }

  /// The same with the `chosen` candidates, as Search::run takes them.
  template <class Extend = ExtendInMemory<Team>, class FitPoles>
  ENTROSPEC_STEP void solve(const Recipe<Real>& recipe, const Complex<V>* r, const Tails<V>& tails,
                            const SearchSpace<V>& space, FitPoles fit_poles,
                            std::uint32_t chosen) const {
    State<V>& state = own_.state;
    const V mean = r[0].re + state.scaling.centre / state.scaling.half_range;
    state.filtered =
        Search<Team, Extend>(own_.program, recipe, r, tails, state.noise.level, mean, space)
            .run(fit_poles, chosen);
  }

  /// A typical spectrum takes the `light` gating.
  template <class Gating, class Light>
  ENTROSPEC_STEP void refine(const Recipe<Real>& recipe, const Complex<V>* r, Complex<V>* band,
                             bool wants_uncertainty, Gating& gating, Light light) const {
    const Program<Real>& program = own_.program;
    State<V>& state = own_.state;
    Filtered<V>& filtered = state.filtered;
    if (recipe.top_octave > 0) {
      // The lowest coefficients are far above the noise everywhere, so they lose nothing by
      // staying.
      filtered.order =
          lesser(filtered.order,
                 broadcast<Team>(static_cast<Real>(greater(recipe.cutoff / exact_share, 1))));
      const LocalRows<V> rows = own_.rows.local();
      const LocalNoise<V> noise{has_even_shape<Team>(program, state) ? nullptr : rows.shape,
                                state.attenuated_share, state.noise.level,
                                program.noise.follows_level ? state.scale : V{}};
      Octaves<Team> octaves(program, recipe, noise, rows.octaves);
      octaves.measure(r, filtered.ends, band);
      is_typical() ? octaves.gate(filtered.order, band, light)
                   : octaves.gate(filtered.order, band, gating);
      if (wants_uncertainty) octaves.find_errors(own_.rows.expected_errors);
    }
    state.order = filtered.order;
    if (!program.measures_noise) return;
    state.residual_score =
        score_removed<Team>(program, recipe.reach, r, band, filtered, state.noise);
  }

  /// The input of one term's inverse transform. `out` may be `r`.
  ENTROSPEC_STEP void synthesise(const Recipe<Real>& recipe, const Complex<V>* r,
                                 const Complex<V>* band, int term, Complex<V>* out) const {
    const Program<Real>& program = own_.program;
    kernels::synthesise<Team>(program, program.terms[term].response, recipe.reach, r, band,
                              own_.state.filtered, own_.state.noise.level,
                              /*keeps_fringes=*/!program.has_named_method, out);
  }

  /// From the samples of each term to the result, and to the outcomes.
  ENTROSPEC_STEP void finish(const Recipe<Real>& recipe, bool wants_uncertainty) const {
    own_.program.is_bounded ? automatic().finish(recipe, wants_uncertainty) : fixed().finish();
  }

  ENTROSPEC_INLINE V output(int j) const {
    return own_.program.is_bounded ? automatic().output(j) : fixed().output(j);
  }

 private:
  /// After they are grouped, all of a team's usable spectra are or none is.
  ENTROSPEC_INLINE bool is_typical() const {
    return own_.program.noise.typical.candidates != 0 && Team::any(own_.state.typical > 0);
  }
  ENTROSPEC_INLINE AutomaticRun<Team> automatic() const { return {own_}; }
  ENTROSPEC_INLINE FixedRun<Team> fixed() const { return {own_}; }

  Run<Team> own_;
};

}  // namespace entrospec::kernels
