// Takes one pack of spectra, one in each lane, through the steps of kernels/.
#pragma once

#include <ctime>

#include "cpu/fourier.hpp"
#include "cpu/lane_kernels.hpp"
#include "cpu/teams.hpp"
#include "finish.hpp"
#include "pole_fit.hpp"

namespace entrospec::cpu {

template <class Team>
class PackFilter {
  using Real = RealOf<Team>;
  using V = ValueOf<Team>;
  using C = Complex<V>;
  using Doubles = typename Team::Doubles;
  using Wide = Complex<ValueOf<Doubles>>;
  static constexpr int lanes = Team::count;

 public:
  PackFilter(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
             std::size_t run = 1)
      : context_(context), program_(context.program), spectra_(spectra), count_(count), run_(run) {
    const int samples = kernels::greater(program_.points, program_.length);
    const bool chirps = context.fourier->position == nullptr;
    const bool fits_poles = program_.max_pole_candidates > 0;
    carve(y_, samples);
    carve(second_y_,
          program_.term_count == 2 || program_.to_grid.row_starts != nullptr ? samples : 0);
    carve(r_, program_.bins);
    carve(chirp_work_, chirps ? context.fourier->size : 0);
    carve(space_.recursion, recursion_size(program_));
    carve(space_.trial, kernels::greater(trial_size(program_), program_.bins));
    carve(space_.detrended, detrended_size(program_));
    carve(space_.band, program_.max_horizon);
    carve(space_.risks, program_.max_candidates);
    carve(widened_, fits_poles ? program_.max_horizon : 0);
    carve(equations_, fits_poles ? (kernels::max_pole_terms + 1) * kernels::max_pole_terms : 0);
    carve(row_, 2 * program_.points);
  }

  [[nodiscard]] std::size_t workspace_bytes() const { return carved_; }

  bool filter(bool measured) {
    if (!transform(!measured)) return false;
    kernels::Noise<V> noise{};
    if (program_.measures_noise && !measured) measure();
    int rung = -1;
    for (int lane = 0; lane < lanes; ++lane) {
      const kernels::Noise<Real>& known = spectrum(lane).noise;
      noise.level[lane] = known.level;
      noise.cutoff[lane] = known.cutoff;
      if (!program_.searches || spectrum(lane).outcome->status != Status::ok) continue;
      if (rung >= 0 && rung != static_cast<int>(known.rung)) return false;
      rung = static_cast<int>(known.rung);
    }

    const kernels::Recipe<Real>& recipe = program_.recipes[kernels::greater(rung, 0)];
    const V mean = r_[0].re + scaling_.centre / scaling_.half_range;
    const auto filtered = kernels::Search<Team>(program_, recipe, r_, noise.level, mean, space_)
                              .run([&](int, const kernels::Candidate<Real>& candidate, const C* q,
                                       C* a) { fit_poles(candidate, q, noise.level, a); });
    lap(Stage::search);
    conclude(recipe, filtered, noise);
    for (int term = 0; term < program_.term_count; ++term) {
      kernels::synthesise<Team>(program_, program_.terms[term].response, recipe.horizon, r_,
                                space_.band, filtered, space_.trial);
      inverse_transform<Team>(*context_.fourier, space_.trial, term == 0 ? y_ : second_y_,
                              chirp_work_);
    }
    lap(Stage::inverse);
    const bool stored = run_ == 1 ? store() : store_interleaved();
    lap(Stage::store);
    return stored;
  }

  void inspect(Complex<Real>* coefficients) {
    transform(true);
    measure();
    for (int lane = 0; lane < count_; ++lane) {
      for (int n = 0; n < program_.bins; ++n) *coefficients++ = {r_[n].re[lane], r_[n].im[lane]};
    }
  }

 private:
  template <class T>
  void carve(T*& array, int size) {
    if (context_.workspace != nullptr) array = reinterpret_cast<T*>(context_.workspace + carved_);
    // The odd cache line keeps the arrays from falling on the same cache sets.
    carved_ += (size * sizeof(T) + 63) / 64 * 64 + std::size_t{5} * 64;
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

  void load_interleaved() {
    const Real* band = spectra_->input;
    for (int j = 0; j < program_.points; ++j, band += run_) {
      __builtin_prefetch(band + 2 * lanes, 0,
                         2);  // For a later pack: no hardware follows 1000 streams.
      y_[j] = Team::load(band);
    }
  }

  bool store_interleaved() {
    for (int lane = 0; lane < lanes; ++lane) {
      if (spectra_[lane].outcome->status != Status::ok) return false;
    }
    Real* band = spectra_->output;
    for (int j = 0; j < program_.points; ++j, band += run_) {
      Team::store(kernels::output_point<Team>(program_, y_, second_y_, scaling_, j), band);
    }
    return true;
  }

  void load() {
    const Real* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) rows[lane] = spectrum(lane).input;
    // The last tile overlaps the one before it. There are never fewer points than lanes.
    for (int start = 0; start < program_.points; start += lanes) {
      const int j = kernels::lesser(start, program_.points - lanes);
      V tile[lanes];
      for (int lane = 0; lane < lanes; ++lane) tile[lane] = Team::load(rows[lane] + j);
      Team::transpose(tile);
      for (int i = 0; i < lanes; ++i) y_[j + i] = tile[i];
    }
  }

  /// Returns whether it changed the lane.
  bool repair(int lane) {
    Outcome& outcome = *spectra_[lane].outcome;
    kernels::repair<Alone<Real>>(program_, spectra_[lane].input, row_, row_ + program_.points,
                                 outcome);
    if (outcome.gaps == 0 && (outcome.spikes == 0 || !program_.despike)) return false;
    for (int j = 0; j < program_.points; ++j)
      y_[j][lane] = outcome.status == Status::ok ? row_[j] : 0;
    return true;
  }

