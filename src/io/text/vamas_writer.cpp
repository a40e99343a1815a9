#include "io/text/vamas_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

/// The format's number for what is not known.
constexpr double unknown_number = 1e37;

template <class... Items>
void add_items(std::string& text, const Items&... items) {
  ((text += fmt::format("{}\r\n", items)), ...);
}

std::string short_line(std::string_view text) { return single_line(text.substr(0, 80)); }

}  // namespace

std::string vamas_text(const Region& region, std::string_view note) {
  const double unknown = unknown_number;
  const std::vector<double> axis =
      region.axis.values.empty() ? even_axis(0, 1, region.points) : region.axis.values;
  std::string text;
  add_items(text, "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4", "",
            "", "", "", 1, short_line(note), "NORM", "REGULAR", 1, 0, 0, 0, 0, 0, region.spectra());
  for (std::size_t i = 0; i < region.spectra(); ++i) {
    std::vector<double> values = read_rows(region, {i, 1});
    for (double& value : values) value = std::isfinite(value) ? value : unknown;
    // Its name, sample, date and comments; the source; the analyser; the species.
    add_items(text, short_line(region.labels[i]), short_line(region.conditions.sample), -1, -1, -1,
              -1, -1, -1, 0, 0);
    add_items(text, "XPS", "", region.conditions.excitation.value_or(unknown), unknown, unknown,
              unknown, unknown, unknown);
    add_items(text, "FAT", unknown, unknown, unknown, unknown, unknown, unknown, unknown, unknown);
    add_items(text, short_line(region.name), "", -1);
    // The axis, the signal, and how it was collected.
    add_items(text, short_line(region.axis.name.empty() ? "Energy" : region.axis.name),
              region.axis.unit.empty() ? "eV" : short_line(region.axis.unit), axis.front(),
              even_step(axis).value_or(1));
    add_items(text, 1, "counts", "d", "pulse counting", 1, 1, 0, 0, 0, 0, 0);
    add_items(text, values.size(), std::ranges::min(values), std::ranges::max(values));
    for (const double value : values) add_items(text, value);
  }
  add_items(text, "end of experiment");
  return text;
}

}  // namespace entrospec::io
