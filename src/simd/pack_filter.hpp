// Takes one pack of spectra, one in each lane, through the steps of kernels/.
#pragma once

#include <ctime>

#include "core/stages.hpp"
#include "fourier/pole_fit.hpp"
#include "simd/fourier.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/teams.hpp"

namespace entrospec::simd {

/// `Gating` is for the fitting of the local stage, which takes its inputs from here.
template <class Team, class Gating = kernels::FittedGates<Team>>
class PackFilter {
  using Real = RealOf<Team>;
  using V = ValueOf<Team>;
  using C = Complex<V>;
  using Doubles = typename Team::Doubles;
  using Wide = Complex<ValueOf<Doubles>>;
  static constexpr int lanes = Team::count;

 public:
  /// With `measured`, each spectrum's state is that of an earlier pack.
  PackFilter(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
             bool measured = false, std::size_t stride = 1)
      : context_(context),
        program_(context.program),
        spectra_(spectra),
        count_(count),
        measured_(measured),
        stride_(stride) {
    const int samples = kernels::greater(program_.points, program_.length);
    const bool fits_poles = program_.max_pole_candidates > 0;
    rows_.lay_out(program_, kernels::Pass::whole,
                  [this](auto*& row, int size, kernels::Used) { carve(row, size); });
    for (int term = 1; term < program_.term_count; ++term) carve(rows_.samples[term], samples);
    carve(r_, program_.bins);
    carve(fourier_work_, context.fourier->work_size);
    carve(space_.recursion, recursion_size(program_));
    carve(space_.trial, kernels::greater(trial_size(program_), program_.bins));
    carve(space_.detrended, detrended_size(program_));
    carve(space_.band, program_.max_horizon);
    carve(space_.risks, program_.max_candidates);
    carve(widened_, fits_poles ? program_.max_horizon : 0);
    carve(equations_, kernels::PoleSystem<ValueOf<Doubles>>::size(program_.max_fitted_terms));
  }

  [[nodiscard]] std::size_t workspace_bytes() const { return carved_; }

  void inspect(Complex<Real>* coefficients) {
    prepare();
    forward();
    measure();
    hand_over_states();
    for (int lane = 0; lane < count_; ++lane) {
      for (int n = 0; n < program_.bins; ++n) *coefficients++ = {r_[n].re[lane], r_[n].im[lane]};
    }
  }

  void try_candidates(Real* removed, Real* risks) {
    prepare();
    forward();
    group();
    const int count = recipe().candidate_count;
    const std::ptrdiff_t horizon = recipe().horizon;
    const kernels::Tails<V> tails = kernels::find_tails<Team>(program_, recipe(), r_, state_.noise);
    for (int i = 0; i < count; ++i) {
      stages_.solve(recipe(), r_, tails, space_, pole_fitter(), 1U << i);
      for (int n = 0; n < horizon; ++n) {
        const C own = kernels::minus_ends(r_[n], state_.filtered.ends, program_.end_basis[n]) -
                      space_.band[n];
        for (int lane = 0; lane < count_; ++lane) {
          Real* const place = removed + 2 * ((lane * count + i) * horizon + n);
          place[0] = own.re[lane];
          place[1] = own.im[lane];
        }
      }
      for (int lane = 0; lane < count_; ++lane) risks[lane * count + i] = space_.risks[i][lane];
    }
  }

  // The stages of kernels::run_stages.

  bool prepare() {
    load();
    for (int lane = 0; measured_ && lane < lanes; ++lane) {
      const auto* known = reinterpret_cast<const Real*>(&spectrum(lane).state);
      for (int i = 0; i < state_values; ++i) reinterpret_cast<V*>(&state_)[i][lane] = known[i];
    }
    measured_ ? stages_.prepare_again(!has_coefficients()) : stages_.prepare();
    return can_go_on();
  }