  bool transform(bool for_measuring) {
    lap(Stage::count);
    run_ == 1 ? load() : load_interleaved();
    kernels::Survey<V> survey = kernels::survey<Team>(y_, program_.points);
    const auto suspect = kernels::may_need_repair<Real>(survey, program_.points);
    if (run_ != 1 && Team::any(suspect)) return false;
    bool changed = false;
    for (int lane = 0; lane < count_; ++lane) {
      *spectra_[lane].outcome = {};
      if (suspect[lane] && repair(lane)) changed = true;
    }
    if (changed) survey = kernels::survey<Team>(y_, program_.points);
    scaling_ = kernels::scaling_of<Real>(survey);
    for (int lane = 0; lane < count_; ++lane) {
      Status& status = spectra_[lane].outcome->status;
      if (status == Status::ok && scaling_.half_range[lane] == 0) status = Status::constant;
    }
    if (program_.to_grid.row_starts == nullptr) {
      kernels::normalise<Team>(y_, program_.points, scaling_, y_);
    } else {
      kernels::normalise<Team>(y_, program_.points, scaling_, second_y_);
      kernels::to_grid<Team>(program_, second_y_, y_);
    }
    if (for_measuring) roughness_ = kernels::roughness<Team>(program_, y_);
    lap(Stage::load);
    forward_transform<Team>(*context_.fourier, y_, r_, chirp_work_);
    kernels::centre_phase<Team>(program_, r_);
    lap(Stage::forward);
    return true;
  }

  void measure() {
    const kernels::Noise<V> noise = kernels::measure_noise<Team>(program_, r_, roughness_);
    for (int lane = 0; lane < count_; ++lane) {
      spectra_[lane].noise = {noise.level[lane],
                              noise.cutoff[lane],
                              noise.rung[lane],
                              {noise.ends.value[lane], noise.ends.slope[lane], 0, 0},
                              noise.noise_free[lane]};
    }
    lap(Stage::noise);
  }

  /// A vector of floats takes two rounds of doubles.
  void fit_poles(const kernels::Candidate<Real>& candidate, const C* q, V level, C* a) {
    using Part = typename VectorOf<Real, Doubles::count * sizeof(Real)>::type;
    const int terms = candidate.terms;
    Wide* const solution = equations_ + terms * terms;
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
      kernels::pole_equations<Doubles>([wide](int n) { return wide[n]; }, candidate.order, terms,
                                       widen(level), equations_, terms, solution);
      kernels::solve_pole_equations<Doubles>(equations_, terms, solution);
      for (int k = 1; k <= terms; ++k) {
        narrow(solution[k - 1].re, a[k].re);
        narrow(solution[k - 1].im, a[k].im);
      }
    }
  }

  void conclude(const kernels::Recipe<Real>& recipe, const kernels::Filtered<V>& filtered,
                const kernels::Noise<V>& noise) {
    kernels::Removed<V> removed{};
    if (program_.measures_noise) {
      removed =
          kernels::check_removed<Team>(program_, recipe.horizon, r_, space_.band, filtered, noise);
    }
    for (int lane = 0; lane < count_; ++lane) {
      kernels::conclude<Real>(program_,
                              {scaling_.half_range[lane], noise.level[lane], noise.cutoff[lane],
                               filtered.order[lane], removed.excess[lane], removed.count[lane]},
                              *spectra_[lane].outcome);
    }
  }

  bool store() {
    // The output may be the input, which a damaged spectrum still needs. Such lanes, and the
    // spare ones, are sent to a dummy row first.
    Real* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) {
      const Outcome& outcome = *spectrum(lane).outcome;
      const bool whole = lane < count_ && outcome.status == Status::ok && outcome.gaps == 0 &&
                         !kernels::is_differenced(program_, spectrum(lane).noise, outcome);
      rows[lane] = whole ? spectra_[lane].output : row_;
    }
    const auto point = [&](int j) __attribute__((always_inline)) {
      return kernels::output_point<Team>(program_, y_, second_y_, scaling_, j);
    };
    for (int start = 0; start < program_.points; start += lanes) {
      const int j = kernels::lesser(start, program_.points - lanes);
      V tile[lanes];
      for (int i = 0; i < lanes; ++i) tile[i] = point(j + i);
      Team::transpose(tile);
      for (int lane = 0; lane < lanes; ++lane) Team::store(tile[lane], rows[lane] + j);
    }
    for (int lane = 0; lane < count_; ++lane) {
      if (rows[lane] != row_) continue;
      const Spectrum<Real>& one = spectra_[lane];
      const bool differenced = kernels::is_differenced(program_, one.noise, *one.outcome);
      for (int j = 0; j < program_.points; ++j) {
        row_[j] = differenced
                      ? kernels::differenced_point(program_, one.input, j)
                      : kernels::restored_point<Real>(program_, *one.outcome, one.input[j],
                                                      point(j)[lane], scaling_.centre[lane]);
      }
      std::memcpy(one.output, row_, program_.points * sizeof(Real));
    }
    return true;
  }

  kernels::Scaling<V> scaling_{};
  V roughness_{};
  const LaneContext<Real>& context_;
  const kernels::Program<Real>& program_;
  Spectrum<Real>* spectra_;
  int count_;
  std::size_t run_;
  std::size_t carved_ = 0;
  double clock_ = 0;

  V* y_{};
  V* second_y_{};
  C* r_{};
  C* chirp_work_{};
  kernels::SearchSpace<V> space_{};
  Wide* widened_{};
  Wide* equations_{};
  Real* row_{};
};

}  // namespace entrospec::cpu
