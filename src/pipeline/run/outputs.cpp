#include "pipeline/run/outputs.hpp"

#include <fmt/core.h>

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

template <class Real>
const Real* residual_of(const Job<Real>& job, std::size_t points, std::size_t stride,
                        std::vector<double>& scratch) {
  constexpr std::size_t block = 64;
  const auto& lanes = simd::pick_lane_kernels<Real>(0);
  scratch.resize(((job.count + 2 * block) * points * sizeof(Real) + sizeof(double)) /
                 sizeof(double));
  auto* const residual = reinterpret_cast<Real*>(scratch.data());
  Real* const before = residual + job.count * points;
  Real* const after = before + block * points;
  for_each_chunk({0, job.count}, block, 1, [&](int, Chunk rows) {
    lanes.to_rows(job.input, job.encoding, {job.input_stride, points, rows.first, rows.count},
                  before);
    lanes.to_rows(job.output, {kernels::sample_type_of<Real>},
                  {job.output_stride, points, rows.first, rows.count}, after);
    std::transform(before, before + rows.count * points, after, before, std::minus());
    lanes.from_rows(before, {stride, points, rows.first, rows.count}, residual);
  });
  return residual;
}

template <class Real>
const Real* laid_out(const Real* rows, std::size_t count, std::size_t points, std::size_t stride,
                     std::vector<double>& scratch) {
  if (stride == 1) return rows;
  scratch.resize(count * points * sizeof(Real) / sizeof(double) + 1);
  auto* const chunk = reinterpret_cast<Real*>(scratch.data());
  simd::pick_lane_kernels<Real>(0).from_rows(rows, {stride, points, 0, count}, chunk);
  return chunk;
}

struct Scratch {
  std::vector<double> values;
  std::vector<float> narrowed;
  std::tuple<std::vector<float>, std::vector<double>> on_grid;
  std::unique_ptr<CoefficientReader> reader;
};

template <class Real>
const double* coefficients_of(const PreparedRegion& prepared, const Job<Real>& job,
                              Scratch& scratch) {
  const std::size_t points = prepared.region().points;
  if (!scratch.reader)
    scratch.reader = std::make_unique<CoefficientReader>(points, prepared.options);
  const auto& lanes = simd::pick_lane_kernels<double>(0);
  std::vector<double> noisy(job.count * points);
  std::vector<double> clean(noisy.size());
  lanes.to_rows(job.input, job.encoding, {job.input_stride, points, 0, job.count}, noisy.data());
  lanes.to_rows(job.output, {kernels::sample_type_of<Real>},
                {job.output_stride, points, 0, job.count}, clean.data());
  return (scratch.values = coefficient_rows(scratch.reader->compare(noisy, clean))).data();
}

/// The values wrap their angles in place, so they must come last.
template <class Real>
const void* output_chunk(Holds holds, const PreparedRegion& prepared, const Job<Real>& job,
                         std::size_t stride, Scratch& scratch) {
  if (holds == Holds::outcomes)
    return (scratch.values = outcome_rows({job.outcomes, job.count})).data();
  if (holds == Holds::coefficients) return coefficients_of(prepared, job, scratch);
  const std::size_t points = prepared.output_points();
  Real* rows = holds == Holds::uncertainty ? job.uncertainty : job.output;
  if (prepared.grid) {
    std::vector<Real>& on_grid = std::get<std::vector<Real>>(scratch.on_grid);
    on_grid.resize(job.count * points);
    const std::span<const Real> at_points(rows, job.count * prepared.region().points);
    rows = on_grid.data();
    holds == Holds::uncertainty ? prepared.grid->errors(at_points, rows)
                                : prepared.grid->values(at_points, rows);
  }
  if constexpr (std::is_same_v<Real, double>) {
    if (holds == Holds::values && prepared.options.derivative == 0)
      prepared.angles.wrap({job.first, job.count}, {rows, job.count * points});
  }
  const Real* values = rows;
  if (holds == Holds::residual) {
    values = residual_of(job, points, stride, scratch.values);
  } else if (holds == Holds::uncertainty || job.output_stride != stride) {
    values = laid_out(values, job.count, points, stride, scratch.values);
  }
  if (kernels::sample_type_of<Real> == prepared.output_type) return values;
  scratch.narrowed.assign(values, values + job.count * points);
  return scratch.narrowed.data();
}

}  // namespace

std::span<const Companion> companions() {
  static constexpr std::array table{
      Companion{Holds::outcomes, "diagnostics",
                "Also write each spectrum's status, noise, cutoff, order and residual check as CSV",
                ".diagnostics.csv", true, [](std::size_t) { return outcome_columns; },
                outcome_titles, write_outcome},
      Companion{Holds::coefficients, "coefficients",
                "Also write the Fourier coefficients, as measured and as continued, as CSV",
                ".coefficients.csv", false, coefficient_row_size, coefficient_titles,
                write_coefficients},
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
  file.append(fmt::format("{}spectrum,{}\n", indices.empty() ? "" : "region,name,", table.titles));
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
  const auto scratch = std::make_shared<std::vector<Scratch>>();
  const auto stride_of = [=](Holds holds, Chunk chunk) {
    return stride ? stride(holds, chunk) : 1;
  };
  return {
      .needs_input = std::ranges::count(outputs, Holds::residual) +
                         std::ranges::count(outputs, Holds::coefficients) >
                     0,
      .needs_uncertainty = std::ranges::count(outputs, Holds::uncertainty) > 0,
      .start = [scratch](int workers, const RunFacts& /*facts*/) { scratch->resize(workers); },
      .take =
          [=, &prepared](int worker, const auto& job) {
            const Chunk chunk{job.first, job.count};
            for (const Holds holds : outputs) {
              store(
                  holds, chunk,
                  output_chunk(holds, prepared, job, stride_of(holds, chunk), (*scratch)[worker]));
            }
          },
      .stride = [=, &prepared](
                    Chunk chunk) { return prepared.grid ? 1 : stride_of(Holds::values, chunk); }};
}

Sink memory_sink(const PreparedRegion& prepared, const std::map<Holds, void*>& places,
                 std::size_t first) {
  std::vector<Holds> outputs;
  outputs.reserve(places.size());
  for (const auto& [holds, place] : places) outputs.push_back(holds);
  const std::size_t points = prepared.region().points;
  const std::size_t row_bytes =
      prepared.output_points() * kernels::sample_bytes(prepared.output_type);
  return output_sink(prepared, outputs, [=](Holds holds, Chunk chunk, const void* values) {
    const std::size_t bytes =
        is_table(holds) ? companion_of(holds).row_size(points) * sizeof(double) : row_bytes;
    std::memcpy(static_cast<std::byte*>(places.at(holds)) + (chunk.first - first) * bytes, values,
                chunk.count * bytes);
  });
}

io::Region output_shape(Holds holds, io::Region values, std::size_t points) {
  if (holds != Holds::values) io::drop_value_ranges(values.header);
  if (!is_table(holds)) return values;
  return {.name = values.name,
          .shape = {values.spectra()},
          .points = companion_of(holds).row_size(points)};
}

io::Provenance provenance_for(Holds holds, io::Provenance of_values) {
  if (holds == Holds::values) return of_values;
  const std::string name = companion_of(holds).name;
  of_values.record["holds"] = name;
  of_values.note = name + " of " + of_values.note;
  return of_values;
}

}  // namespace entrospec::pipeline
