// The compiled half of the Python package. It takes only contiguous rows; the other half shapes
// them.
#include <cstddef>

#include "base/modules.hpp"
#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "entrospec/entrospec.hpp"
#include "noise/fit.hpp"
#include "pipeline/run/pieces.hpp"
#include "python/arrays.hpp"

namespace entrospec::python {
namespace {

std::vector<Option<Options>> all_options() {
  std::vector<Option<Options>> all = filter_options();
  all.insert(all.end(), resource_options().begin(), resource_options().end());
  return all;
}

void set_option(Options& options, const std::string& name, const std::string& text) {
  static const auto table = all_options();
  try {
    std::ranges::find(table, name, &Option<Options>::name)->set(options, text);
  } catch (const OptionTypeError& error) {
    throw nb::type_error(error.what());
  }
}

void bind_options(nb::module_& module) {
  nb::dict kinds;
  for (const Option<Options>& option : all_options()) {
    kinds[option.name.c_str()] =
        std::array{"nothing", "value", "values"}.at(static_cast<std::size_t>(option.takes));
  }
  module.attr("OPTION_TAKES") = kinds;
  nb::class_<NoiseModel>(module, "NoiseModel")
      .def_ro("follows_level", &NoiseModel::follows_level)
      .def_ro("profile", &NoiseModel::profile)
      .def_ro("correlations", &NoiseModel::correlations)
      .def("__getstate__", pipeline::noise_model_text)
      .def("__setstate__",
           [](NoiseModel& self, const std::string& text) {
             new (&self) NoiseModel(pipeline::noise_model_from(text));
           })
      .def("__str__", [](const NoiseModel& model) { return describe(model); });
  nb::class_<Options>(module, "Options")
      .def(nb::init<>())
      .def("set", set_option)
      .def_rw("axis", &Options::axis)
      .def_rw("energy_constant", &Options::energy_constant)
      .def_rw("noise_level", &Options::noise_level)
      .def_rw("noise_model", &Options::noise_model)
      .def_rw("measure_noise", &Options::measure_noise)
      .def_rw("map_width", &Options::map_width)
      .def("check", [](const Options& self, std::size_t points) { check_options(self, points); });
}

template <class Real>
void bind_plan(nb::module_& module, const char* name) {
  using Self = Plan<Real>;
  const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
  nb::class_<Self>(module, name)
      .def(nb::init<std::size_t, const Options&>())
      .def("description", &Self::description, unlocked)
      .def(
          "noise_model",
          [](const Self& plan, const HostArray<const Real>& noisy) {
            return plan.noise_model(span_of(noisy));
          },
          "noisy"_a.noconvert())
      .def(
          "denoise",
          [](Self& plan, const HostArray<const Real>& noisy, const HostArray<Real>& clean,
             const std::optional<HostArray<Real>>& uncertainty, Watch* watch) {
            std::vector<Outcome> outcomes;
            {
              const nb::gil_scoped_release release;
              outcomes =
                  plan.denoise_watched(span_of(noisy), span_of(clean),
                                       uncertainty ? span_of(*uncertainty) : std::span<Real>(),
                                       [watch](std::size_t more) {
                                         if (watch != nullptr) watch->checked() += more;
                                       });
            }
            return bytes_of(outcomes);
          },
          "noisy"_a.noconvert(), "clean"_a.noconvert(),
          "uncertainty"_a.noconvert().none() = nb::none(), "watch"_a.none() = nb::none())
      .def(
          "denoise_on_device",
          [](Self& plan, const DeviceArray<const Real>& noisy, const DeviceArray<Real>& clean,
             const std::optional<DeviceArray<std::uint8_t>>& outcomes, std::uintptr_t stream,
             const std::optional<DeviceArray<Real>>& uncertainty) {
            const std::size_t count = noisy.size() / plan.points();
            if (clean.size() != noisy.size() ||
                (uncertainty && uncertainty->size() != noisy.size()) ||
                (outcomes && outcomes->size() != count * sizeof(Outcome))) {
              throw Error("the output does not have the input's size");
            }
            const nb::gil_scoped_release release;
            plan.denoise_on_device(
                {noisy.data(), clean.data(), count,
                 outcomes ? reinterpret_cast<Outcome*>(outcomes->data()) : nullptr,
                 reinterpret_cast<void*>(stream),  // NOLINT(performance-no-int-to-ptr)
                 uncertainty ? uncertainty->data() : nullptr});
          },
          "noisy"_a.noconvert(), "clean"_a.noconvert(), "outcomes"_a.noconvert().none(), "stream"_a,
          "uncertainty"_a.noconvert().none() = nb::none());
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
                         {"unusual", "?", offsetof(Outcome, unusual)},
                         {"restored_at", "i4", offsetof(Outcome, restored_at)},
                         {"floor", "f4", offsetof(Outcome, floor)},
                         {"ends", "u1", offsetof(Outcome, ends)},
                         {"polarity", "u1", offsetof(Outcome, polarity)}};
  module.attr("LINE_BYTES") = sizeof(Line);
  module.attr("LINE_FIELDS") = std::vector<Field>{
      {"spectrum", "i8", offsetof(Line, spectrum)}, {"position", "f8", offsetof(Line, position)},
      {"width", "f8", offsetof(Line, width)},       {"strength", "f8", offsetof(Line, strength)},
      {"height", "f8", offsetof(Line, height)},     {"phase", "f8", offsetof(Line, phase)},
      {"resolved", "?", offsetof(Line, resolved)}};
  const auto listed = [](const auto& names) {
    return std::vector<std::string>(names.begin(), names.end());
  };
  module.attr("STATUS_NAMES") = listed(names_of(Status{}));
  module.attr("ENDS_NAMES") = listed(names_of(Ends{}));
  module.attr("POLARITY_NAMES") = listed(names_of(Polarity{}));
}

void bind_functions(nb::module_& module) {
  module.def("version", version);
  nb::class_<Watch>(module, "Watch")
      .def(nb::init<>())
      .def("done", [](const Watch& self) { return self.done.load(); })
      .def("stop", [](Watch& self) { self.stopped = true; });
  module.def("devices", [] {
    nb::list found;
    for (const Device& device : devices())
      found.append(nb::make_tuple(name_of(device.backend), device.usable, device.description));
    return found;
  });
}

}  // namespace
}  // namespace entrospec::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace entrospec::python;
  entrospec::require_matching_module(entrospec_module_fingerprint, "the Python module");
  const nb::exception<entrospec::Error> error(module, "Error", PyExc_ValueError);
  const nb::exception<entrospec::OptionError> option_error(module, "OptionError", error);
  module.attr("ELECTRONVOLT_NANOMETRES") = entrospec::electronvolt_nanometres;
  bind_options(module);
  bind_plan<float>(module, "Plan32");
  bind_plan<double>(module, "Plan64");
  bind_records(module);
  bind_functions(module);
  bind_files(module);
  bind_pieces(module);
  bind_maps(module);
}
