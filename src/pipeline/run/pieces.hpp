// Filters a data set a piece at a time, for callers that hold only pieces, with the result of one
// call on the whole. What the pieces share is fitted first, and handed round as text.
#pragma once

#include <span>

#include "pipeline/run/region_filter.hpp"

namespace entrospec::pipeline {

/// The spectra that the results in `wanted` depend on.
Chunk surroundings(const Options& options, std::size_t spectra, std::size_t points, Chunk wanted);

/// Rows of a data set of `spectra`, from the one at `first`.
template <class Real>
struct Piece {
  std::span<const Real> rows;
  std::size_t points, first, spectra;
};

/// Takes the whole. The options have their noise model.
template <class Real>
std::string fit_pool_model(const Piece<Real>& whole, const Options& options);

/// `piece` holds the surroundings of `wanted`. `pool_model` is empty without --pool, and
/// `uncertainty` may be null.
template <class Real>
std::vector<Outcome> filter_piece(const Piece<Real>& piece, Chunk wanted, const Options& options,
                                  const std::string& pool_model, Real* clean, Real* uncertainty);

std::string noise_model_text(const NoiseModel& model);
NoiseModel noise_model_from(const std::string& text);

}  // namespace entrospec::pipeline
