// Sample types by name, and a region's values as numbers.
#pragma once

#include <array>
#include <functional>
#include <span>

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

inline SampleType working_type(const Region& region) {
  return working_type(region.samples->encoding().type);
}

/// Rows whose values can be had one by one.
class MemoryValues : public Samples {
 public:
  using Samples::Samples;
  [[nodiscard]] virtual double at(std::size_t index) const = 0;
};

/// The region's own values if they are in memory, and else a copy.
std::shared_ptr<const MemoryValues> in_memory(const Region& region);

/// Doubles that are worked out as they are read.
std::shared_ptr<const Samples> computed_samples(std::size_t points,
                                                std::function<double(std::size_t index)> value);

/// Rows that `fill(chunk, rows)` works out as they are read.
template <class Real, class Fill>
std::shared_ptr<const Samples> derived_samples(Fill fill) {
  struct Derived final : Samples {
    explicit Derived(Fill own) : Samples({kernels::sample_type_of<Real>}), fill(std::move(own)) {}
    std::size_t read(Chunk chunk, void* buffer) const override {
      fill(chunk, static_cast<Real*>(buffer));
      return 1;
    }
    Fill fill;
  };
  return std::make_shared<Derived>(std::move(fill));
}

/// The same in either working type, for a `fill` that takes rows of both.
template <class Fill>
std::shared_ptr<const Samples> derived_samples(SampleType type, Fill fill) {
  return type == SampleType::float32 ? derived_samples<float>(std::move(fill))
                                     : derived_samples<double>(std::move(fill));
}

/// These of the region's spectra, as a series of doubles.
Region picked_rows(const Region& region, std::vector<std::size_t> rows);

/// Gathers doubles. Small counts take a quarter of the room, which is what bounds a text's memory.
class ValueCollector {
 public:
  explicit ValueCollector(std::size_t expected = 0);
  void append(std::span<const double> values);
  std::shared_ptr<const Samples> finish(std::size_t points);

 private:
  std::size_t expected_;
  std::vector<std::int16_t> counts_;
  std::vector<double> doubles_;
};

/// Rows in memory.
template <class Real>
std::shared_ptr<const Samples> memory_samples(std::vector<Real> values, std::size_t points);

/// Gaps become NaN.
template <class Real>
void read_rows(const Region& region, Chunk chunk, Real* rows);

std::vector<double> read_rows(const Region& region, Chunk chunk);
std::vector<double> read_all(const Region& region);
/// Empty where the file states none.
std::vector<double> read_errors(Region region);

/// How many spectra of this region are handled at once where nothing else decides it.
std::size_t handy_chunk(const Region& region);

std::vector<double> even_axis(double start, double step, std::size_t points);

/// Nothing unless each value is within 1% of a step of its even place.
std::optional<double> even_step(const std::vector<double>& axis);

/// Regions with one axis, as one.
Region stack(const std::vector<Region>& regions);

}  // namespace entrospec::io
