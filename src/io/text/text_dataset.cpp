// Picks the reader for a text.
#include <algorithm>
#include <set>

#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

bool starts_with_decimal_commas(const TextLayout& layout, const Region& region) {
  const auto first = std::span(region.spans).first(std::min<std::size_t>(region.spans.size(), 64));
  return std::any_of(first.begin(), first.end(), [&](Span span) {
    return std::string_view(layout.text.content).substr(span.begin, span.size).find(',') !=
           std::string_view::npos;
  });
}

}  // namespace

Dataset parse_text(Text text, const TextOptions& options, const Path& folder) {
  const auto layout = std::make_shared<TextLayout>(TextLayout{std::move(text), options, folder});
  layout->options.threads = thread_count(options.threads);
  const std::string start =
      lower_case(trim(std::string_view(layout->text.content).substr(0, 16384)));
  const FormatInfo& info = *std::ranges::find_if(formats(), [&](const FormatInfo& format) {
    return format.parse_text != nullptr && format.sniff(start);
  });
  Dataset dataset{.format = info.format, .regions = info.parse_text(*layout), .layout = layout};
  if (dataset.regions.empty()) throw Error("the file holds no spectra");
  for (Region& region : dataset.regions) {
    if (!info.finds_decimal_mark && starts_with_decimal_commas(*layout, region))
      layout->decimal_comma = true;
    region.format = dataset.format;
    layout->spans.push_back(std::exchange(region.spans, {}));
  }
  dataset.files = layout->named_files;
  // Each of several tables may give the same one.
  for (std::set<std::string_view> seen; const std::string& note : layout->notes) {
    if (seen.insert(note).second) dataset.notes.push_back(note);
  }
  if (!layout->is_writable) dataset.layout.reset();
  return dataset;
}

}  // namespace entrospec::io
