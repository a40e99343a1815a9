#include "pipeline/input/input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/option_checks.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"
#include "io/siblings.hpp"
#include "io/text/table_titles.hpp"
#include "pipeline/angles/angle_noise.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/input/axis_window.hpp"
#include "pipeline/input/dielectric.hpp"
#include "pipeline/input/energy_axis.hpp"
#include "pipeline/input/gaps.hpp"
#include "pipeline/input/pixel_mask.hpp"
#include "pipeline/input/series.hpp"
#include "tables/between_points.hpp"

namespace entrospec::pipeline {
namespace {

void apply_axis_options(const InputOptions& options, Region& region) {
  io::Axis& axis = region.axis;
  if (const auto& range = options.axis_range; !range.empty() && region.points <= max_points) {
    const auto steps = static_cast<double>(std::max<std::size_t>(region.points - 1, 1));
    axis = {io::even_axis(range[0], (range[1] - range[0]) / steps, region.points)};
  }
  if (!options.axis_unit.empty()) axis.unit = options.axis_unit;
  if (options.axis == AxisMode::binding)
    to_binding_energy(axis, options.excitation ? options.excitation : region.conditions.excitation);
  if (options.axis != AxisMode::energy) return;
  const EnergyRule rule = energy_rule(axis);
  if (rule.is_wavelength || rule.factor == 1) return;
  for (double& x : axis.values) x *= rule.factor;
  axis.name = "Energy";
  axis.unit = "eV";
}

/// Leaves out, with a note, the regions that --range has left no point.
void drop_empty_regions(Input& input) {
  if (input.options.range.empty()) return;
  const auto is_empty = [](const Region& region) { return region.points == 0; };
  const std::string range =
      fmt::format("--range {},{}", input.options.range[0], input.options.range[1]);
  if (std::ranges::all_of(input.regions, is_empty)) {
    Region first = input.dataset.regions[input.origins.front()];
    apply_axis_options(input.options, first);
    const auto [low, high] = std::ranges::minmax(output_axis(input, first));
    throw OptionError(fmt::format("{} holds no point of the axis, which covers {:.6g} to {:.6g}",
                                  range, low, high));
  }
  const std::size_t before = input.regions.size();
  for (std::size_t i = before; i-- > 0;) {
    if (is_empty(input.regions[i])) input.remove_region(i);
  }
  if (input.regions.size() < before)
    input.notes.push_back(fmt::format("{} of the {} regions lie outside {}, and are left out",
                                      before - input.regions.size(), before, range));
}

}  // namespace

void Input::check_unchanged() const {
  for (const auto& [path, stamp] : stamps) {
    // A file that was only removed is still open.
    if (os::status_of(path).value_or(stamp).has_size_and_time_of(stamp)) continue;
    throw InputChanged(fmt::format(
        "{} changed while it was read, so the result would mix two versions of it and was not "
        "kept; run again when the file is finished",
        path.string()));
  }
}

void Input::depend_on(const Input& other) {
  std::ranges::copy(other.dataset.files, std::back_inserter(dataset.files));
  stamps.insert(other.stamps.begin(), other.stamps.end());
}

void Input::remove_region(std::size_t index) {
  regions.erase(regions.begin() + static_cast<std::ptrdiff_t>(index));
  origins.erase(origins.begin() + static_cast<std::ptrdiff_t>(index));
}

std::vector<double> output_axis(const Input& input, const Region& region) {
  return entrospec::output_axis(region.points, options_for(input, region, {}));
}

Region region_as_read(const Input& input, std::size_t origin) {
  const InputOptions& options = input.options;
  Region region = input.dataset.regions[origin];
  mark_gaps(region,
            options.mask_bad_bands ? io::envi_bad_bands(region) : std::vector<std::size_t>{},
            options.fill);
  apply_axis_options(options, region);
  if (const std::vector<double>& range = options.range; !range.empty())
    keep_points(region, points_between(output_axis(input, region), range[0], range[1]));
  if (options.phase) {
    region.phases.resize(region.spectra());
    std::iota(region.phases.begin(), region.phases.end(), 0);
  }
  return region;
}

namespace {

/// Every pixel of it.
Input open_input(const Path& path, const InputOptions& options) {
  check_options({.fill = options.fill});
  if (options.angle && !options.dielectric) throw OptionError("--angle needs --dielectric");
  if (options.excitation && options.axis != AxisMode::binding)
    throw OptionError("--excitation needs --axis binding");
  Input input{options, io::open_dataset(path, options.read)};
  input.notes = input.dataset.notes;
  // A text has been read whole by now.
  const bool is_text = io::info_of(input.dataset.format).parse_text != nullptr;
  for (const Path& file : std::span(input.dataset.files).subspan(is_text ? 1 : 0)) {
    if (const auto status = os::status_of(file); status && io::is_file(file))
      input.stamps[file] = *status;
  }
  input.origins = io::select_regions(input.dataset, options.select);
  for (const std::size_t origin : input.origins)
    input.regions.push_back(region_as_read(input, origin));
  drop_empty_regions(input);
  if (options.dielectric) {
    to_pseudo_dielectric(input);
  } else {
    join_series(input);
  }
  return input;
}

/// The regions of that file that have the input's pixels. One that is there already would make its
/// noise pass for signal.
Input open_partner(const Path& path, const Input& input) {
  InputOptions whole = input.options;
  whole.select.clear();
  whole.range = whole.grid = {};
  Input partner = open_input(path, whole);
  for (std::size_t i = partner.regions.size(); i-- > 0;) {
    const Region& region = partner.regions[i];
    const auto has_it = [&](const Input& other) {
      return equivalent(other.dataset.files.front(), partner.dataset.files.front()) &&
             std::ranges::count(other.origins, partner.origins[i]) > 0;
    };
    if (std::ranges::count(input.regions, region.shape, &Region::shape) == 0 ||
        region.points < min_pooled_points || has_it(input) ||
        std::ranges::any_of(input.others, has_it))
      partner.remove_region(i);
  }
  if (partner.regions.empty())
    throw OptionError(fmt::format(
        "--together-with {} has no further region with the input's pixels", path.string()));
  mask_pixels(partner);
  return partner;
}

void check_grid(Input& input, const Region& region) {
  if (input.options.grid.empty()) return;
  const std::vector<double> axis = output_axis(input, region);
  static_cast<void>(BetweenPoints(axis, even_grid(input.options.grid)));
  if (std::string warning = coarse_grid_warning(axis, input.options.grid);
      !warning.empty() && std::ranges::count(input.warnings, warning) == 0)
    input.warnings.push_back(std::move(warning));
}

}  // namespace

Input load_input(const Path& path, const InputOptions& options) {
  Input input = open_input(path, options);
  mask_pixels(input);
  for (const std::string& other : options.together_with)
    input.depend_on(input.others.emplace_back(open_partner(other, input)));
  const bool is_table =
      input.dataset.format == io::Format::table || input.dataset.format == io::Format::xlsx;
  if (options.read.text.layout != io::TableLayout::automatic && !is_table)
    input.notes.emplace_back("--layout is for tables, and this input is none");
  if (options.read.text.decimal != io::Decimal::automatic &&
      io::info_of(input.dataset.format).parse_text == nullptr && !is_table)
    input.notes.emplace_back("--decimal is for text, and this input is none");
  if (options.mask_bad_bands && io::envi_bad_bands(input.dataset.regions.front()).empty())
    input.notes.emplace_back("--mask-bad-bands found no band that the input marks as bad");
  if (options.axis == AxisMode::energy &&
      std::ranges::any_of(input.regions,
                          [](const Region& region) { return region.axis.unit.empty(); })) {
    input.notes.emplace_back(
        "the axis has no unit, so it was taken as nm; --axis-unit gives another");
  }
  return input;
}

void add_unselected_partners(Input& input) {
  Input partners{input.options, input.dataset};
  for (const std::size_t origin : input.origins) {
    const auto other = partner_of(input.dataset.regions, origin);
    if (!other || std::ranges::count(input.origins, *other) > 0) continue;
    partners.origins.push_back(*other);
    partners.regions.push_back(region_as_read(input, *other));
  }
  if (partners.regions.empty()) return;
  mask_pixels(partners);
  input.others.push_back(std::move(partners));
}

void keep_filterable(Input& input, const Options& options) {
  const auto is_short = [&](const Region& region) { return region.points < least_points(options); };
  const bool any_long = !std::all_of(input.regions.begin(), input.regions.end(), is_short);
  const auto has_fault = [&](const Region& region) {
    return !is_short(region) && !region.axis.fault.empty() && input.options.axis != AxisMode::index;
  };
  const bool skips_faults = input.dataset.layout && input.dataset.layout->is_scan_log &&
                            input.options.select.empty() &&
                            std::ranges::any_of(input.regions, [&](const Region& region) {
                              return !is_short(region) && !has_fault(region);
                            });
  for (std::size_t i = 0; i < input.regions.size();) {
    const Region& region = input.regions[i];
    std::string place = input.dataset.files.front().string();
    if (input.dataset.regions.size() > 1)
      place += fmt::format(", region {} ({})", input.origins[i], region.name);
    if ((any_long && is_short(region)) || (skips_faults && has_fault(region))) {
      input.notes.push_back(fmt::format("{} was not filtered: {}", place,
                                        is_short(region)
                                            ? fmt::format("it has {} points, and the least is {}",
                                                          region.points, least_points(options))
                                            : region.axis.fault));
      input.remove_region(i);
      continue;
    }
    try {
      if (has_fault(region))
        throw Error(region.axis.fault + "; --axis index filters the values in the order they have");
      Options own = options_for(input, region, options);
      if (takes_file_errors(options)) {
        if (!region.errors)
          throw OptionError(
              "--noise file needs error columns, as a Woollam file has them; give --noise auto, "
              "counts or a level");
        own.noise_level = {1};
      }
      check_options(own, region.points);
      check_grid(input, region);
    } catch (const OptionError& error) {
      throw OptionError(place + ": " + error.what());
    } catch (const Error& error) {
      throw Error(
          place + ": " + error.what() +
          (is_short(region)
               ? ". So few cannot show what is noise; 'entrospec convert' writes them unfiltered"
               : ""));
    }
    ++i;
  }
}

std::string place_of(const Input& input, std::size_t region) {
  const Region& own = input.regions[region];
  const std::size_t parts = own.shape.size() > 1 ? std::max<std::size_t>(own.parts.size(), 1) : 1;
  if (input.dataset.regions.size() == parts && input.regions.size() == 1) return {};
  return fmt::format("region {} {}", input.origins[region],
                     io::excerpt(input.regions[region].name));
}

Options options_for(const Input& input, const Region& region, Options options) {
  if (input.options.axis != AxisMode::index) options.axis = region.axis.values;
  if (options.axis.empty() && region.first_point > 0)
    options.axis = io::even_axis(static_cast<double>(region.first_point), 1, region.points);
  if (input.options.axis == AxisMode::energy) {
    const EnergyRule rule = energy_rule(region.axis);
    options.energy_constant = rule.is_wavelength ? rule.factor : 0;
  }
  options.map_width = region.width();
  return with_own_noise(std::move(options), region);
}

Region result_of(const Input& input, Region region, const Options& options) {
  const auto drop_key = [&](std::string_view key) {
    std::erase_if(region.header,
                  [&](const auto& entry) { return io::lower_case(entry.first) == key; });
  };
  region.samples.reset();
  region.errors.reset();
  region.angles.reset();
  if (const double constant = options_for(input, region, {}).energy_constant; constant > 0) {
    for (double& x : region.axis.values) x = constant / x;
    region.axis.name = "Energy";
    region.axis.unit = "eV";
    drop_key("fwhm");
  }
  if (!input.options.grid.empty()) {
    io::keep_bands_in_header(region, {});
    region.axis.values = even_grid(input.options.grid);
    region.points = region.axis.values.size();
  }
  if (options.derivative > 0) {
    const std::string power = options.derivative > 1 ? std::to_string(options.derivative) : "";
    const char* const variable = input.options.axis == AxisMode::energy ? "E" : "x";
    region.derivation = {fmt::format("d{}(", power), fmt::format(")/d{}{}", variable, power)};
    const auto derived = [&](const std::string& name) {
      return region.derivation.first + (name.empty() ? "value" : name) + region.derivation.second;
    };
    for (std::string& label : region.labels) {
      if (io::names_counts(label)) label = derived(label);
    }
    region.quantity = derived(region.quantity);
    if (!region.incidence.empty()) region.name = derived(region.name);
    region.phases.clear();
    io::drop_value_ranges(region.header);
    drop_key("data units");
    drop_key("z plot titles");
  }
  return region;
}

}  // namespace entrospec::pipeline
