// The libFuzzer targets. ENTROSPEC_PARSER picks one. A parser may refuse its input with an Error;
// anything else is a finding.
#include <cstdlib>
#include <functional>

#include "base/option_names.hpp"
#include "commands/batch/listing.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/codecs/module.hpp"
#include "io/region_values.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

using Target = std::function<void(std::string)>;

void require(bool holds) {
  if (!holds) std::abort();
}

/// Also writes the text back with other values, which uses every place that the parser noted.
Target text_target(const std::function<std::vector<Region>(TextLayout&)>& parse) {
  return [parse](std::string bytes) {
    const std::size_t size = bytes.size();
    const TextOptions options{static_cast<TableLayout>(size % 8 < 5 ? size % 8 : 0),
                              static_cast<Decimal>(size % 7 < 3 ? size % 7 : 0), 1};
    const auto layout =
        std::make_shared<TextLayout>(TextLayout{decode_text(std::move(bytes)), options});
    const Dataset dataset{.regions = parse(*layout), .layout = layout};
    std::vector<Region> changed = dataset.regions;
    for (Region& region : changed) {
      require(region.axis.values.empty() || region.axis.values.size() == region.points);
      require(region.labels.empty() || region.labels.size() == region.spectra());
      require(region.spans.size() == region.spectra() * region.points);
      layout->spans.push_back(region.spans);
      region.samples = memory_samples(std::vector(region.spans.size(), 0.5), region.points);
      region.derivation = {"d(", ")"};
    }
    static const File sink = File::create("/dev/null", "/dev/null");
    rewrite_text(dataset, changed, "note", {}, sink);
  };
}

/// These readers take a path.
Target file_target(const std::function<std::vector<Region>(const Path&)>& open) {
  return [open](const std::string& bytes) {
    static const File file = File::temporary();
    file.resize(0);
    file.write(0, bytes.data(), bytes.size());
    for (const Region& region : open("/proc/self/fd/" + std::to_string(file.descriptor()))) {
      require(region.axis.values.empty() || region.axis.values.size() == region.points);
      std::vector<double> row(region.points);
      read_rows(region, {region.spectra() - 1, 1}, row.data());
    }
  };
}

void check_sizes(const FlatHeader& header) {
  require(FlatLayout(header.region, header.encoding.type, header.offset).file_bytes() >
          header.offset);
  require(header.region.axis.values.empty() ||
          header.region.axis.values.size() == header.region.points);
}

Target target_named(const std::string& name) {
  if (name == "list") {
    return file_target([](const Path& path) {
      require(std::ranges::none_of(commands::read_list(path), &Path::empty));
      return std::vector<Region>{};
    });
  }
  if (name == "png") {
    return file_target([](const Path& path) {
      const Image image = read_png(path, true);
      require(image.bytes.size() == image.shape.plane_bytes() * image.shape.bands);
      return std::vector<Region>{};
    });
  }
  const FormatInfo& format = info_of(parse_choice<Format>("ENTROSPEC_PARSER", name));
  if (format.open != nullptr)
    return file_target([&format](const Path& path) { return format.open(path, {}).regions; });
  if (format.parse_text != nullptr) return text_target(format.parse_text);
  return [&format](std::string bytes) {
    const FlatHeader header = format.parse_header(
        format.header_extension.empty() ? bytes : decode_text(std::move(bytes)).content);
    check_sizes(header);
    format.write_header(header.region, header.encoding, "note");
    envi_bad_bands(header.region);
  };
}

}  // namespace
}  // namespace entrospec::io

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const name = std::getenv("ENTROSPEC_PARSER");
  static const auto target = entrospec::io::target_named(name != nullptr ? name : "table");
  try {
    target({data, data + size});
  } catch (const entrospec::Error&) {
    return 0;
  }
  return 0;
}
