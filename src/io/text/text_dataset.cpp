// Picks the reader for a text, and writes a text back with new values.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "entrospec/error.hpp"
#include "io/region_values.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

Format text_format(std::string_view content) {
  const std::string start = lower_case(trim(content.substr(0, 16384)));
  const auto has = [&](std::string_view mark) { return start.find(mark) != std::string::npos; };
  const auto has_line = [&](const std::string& mark) {
    return start.starts_with(mark) || has("\n" + mark) || has("\r" + mark);
  };
  if (has_line("vamas surface")) return Format::vamas;
  if (has_line("#format") && (has("emsa") || has_line("#npoints"))) return Format::emsa;
  if (has_line("vasemethod")) return Format::woollam;
  if (has_line("[region") && has("dimension 1")) return Format::scienta;
  if (start.starts_with('#') && (has("xy-serializer") || has("specslab") || has("columnlabels:")) &&
      has("region:"))
    return Format::specs;
  return Format::table;
}

bool starts_with_decimal_commas(const TextLayout& layout, const Region& region) {
  const auto first = std::span(region.spans).first(std::min<std::size_t>(region.spans.size(), 64));
  return std::any_of(first.begin(), first.end(), [&](Span span) {
    return std::string_view(layout.text.content).substr(span.begin, span.size).find(',') !=
           std::string_view::npos;
  });
}

std::string number_text(double value, const TextLayout& layout, Span span) {
  std::string text = std::isnan(value) ? "NaN" : fmt::format("{}", value);
  std::replace(text.begin(), text.end(), 'e', 'E');
  if (!layout.decimal_comma) return text;
  std::replace(text.begin(), text.end(), '.', ',');
  const std::string_view before = trim(std::string_view(layout.text.content).substr(0, span.begin));
  return layout.comma_delimited && !before.ends_with('"') ? '"' + text + '"' : text;
}

std::string apply_edits(std::string_view content, std::vector<TextLayout::Edit> edits) {
  std::stable_sort(edits.begin(), edits.end(),
                   [](const auto& a, const auto& b) { return a.span.begin < b.span.begin; });
  std::string result;
  std::size_t copied = 0;
  for (const TextLayout::Edit& edit : edits) {
    if (edit.span.begin < copied) continue;
    result.append(content.substr(copied, edit.span.begin - copied)).append(edit.text);
    copied = edit.span.begin + edit.span.size;
  }
  return result.append(content.substr(copied));
}

}  // namespace

Dataset parse_text(Text text, const TableOptions& options, int threads) {
  const auto layout =
      std::make_shared<TextLayout>(TextLayout{std::move(text), thread_count(threads)});
  Dataset dataset{.format = text_format(layout->text.content), .layout = layout};
  switch (dataset.format) {
    case Format::vamas: dataset.regions = parse_vamas(*layout); break;
    case Format::emsa: dataset.regions = parse_emsa(*layout); break;
    case Format::woollam: dataset.regions = parse_woollam(*layout); break;
    case Format::scienta: dataset.regions = parse_scienta(*layout); break;
    case Format::specs: dataset.regions = parse_specs(*layout); break;
    default: dataset.regions = parse_table(*layout, Lines(layout->text.content), options);
  }
  if (dataset.regions.empty()) throw Error("the file holds no spectra");
  // In a table a comma may also group thousands, so that reader decides for itself.
  const bool is_table = dataset.format == Format::table || dataset.format == Format::scienta;
  for (Region& region : dataset.regions) {
    if (!is_table && starts_with_decimal_commas(*layout, region)) layout->decimal_comma = true;
    region.format = dataset.format;
    layout->spans.push_back(std::exchange(region.spans, {}));
  }
  return dataset;
}

std::string rewrite_text(const Dataset& original, const std::vector<Region>& regions,
                         std::string_view note) {
  const TextLayout& layout = *original.layout;
  std::vector<TextLayout::Edit> edits = layout.guards;
  std::vector<std::vector<double>> changed(regions.size());
  for (std::size_t r = 0; r < regions.size(); ++r) {
    if (regions[r].samples == original.regions[r].samples) continue;
    const std::vector<double> before = read_all(original.regions[r]);
    changed[r] = read_all(regions[r]);
    for (std::size_t i = 0; i < before.size(); ++i) {
      // A gap keeps the spelling that it had.
      if (changed[r][i] == before[i] || std::isnan(before[i])) continue;
      const Span span = layout.spans[r][i];
      const bool unknown = original.format == Format::vamas && std::isnan(changed[r][i]);
      edits.push_back({span, unknown ? "1E37" : number_text(changed[r][i], layout, span)});
    }
  }
  for (const TextLayout::Extremes& stated : layout.extremes) {
    if (changed[stated.region].empty()) continue;
    double low = NAN;
    double high = NAN;
    for (std::size_t i = 0; i < stated.count; ++i) {
      low = std::fmin(low, changed[stated.region][stated.first + i * stated.stride]);
      high = std::fmax(high, changed[stated.region][stated.first + i * stated.stride]);
    }
    if (std::isnan(low)) continue;
    edits.push_back({stated.low, number_text(low, layout, stated.low)});
    edits.push_back({stated.high, number_text(high, layout, stated.high)});
  }
  if (std::any_of(changed.begin(), changed.end(),
                  [](const auto& values) { return !values.empty(); })) {
    edits.insert(edits.end(), layout.edits.begin(), layout.edits.end());
    for (const TextLayout::CommentPlace& place : layout.comments) {
      edits.push_back({{place.position, 0}, place.before + single_line(note) + place.after});
    }
  }
  return encode_text(apply_edits(layout.text.content, std::move(edits)), layout.text);
}

}  // namespace entrospec::io
