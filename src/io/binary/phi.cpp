// PHI's .spe and .pro: a text header that defines the regions, and then a header for each trace.
#include <cmath>
#include <map>

#include "entrospec/options.hpp"
#include "io/binary/bytes.hpp"
#include "io/formats.hpp"
#include "io/left_out.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

constexpr std::size_t max_phi_header = std::size_t{4} << 20;
constexpr std::size_t max_phi_traces = 512;
constexpr std::size_t phi_trace_bytes = 96;

struct PhiRegion {
  std::string name;
  std::size_t points;
  double step, start;
  /// Its dwell is that of all the sweeps.
  Acquisition acquisition{.signal = Signal::rate};
};

struct PhiHeader {
  std::map<std::size_t, PhiRegion> regions;
  std::optional<double> excitation;
  bool is_auger = false, has_pass_energy = true;
  /// The two coefficients of the analyser's transmission.
  std::optional<double> knee, power;
};

PhiHeader phi_header(std::string_view text) {
  PhiHeader header;
  for (Lines lines(text); !lines.done();) {
    const auto words = split(lines.next(), " \t");
    if (words.size() < 2) continue;
    if (words[0] == "FileType:" && words[1] == "MAP")
      lines.fail("a PHI .map is not read; in MultiPak, choose Export To and ISO (VAMAS)");
    if (words[0] == "Technique:") header.is_auger = words[1] == "AES";
    if (words[0] == "XraySource:" && words.size() > 2) header.excitation = parse_number(words[2]);
    if (words[0] == "AnalyserMode:") header.has_pass_energy = words[1] == "FAT";
    if (words[0] == "IntensityCalCoeff:" && words.size() > 2) {
      header.knee = stated_amount(parse_number(words[1]));
      header.power = parse_number(words[2]);
    }
    if (words[0] != "SpectralRegDef:") continue;
    if (words.size() < 8) lines.fail("a region needs a name, its points, a step and a start");
    PhiRegion& region = header.regions[lines.to_count(words[1], "a region's number")] = {
        std::string(words[3]), lines.to_count(words[5], "the number of points"),
        lines.to_number(words[6], "the step"), lines.to_number(words[7], "the start")};
    if (words.size() < 13) continue;
    region.acquisition.dwell = stated_amount(parse_number(words[11]));
    region.acquisition.pass_energy = stated_amount(parse_number(words[12]));
  }
  return header;
}

/// The transmission is Ep (a^2 / (a^2 + R^2))^b, where R is the kinetic energy over the pass energy
/// Ep.
Acquisition phi_acquisition(const PhiHeader& header, const PhiRegion& defined,
                            std::vector<double> energies) {
  Acquisition own = defined.acquisition;
  if (!header.has_pass_energy) own.pass_energy.reset();
  if (header.is_auger || !header.excitation || !own.pass_energy || !header.knee || !header.power)
    return own;
  for (double& value : energies) {
    const double retard = (*header.excitation - value) / *own.pass_energy;
    value = *own.pass_energy * std::pow(1 + std::pow(retard / *header.knee, 2), -*header.power);
  }
  own.transmission = stated_transmission(std::move(energies));
  return own;
}

/// A profile has a trace in seconds, with the sputter time of each cycle for each region. It has no
/// values if this is another trace.
Axis sputter_times(const Bytes& trace, const Path& path, std::size_t binary) {
  const std::size_t cycles = trace.at<std::uint32_t>(20);
  const std::string type = trace.text(72, 4);
  if (trace.text(56, 16) != "s" || cycles == 0 || cycles > max_points ||
      (type != "f4" && type != "f8"))
    return {};
  FlatHeader flat{.region = {.points = cycles},
                  .encoding = {type == "f4" ? SampleType::float32 : SampleType::float64}};
  flat.offset = binary + trace.at<std::uint32_t>(80);
  Axis times{read_all(open_flat(std::move(flat), path)), "Sputter time", "s"};
  // The first is stored as -0.
  for (double& time : times.values) time += 0.0;
  return times;
}

FlatHeader phi_trace(const Bytes& trace, const PhiHeader& header, const PhiRegion& defined) {
  const std::size_t points = trace.at<std::uint32_t>(20);
  const std::size_t cycles = trace.at<std::uint32_t>(24);
  const std::string type = trace.text(72, 4);
  if (points != defined.points || points > max_points ||
      (type != "f4" && type != "f8" && type != "u8")) {
    throw Error(
        fmt::format("region {} is defined with {} points, but its trace has {} of type {}; in "
                    "MultiPak, choose Export To and ISO (VAMAS)",
                    excerpt(defined.name), defined.points, points, excerpt(type)));
  }
  FlatHeader flat{.region = {.name = defined.name,
                             .points = points,
                             .quantity = "c/s",
                             .conditions = {.excitation = header.excitation}},
                  .encoding = {type == "f4" ? SampleType::float32 : SampleType::float64}};
  // Traces that are labelled u8 hold float64 too.
  // Several areas in each cycle show only in the size.
  const std::size_t layer_bytes =
      std::max<std::size_t>(points * cycles * kernels::sample_bytes(flat.encoding.type), 1);
  if (const std::size_t layers = trace.at<std::uint32_t>(76) / layer_bytes;
      layers > 1 && layers == trace.at<std::uint32_t>(28))
    flat.region.shape.push_back(layers);
  if (cycles != 1) flat.region.shape.push_back(cycles);
  return flat;
}

}  // namespace

Dataset open_phi(const Path& path) {
  const std::string start = File::open(path).head(max_phi_header);
  const std::size_t end = start.find("EOFH");
  if (end == std::string::npos)
    throw Error("the header has no EOFH line in its first 4 MiB; the file may have been cut short");
  const PhiHeader header = phi_header(decode_text(start.substr(0, end)).content);
  const std::size_t binary =
      std::min(end + (start.compare(end + 4, 2, "\r\n") == 0 ? 6 : 5), start.size());
  const Bytes bytes{std::string_view(start).substr(binary)};
  const std::size_t traces = bytes.at<std::uint32_t>(4);
  if (traces > max_phi_traces)
    throw Error(fmt::format("it claims {} traces, and the limit is {}", traces, max_phi_traces));
  Dataset dataset;
  Axis times;
  std::vector<std::string> others;
  for (std::size_t k = 0; k < traces; ++k) {
    const Bytes trace{bytes.part(16 + k * phi_trace_bytes, phi_trace_bytes)};
    // A profile ends with its times and areas, which belong to no region.
    const auto defined =
        header.regions.find(traces == header.regions.size() ? k + 1 : trace.at<std::uint32_t>(12));
    if (defined == header.regions.end()) {
      if (Axis own = sputter_times(trace, path, binary); own.values.empty()) {
        others.push_back(std::to_string(k + 1));
      } else if (times.values.empty()) {
        times = std::move(own);
      }
      continue;
    }
    FlatHeader flat = phi_trace(trace, header, defined->second);
    flat.offset = binary + trace.at<std::uint32_t>(80);
    Region& region = dataset.regions.emplace_back(open_flat(std::move(flat), path));
    region.axis = {even_axis(defined->second.start, defined->second.step, region.points),
                   header.is_auger ? "Kinetic energy" : "Binding energy", "eV"};
    region.conditions.acquisition = phi_acquisition(header, defined->second, region.axis.values);
  }
  for (Region& region : dataset.regions) region.cycle_times = times;
  note_left_out(dataset.notes, "extra trace", others);
  return dataset;
}

}  // namespace entrospec::io
