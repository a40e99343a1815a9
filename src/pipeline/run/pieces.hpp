// Filters a data set a piece at a time, for callers that hold only pieces, with the result of one
// call on the whole. What the pieces share is fitted first, and handed round as text.
#pragma once

#include <span>

#include "pipeline/run/outputs.hpp"
#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

/// The spectra that the results in `wanted` depend on.
Chunk surroundings(const Options& options, std::size_t spectra, std::size_t points, Chunk wanted);

/// Rows of a data set of `spectra`, from the one at `first`.
template <class Real>
struct Piece {
  std::span<const Real> rows;
  std::size_t points, first, spectra;
  /// Whether all are angles in degrees.
  bool phase;
  /// As a table's titles, for a piece that is the whole; or none.
  std::vector<std::string> labels;
  /// Keeps the rows alive.
  std::shared_ptr<const void> owner;
};

/// It reads the piece's rows, and fails on any others.
template <class Real>
PreparedRegion prepare_piece(const Piece<Real>& piece, const Options& options,
                             const std::vector<double>& grid);

/// eps1 and eps2 of these rows of Psi and Delta, each of which has its angle of incidence.
std::vector<PreparedRegion> prepare_dielectric_rows(std::span<const double> psi,
                                                    std::span<const double> delta,
                                                    const std::vector<double>& incidence,
                                                    const Options& options,
                                                    const std::vector<double>& grid);

/// The pool model is empty without --pool. Without `has_neighbours`, the spectra that it is applied
/// to do not affect each other. `whole` may be only the noise sample of `whole_spectra`.
std::pair<NoiseModel, std::string> fit_shared(const PreparedRegion& whole, bool has_neighbours,
                                              std::size_t whole_spectra);

/// Each piece holds the surroundings of `wanted`, and has its own places. With no `pool_model`, it
/// is the whole.
std::vector<std::vector<Outcome>> filter_pieces(const std::vector<PreparedRegion>& pieces,
                                                Chunk wanted, const std::string& pool_model,
                                                const std::vector<std::map<Holds, void*>>& places,
                                                const Progress& progress);

std::string noise_model_text(const NoiseModel& model);
NoiseModel noise_model_from(const std::string& text);

}  // namespace entrospec::pipeline
