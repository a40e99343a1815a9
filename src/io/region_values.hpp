// Sample types by name, and a region's values as numbers.
#pragma once

#include <array>

#include "io/dataset.hpp"

namespace entrospec::kernels {

constexpr auto names_of(SampleType /*unused*/) {
  return std::array{"int8",  "uint8",  "int16",   "uint16",  "int32",  "uint32",
                    "int64", "uint64", "float16", "float32", "float64"};
}

}  // namespace entrospec::kernels

namespace entrospec::io {

/// From NumPy's letter (i, u or f) and size in bytes.
std::optional<SampleType> sample_type(char kind, std::size_t bytes);
char kind_of(SampleType type);

/// A name such as "uint16", or a NumPy code such as ">f4".
std::optional<Encoding> parse_encoding(std::string_view text);

/// The narrowest float that holds every value of `type`.
SampleType working_type(SampleType type);

/// Rows in memory.
template <class Real>
std::shared_ptr<const Samples> memory_samples(std::vector<Real> values, std::size_t points);

/// Gaps become NaN.
template <class Real>
void read_rows(const Region& region, Chunk chunk, Real* rows);

std::vector<double> read_all(const Region& region);

/// How many spectra of this region are handled at once where nothing else decides it.
std::size_t handy_chunk(const Region& region);

/// Regions with one axis, as one.
Region stack(const std::vector<Region>& regions);

}  // namespace entrospec::io