  void forward() {
    if (has_coefficients()) {
      transpose_in(reinterpret_cast<V*>(r_), 2 * program_.bins,
                   [this](int lane) { return spectrum(lane).coefficients; });
    } else {
      forward_transform<Team>(*context_.fourier, rows_.samples[0], r_, fourier_work_);
      kernels::centre_phase<Team>(program_, r_);
    }
    lap(Stage::forward);
  }

  void measure() {
    if (!measured_) stages_.measure(r_);
    lap(Stage::noise);
  }

  /// False where the lanes need different recipes.
  bool group() {
    for (int lane = 0, before = -1; program_.searches && lane < lanes; ++lane) {
      if (outcomes_[lane].status != Status::ok) continue;
      const int its_group =
          kernels::group_of<Real>(state_.noise.cutoff_index[lane], state_.typical[lane]);
      if (before >= 0 && before != its_group) {
        hand_over_states();
        if (spectra_->coefficients != nullptr) {
          transpose_out(
              2 * program_.bins, [this](int i) { return reinterpret_cast<const V*>(r_)[i]; },
              [this](int own) { return spectrum(own).coefficients; });
        }
        return false;
      }
      before = its_group;
      cutoff_index_ = static_cast<int>(state_.noise.cutoff_index[lane]);
    }
    return true;
  }

  void solve() {
    stages_.solve(recipe(), r_, kernels::find_tails<Team>(program_, recipe(), r_, state_.noise),
                  space_, pole_fitter());
    lap(Stage::search);
  }

  void refine() {
    stages_.refine(recipe(), r_, space_.band, spectra_->uncertainty != nullptr, gating,
                   kernels::FittedGates<Team, kernels::LightNetwork>{});
    lap(Stage::local);
  }

  void inverse() {
    for (int term = 0; term < program_.term_count; ++term) {
      // In place where it may be, so that long spectra stay in the cache.
      C* const out = term + 1 == program_.term_count ? r_ : space_.trial;
      stages_.synthesise(recipe(), r_, space_.band, term, out);
      inverse_transform<Team>(*context_.fourier, out, rows_.samples[term], fourier_work_);
    }
    lap(Stage::inverse);
  }

  bool finish() {
    return finish_with([this](int j) ENTROSPEC_INLINE_LAMBDA { return stages_.output(j); });
  }

  [[nodiscard]] const kernels::Recipe<Real>& recipe() const {
    return program_.recipes[cutoff_index_];
  }
  [[nodiscard]] const kernels::State<V>& state() const { return state_; }

  Gating gating{};

 protected:
  template <class T>
  void carve(T*& array, int size) {
    if (context_.workspace != nullptr) array = reinterpret_cast<T*>(context_.workspace + carved_);
    // The odd cache line keeps the arrays from falling on the same cache sets.
    carved_ += (size * sizeof(T) + 63) / 64 * 64 + std::size_t{5} * 64;
  }

  void load() {
    lap(Stage::count);
    if (stride_ != 1) return load_interleaved();
    transpose_in(rows_.input, program_.points, [this](int lane) { return spectrum(lane).input; });
  }

  /// Ends the first stage. Spectra that lie side by side must all be whole.
  bool can_go_on() {
    lap(Stage::load);
    for (int lane = 0; stride_ != 1 && lane < lanes; ++lane) {
      if (!kernels::is_whole(outcomes_[lane])) return false;
    }
    return true;
  }

  /// `output(j)` is Spectra::output.
  template <class Output>
  bool finish_with(Output output) {
    stages_.finish(recipe(), spectra_->uncertainty != nullptr);
    lap(Stage::guard);
    for (int lane = 0; lane < count_; ++lane) *spectra_[lane].outcome = outcomes_[lane];
    const bool stored = stride_ == 1 ? store(output) : store_interleaved(output);
    lap(Stage::store);
    return stored;
  }

  [[nodiscard]] bool has_coefficients() const {
    return measured_ && spectra_->coefficients != nullptr;
  }

