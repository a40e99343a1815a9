// The compiled half of the Python package. It takes only contiguous rows; the other half shapes
// them.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cstddef>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "entrospec/entrospec.hpp"
#include "io/region_values.hpp"
#include "pipeline/ellipsometry.hpp"
#include "pipeline/input.hpp"

namespace entrospec::python {
namespace {

namespace nb = nanobind;
using namespace nb::literals;

template <class T>
using HostArray = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T>
using DeviceArray = nb::ndarray<T, nb::c_contig>;

template <class T>
std::span<T> span_of(const HostArray<T>& array) {
  return {array.data(), array.size()};
}

template <class T>
nb::bytearray bytes_of(const std::vector<T>& records) {
  return nb::bytearray(records.data(), records.size() * sizeof(T));
}

template <class Enum>
void bind_choice(nb::class_<Options>& options, const char* name, Enum Options::*field) {
  options.def_prop_rw(
      name, [field](const Options& self) { return name_of(self.*field); },
      [field, name](Options& self, const std::string& text) {
        self.*field = parse_choice<Enum>(std::string("--") + name, text);
      });
}

void bind_options(nb::module_& module) {
  nb::class_<Options> options(module, "Options");
  options.def(nb::init<>())
      .def_rw("order", &Options::order)
      .def_rw("floor", &Options::floor)
      .def_rw("gaussian", &Options::gaussian)
      .def_rw("deconvolve", &Options::deconvolve)
      .def_rw("derivative", &Options::derivative)
      .def_rw("hermite_order", &Options::hermite_order)
      .def_rw("despike", &Options::despike)
      .def_rw("axis", &Options::axis)
      .def_rw("energy_constant", &Options::energy_constant)
      .def_rw("noise_correlation", &Options::noise_correlation)
      .def_rw("measure_noise", &Options::measure_noise)
      .def_rw("pool", &Options::pool)
      .def_rw("spatial", &Options::spatial)
      .def_rw("map_width", &Options::map_width)
      .def_rw("threads", &Options::threads)
      .def_rw("memory", &Options::memory)
      .def("check", [](const Options& self, std::size_t points) { check_options(self, points); });
  bind_choice(options, "method", &Options::method);
  bind_choice(options, "ends", &Options::ends);
  bind_choice(options, "polarity", &Options::polarity);
  bind_choice(options, "backend", &Options::backend);
}

template <class Real>
void bind_plan(nb::module_& module, const char* name) {
  using Self = Plan<Real>;
  const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
  nb::class_<Self>(module, name)
      .def(nb::init<std::size_t, const Options&>())
      .def("description", &Self::description, unlocked)
      .def(
          "denoise",
          [](Self& plan, const HostArray<const Real>& noisy, const HostArray<Real>& clean) {
            std::vector<Outcome> outcomes;
            {
              const nb::gil_scoped_release release;
              outcomes = plan.denoise(span_of(noisy), span_of(clean));
            }
            return bytes_of(outcomes);
          },
          "noisy"_a.noconvert(), "clean"_a.noconvert())
      .def(
          "denoise_on_device",
          [](Self& plan, const DeviceArray<const Real>& noisy, const DeviceArray<Real>& clean,
             const std::optional<DeviceArray<std::uint8_t>>& outcomes, std::uintptr_t stream) {
            const std::size_t count = noisy.size() / plan.points();
            if (clean.size() != noisy.size() ||
                (outcomes && outcomes->size() != count * sizeof(Outcome))) {
              throw Error("the output does not have the input's size");
            }
            const nb::gil_scoped_release release;
            plan.denoise_on_device(
                {noisy.data(), clean.data(), count,
                 outcomes ? reinterpret_cast<Outcome*>(outcomes->data()) : nullptr,
                 reinterpret_cast<void*>(stream)});  // NOLINT(performance-no-int-to-ptr)
          },
          "noisy"_a.noconvert(), "clean"_a.noconvert(), "outcomes"_a.noconvert().none(),
          "stream"_a);
}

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

nb::list read_file(const io::Path& path, const std::vector<std::string>& select,
                   const std::vector<std::size_t>& shape, const std::string& dtype,
                   const std::string& layout, const std::string& decimal, bool dielectric) {
  const pipeline::InputOptions options{.read = {shape,
                                                io::parse_encoding(dtype),
                                                {parse_choice<io::TableLayout>("--layout", layout),
                                                 parse_choice<io::Decimal>("--decimal", decimal)}},
                                       .select = select,
                                       .dielectric = dielectric};
  const pipeline::Input input = [&] {
    const nb::gil_scoped_release release;
    return pipeline::load_input(path, options);
  }();
  nb::list regions;
  for (const io::Region& region : input.regions) {
    const bool narrow =
        io::working_type(region.samples->encoding().type) == io::SampleType::float32;
    regions.append(nb::make_tuple(
        region.name, narrow ? values_of<float>(region) : values_of<double>(region),
        region.axis.values, region.axis.name, region.axis.unit, region.quantity, region.labels));
  }
  return regions;
}

void bind_records(nb::module_& module) {
  using Field = std::tuple<std::string, std::string, std::size_t>;
  module.attr("OUTCOME_BYTES") = sizeof(Outcome);
  module.attr("OUTCOME_FIELDS") =
      std::vector<Field>{{"status", "u1", offsetof(Outcome, status)},
                         {"noise", "f8", offsetof(Outcome, noise)},
                         {"cutoff", "i4", offsetof(Outcome, cutoff)},
                         {"order", "i4", offsetof(Outcome, order)},
                         {"residual_score", "f4", offsetof(Outcome, residual_score)},
                         {"gaps", "i4", offsetof(Outcome, gaps)},
                         {"spikes", "i4", offsetof(Outcome, spikes)},
                         {"unusual", "?", offsetof(Outcome, unusual)}};
  module.attr("LINE_BYTES") = sizeof(Line);
  module.attr("LINE_FIELDS") = std::vector<Field>{
      {"spectrum", "i8", offsetof(Line, spectrum)}, {"position", "f8", offsetof(Line, position)},
      {"width", "f8", offsetof(Line, width)},       {"strength", "f8", offsetof(Line, strength)},
      {"height", "f8", offsetof(Line, height)},     {"phase", "f8", offsetof(Line, phase)},
      {"resolved", "?", offsetof(Line, resolved)}};
  const auto statuses = names_of(Status{});
  module.attr("STATUS_NAMES") = std::vector<std::string>(statuses.begin(), statuses.end());
}

void bind_functions(nb::module_& module) {
  module.def("version", version);
  module.def("read", read_file);
  module.def("devices", [] {
    nb::list found;
    for (const Device& device : devices())
      found.append(nb::make_tuple(name_of(device.backend), device.usable, device.description));
    return found;
  });
  module.def("find_lines", [](const HostArray<const double>& spectra, std::size_t points,
                              const Options& options) {
    std::vector<Line> lines;
    {
      const nb::gil_scoped_release release;
      lines = find_lines(span_of(spectra), points, options);
    }
    return bytes_of(lines);
  });
  module.def(
      "unwrap_degrees",
      [](const HostArray<double>& angles) { return pipeline::unwrap_degrees(span_of(angles)); },
      "angles"_a.noconvert());
  module.def(
      "wrap_degrees",
      [](const HostArray<double>& angles, double start) {
        pipeline::wrap_degrees(span_of(angles), start);
      },
      "angles"_a.noconvert(), "start"_a);
}

}  // namespace
}  // namespace entrospec::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace entrospec::python;
  const nb::exception<entrospec::Error> error(module, "Error", PyExc_ValueError);
  const nb::exception<entrospec::OptionError> option_error(module, "OptionError", error);
  module.attr("ELECTRONVOLT_NANOMETRES") = entrospec::electronvolt_nanometres;
  bind_options(module);
  bind_plan<float>(module, "Plan32");
  bind_plan<double>(module, "Plan64");
  bind_records(module);
  bind_functions(module);
}
