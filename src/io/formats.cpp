#include "io/formats.hpp"

#include <algorithm>

#include "io/binary/flat_formats.hpp"
#include "io/codecs.hpp"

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
bool is_woollam(std::string_view start) {
  return has_line(start, "vasemethod") || has_line(start, "rtmethod[");
}
bool is_scienta(std::string_view start) {
  return has_line(start, "[region") && has(start, "dimension 1");
}
bool is_specs(std::string_view start) {
  return start.starts_with('#') && has(start, "region:") &&
         (has(start, "xy-serializer") || has(start, "specslab") || has(start, "columnlabels:"));
}

bool is_accurion(std::string_view start) {
  const std::string_view names = start.substr(0, start.find_first_of("\r\n"));
  return names.find('#') < 2 && has(names, "lambda") && has(names, "aoi") &&
         (has(names, "delta") || has(names, "psi"));
}
bool is_sentech(std::string_view start) {
  const auto words = split(start.substr(0, start.find_first_of("\r\n")), " \t;");
  return start.starts_with(';') && words.size() > 2 &&
         (words[0] == "wavelength" || words[0] == "energy") && parse_number(words[1]);
}
bool is_jcamp(std::string_view start) {
  return has_line(start, "##title") && (has_line(start, "##jcamp") || has_line(start, "##xydata"));
}
bool is_avantage(std::string_view start) {
  return has_line(start, "$format") && (has(start, "dataspace") || has_line(start, "$spaceaxes"));
}
bool is_igor(std::string_view start) {
  if (start.size() < 384 || (start[0] == 0) == (start[1] == 0) || start[0] + start[1] != 5)
    return false;
  // Its headers' words add up to 0.
  unsigned sum = 0;
  for (std::size_t i = 0; i < 384; ++i)
    sum += static_cast<unsigned>(static_cast<unsigned char>(start[i]))
           << (start[i % 2] == 0 ? 8U : 0U);
  return sum % 65536 == 0;
}
bool is_tiff(std::string_view start) {
  using namespace std::string_view_literals;
  return std::ranges::any_of(std::array{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv},
                             [&](std::string_view magic) { return start.starts_with(magic); });
}

bool is_horiba(std::string_view start) {
  return has_line(start, "# data:") && has_line(start, "# incidence angle:");
}

template <Dataset (*Open)(const Path&)>
Dataset without_options(const Path& path, const TextOptions& /*options*/) {
  return Open(path);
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
      {.format = Format::phi,
       .name = "phi",
       .sniff = [](std::string_view start) { return start.starts_with("SOFH"); },
       .open = without_options<open_phi>},
      {.format = Format::igor,
       .name = "igor",
       .sniff = is_igor,
       .open = without_options<open_igor>},
      {.format = Format::xlsx,
       .name = "xlsx",
       .sniff = [](std::string_view start) { return start.starts_with("PK\3\4"); },
       .open = open_xlsx},
      {.format = Format::tiff,
       .name = "tiff",
       .sniff = is_tiff,
       .extensions = {".tif", ".tiff"},
       .open = [](const Path& path,
                  const TextOptions& /*options*/) { return codecs().open_tiff(path); },
       .is_image_stack = true},
      {.format = Format::images,
       .name = "images",
       .open = without_options<open_images>,
       .is_image_stack = true},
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
      {.format = Format::accurion,
       .name = "accurion",
       .sniff = is_accurion,
       .extensions = plain_text,
       .parse_text = parse_accurion,
       .finds_decimal_mark = true,
       .holds_derivatives = false},
      {.format = Format::sentech,
       .name = "sentech",
       .sniff = is_sentech,
       .extensions = plain_text,
       .parse_text = parse_sentech,
       .finds_decimal_mark = true},
      {.format = Format::horiba,
       .name = "horiba",
       .sniff = is_horiba,
       .extensions = {".spe"},
       .parse_text = parse_horiba,
       .holds_derivatives = false},
      {.format = Format::jcamp,
       .name = "jcamp",
       .sniff = is_jcamp,
       .extensions = {".jdx", ".dx", ".jcm"},
       .parse_text = parse_jcamp,
       .finds_decimal_mark = true,
       .unknown_value = "?"},
      {.format = Format::avantage,
       .name = "avantage",
       .sniff = is_avantage,
       .extensions = {".avg"},
       .parse_text = parse_avantage,
       .finds_decimal_mark = true,
       .holds_derivatives = false,
       .unknown_value = "#empty#"},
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
