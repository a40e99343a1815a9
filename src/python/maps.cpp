// Gives arrays to `measure`, --components, --together and --align.
#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "measure/components.hpp"
#include "measure/measurement.hpp"
#include "python/arrays.hpp"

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
                                           const std::vector<std::string>& align, Watch* watch) {
  pipeline::InputOptions wanted{.together = together};
  for (const std::string& name : align)
    wanted.align.insert(parse_choice<pipeline::Alignment>("align", name));
  check_map_steps(wanted, parts.front().options);
  add_map_steps(parts, wanted, progress_for(watch));
  return parts;
}

nb::tuple measure_regions(const std::vector<PreparedRegion>& parts, const measure::Spec& spec,
                          const std::vector<double>& mask, Watch* watch) {
  measure::Regions regions;
  regions.prepare = [&](const std::vector<std::size_t>& wanted) {
    std::vector<PreparedRegion> own;
    own.reserve(wanted.size());
    for (const std::size_t region : wanted) own.push_back(parts[region]);
    return own;
  };
  for (const PreparedRegion& part : parts)
    regions.axes.push_back(output_axis(part.region.points, part.options));
  const measure::Measurement found = [&] {
    const nb::gil_scoped_release release;
    return measure::measure_bands(spec, regions, mask, progress_for(watch));
  }();
  return nb::make_tuple(found.values.axis.names, values_and_shape(found.values),
                        found.contrast_kept, found.warnings);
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
      .def("__init__",
           [](measure::Spec* self, const std::string& background) {
             new (self) measure::Spec{
                 .background = parse_choice<measure::Background>("background", background)};
           })
      .def("add_band", &measure::Spec::add_band)
      .def("add_ratio", &measure::Spec::add_ratio)
      .def("set_sensitivity", &measure::Spec::set_sensitivity);
  module.def("with_map_steps", with_map_steps, "parts"_a, "together"_a, "align"_a, "watch"_a.none(),
             nb::call_guard<nb::gil_scoped_release>());
  module.def("measure", measure_regions, "parts"_a, "spec"_a, "mask"_a, "watch"_a.none());
  module.def("components", components_of, "prepared"_a, "watch"_a.none());
}

}  // namespace entrospec::python
