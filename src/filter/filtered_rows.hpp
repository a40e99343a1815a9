// Spectra that own their memory while they are filtered, and the ways between them and a job.
#pragma once

#include <algorithm>

#include "engine/engine.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec {

/// These of a job's spectra, counted from its first, as rows of T.
template <class T, class Real>
std::vector<T> input_of(const Job<Real>& job, Chunk rows) {
  std::vector<T> values(rows.count * job.points);
  simd::pick_lane_kernels<T>(0).to_rows(job.input, job.encoding,
                                        {job.input_stride, job.points, rows.first, rows.count},
                                        values.data());
  return values;
}

template <class T, class Real>
std::vector<T> output_of(const Job<Real>& job, Chunk rows) {
  return input_of<T, Real>({.input = job.output,
                            .encoding = {kernels::sample_type_of<Real>},
                            .input_stride = job.output_stride,
                            .points = job.points},
                           rows);
}

/// These of the rows, one after another.
template <class Real>
std::vector<Real> picked(Rows<const Real> rows, const std::vector<std::size_t>& members) {
  std::vector<Real> values;
  for (const std::size_t i : members) values.insert(values.end(), rows[i].begin(), rows[i].end());
  return values;
}

template <class Real>
struct FilteredRows {
  FilteredRows() = default;
  FilteredRows(std::vector<Real> given, std::size_t its_points, bool has_errors)
      : points(its_points),
        values(std::move(given)),
        errors(has_errors ? values.size() : 0),
        outcomes(values.size() / points) {}

  [[nodiscard]] std::size_t count() const { return outcomes.size(); }
  /// It filters them in place.
  [[nodiscard]] Job<Real> job(const NoiseTables<Real>* noise = nullptr) {
    return Job<Real>::on(rows_of(values, points), values.data(), outcomes.data(), noise,
                         rows_of(errors, points).data);
  }
  /// Makes row `own` the result of one spectrum of a job that has rows.
  void copy_to(std::size_t own, const Job<Real>& job, std::size_t spectrum) const {
    std::ranges::copy(rows_of(values, points)[own], job.output_rows()[spectrum].begin());
    if (job.uncertainty != nullptr)
      std::ranges::copy(rows_of(errors, points)[own], job.uncertainty_rows()[spectrum].begin());
    job.outcomes[spectrum] = outcomes[own];
  }

  std::size_t points = 0;
  /// There are no errors where none are wanted.
  std::vector<Real> values, errors;
  std::vector<Outcome> outcomes;
};

/// A copy of a finished job's result.
template <class T, class Real>
FilteredRows<T> rows_from(const Job<Real>& job) {
  FilteredRows<T> rows(output_of<T>(job, {0, job.count}), job.points, job.uncertainty != nullptr);
  std::ranges::copy(job.uncertainty_rows().all(), rows.errors.begin());
  std::copy_n(job.outcomes, job.count, rows.outcomes.begin());
  return rows;
}

/// At most a chunk of the worker's engine.
template <class Real>
FilteredRows<Real> filter(Worker<Real>& worker, const NoiseTables<Real>& noise,
                          FilteredRows<Real> rows) {
  worker.run(rows.job(&noise));
  return rows;
}

}  // namespace entrospec