  /// Spare lanes repeat the last spectrum.
  Spectrum<Real>& spectrum(int lane) { return spectra_[kernels::lesser(lane, count_ - 1)]; }

  /// Books the time since the last call to `stage`. Stage::count only starts the clock.
  void lap(Stage stage) {
    if (context_.stage_seconds == nullptr) return;
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    const double now = static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
    if (stage != Stage::count) context_.stage_seconds[static_cast<int>(stage)] += now - clock_;
    clock_ = now;
  }

  void hand_over_states() {
    for (int lane = 0; lane < count_; ++lane) {
      auto* known = reinterpret_cast<Real*>(&spectra_[lane].state);
      for (int i = 0; i < state_values; ++i) known[i] = reinterpret_cast<V*>(&state_)[i][lane];
      *spectra_[lane].outcome = outcomes_[lane];
    }
  }

  void load_interleaved() {
    const Real* band = spectra_->input;
    for (int j = 0; j < program_.points; ++j, band += stride_) {
      // For a later pack: no hardware follows 1000 streams.
      __builtin_prefetch(band + 2 * lanes, 0, 2);
      rows_.input[j] = Team::load(band);
    }
  }

  template <class Output>
  bool store_interleaved(Output output) {
    for (int lane = 0; lane < lanes; ++lane) {
      if (outcomes_[lane].status != Status::ok) return false;
    }
    Real* band = spectra_->output;
    for (int j = 0; j < program_.points; ++j, band += stride_) Team::store(output(j), band);
    return true;
  }

  /// `row(lane)` gives where each lane's values are. The last tile overlaps the one before it, and
  /// there are never fewer values than lanes.
  template <class Row>
  ENTROSPEC_INLINE static void transpose_in(V* values, int size, Row row) {
    const Real* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) rows[lane] = row(lane);
    for (int start = 0; start < size; start += lanes) {
      const int j = kernels::lesser(start, size - lanes);
      V tile[lanes];
      for (int lane = 0; lane < lanes; ++lane) tile[lane] = Team::load(rows[lane] + j);
      Team::transpose(tile);
      for (int i = 0; i < lanes; ++i) values[j + i] = tile[i];
    }
  }

