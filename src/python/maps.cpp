// Gives arrays to `measure`, --components, --together and --align.
#include <nanobind/stl/array.h>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "io/region_values.hpp"
#include "measure/components.hpp"
#include "measure/measurement.hpp"
#include "python/arrays.hpp"
#include "report/measurement_view.hpp"

namespace entrospec::python {
namespace {

using pipeline::PreparedRegion;

/// As flat doubles, and their shape.
nb::tuple values_and_shape(const io::Region& region) {
  std::vector<std::size_t> shape = region.shape;
  shape.push_back(region.points);
  return nb::make_tuple(bytes_of(io::read_all(region)), shape);
}

std::vector<PreparedRegion> with_map_steps(std::vector<PreparedRegion> parts, bool together,
                                           const std::vector<std::string>& align, bool is_measured,
                                           Watch* watch) {
  pipeline::InputOptions wanted{.together = together};
  wanted.is_measured = is_measured;
  for (const std::string& name : align)
    wanted.align.insert(parse_choice<pipeline::Alignment>("align", name));
  check_map_steps(wanted, parts.front().options);
  add_map_steps(parts, wanted, progress_for(watch));
  return parts;
}

/// The signal's name, the dwell, the sweeps, the pass energy and the transmission.
using StatedAcquisition = std::tuple<std::string, std::optional<double>, std::optional<double>,
                                     std::optional<double>, std::vector<double>>;
/// The names of the region, its axis, that axis's unit and its quantity; and how it was counted, in
/// all its spectra alike or in each.
using Description = std::pair<std::array<std::string, 4>, std::vector<StatedAcquisition>>;

void describe_region(const Description& description, io::Region& region) {
  const auto& [names, stated] = description;
  std::tie(region.name, region.axis.name, region.axis.unit, region.quantity) =
      std::tuple_cat(names);
  for (const auto& [signal, dwell, sweeps, pass_energy, transmission] : stated)
    region.acquisitions.push_back({parse_choice<io::Signal>("signal", signal), dwell, sweeps,
                                   pass_energy, io::stated_transmission(transmission)});
  if (!stated.empty()) region.conditions.acquisition = region.acquisitions.front();
  if (stated.size() != region.spectra() || stated.size() == 1) region.acquisitions.clear();
}

nb::dict shapes_of(const measure::Measurement& found) {
  nb::dict shapes;
  for (const measure::FoundLine& line : found.lines) {
    for (const measure::Trait trait : measure::all_traits) {
      const std::string name = line.name + "." + std::string(name_of(trait));
      shapes[name.c_str()] = line.shape[trait];
      shapes[(name + ".error").c_str()] = line.errors[trait];
    }
    shapes[(line.name + ".misfit").c_str()] = line.misfit;
  }
  return shapes;
}

nb::dict measure_regions(std::vector<PreparedRegion> parts,
                         const std::vector<Description>& descriptions, const measure::Spec& spec,
                         const std::vector<double>& mask, bool wants_shifts,
                         const std::optional<io::Path>& plot, Watch* watch) {
  if (plot) report::check_plot_name(*plot);
  measure::Regions regions{.wants_shifts = wants_shifts};
  regions.prepare = [&](const std::vector<std::size_t>& wanted) {
    std::vector<PreparedRegion> own;
    own.reserve(wanted.size());
    for (const std::size_t region : wanted) own.push_back(parts[region]);
    return own;
  };
  for (std::size_t r = 0; r < parts.size(); ++r) {
    io::Region& region = parts[r].region;
    describe_region(descriptions.at(r), region);
    const std::string title =
        "region " + std::to_string(r) + (region.name.empty() ? "" : " " + io::excerpt(region.name));
    regions.offered.push_back(
        {output_axis(region.points, parts[r].options), region, parts.size() > 1 ? title : ""});
  }
  const measure::Measurement found = [&] {
    const nb::gil_scoped_release release;
    measure::Measurement own = measure::measure_features(spec, regions, mask, progress_for(watch));
    if (plot) io::write_whole_file(*plot, report::measurement_plot(own, *plot, "Spectra"));
    return own;
  }();
  nb::list views;
  for (const measure::MeanView& view : found.views)
    views.append(nb::make_tuple(view.title, view.axis.values, view.measured, view.errors,
                                view.background, view.lines));
  nb::dict all;
  all["names"] = found.values.axis.names;
  all["values"] = values_and_shape(found.values);
  all["contrast_kept"] = found.contrast_kept;
  all["shapes"] = shapes_of(found);
  all["offset"] = found.offset.value_or(0);
  all["views"] = views;
  all["notes"] = found.notes;
  all["warnings"] = found.warnings;
  return all;
}

nb::object components_of(const PreparedRegion& prepared, Watch* watch) {
  std::optional<measure::MapComponents> found;
  {
    const nb::gil_scoped_release release;
    const auto keep = [&](const auto& own) { found = own; };
    pipeline::run_regions(
        {{prepared, measure::components_sink(prepared, progress_for(watch), keep)}},
        {.progress = progress_for(watch)});
  }
  if (!found) return nb::none();
  nb::dict arrays;
  arrays["loadings"] = values_and_shape(found->loadings);
  arrays["scores"] = values_and_shape(found->scores);
  arrays["kinds"] = values_and_shape(found->kinds);
  arrays["sums"] = values_and_shape(found->sums);
  arrays["sum_errors"] = values_and_shape(found->sum_errors);
  if (found->shifts) arrays["shifts"] = values_and_shape(*found->shifts);
  if (!found->drift.empty())
    arrays["drift"] =
        nb::make_tuple(bytes_of(found->drift), std::vector<std::size_t>{found->drift.size(), 2});
  return arrays;
}

}  // namespace

void bind_maps(nb::module_& module) {
  nb::class_<measure::Spec>(module, "Spec")
      .def(
          "__init__",
          [](measure::Spec* self, const std::optional<std::string>& background, bool transmission) {
            new (self) measure::Spec{.corrects_transmission = transmission};
            if (background)
              self->set_background(parse_choice<measure::Background>("background", *background));
          },
          "background"_a.none(), "transmission"_a)
      .def("add_band", &measure::Spec::add_band)
      .def("add_line", &measure::Spec::add_line)
      .def("fix", &measure::Spec::fix, "trait"_a, "value"_a.none())
      .def("set_free", &measure::Spec::set_free)
      .def("add_window", &measure::Spec::add_window)
      .def("set_reference", &measure::Spec::set_reference)
      .def("add_ratio", &measure::Spec::add_ratio)
      .def("set_sensitivity", &measure::Spec::set_sensitivity);
  module.def("with_map_steps", with_map_steps, "parts"_a, "together"_a, "align"_a, "is_measured"_a,
             "watch"_a.none(), nb::call_guard<nb::gil_scoped_release>());
  module.def("measure", measure_regions, "parts"_a, "descriptions"_a, "spec"_a, "mask"_a,
             "wants_shifts"_a, "plot"_a.none(), "watch"_a.none());
  module.def("components", components_of, "prepared"_a, "watch"_a.none());
}

}  // namespace entrospec::python
