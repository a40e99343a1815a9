#include "pipeline/run/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "lines/coefficients.hpp"
#include "pipeline/run/coefficient_rows.hpp"
#include "pipeline/run/diagnostics.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::pipeline {
namespace {

/// Stores a region's outputs as its jobs come.
struct OutputStore {
  const PreparedRegion& prepared;
  std::vector<Holds> outputs;
  std::function<void(Holds, Chunk, const void*)> store;
  std::function<std::size_t(Holds, Chunk)> stride;
  std::unique_ptr<CoefficientReader> reader{};

  [[nodiscard]] bool has(Holds holds) const { return std::ranges::count(outputs, holds) > 0; }

  /// `values` have that stride, or are rows.
  template <class Real>
  void store_spectra(Holds holds, const Job<Real>& job, const Real* values,
                     std::size_t given_stride = 1) const {
    std::vector<Real> laid_out;
    if (const std::size_t wanted = stride(holds, job.chunk()); wanted != given_stride) {
      laid_out.resize(job.count * job.points);
      simd::pick_lane_kernels<Real>(0).from_rows(values, {wanted, job.points, 0, job.count},
                                                 laid_out.data());
      values = laid_out.data();
    }
    if (kernels::sample_type_of<Real> == prepared.output_type)
      return store(holds, job.chunk(), values);
    store(holds, job.chunk(), std::vector<float>(values, values + job.count * job.points).data());
  }

  template <class Real>
  void compare_with_input(const Job<Real>& job) const {
    const Chunk all{0, job.count};
    if (has(Holds::outcomes))
      store(Holds::outcomes, job.chunk(),
            outcome_rows({job.outcomes, job.count}, outcome_columns(job.points, prepared.options))
                .data());
    if (reader) {
      const auto found = reader->compare(input_of<double>(job, all), output_of<double>(job, all));
      store(Holds::coefficients, job.chunk(), coefficient_rows(found).data());
    }
    if (!has(Holds::residual)) return;
    std::vector<Real> residual = input_of<Real>(job, all);
    std::ranges::transform(residual, output_of<Real>(job, all), residual.begin(), std::minus());
    store_spectra(Holds::residual, job, residual.data());
  }

  /// The coefficients are three complex numbers for every two points, and are copied once.
  [[nodiscard]] std::size_t doubles_for_a_spectrum() const {
    return ((reader ? 8 : 0) + (has(Holds::residual) ? 2 : 0)) * prepared.region.points;
  }
};

}  // namespace

std::span<const Companion> companions() {
  static constexpr std::array table{
      Companion{Holds::outcomes, "diagnostics",
                "Also write each spectrum's status, noise, cutoff, order and residual check as CSV",
                ".diagnostics.csv", true, outcome_columns, outcome_titles, write_outcome},
      Companion{Holds::coefficients, "coefficients",
                "Also write the Fourier coefficients, as measured and as continued, as CSV",
                ".coefficients.csv", false,
                [](std::size_t points, const Options&) { return coefficient_row_size(points); },
                [](std::size_t) { return std::string(coefficient_titles); }, write_coefficients},
      Companion{Holds::residual, "residual", "Also write input minus output", "", false},
      Companion{Holds::uncertainty, "uncertainty",
                "Also write the standard error of each output value", "", true}};
  return table;
}

const Companion& companion_of(Holds holds) {
  return *std::ranges::find(companions(), holds, &Companion::holds);
}

void write_table(Holds holds, const io::Path& path, const std::vector<io::Region>& regions,
                 const std::vector<std::size_t>& indices) {
  const Companion& table = companion_of(holds);
  std::optional<io::StagedFile> staged;
  const io::File output = io::File::standard_output();
  const io::File& file = path == "-" ? output : staged.emplace(path).file();
  file.append(fmt::format("{}spectrum,{}\n", indices.empty() ? "" : "region,name,",
                          table.titles(regions.front().points)));
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const io::Region& region = regions[r];
    const std::string start =
        indices.empty() ? "" : fmt::format("{},{},", indices[r], io::csv_text(region.name));
    for_each_chunk({0, region.spectra()}, (1U << 17U) / region.points + 1, 1,
                   [&](int, Chunk chunk) {
                     std::vector<double> rows(chunk.count * region.points);
                     io::read_rows(region, chunk, rows.data());
                     std::string text;
                     for (std::size_t i = 0; i < chunk.count; ++i) {
                       table.write_rows(std::span(rows).subspan(i * region.points, region.points),
                                        fmt::format("{}{},", start, chunk.first + i), text);
                     }
                     file.append(text);
                   });
  }
  if (staged) staged->commit();
}

Sink output_sink(const PreparedRegion& prepared, const std::vector<Holds>& outputs,
                 const std::function<void(Holds, Chunk, const void*)>& store,
                 const std::function<std::size_t(Holds, Chunk)>& stride) {
  const auto own = std::make_shared<OutputStore>(OutputStore{prepared, outputs, store, stride});
  if (own->has(Holds::coefficients))
    own->reader = std::make_unique<CoefficientReader>(prepared.region.points, prepared.options);
  return {.needs_input = own->has(Holds::residual) || own->has(Holds::coefficients),
          .needs_uncertainty = own->has(Holds::uncertainty),
          .doubles_for_a_spectrum = own->doubles_for_a_spectrum(),
          .take = [own](int /*worker*/, const auto& job) { own->compare_with_input(job); },
          .take_output =
              [own](int /*worker*/, const auto& job) {
                if (own->has(Holds::uncertainty))
                  own->store_spectra(Holds::uncertainty, job, job.uncertainty);
                own->store_spectra(Holds::values, job, job.output, job.output_stride);
              },
          .stride = [=](Chunk chunk) { return stride(Holds::values, chunk); }};
}

Sink memory_sink(const PreparedRegion& prepared, const std::map<Holds, void*>& places,
                 std::size_t first) {
  std::vector<Holds> outputs;
  outputs.reserve(places.size());
  for (const auto& [holds, place] : places) outputs.push_back(holds);
  const std::size_t points = prepared.region.points;
  const std::size_t row_bytes =
      prepared.output_points * kernels::sample_bytes(prepared.output_type);
  return output_sink(
      prepared, outputs,
      [=, &options = prepared.options](Holds holds, Chunk chunk, const void* values) {
        const std::size_t bytes =
            is_table(holds) ? companion_of(holds).row_size(points, options) * sizeof(double)
                            : row_bytes;
        std::memcpy(static_cast<std::byte*>(places.at(holds)) + (chunk.first - first) * bytes,
                    values, chunk.count * bytes);
      },
      [](Holds /*holds*/, Chunk /*chunk*/) { return std::size_t{1}; });
}

io::Region output_shape(Holds holds, io::Region values, std::size_t points,
                        const Options& options) {
  if (holds != Holds::values) io::drop_value_ranges(values.header);
  if (!is_table(holds)) return values;
  return {.name = values.name,
          .shape = {values.spectra()},
          .points = companion_of(holds).row_size(points, options)};
}

io::Provenance provenance_for(Holds holds, io::Provenance of_values) {
  if (holds == Holds::values) return of_values;
  const std::string name = companion_of(holds).name;
  of_values.record["holds"] = name;
  of_values.note = name + " of " + of_values.note;
  return of_values;
}

}  // namespace entrospec::pipeline
