// Plans, and the devices that run them.
#include <cstdint>
#include <memory>

#include "base/option_checks.hpp"
#include "c/boundary.hpp"
#include "c/handles.hpp"
#include "engine/choice/backends.hpp"

namespace entrospec::c {
namespace {

template <class Real>
entrospec_status create_plan(std::size_t points, const entrospec_options* options,
                             entrospec_plan** plan) {
  using Typed = decltype(entrospec_plan::typed);
  return made(plan, [&] {
    return new entrospec_plan{
        Typed(std::in_place_type<api::Plan<Real>>, points, options_or_defaults(options))};
  });
}

template <class Real>
auto& plan_for(auto* plan) {
  auto* const typed = std::get_if<api::Plan<Real>>(&required(plan, "plan")->typed);
  if (typed != nullptr) return *typed;
  throw Error(std::is_same_v<Real, float> ? "the plan is for double, and these spectra are float"
                                          : "the plan is for float, and these spectra are double");
}

Outcome* outcomes_at(void* records) {
  if (reinterpret_cast<std::uintptr_t>(records) % alignof(Outcome) != 0)
    throw Error("records must be aligned as doubles are");
  return static_cast<Outcome*>(records);
}

template <class Real>
entrospec_status run_on_host(entrospec_plan* plan, const Real* noisy, Real* clean, Real* errors,
                             std::size_t count, entrospec_table** outcomes) {
  return guarded([&] {
    if (outcomes != nullptr) *outcomes = nullptr;
    std::vector<Outcome> found = plan_for<Real>(plan).run(
        array_at(noisy, count, "noisy"), array_at(clean, count, "clean").data(), errors);
    if (outcomes != nullptr) *outcomes = new entrospec_table{std::move(found)};
  });
}

template <class Real>
entrospec_status run_watched(entrospec_plan* plan, const Real* noisy, Real* clean, Real* errors,
                             std::size_t count, void* records, entrospec_watcher watcher,
                             void* context) {
  return guarded([&] {
    api::Plan<Real>& typed = plan_for<Real>(plan);
    std::function<void(std::size_t)> hear;
    if (watcher != nullptr) {
      hear = [=](std::size_t more) {
        if (watcher(more, context) != 0) throw Stopped();
      };
    }
    const std::size_t spectra = whole_spectra(count, typed.points());
    std::vector<Outcome> unwanted(records == nullptr ? spectra : 0);
    Outcome* const outcomes = records == nullptr ? unwanted.data() : outcomes_at(records);
    std::uninitialized_fill_n(outcomes, spectra, Outcome{});
    typed.run_into(outcomes, array_at(noisy, count, "noisy"),
                   array_at(clean, count, "clean").data(), errors, hear);
  });
}

template <class Real>
entrospec_status run_on_device(entrospec_plan* plan, const Real* noisy, Real* clean, Real* errors,
                               std::size_t count, void* records, void* stream) {
  return guarded([&] {
    api::Plan<Real>& typed = plan_for<Real>(plan);
    typed.denoise_on_device({.noisy = array_at(noisy, count, "noisy").data(),
                             .clean = array_at(clean, count, "clean").data(),
                             .count = whole_spectra(count, typed.points()),
                             .outcomes = outcomes_at(records),
                             .stream = stream,
                             .uncertainty = errors});
  });
}

template <class Real>
entrospec_status fit_model(const entrospec_plan* plan, const Real* noisy, std::size_t count,
                           entrospec_noise_model** model) {
  return made(model, [&] {
    return new entrospec_noise_model{
        plan_for<Real>(plan).noise_model(array_at(noisy, count, "noisy"))};
  });
}

}  // namespace
}  // namespace entrospec::c

using namespace entrospec;
using namespace entrospec::c;

entrospec_status entrospec_plan_create_float(size_t points, const entrospec_options* options,
                                             entrospec_plan** plan) {
  return create_plan<float>(points, options, plan);
}
entrospec_status entrospec_plan_create_double(size_t points, const entrospec_options* options,
                                              entrospec_plan** plan) {
  return create_plan<double>(points, options, plan);
}

entrospec_status entrospec_denoise_float(entrospec_plan* plan, const float* noisy, float* clean,
                                         float* errors, size_t count, entrospec_table** outcomes) {
  return run_on_host(plan, noisy, clean, errors, count, outcomes);
}
entrospec_status entrospec_denoise_double(entrospec_plan* plan, const double* noisy, double* clean,
                                          double* errors, size_t count,
                                          entrospec_table** outcomes) {
  return run_on_host(plan, noisy, clean, errors, count, outcomes);
}

entrospec_status entrospec_denoise_watched_float(entrospec_plan* plan, const float* noisy,
                                                 float* clean, float* errors, size_t count,
                                                 void* records, entrospec_watcher watcher,
                                                 void* context) {
  return run_watched(plan, noisy, clean, errors, count, records, watcher, context);
}
entrospec_status entrospec_denoise_watched_double(entrospec_plan* plan, const double* noisy,
                                                  double* clean, double* errors, size_t count,
                                                  void* records, entrospec_watcher watcher,
                                                  void* context) {
  return run_watched(plan, noisy, clean, errors, count, records, watcher, context);
}

entrospec_status entrospec_denoise_on_device_float(entrospec_plan* plan, const float* noisy,
                                                   float* clean, float* errors, size_t count,
                                                   void* records, void* stream) {
  return run_on_device(plan, noisy, clean, errors, count, records, stream);
}
entrospec_status entrospec_denoise_on_device_double(entrospec_plan* plan, const double* noisy,
                                                    double* clean, double* errors, size_t count,
                                                    void* records, void* stream) {
  return run_on_device(plan, noisy, clean, errors, count, records, stream);
}

entrospec_status entrospec_noise_model_fit_float(const entrospec_plan* plan, const float* noisy,
                                                 size_t count, entrospec_noise_model** model) {
  return fit_model(plan, noisy, count, model);
}
entrospec_status entrospec_noise_model_fit_double(const entrospec_plan* plan, const double* noisy,
                                                  size_t count, entrospec_noise_model** model) {
  return fit_model(plan, noisy, count, model);
}

void entrospec_plan_free(entrospec_plan* plan) { delete plan; }

entrospec_status entrospec_plan_backend(const entrospec_plan* plan, char* text, size_t room,
                                        size_t* length) {
  return guarded([&] {
    std::visit([&](const auto& typed) { write_text(name_of(typed.backend()), text, room, length); },
               required(plan, "plan")->typed);
  });
}

entrospec_status entrospec_plan_description(const entrospec_plan* plan, char* text, size_t room,
                                            size_t* length) {
  return guarded([&] {
    std::visit([&](const auto& typed) { write_text(typed.description(), text, room, length); },
               required(plan, "plan")->typed);
  });
}

entrospec_status entrospec_devices(entrospec_table** devices) {
  return made(devices, [] { return new entrospec_table{list_devices()}; });
}

entrospec_status entrospec_release_cards() {
  return guarded([] { release_idle_cards(); });
}
