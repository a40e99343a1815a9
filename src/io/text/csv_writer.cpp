#include "io/text/csv_writer.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"
#include "io/steps.hpp"
#include "io/text/cells.hpp"

namespace entrospec::io {
namespace {

class CsvStream {
 public:
  CsvStream(const File& file, char delimiter) : file_(file), delimiter_(delimiter) {}

  void text(std::string_view cell) { (buffer_ += csv_text(cell, delimiter_)) += delimiter_; }

  /// With the fewest digits that give back a value of the region's type.
  void value(double number, const Region& region) {
    if (std::isnan(number)) {
      buffer_ += "NaN";
    } else if (region.samples->encoding().type == SampleType::float32) {
      fmt::format_to(std::back_inserter(buffer_), FMT_COMPILE("{}"), static_cast<float>(number));
    } else {
      fmt::format_to(std::back_inserter(buffer_), FMT_COMPILE("{}"), number);
    }
    buffer_ += delimiter_;
  }

  void cells(std::string_view finished) { buffer_ += finished; }

  void index(std::size_t number) { (buffer_ += std::to_string(number)) += delimiter_; }

  /// 15 digits hide the rounding of an axis that was made from a start and a step.
  void position(const Axis& axis, std::size_t j) {
    if (axis.values.empty()) return index(j);
    fmt::format_to(std::back_inserter(buffer_), "{:.15g}{}", axis.values[j], delimiter_);
  }

  void end_row() {
    buffer_.back() = '\n';
    if (buffer_.size() >= 1U << 20U) flush();
  }

  void flush() {
    file_.append(buffer_);
    buffer_.clear();
  }

 private:
  const File& file_;
  char delimiter_;
  std::string buffer_;
};

std::string spectrum_label(const Region& region, std::size_t i) {
  if (!region.labels.empty() && !region.labels[i].empty()) {
    const bool needs_name = !region.name.empty() && !region.incidence.empty();
    return needs_name ? region.name + " " + region.labels[i] : region.labels[i];
  }
  if (region.spectra() > 1) return fmt::format("spectrum {}", i);
  return region.quantity.empty() ? "value" : region.quantity;
}

void write_columns(const Region& region, CsvStream& out) {
  out.text(axis_title(region.axis));
  for (std::size_t i = 0; i < region.spectra(); ++i) out.text(spectrum_label(region, i));
  out.end_row();
  const std::vector<double> values = read_all(region);
  for (std::size_t j = 0; j < region.points; ++j) {
    out.position(region.axis, j);
    for (std::size_t i = 0; i < region.spectra(); ++i)
      out.value(values[i * region.points + j], region);
    out.end_row();
  }
}

void write_rows(const Region& region, CsvStream& out) {
  out.text("line, sample");
  out.text(axis_title(region.axis));
  for (std::size_t j = 0; j < region.points; ++j) out.position(region.axis, j);
  out.end_row();
  std::vector<double> values(handy_chunk(region) * region.points);
  for_each_chunk({0, region.spectra()}, handy_chunk(region), 1, [&](int, Chunk chunk) {
    read_rows(region, chunk, values.data());
    for (std::size_t i = 0; i < chunk.count; ++i) {
      out.index((chunk.first + i) / region.width());
      out.index((chunk.first + i) % region.width());
      for (std::size_t j = 0; j < region.points; ++j)
        out.value(values[i * region.points + j], region);
      out.end_row();
    }
  });
}

/// A row for each pixel or step, with where it is, and a column for each of the axis's names.
void write_quantities(const Region& region, CsvStream& out) {
  std::vector<std::size_t> shape = region.shape;
  if (shape.empty()) shape = {1};
  const auto index_title = [&](std::size_t k) {
    if (shape.size() == 1) return std::string("spectrum");
    return k + 2 < shape.size() ? fmt::format("index {}", k)
                                : std::string(k + 1 < shape.size() ? "line" : "sample");
  };
  const auto has_places = [&](std::size_t k) {
    return k < region.coordinates.size() && !region.coordinates[k].values.empty();
  };
  for (std::size_t k = 0; k < shape.size(); ++k) out.text(index_title(k));
  for (std::size_t k = 0; k < shape.size(); ++k) {
    if (has_places(k)) out.text(axis_title(region.coordinates[k]));
  }
  if (!region.labels.empty()) out.text("label");
  for (const std::string& name : region.axis.names) out.text(name);
  if (region.has_cycle_times()) out.text(axis_title(region.cycle_times));
  out.end_row();
  for_each_chunk({0, region.spectra()}, handy_chunk(region), 1, [&](int, Chunk chunk) {
    const std::vector<double> values = read_rows(region, chunk);
    std::vector<std::size_t> indices(shape.size());
    for (std::size_t i = 0; i < chunk.count; ++i) {
      for (std::size_t k = shape.size(), rest = chunk.first + i; k-- > 0; rest /= shape[k])
        indices[k] = rest % shape[k];
      for (const std::size_t index : indices) out.index(index);
      for (std::size_t k = 0; k < shape.size(); ++k) {
        if (has_places(k)) out.position(region.coordinates[k], indices[k]);
      }
      if (!region.labels.empty()) out.text(region.labels[chunk.first + i]);
      for (std::size_t j = 0; j < region.points; ++j)
        out.value(values[i * region.points + j], region);
      if (region.has_cycle_times()) out.position(region.cycle_times, indices.back());
      out.end_row();
    }
  });
}

bool fits_columns(std::size_t spectra, std::size_t points) {
  return spectra <= 1024 && spectra * points <= 1U << 23U;
}

/// A wafer map, whose labels say where each scan was taken.
bool has_sites(const Region& region) {
  return region.shape.size() > 1 && !region.labels.empty() && !region.incidence.empty();
}

/// The cells after a value in long form.
std::string description_of(const Region& region, std::size_t i, char delimiter) {
  const std::optional<double> angle =
      region.incidence.empty() || region.incidence[i] == unstated_incidence
          ? region.conditions.emission_angle
          : region.incidence[i];
  std::string cells;
  for (const std::string& cell :
       {region.axis.values.empty() ? "index" : region.axis.name, region.axis.unit, region.quantity,
        has_sites(region) ? region.labels[i] : region.conditions.sample,
        angle ? fmt::format("{}", *angle) : ""})
    (cells += csv_text(cell.empty() ? unstated_cell : cell, delimiter)) += delimiter;
  return cells;
}

void write_long(const std::vector<Region>& regions, char delimiter, CsvStream& out) {
  for (const char* title :
       {"region", "spectrum", "x", "y", "axis", "unit", "quantity", "sample", "angle"})
    out.text(title);
  const bool has_steps = std::ranges::any_of(
      regions, [](const Region& region) { return !time_or_depth(region).empty(); });
  if (has_steps) out.text("step");
  out.end_row();
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const Region& region = regions[r];
    const std::string name = fmt::format("{}: {}", r, region.name);
    const std::vector<double> values = read_all(region);
    std::string description;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (k % region.points == 0)
        description = description_of(region, k / region.points, delimiter);
      out.text(name);
      out.index(k / region.points);
      out.position(region.axis, k % region.points);
      out.value(values[k], region);
      out.cells(description);
      if (has_steps)
        out.text(region.conditions.step.empty() ? unstated_cell : region.conditions.step);
      out.end_row();
    }
  }
}

}  // namespace

