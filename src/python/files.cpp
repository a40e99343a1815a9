// Reads files for the Python package.
#include "base/option_names.hpp"
#include "io/dimensions.hpp"
#include "io/foreign.hpp"
#include "io/protected_files.hpp"
#include "io/region_values.hpp"
#include "io/steps.hpp"
#include "pipeline/input/input.hpp"
#include "python/arrays.hpp"

namespace entrospec::python {
namespace {

using Coordinate = std::tuple<std::vector<double>, std::string, std::string>;

template <class Real>
nb::object values_of(const io::Region& region) {
  auto values = std::make_unique<std::vector<Real>>(region.spectra() * region.points);
  {
    const nb::gil_scoped_release release;
    for_each_chunk({0, region.spectra()}, io::handy_chunk(region), 1, [&](int, Chunk chunk) {
      io::read_rows(region, chunk, &(*values)[chunk.first * region.points]);
    });
  }
  std::vector<std::size_t> shape = region.shape;
  shape.push_back(region.points);
  Real* const data = values->data();
  const nb::capsule owner(
      values.release(), [](void* held) noexcept { delete static_cast<std::vector<Real>*>(held); });
  return nb::ndarray<nb::numpy, Real>(data, shape.size(), shape.data(), owner).cast();
}

/// One for all its spectra, or one for each.
nb::list acquisitions_of(const io::Region& region) {
  nb::list all;
  for (std::size_t i = 0; i < std::max<std::size_t>(region.acquisitions.size(), 1); ++i) {
    const io::Acquisition own = region.acquisition_of(i);
    std::vector<double> transmission;
    if (own.transmission && own.transmission->size() >= region.first_point + region.points)
      transmission.assign(own.transmission->data() + region.first_point,
                          own.transmission->data() + region.first_point + region.points);
    all.append(
        nb::make_tuple(name_of(own.signal), own.dwell, own.sweeps, own.pass_energy, transmission));
  }
  return all;
}

/// `flags` are the command line's, without their dashes, each with its text.
nb::tuple read_file(const io::Path& path,
                    const std::vector<std::tuple<std::string, std::string>>& flags) {
  pipeline::InputOptions options;
  for (const auto& [name, text] : flags)
    std::ranges::find(pipeline::input_options(), name, &Option<pipeline::InputOptions>::name)
        ->set(options, text);
  const pipeline::Input input = [&] {
    const nb::gil_scoped_release release;
    return pipeline::load_input(path, options);
  }();
  nb::list regions;
  for (const io::Region& region : input.regions) {
    const bool narrow = io::working_type(region) == io::SampleType::float32;
    const io::Axis axis = pipeline::result_of(input, region, {}).axis;
    std::vector<Coordinate> coordinates;
    for (const io::Axis& own : io::coordinates_with_times(region))
      coordinates.emplace_back(own.values, own.name, own.unit);
    regions.append(nb::make_tuple(
        region.name, narrow ? values_of<float>(region) : values_of<double>(region), axis.values,
        axis.name, axis.unit, region.quantity, region.labels,
        region.errors
            ? values_of<double>(
                  {.shape = region.shape, .points = region.points, .samples = region.errors})
            : nb::none(),
        coordinates, acquisitions_of(region)));
  }
  input.check_unchanged();
  return nb::make_tuple(regions, input.notes);
}

}  // namespace

void bind_files(nb::module_& module) {
  module.def("read", read_file, "path"_a, "flags"_a);
  module.def("needs_extra", [](const io::Path& path) {
    const io::ForeignFormat* format =
        io::foreign_format(path, io::File::open(path).head(65536 + 12));
    return format != nullptr && format->needs_extra;
  });
  module.def("is_spectral", [](const std::string& name, const std::string& unit) {
    return io::is_spectral({{}, name, unit});
  });
  module.def("check_output", [](const io::Path& output, const std::vector<io::Path>& inputs) {
    io::ProtectedFiles::named(inputs).check_output(output);
  });
  module.def(
      "describe_array",
      [](const io::Path& path, const std::string& name, const std::vector<double>& x,
         const std::string& x_name, const std::string& x_unit, const std::string& quantity,
         const std::vector<std::string>& labels, const std::vector<Coordinate>& coordinates) {
        io::Region region{
            .name = name, .axis = {x, x_name, x_unit}, .quantity = quantity, .labels = labels};
        for (const auto& [values, own_name, unit] : coordinates)
          region.coordinates.push_back({values, own_name, unit});
        io::describe_array(path, region);
      });
  module.def(
      "spectral_dimension",
      [](const std::vector<std::tuple<std::size_t, std::string, std::string>>& described,
         std::optional<std::size_t> usual, std::optional<int> wanted) {
        std::vector<io::Dimension> dimensions;
        dimensions.reserve(described.size());
        for (const auto& [size, name, unit] : described)
          dimensions.push_back({size, 0, {{}, name, unit}});
        const auto [index, note] = io::spectral_dimension(dimensions, usual, wanted);
        return std::tuple(index, note);
      },
      "dimensions"_a, "usual"_a.none(), "wanted"_a.none());
}

}  // namespace entrospec::python
