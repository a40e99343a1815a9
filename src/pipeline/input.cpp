#include "pipeline/input.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "entrospec/plan.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"
#include "pipeline/ellipsometry.hpp"

namespace entrospec::pipeline {
namespace {

template <class Real>
class MaskedSamples final : public io::Samples {
 public:
  MaskedSamples(Region region, std::vector<std::size_t> bands)
      : Samples({kernels::sample_type_of<Real>}),
        region_(std::move(region)),
        bands_(std::move(bands)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    auto* rows = static_cast<Real*>(buffer);
    io::read_rows(region_, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      for (const std::size_t band : bands_) rows[i * region_.points + band] = NAN;
    }
    return 1;
  }

 private:
  Region region_;
  std::vector<std::size_t> bands_;
};

void mask_bad_bands(Region& region) {
  const auto bands = io::envi_bad_bands(region);
  if (bands.empty()) return;
  if (io::working_type(region.samples->encoding().type) == io::SampleType::float32) {
    region.samples = std::make_shared<MaskedSamples<float>>(region, bands);
  } else {
    region.samples = std::make_shared<MaskedSamples<double>>(region, bands);
  }
}

/// E[eV] = factor / x for a wavelength, or factor x for an energy or a wavenumber.
struct EnergyRule {
  bool is_wavelength;
  double factor;
};

EnergyRule energy_rule(const io::Axis& axis) {
  constexpr double nm = electronvolt_nanometres;
  static const std::map<std::string, EnergyRule> rules{{"", {true, nm}},
                                                       {"unknown", {true, nm}},
                                                       {"nm", {true, nm}},
                                                       {"nanometer", {true, nm}},
                                                       {"nanometre", {true, nm}},
                                                       {"Å", {true, nm * 10}},
                                                       {"a", {true, nm * 10}},
                                                       {"angstrom", {true, nm * 10}},
                                                       {"um", {true, nm / 1000}},
                                                       {"µm", {true, nm / 1000}},
                                                       {"μm", {true, nm / 1000}},
                                                       {"micrometer", {true, nm / 1000}},
                                                       {"micron", {true, nm / 1000}},
                                                       {"ev", {false, 1}},
                                                       {"kev", {false, 1000}},
                                                       {"cm-1", {false, nm / 1e7}},
                                                       {"1/cm", {false, nm / 1e7}},
                                                       {"wavenumber", {false, nm / 1e7}}};
  std::string unit = io::lower_case(axis.unit);
  if (unit.size() > 4 && unit.ends_with('s')) unit.pop_back();
  const auto rule = rules.find(unit);
  if (axis.values.empty())
    throw OptionError("--axis energy needs a wavelength axis, and this input has no axis");
  if (rule == rules.end()) {
    throw Error(fmt::format(
        "--axis energy does not know the unit {}; give --axis-unit nm, angstrom, um, eV or cm-1",
        io::excerpt(axis.unit)));
  }
  return rule->second;
}

void settle_axis(Input& input, Region& region) {
  io::Axis& axis = region.axis;
  if (!input.options.axis_unit.empty()) axis.unit = input.options.axis_unit;
  if (input.options.axis != AxisMode::energy) return;
  const EnergyRule rule = energy_rule(axis);
  if (axis.unit.empty() && input.notes.empty()) {
    input.notes.emplace_back(
        "the axis has no unit, so it was taken as nm; --axis-unit gives another");
  }
  if (rule.is_wavelength || rule.factor == 1) return;
  for (double& x : axis.values) x *= rule.factor;
  axis.name = "Energy";
  axis.unit = "eV";
}

}  // namespace

Input load_input(const Path& path, const InputOptions& options, int threads) {
  Input input{options, io::open_dataset(path, options.read, threads)};
  input.origins = io::select_regions(input.dataset, options.select);
  for (const std::size_t origin : input.origins)
    input.regions.push_back(input.dataset.regions[origin]);
  if (options.dielectric) {
    input.regions = pseudo_dielectric(input.regions);
  }
  for (Region& region : input.regions) {
    settle_axis(input, region);
    if (options.mask_bad_bands) mask_bad_bands(region);
    if (options.phase) {
      region.phases.resize(region.spectra());
      std::iota(region.phases.begin(), region.phases.end(), 0);
    }
  }
  return input;
}

void keep_filterable(Input& input, const Options& options) {
  const auto is_short = [](const Region& region) { return region.points < min_points; };
  const bool any_long = !std::all_of(input.regions.begin(), input.regions.end(), is_short);
  for (std::size_t i = 0; i < input.regions.size();) {
    const Region& region = input.regions[i];
    std::string place = input.dataset.files.front().string();
    if (input.dataset.regions.size() > 1)
      place += fmt::format(", region {} ({})", input.origins[i], region.name);
    if (any_long && is_short(region)) {
      input.notes.push_back(
          fmt::format("{} was not filtered: it has {} points, and the least is {}", place,
                      region.points, min_points));
      input.regions.erase(input.regions.begin() + static_cast<std::ptrdiff_t>(i));
      input.origins.erase(input.origins.begin() + static_cast<std::ptrdiff_t>(i));
      continue;
    }
    try {
      if (!is_short(region) && !region.axis.fault.empty() &&
          input.options.axis != AxisMode::index) {
        throw Error(region.axis.fault + "; --axis index filters the values in the order they have");
      }
      check_options(options_for(input, region, options), region.points);
    } catch (const OptionError& error) {
      throw OptionError(place + ": " + error.what());
    } catch (const Error& error) {
      throw Error(place + ": " + error.what());
    }
    ++i;
  }
}

Options options_for(const Input& input, const Region& region, Options options) {
  if (input.options.axis != AxisMode::index) options.axis = region.axis.values;
  if (input.options.axis == AxisMode::energy) {
    const EnergyRule rule = energy_rule(region.axis);
    options.energy_constant = rule.is_wavelength ? rule.factor : 0;
  }
  options.map_width = region.width();
  return options;
}

Region result_of(const Input& input, Region region, const Options& options) {
  const auto drop_key = [&](std::string_view key) {
    std::erase_if(region.header,
                  [&](const auto& entry) { return io::lower_case(entry.first) == key; });
  };
  region.samples.reset();
  if (const double constant = options_for(input, region, {}).energy_constant; constant > 0) {
    for (double& x : region.axis.values) x = constant / x;
    region.axis.name = "Energy";
    region.axis.unit = "eV";
    drop_key("fwhm");
  }
  if (options.derivative > 0) {
    const char* const power = options.derivative == 2 ? "2" : "";
    const char* const variable = input.options.axis == AxisMode::energy ? "E" : "x";
    const auto derived = [&](const std::string& name) {
      return fmt::format("d{0}({1})/d{2}{0}", power, name.empty() ? "value" : name, variable);
    };
    region.quantity = derived(region.quantity);
    if (!region.incidence.empty()) region.name = derived(region.name);
    region.phases.clear();
    drop_key("data offset values");
  }
  return region;
}

Json settings_json(const InputOptions& input, const Options& options) {
  const auto given = [](const auto& value) { return value ? Json(*value) : Json("auto"); };
  return {{"method", name_of(options.method)},
          {"order", given(options.order)},
          {"floor", options.floor == no_floor ? Json("none") : given(options.floor)},
          {"ends", name_of(options.ends)},
          {"polarity", name_of(options.polarity)},
          {"gaussian", given(options.gaussian)},
          {"deconvolve", options.deconvolve},
          {"derivative", options.derivative},
          {"hermite-order", given(options.hermite_order)},
          {"despike", options.despike},
          {"noise-correlation", given(options.noise_correlation)},
          {"pool", options.pool},
          {"spatial", options.spatial},
          {"axis", name_of(input.axis)},
          {"axis-unit", input.axis_unit},
          {"dielectric", input.dielectric},
          {"phase", input.phase},
          {"mask-bad-bands", input.mask_bad_bands},
          {"select", input.select},
          {"shape", input.read.shape},
          {"dtype", input.read.encoding ? (input.read.encoding->swapped ? ">" : "") +
                                              std::string(name_of(input.read.encoding->type))
                                        : ""},
          {"layout", name_of(input.read.table.layout)},
          {"decimal", name_of(input.read.table.decimal)}};
}

std::string settings_note(const Json& settings) {
  const Json defaults = settings_json({}, {});
  std::string note;
  for (const auto& [key, value] : settings.items()) {
    if (value == defaults[key]) continue;
    for (const Json& item : value.is_array() && key == "select" ? value : Json::array({value})) {
      note += " --" + key;
      if (!item.is_boolean())
        note += " " + (item.is_string() ? item.get<std::string>() : item.dump());
    }
  }
  return fmt::format("entrospec {} denoise{}", version(),
                     note.empty() ? " (automatic settings)" : note);
}

Json identify(const Input& input) {
  Json files = Json::array();
  for (const Path& path : input.dataset.files) {
    const io::File file = io::File::open(path);
    const auto changed =
        std::chrono::file_clock::to_sys(std::filesystem::last_write_time(path)).time_since_epoch();
    files.push_back(
        {{"bytes", file.size()},
         {"modified_ns", std::chrono::duration_cast<std::chrono::nanoseconds>(changed).count()},
         {"fingerprint", io::fingerprint(file, 128)}});
  }
  return files;
}

}  // namespace entrospec::pipeline