std::string csv_text(std::string_view text, char delimiter) {
  std::string cell = single_line(text);
  if (looks_like_formula(cell) && !parse_number(cell, false)) cell.insert(0, "'");
  // Another locale's spreadsheet splits at the other mark.
  if (cell.find_first_of(std::string{delimiter, '"', ';', ','}) == std::string::npos) return cell;
  for (std::size_t at = 0; (at = cell.find('"', at)) != std::string::npos; at += 2)
    cell.insert(at, "\"");
  return '"' + cell + '"';
}

std::string axis_title(const Axis& axis) {
  if (axis.values.empty()) return "index";
  const std::string name = axis.name.empty() ? "x" : axis.name;
  return axis.unit.empty() ? name : fmt::format("{} ({})", name, axis.unit);
}

std::vector<Region> by_sites(std::vector<Region> regions) {
  std::size_t spectra = 0;
  for (const Region& region : regions) spectra += region.spectra();
  for (Region& region : regions) {
    if (!has_sites(region) || !fits_columns(spectra, region.points)) continue;
    region.shape = {region.spectra()};
    region.coordinates.clear();
  }
  return regions;
}

void write_csv(const std::vector<Region>& regions, char delimiter, const File& file) {
  CsvStream out(file, delimiter);
  const Region& first = regions.front();
  if (regions.size() > 1 || has_sites(first)) {
    write_long(regions, delimiter, out);
  } else if (!first.axis.names.empty()) {
    write_quantities(first, out);
  } else if (first.spectra() == 1 ||
             (first.shape.size() < 2 && fits_columns(first.spectra(), first.points))) {
    write_columns(first, out);
  } else {
    write_rows(first, out);
  }
  out.flush();
}

}  // namespace entrospec::io
