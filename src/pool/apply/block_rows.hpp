// The rows of one block of a job. Only this knows whether they are on the host or on a card.
#pragma once

#include "base/aligned_buffer.hpp"
#include "filter/filtered_rows.hpp"
#include "maps/pixel.hpp"
#include "pool/map.hpp"
#include "pool/on_card.hpp"
#include "simd/teams.hpp"

namespace entrospec {

/// Copies of some pixels of a block.
template <class Real>
struct PickedRows {
  std::vector<std::size_t> pixels;
  FilteredRows<Real> rows;

  void append(const PickedRows& more) {
    std::ranges::copy(more.pixels, std::back_inserter(pixels));
    std::ranges::copy(more.rows.values, std::back_inserter(rows.values));
    std::ranges::copy(more.rows.errors, std::back_inserter(rows.errors));
  }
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
    if (!pixels.empty()) read(pixels, rows.values);
    return {std::move(pixels), std::move(rows)};
  }

  /// `planes` are the steps' own. `on_card` has those of the whole map, or is null.
  void expand(const kernels::Planes<Real>& planes, const kernels::Planes<Real>* on_card,
              bool keeps_sign) const {
    if (map.resident == nullptr)
      return steps.expand(job.count, keeps_sign, job.output, job.uncertainty);
    OnCard<Real> card(steps);
    kernels::Planes<Real> own = on_card != nullptr ? on_card->at(job.first) : planes;
    if (on_card == nullptr)
      own.first = card.upload(std::span(planes.first, planes.pitch * planes.count(planes.rank)));
    card.steps.expand_on_card(job.count, own, keeps_sign, job.output, job.uncertainty);
  }

  /// Returns when the output is whole.
  void finish() const {
    if (map.resident != nullptr) steps.resident()->wait();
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
    store(picked.pixels, picked.rows.values, job.output);
    store(picked.pixels, picked.rows.errors, job.uncertainty);
  }

  /// Calls `write()`, and then makes the output NaN wherever a pixel that `picks` takes has a gap.
  template <class Picks>
  void keeping_gaps(Picks picks, const std::function<void()>& write) {
    if (std::none_of(job.outcomes, job.outcomes + job.count, picks)) return write();
    if (map.resident != nullptr) return keeping_gaps_on_card(write);
    const PickedRows<Real> given = pick(picks);
    write();
    for (std::size_t at = 0; at < given.rows.values.size(); ++at) {
      if (std::isfinite(given.rows.values[at])) continue;
      const std::size_t place = given.pixels[at / job.points] * job.points + at % job.points;
      job.output[place] = NAN;
      if (job.uncertainty != nullptr) job.uncertainty[place] = NAN;
    }
  }

 private:
  [[nodiscard]] FilteredRows<Real> room_for(std::size_t pixels) const {
    FilteredRows<Real> rows(std::vector<Real>(pixels * job.points), job.points,
                            job.uncertainty != nullptr);
    std::ranges::fill(rows.errors, NAN);
    return rows;
  }

  void keeping_gaps_on_card(const std::function<void()>& write) {
    OnCard<Real> card(steps);
    const std::size_t values = job.count * job.points;
    Real* const given = card.array(values);
    card.steps.run(kernels::MoveRows<Real>{job.count,
                                           job.count,
                                           job.points,
                                           {static_cast<const Real*>(job.input), job.points, 0},
                                           {given, job.points, 0}});
    write();
    for (Real* const result : {job.output, job.uncertainty}) {
      if (result != nullptr) card.steps.run(kernels::RestoreGaps<Real>{values, given, result});
    }
  }

  void read(const std::vector<std::size_t>& pixels, std::vector<Real>& rows) {
    if (map.resident != nullptr) {
      std::vector<Chunk> runs;
      runs.reserve(pixels.size());
      for (const std::size_t i : pixels) runs.push_back({job.first + i, 1});
      return map.gather(runs, rows.data());
    }
    if (job.input == nullptr)
      job.input = map.view(job.chunk(), buffer.reserve<Real>(job.count * job.points));
    const Rows all{static_cast<const Real*>(job.input), job.count, job.points};
    for (auto next = rows.begin(); const std::size_t i : pixels)
      next = std::ranges::copy(all[i], next).out;
  }

  void store(const std::vector<std::size_t>& pixels, const std::vector<Real>& rows,
             Real* block) const {
    if (rows.empty()) return;
    std::vector<Real*> places;
    places.reserve(pixels.size());
    for (const std::size_t i : pixels) places.push_back(block + i * job.points);
    if (map.resident != nullptr) {
      OnCard<Real> card(steps);
      return card.steps.run(kernels::PlaceRows<Real>{
          places.size(), card.upload(rows), static_cast<int>(job.points), card.upload(places)});
    }
    for (std::size_t k = 0; k < places.size(); ++k)
      std::ranges::copy(rows_of(rows, job.points)[k], places[k]);
  }
};

}  // namespace entrospec
