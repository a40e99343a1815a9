#include "pool/model.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec {
namespace {

std::size_t mixed_scores(std::size_t rank) {
  return std::min<std::size_t>(rank, kernels::max_mixed_scores);
}

bool fits(const PixelModel& own, const Factors& f, std::size_t rank) {
  const std::vector<int>& ends = own.mixture_ends;
  const std::size_t kind = kernels::PixelKind<double>::size(static_cast<int>(mixed_scores(rank)));
  return own.noise_slope.size() == f.points && own.score_noise.size() == (rank + 2) * rank &&
         own.strengths.size() == rank && own.output_errors.size() == f.points * f.scores &&
         (own.precision.empty() || own.precision.size() == f.points * f.points) &&
         ends.size() <= kernels::max_mixtures && std::ranges::is_sorted(ends) &&
         (ends.empty() ? rank == 0 : ends.front() > 0 && own.kinds.size() == ends.back() * kind);
}

template <class Real>
class TableWriter {
  using Program = kernels::PoolProgram<Real>;

 public:
  explicit TableWriter(const PoolModel& model) : model_(model), f_(model.factors) {}

  PoolTables<Real> write() {
    const PixelModel& own = model_.pixels;
    Program& pool = tables_.constants;
    pool.points = static_cast<int>(f_.points);
    pool.rank = static_cast<int>(model_.rank);
    pool.mixed = static_cast<int>(mixed_scores(model_.rank));
    pool.width =
        (pool.rank + kernels::score_group - 1) / kernels::score_group * kernels::score_group;
    pool.widening = static_cast<Real>(own.widening);
    pool.mixtures = static_cast<int>(own.mixture_ends.size());
    std::ranges::copy(own.mixture_ends, pool.mixture_ends.begin());
    add(&Program::offset, f_.offset);
    add(&Program::inverse_noise, f_.inverse_noise);
    add(&Program::noise_slope, own.noise_slope);
    add_matrix(&Program::projection, [&](std::size_t j, std::size_t k) {
      return f_.projection[j * f_.scores + k] / f_.inverse_noise[j];
    });
    add_matrix(&Program::fit, [&](std::size_t j, std::size_t k) { return f_.whitened(k - 1, j); });
    add_matrix(&Program::output, [&](std::size_t j, std::size_t k) { return at(f_.output, j, k); });
    add(&Program::base, std::span(f_.output).first(f_.points));
    add(&Program::score_noise, own.score_noise);
    add(&Program::pair_noise, pair_noise());
    add(&Program::strengths, own.strengths);
    add(&Program::kinds, own.kinds);
    add_errors();
    return tables_;
  }

 private:
  [[nodiscard]] double at(const std::vector<double>& by_score, std::size_t j, std::size_t k) const {
    return by_score[k * f_.points + j];
  }

  void add(const Real* Program::*array, std::span<const double> values) {
    tables_.values.resize((tables_.values.size() + 15) / 16 * 16);
    tables_.starts.emplace_back(array, tables_.values.size());
    for (const double value : values) tables_.values.push_back(static_cast<Real>(value));
  }

  template <class Entry>
  void add_matrix(const Real* Program::*array, Entry entry) {
    const std::size_t width = tables_.constants.width;
    std::vector<double> matrix(f_.points * width);
    for (std::size_t j = 0; j < f_.points; ++j) {
      for (std::size_t k = 0; k < model_.rank; ++k) matrix[j * width + k] = entry(j, k + 1);
    }
    add(array, matrix);
  }

  [[nodiscard]] std::vector<double> pair_noise() const {
    const std::size_t mixed = mixed_scores(model_.rank);
    const PixelModel& own = model_.pixels;
    std::vector<double> slopes(mixed * mixed * mixed / 2);
    std::vector<double> effects(mixed);
    for (std::size_t j = 0; j < f_.points; ++j) {
      if (own.noise_slope[j] == 0) continue;
      for (std::size_t m = 0; m < mixed; ++m)
        effects[m] = own.noise_slope[j] * at(f_.fit, j, m + 1) * f_.inverse_noise[j];
      auto slope = slopes.begin();
      for (std::size_t k = 1; k < mixed; ++k) {
        for (std::size_t l = 0; l < k; ++l) {
          const double overlap = f_.projection[j * f_.scores + k + 1] * at(f_.fit, j, l + 1) *
                                 std::sqrt(own.score_noise[k] * own.score_noise[l]);
          for (const double effect : effects) *slope++ += overlap * effect;
        }
      }
    }
    return slopes;
  }

  /// Their squares would leave the range of float, so each point has a unit.
  void add_errors() {
    const std::vector<double>& errors = model_.pixels.output_errors;
    std::vector<double> units(f_.points, 1e-300);
    std::vector<double> base(f_.points);
    for (std::size_t j = 0; j < f_.points; ++j) {
      units[j] += at(errors, j, 0);
      for (std::size_t k = 1; k <= model_.rank; ++k) units[j] += std::abs(at(f_.output, j, k));
      base[j] = std::pow(at(errors, j, 0) / units[j], 2);
    }
    const auto relative = [&](const std::vector<double>& values) {
      return [&](std::size_t j, std::size_t k) { return std::pow(at(values, j, k) / units[j], 2); };
    };
    add_matrix(&Program::score_errors, relative(f_.output));
    add_matrix(&Program::loading_errors, relative(errors));
    add(&Program::base_error, base);
    add(&Program::error_unit, units);
  }

  const PoolModel& model_;
  const Factors& f_;
  PoolTables<Real> tables_;
};

}  // namespace

bool is_consistent(const PoolModel& model, std::size_t points) {
  if (!model.declined.empty()) return true;
  const Factors& f = model.factors;
  const std::size_t size = f.points * f.scores;
  return fits(model.pixels, f, model.rank) && f.points == points && model.rank < f.scores &&
         f.offset.size() == f.points && f.inverse_noise.size() == f.points &&
         f.projection.size() == size && f.fit.size() == size && f.output.size() == size;
}

template <class Real>
PoolTables<Real> make_pool_tables(const PoolModel& model) {
  return TableWriter<Real>(model).write();
}

template PoolTables<float> make_pool_tables(const PoolModel&);
template PoolTables<double> make_pool_tables(const PoolModel&);

}  // namespace entrospec
