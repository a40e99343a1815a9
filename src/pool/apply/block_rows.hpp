// The rows of one block of a job. Only this knows whether they are on the host or on a card.
#pragma once

#include "base/aligned_buffer.hpp"
#include "filter/filtered_rows.hpp"
#include "maps/pixel.hpp"
#include "pool/map.hpp"
#include "simd/teams.hpp"

namespace entrospec {

/// Copies of some pixels of a block.
template <class Real>
struct PickedRows {
  std::vector<std::size_t> pixels;
  FilteredRows<Real> rows;
};

template <class Real>
struct BlockRows {
  const Map& map;
  PoolSteps<Real>& steps;
  /// It has rows. Without an input, the map is read into `buffer` if any pixel is picked.
  Job<Real> job;
  AlignedBuffer& buffer;

  /// As they were given, with no errors known. The output may be the input, so this comes first.
  template <class Picks>
  PickedRows<Real> pick(Picks picks) {
    std::vector<std::size_t> pixels;
    for (std::size_t i = 0; i < job.count; ++i) {
      if (picks(job.outcomes[i])) pixels.push_back(i);
    }
    FilteredRows<Real> rows = room_for(pixels.size());
    for (std::size_t k = 0; k < pixels.size(); ++k)
      read(pixels[k], rows_of(rows.values, job.points)[k]);
    return {std::move(pixels), std::move(rows)};
  }

  void expand(bool keeps_sign) const {
    steps.expand(job.count, keeps_sign, job.output, job.uncertainty, map.resident != nullptr);
  }

  /// What `expand` gave one pixel. The host cannot read a resident output, so it makes that again.
  [[nodiscard]] PickedRows<Real> expanded(std::size_t i, const PoolTables<Real>& tables,
                                          const kernels::Planes<Real>& pixel,
                                          bool keeps_sign) const {
    FilteredRows<Real> row = room_for(1);
    if (map.resident != nullptr) {
      const auto pool = tables.program(tables.values.data());
      kernels::expand_pixel<simd::Alone<Real>>(pool, pixel, keeps_sign, row.values.data());
      if (!row.errors.empty())
        kernels::expand_errors<simd::Alone<Real>>(pool, pixel, row.errors.data());
    } else {
      std::ranges::copy(job.output_rows()[i], row.values.begin());
      if (!row.errors.empty()) std::ranges::copy(job.uncertainty_rows()[i], row.errors.begin());
    }
    return {{i}, std::move(row)};
  }

  void put(const PickedRows<Real>& picked) const {
    const auto& [pixels, rows] = picked;
    for (std::size_t k = 0; k < pixels.size(); ++k) {
      store(rows_of(rows.values, job.points)[k], job.output_rows()[pixels[k]]);
      if (!rows.errors.empty())
        store(rows_of(rows.errors, job.points)[k], job.uncertainty_rows()[pixels[k]]);
    }
  }

  /// Makes the output NaN wherever these rows have a gap.
  void put_gaps(const PickedRows<Real>& given) const {
    const std::array<Real, 1> gap{NAN};
    for (std::size_t at = 0; at < given.rows.values.size(); ++at) {
      if (std::isfinite(given.rows.values[at])) continue;
      const std::size_t i = given.pixels[at / job.points];
      store(gap, job.output_rows()[i].subspan(at % job.points));
      if (job.uncertainty != nullptr)
        store(gap, job.uncertainty_rows()[i].subspan(at % job.points));
    }
  }

 private:
  [[nodiscard]] FilteredRows<Real> room_for(std::size_t pixels) const {
    FilteredRows<Real> rows(std::vector<Real>(pixels * job.points), job.points,
                            job.uncertainty != nullptr);
    std::ranges::fill(rows.errors, NAN);
    return rows;
  }

  void read(std::size_t i, std::span<Real> row) {
    if (map.resident != nullptr) return map.read({job.first + i, 1}, row.data());
    if (job.input == nullptr)
      job.input = map.view(job.chunk(), buffer.reserve<Real>(job.count * job.points));
    std::ranges::copy(Rows{static_cast<const Real*>(job.input), job.count, job.points}[i],
                      row.begin());
  }

  void store(std::span<const Real> values, std::span<Real> place) const {
    if (map.resident != nullptr)
      return steps.to_resident(values.data(), values.size(), place.data());
    std::ranges::copy(values, place.begin());
  }
};

}  // namespace entrospec
