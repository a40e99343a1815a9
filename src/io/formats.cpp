#include "io/formats.hpp"

#include <algorithm>

#include "io/binary/flat_formats.hpp"

namespace entrospec::io {
namespace {

bool has(std::string_view text, std::string_view mark) {
  return text.find(mark) != std::string_view::npos;
}

bool has_line(std::string_view text, const std::string& mark) {
  return text.starts_with(mark) || has(text, "\n" + mark) || has(text, "\r" + mark);
}

bool is_envi(std::string_view start) {
  return start.starts_with("envi") &&
         (start.size() == 4 || static_cast<unsigned char>(start[4]) <= ' ');
}
bool is_vamas(std::string_view start) { return has_line(start, "vamas surface"); }
bool is_emsa(std::string_view start) {
  return has_line(start, "#format") && (has(start, "emsa") || has_line(start, "#npoints"));
}
bool is_woollam(std::string_view start) { return has_line(start, "vasemethod"); }
bool is_scienta(std::string_view start) {
  return has_line(start, "[region") && has(start, "dimension 1");
}
bool is_specs(std::string_view start) {
  return start.starts_with('#') && has(start, "region:") &&
         (has(start, "xy-serializer") || has(start, "specslab") || has(start, "columnlabels:"));
}

}  // namespace

std::span<const FormatInfo> formats() {
  static const Extensions plain_text{".txt", ".dat", ".xy"};
  static const std::vector<FormatInfo> table{
      {.format = Format::npy,
       .name = "npy",
       .sniff = [](std::string_view start) { return start.starts_with(npy_magic); },
       .extensions = {".npy"},
       .flat = true,
       .parse_header = parse_npy,
       .write_header = npy_header},
      {.format = Format::envi,
       .name = "envi",
       .sniff = is_envi,
       .extensions = {".hdr", ".img", ".bsq", ".bil", ".bip"},
       .flat = true,
       .parse_header = parse_envi,
       .write_header = envi_header,
       .header_extension = ".hdr",
       .data_extensions = {".img", "", ".raw", ".dat", ".bsq", ".bil", ".bip", ".sli", ".bin",
                           ".cube", ".hyspex"},
       .interleaves = {Interleave::bip, Interleave::bil, Interleave::bsq},
       .lacks_types = {SampleType::float16, SampleType::int8},
       .marks_gaps = true},
      {.format = Format::ripple,
       .name = "ripple",
       .sniff = looks_like_ripple,
       .extensions = {".rpl"},
       .flat = true,
       .parse_header = parse_ripple,
       .write_header = ripple_header,
       .header_extension = ".rpl",
       .data_extensions = {".raw"},
       .interleaves = {Interleave::bip, Interleave::bsq},
       .lacks_types = {SampleType::float16}},
      {.format = Format::raw, .name = "raw", .extensions = {".raw", ".bin"}, .flat = true},
      {.format = Format::vamas,
       .name = "vamas",
       .sniff = is_vamas,
       .extensions = {".vms", ".npl", ".vamas", ".iso"},
       .parse_text = parse_vamas,
       .unknown_value = "1E37"},
      {.format = Format::emsa,
       .name = "emsa",
       .sniff = is_emsa,
       .extensions = {".msa", ".emsa"},
       .parse_text = parse_emsa},
      {.format = Format::woollam,
       .name = "woollam",
       .sniff = is_woollam,
       .extensions = plain_text,
       .parse_text = parse_woollam,
       .holds_derivatives = false},
      {.format = Format::scienta,
       .name = "scienta",
       .sniff = is_scienta,
       .extensions = plain_text,
       .parse_text = parse_scienta,
       .finds_decimal_mark = true},
      {.format = Format::specs,
       .name = "specs-xy",
       .sniff = is_specs,
       .extensions = plain_text,
       .parse_text = parse_specs},
      {.format = Format::table,
       .name = "table",
       .sniff = [](std::string_view) { return true; },
       .extensions = {".csv", ".tsv", ".txt", ".dat", ".xy"},
       .parse_text = parse_table,
       .finds_decimal_mark = true}};
  return table;
}

const FormatInfo& info_of(Format format) {
  return *std::ranges::find(formats(), format, &FormatInfo::format);
}

std::vector<const char*> names_of(Format /*unused*/) {
  std::vector<const char*> names(formats().size());
  for (const FormatInfo& info : formats())
    names.at(static_cast<std::size_t>(info.format)) = info.name;
  return names;
}

}  // namespace entrospec::io
