// The fixed sample of a batch, from which all that its spectra share is estimated.
#pragma once

#include <functional>
#include <vector>

#include "base/chunks.hpp"

namespace entrospec {

/// Up to `wanted` spectra, in rising runs of `run` neighbours. They depend on nothing but these
/// counts. Runs help BSQ and BIL, which take a read for each band however few pixels it yields.
std::vector<Chunk> sample_rows(std::size_t spectra, std::size_t wanted, std::size_t run = 1);

/// Stores the spectra of these chunks, which have one length, one after another.
template <class Real>
using RowReader = std::function<void(const std::vector<Chunk>& rows, Real* values)>;

}  // namespace entrospec
