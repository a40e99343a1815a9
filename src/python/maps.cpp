// Gives arrays to `measure`, --components, --together and --align.
#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "measure/components.hpp"
#include "measure/measurement.hpp"
#include "pipeline/detours/alignment.hpp"
#include "pipeline/detours/detour.hpp"
#include "pipeline/detours/together.hpp"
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

std::vector<PreparedRegion> with_detours(std::vector<PreparedRegion> parts, bool together,
                                         const std::vector<std::string>& align) {
  std::set<pipeline::Alignment> wanted;
  for (const std::string& name : align)
    wanted.insert(parse_choice<pipeline::Alignment>("align", name));
  pipeline::check_detours(together, wanted, parts.front().options);
  for (PreparedRegion& part : parts) pipeline::align(part, wanted);
  if (!together) return parts;
  std::vector<PreparedRegion> joined;
  joined.reserve(parts.size());
  for (std::size_t i = 0; i < parts.size(); ++i)
    joined.push_back(pipeline::pooled_together(parts, i));
  return joined;
}

nb::tuple measure_regions(const std::vector<PreparedRegion>& parts, const measure::Spec& spec,
                          const std::vector<double>& mask) {
  measure::Regions regions{{}, [&](std::size_t r) { return parts[r]; }};
  for (const PreparedRegion& part : parts)
    regions.axes.push_back(output_axis(part.region().points, part.options));
  const measure::Measurement found = [&] {
    const nb::gil_scoped_release release;
    return measure::measure_bands(spec, regions, mask, {});
  }();
  return nb::make_tuple(found.values.axis.names, values_and_shape(found.values),
                        found.contrast_kept, found.warnings);
}

nb::object components_of(const PreparedRegion& prepared) {
  const auto found = [&] {
    const nb::gil_scoped_release release;
    return measure::find_map_components(prepared, {});
  }();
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
  module.def("with_detours", with_detours, nb::call_guard<nb::gil_scoped_release>());
  module.def("measure", measure_regions);
  module.def("components", components_of);
}

}  // namespace entrospec::python
