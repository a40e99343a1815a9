// What a run can write: its values, and their companions.
#pragma once

#include <span>

#include "io/commit.hpp"
#include "pipeline/run/sink.hpp"

namespace entrospec::pipeline {

/// In the order of writing. The values come last, so that they appear only once the others have.
enum class Holds : std::uint8_t { outcomes, coefficients, residual, uncertainty, values };

struct Companion {
  Holds holds;
  /// Its flag without the dashes, and its name in records.
  const char* name;
  const char* help;
  /// What follows the input's name, where the flag names a folder.
  const char* suffix;
  bool follows_derivative;
  /// Of one that is a table, and not spectra: how many doubles a spectrum of so many points has
  /// while the run lasts, and how they become CSV.
  std::size_t (*row_size)(std::size_t points, const Options& options) = nullptr;
  std::string (*titles)(std::size_t row_size) = nullptr;
  void (*write_rows)(std::span<const double> row, std::string_view start,
                     std::string& text) = nullptr;
};

std::span<const Companion> companions();
const Companion& companion_of(Holds holds);

inline bool is_table(Holds holds) {
  return holds != Holds::values && companion_of(holds).titles != nullptr;
}

/// Each region holds such rows. `indices` numbers the regions, where the file has several.
void write_table(Holds holds, const io::Path& path, const std::vector<io::Region>& regions,
                 const std::vector<std::size_t>& indices = {});

struct Output {
  Holds holds;
  io::Target target;
};

/// A sink that gives `store(holds, chunk, values)` each of these outputs. They are in the region's
/// output type, but for the tables, and have `stride(holds, chunk)`.
Sink output_sink(const PreparedRegion& prepared, const std::vector<Holds>& outputs,
                 const std::function<void(Holds, Chunk, const void*)>& store,
                 const std::function<std::size_t(Holds, Chunk)>& stride);

/// The same into memory, as rows. Each place is that of spectrum `first`.
Sink memory_sink(const PreparedRegion& prepared, const std::map<Holds, void*>& places,
                 std::size_t first = 0);

/// The shape of this output, given that of the values and the input's points.
io::Region output_shape(Holds holds, io::Region values, std::size_t points, const Options& options);

io::Provenance provenance_for(Holds holds, io::Provenance of_values);

}  // namespace entrospec::pipeline
