#include "tables/recipes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <utility>

#include "base/option_checks.hpp"
#include "fourier/transfer.hpp"
#include "tables/candidates.hpp"

namespace entrospec {
namespace {

using kernels::Family;
using Symmetric = kernels::Symmetric<double>;

/// Averaging linear filters would not give the filter that was asked for.
constexpr double spectrum_temperature = 10, derivative_temperature = 7, linear_temperature = 1e-3;

/// The normal matrix of an end fit.
struct EndGram {
  Symmetric odd{}, even{};

  template <class Real>
  void add(const kernels::PerEnd<Real>& u, double weight) {
    const auto add_pair = [&](Symmetric& sum, double low, double high) {
      sum = {sum.low + weight * low * low, sum.cross + weight * low * high,
             sum.high + weight * high * high};
    };
    add_pair(odd, u.value, u.cubic);
    add_pair(even, u.slope, u.quartic);
  }

  void add(const EndGram& other, double weight) {
    const auto add_pair = [&](Symmetric& sum, const Symmetric& m) {
      sum = {sum.low + weight * m.low, sum.cross + weight * m.cross, sum.high + weight * m.high};
    };
    add_pair(odd, other.odd);
    add_pair(even, other.even);
  }

  /// The inverse over the terms up to `degree` that the data can tell apart; 0 elsewhere.
  [[nodiscard]] EndGram inverse(int degree) const {
    constexpr double least_norm = 1e-34, least_independence = 1e-3;
    const auto invert = [](const Symmetric& m, bool low, bool high) -> Symmetric {
      if (!low || m.low < least_norm) return {};
      const double determinant = m.low * m.high - m.cross * m.cross;
      if (!high || determinant < least_independence * m.low * m.high) return {1 / m.low, 0, 0};
      return {m.high / determinant, -m.cross / determinant, m.low / determinant};
    };
    return {invert(odd, degree >= 1, degree >= 3), invert(even, degree >= 2, degree >= 4)};
  }

  [[nodiscard]] double trace_with(const EndGram& other) const {
    const auto trace = [](const Symmetric& a, const Symmetric& b) {
      return a.low * b.low + 2 * a.cross * b.cross + a.high * b.high;
    };
    return trace(odd, other.odd) + trace(even, other.even);
  }
};

template <class Real>
class RecipeWriter {
 public:
  RecipeWriter(const Options& options, double sharpening, Tables<Real>& tables)
      : options_(options), sharpening_(sharpening), tables_(tables), program_(tables.constants) {
    reshape_table(0, program_.bins);
  }

  void add_recipe(int cutoff, bool shows_noise) {
    const auto choices = choose_candidates(options_, {cutoff, program_.length, shows_noise,
                                                      sizeof(Real) == sizeof(double), sharpening_});
    recipe_ = {};
    recipe_.first_candidate = static_cast<int>(tables_.candidates.size());
    recipe_.candidate_count = static_cast<int>(choices.size());
    recipe_.cutoff = cutoff;
    set_bands(choices);
    set_octaves(shows_noise);
    set_weights();
    recipe_.temperature = options_.derivative == 0 ? spectrum_temperature : derivative_temperature;
    if (is_linear(options_.method)) recipe_.temperature = static_cast<Real>(linear_temperature);

    const Choice* previous = nullptr;
    for (const Choice& choice : choices) {
      tables_.candidates.push_back(candidate(choice, previous));
      previous = &choice;
      if (choice.family == Family::poles) {
        ++recipe_.pole_count;
        recipe_.max_fitted_terms = std::max(recipe_.max_fitted_terms, choice.terms);
      }
      recipe_.max_terms = std::max(recipe_.max_terms,
                                   choice.family == Family::entropy ? choice.order : choice.terms);
    }
    program_.max_fitted_terms = std::max(program_.max_fitted_terms, recipe_.max_fitted_terms);
    program_.max_terms = std::max(program_.max_terms, recipe_.max_terms);
    program_.max_pole_candidates = std::max(program_.max_pole_candidates, recipe_.pole_count);
    program_.max_candidates = std::max(program_.max_candidates, recipe_.candidate_count);
    program_.max_horizon = std::max(program_.max_horizon, recipe_.reach);
    tables_.recipes.push_back(recipe_);
  }

 private:
  static kernels::Symmetric<Real> narrow(const Symmetric& m) {
    return {static_cast<Real>(m.low), static_cast<Real>(m.cross), static_cast<Real>(m.high)};
  }