  template <class Value, class Row>
  ENTROSPEC_INLINE static void transpose_out(int size, Value value, Row row) {
    Real* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) rows[lane] = row(lane);
    for (int start = 0; start < size; start += lanes) {
      const int j = kernels::lesser(start, size - lanes);
      V tile[lanes];
      for (int i = 0; i < lanes; ++i) tile[i] = value(j + i);
      Team::transpose(tile);
      for (int lane = 0; lane < lanes; ++lane) Team::store(tile[lane], rows[lane] + j);
    }
  }

  auto pole_fitter() {
    return [this](const kernels::Candidate<Real>& candidate, const C* q, C* a) {
      fit_poles(candidate, q, state_.noise.level, a);
    };
  }

  /// In Real where that will do. Given settings keep the rounding that they always had.
  void fit_poles(const kernels::Candidate<Real>& candidate, const C* q, V level, C* a) {
    const auto will_do =
        kernels::is_well_conditioned<Team>(q, candidate.order, candidate.terms, level);
    const bool tries_float = sizeof(Real) < sizeof(double) && !program_.has_named_method;
    if (!tries_float || Team::any(!will_do)) fit_poles_in_double(candidate, q, level, a);
    if (!tries_float || !Team::any(will_do)) return;
    const kernels::PoleSystem<V> system{reinterpret_cast<C*>(equations_), candidate.terms};
    kernels::pole_equations<Team>([q](int n) { return q[n]; }, candidate.order, level, system);
    kernels::solve_pole_equations<Team>(system);
    for (int k = 1; k <= candidate.terms; ++k)
      kernels::replace_where<V>(will_do, system.right()[k - 1], a[k]);
  }

  /// A vector of floats takes two rounds of doubles.
  void fit_poles_in_double(const kernels::Candidate<Real>& candidate, const C* q, V level, C* a) {
    using Part = typename VectorOf<Real, Doubles::count * sizeof(Real)>::type;
    const int terms = candidate.terms;
    const kernels::PoleSystem<ValueOf<Doubles>> system{equations_, terms};
    const Wide* const solution = system.right();
    for (std::size_t offset = 0; offset < sizeof(V); offset += sizeof(Part)) {
      const auto widen = [offset](const V& value) {
        Part part;
        std::memcpy(&part, reinterpret_cast<const char*>(&value) + offset, sizeof part);
        return __builtin_convertvector(part, ValueOf<Doubles>);
      };
      const auto narrow = [offset](ValueOf<Doubles> value, V& place) {
        const Part part = __builtin_convertvector(value, Part);
        std::memcpy(reinterpret_cast<char*>(&place) + offset, &part, sizeof part);
      };
      Wide* const wide = widened_;
      for (int n = 1; n <= candidate.order; ++n) wide[n] = {widen(q[n].re), widen(q[n].im)};
      kernels::pole_equations<Doubles>([wide](int n) { return wide[n]; }, candidate.order,
                                       widen(level), system);
      kernels::solve_pole_equations<Doubles>(system);
      for (int k = 1; k <= terms; ++k) {
        narrow(solution[k - 1].re, a[k].re);
        narrow(solution[k - 1].im, a[k].im);
      }
    }
  }

  void store_uncertainty() {
    transpose_out(
        program_.points, [this](int j) { return rows_.uncertainty[j]; },
        [this](int lane) {
          return lane < count_ ? spectra_[lane].uncertainty : rows_.discarded();
        });
    for (int lane = 0; lane < count_; ++lane) {
      const Spectrum<Real>& one = spectra_[lane];
      if (outcomes_[lane].status == Status::ok && outcomes_[lane].gaps == 0) continue;
      for (int j = 0; j < program_.points; ++j)
        one.uncertainty[j] =
            kernels::restored_uncertainty(outcomes_[lane], one.input[j], one.uncertainty[j]);
    }
  }

  template <class Output>
  bool store(Output output) {
    if (spectra_->uncertainty != nullptr) store_uncertainty();
    // The output may be the input, which a damaged spectrum still needs. Such lanes, and the
    // spare ones, are sent to a dummy row first.
    const auto is_whole = [this](int lane) {
      return lane < count_ && kernels::is_whole(outcomes_[lane]);
    };
    transpose_out(program_.points, output, [&](int lane) {
      return is_whole(lane) ? spectra_[lane].output : rows_.discarded();
    });
    for (int lane = 0; lane < count_; ++lane) {
      if (is_whole(lane)) continue;
      const Spectrum<Real>& one = spectra_[lane];
      for (int j = 0; j < program_.points; ++j) {
        one.output[j] = kernels::restored_point<Real>(program_, outcomes_[lane], one.input[j],
                                                      output(j)[lane], state_.scaling.centre[lane]);
      }
    }
    return true;
  }

  static constexpr int state_values = sizeof(kernels::State<V>) / sizeof(V);

  kernels::State<V> state_{};
  const LaneContext<Real>& context_;
  const kernels::Program<Real>& program_;
  Spectrum<Real>* spectra_;
  int count_;
  bool measured_;
  std::size_t stride_;
  std::size_t carved_ = 0;
  double clock_ = 0;
  int cutoff_index_ = 0;

  Outcome outcomes_[lanes];
  kernels::Rows<V, Real> rows_{};
  kernels::Spectra<Team> stages_{program_, rows_, state_, outcomes_};
  C* r_{};
  C* fourier_work_{};
  kernels::SearchSpace<V> space_{};
  Wide* widened_{};
  Wide* equations_{};
};

}  // namespace entrospec::simd