  [[nodiscard]] EndGram gram_from(int first) const {
    EndGram gram;
    for (int n = first; n < program_.bins; ++n) gram.add(tables_.end_basis[n], 1);
    return gram;
  }

  void set_bands(const std::vector<Choice>& choices) {
    const int bins = program_.bins;
    const int reach = std::max(recipe_.cutoff, options_.order.value_or(0));
    int solved = 0;
    for (const Choice& choice : choices) {
      if (choice.family == Family::entropy) solved = std::max(solved, choice.order);
      if (choice.family == Family::burg) solved = choice.terms;
    }
    recipe_.low_pass = options_.order ? solved : std::min(solved, recipe_.cutoff);
    recipe_.ends_start = std::min(reach * 3 / 2 + 4, bins * 2 / 3);
    const EndGram inverse = gram_from(recipe_.ends_start).inverse(2);
    recipe_.value_inverse = static_cast<Real>(inverse.odd.low);
    recipe_.slope_inverse = static_cast<Real>(inverse.even.low);

    // Near twice the cutoff a decaying tail is far below the noise that is kept. A sharpened tail
    // is not, and a named linear filter must follow its formula.
    const bool whole_band =
        !program_.searches || sharpening_ > 0 || options_.method == Method::burg;
    const double multiple = is_linear(options_.method) ? 6 : 1.8;
    recipe_.horizon = whole_band ? bins : std::min(bins, static_cast<int>(multiple * reach) + 8);
    beyond_ = gram_from(recipe_.horizon);
    recipe_.odd_beyond = narrow(beyond_.odd);
    recipe_.even_beyond = narrow(beyond_.even);
  }

  /// The top octave reaches twice the cutoff or more, for what is weak in the whole but clear in
  /// one place. The guard sees to those above.
  void set_octaves(bool shows_noise) {
    constexpr unsigned least_top = 32, greatest_top = 4096;
    constexpr double cutoff_share = 0.95, band_share = 0.7;
    recipe_.reach = recipe_.horizon;
    if (!has_local_stage(options_) || !shows_noise) return;
    const unsigned wanted =
        std::clamp(std::bit_ceil(static_cast<unsigned>(cutoff_share * recipe_.cutoff)), least_top,
                   greatest_top);
    recipe_.top_octave = static_cast<int>(
        std::min(wanted, std::bit_ceil(static_cast<unsigned>(band_share * program_.bins))));
    recipe_.reach = std::max(recipe_.horizon, std::min(2 * recipe_.top_octave, program_.bins));
  }

  /// The risk weighs each index by the output's gain there. Its square would be unbiased, but
  /// leaves the choice to a few noisy coefficients and measures worse. For the same reason the
  /// weight stops rising at the cutoff.
  void set_weights() {
    const double cutoff = recipe_.cutoff;
    const bool flat = options_.derivative == 0 && sharpening_ == 0;
    recipe_.first_weight = static_cast<int>(tables_.weights.size());
    recipe_.last_weighted = flat ? 0 : recipe_.cutoff;
    for (int n = 0; n <= recipe_.last_weighted; ++n) {
      tables_.weights.push_back(
          static_cast<Real>(std::pow(n / cutoff, options_.derivative) *
                            std::exp(std::max(sharpening_ * (n - cutoff), -30.0))));
    }
  }

  [[nodiscard]] double weight(int n) const {
    return tables_.weights[recipe_.first_weight + std::min(n, recipe_.last_weighted)];
  }
  [[nodiscard]] double cosine(int n) const {
    return tables_.noise_cosine[std::min(n, program_.bins - 1)];
  }

  int reshape_table(double gaussian, int size) {
    auto& [start, known_size] = reshape_tables_[gaussian];
    if (size <= known_size) return start;
    start = static_cast<int>(tables_.reshapes.size());
    known_size = size;
    for (int n = 0; n < size; ++n) {
      const double undone = gaussian * n * n;
      const double log_gain = undone + sharpening_ * n;
      tables_.reshapes.push_back({static_cast<Real>(std::exp(std::min(log_gain, 30.0))),
                                  static_cast<Real>(std::exp(-log_gain)),
                                  static_cast<Real>(std::exp(-undone))});
    }
    return start;
  }

  struct Penalty {
    double white = 0;
    std::array<double, kernels::max_lags> lags{};

    /// For noise at the frequency that has this cosine. Chebyshev's recurrence gives the lags'.
    void add(double weight, double cosine) {
      white += weight;
      double before = 1;
      double own = cosine;
      for (double& lag : lags) {
        lag += weight * own;
        before = std::exchange(own, 2 * cosine * own - before);
      }
    }
  };

  Penalty linear_penalty(const Choice& choice, kernels::Candidate<Real>& candidate) const {
    Penalty penalty;
    EndGram gram = beyond_;
    EndGram white;
    EndGram correlated;
    white.add(beyond_, weight(recipe_.horizon));
    correlated.add(white, cosine(recipe_.horizon));
    for (int n = 1; n < recipe_.horizon; ++n) {
      const double passed = kernels::transfer_at(choice.transfer, n);
      penalty.add(4 * passed * weight(n), cosine(n));
      const double rejected = 1 - passed;
      if (rejected == 0) continue;
      EndGram term;
      term.add(tables_.end_basis[n], rejected);
      gram.add(term, 1);
      white.add(term, rejected * weight(n));
      correlated.add(term, rejected * weight(n) * cosine(n));
    }
    const EndGram inverse = gram.inverse(choice.end_degree);
    candidate.odd_inverse = narrow(inverse.odd);
    candidate.even_inverse = narrow(inverse.even);
    // The noise in the ends comes from a band, for which its mean cosine stands.
    const double ends = inverse.trace_with(white);
    if (ends > 0)
      penalty.add(2 * ends, std::clamp(inverse.trace_with(correlated) / ends, -1.0, 1.0));
    return penalty;
  }

  [[nodiscard]] Penalty extension_penalty(const Choice& choice) const {
    Penalty penalty;
    penalty.add(2 * choice.end_degree * weight(recipe_.ends_start), cosine(recipe_.ends_start));
    for (int n = 1; n <= choice.order; ++n) penalty.add(4 * weight(n), cosine(n));
    return penalty;
  }

  kernels::Candidate<Real> candidate(const Choice& choice, const Choice* previous) {
    kernels::Candidate<Real> result{};
    result.family = choice.family;
    result.starts_run = previous == nullptr || previous->family != choice.family ||
                        previous->end_degree != choice.end_degree ||
                        previous->floor != choice.floor || previous->gaussian != choice.gaussian;
    result.order = choice.order;
    result.end_degree = choice.end_degree;
    result.floor = static_cast<Real>(std::max(choice.floor, -1.0));
    result.reshape = reshape_table(
        choice.gaussian, options_.order || options_.gaussian ? program_.bins : recipe_.horizon);
    result.terms = choice.terms;
    result.transfer = {choice.transfer.shape, choice.transfer.steepness, choice.transfer.flat,
                       static_cast<Real>(choice.transfer.middle)};
    const Penalty penalty = choice.family == Family::linear ? linear_penalty(choice, result)
                                                            : extension_penalty(choice);
    // Choosing among many candidates fits some noise too, so kept noise counts for more than its
    // unbiased weight. That matters less as the signal fills the band.
    constexpr double most_surcharge = 0.5, fading = 2.5;
    const double caution =
        1 + most_surcharge * std::max(0.0, 1 - fading * recipe_.cutoff / program_.bins);
    result.white_penalty = static_cast<Real>(caution * penalty.white + choice.handicap);
    for (int k = 0; k < kernels::max_lags; ++k) {
      result.lag_penalties[k] = static_cast<Real>(caution * penalty.lags[k]);
    }
    return result;
  }

  const Options& options_;
  double sharpening_;
  Tables<Real>& tables_;
  kernels::Program<Real>& program_;
  kernels::Recipe<Real> recipe_{};
  EndGram beyond_;
  std::map<double, std::pair<int, int>> reshape_tables_;
};

}  // namespace

template <class Real>
void add_recipes(const Options& options, double sharpening, Tables<Real>& tables) {
  RecipeWriter<Real> writer(options, sharpening, tables);
  if (!tables.constants.searches) return writer.add_recipe(options.order.value_or(0), true);
  for (const int cutoff : tables.cutoffs) writer.add_recipe(cutoff, true);
  writer.add_recipe(tables.cutoffs.back(), false);
}

template void add_recipes(const Options&, double, Tables<float>&);
template void add_recipes(const Options&, double, Tables<double>&);

}  // namespace entrospec
